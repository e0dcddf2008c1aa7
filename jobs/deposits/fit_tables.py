"""The result tables that describe the history and the fits."""

import numpy as np
import pandas as pd

from jobs.deposits.fitted import Fitted
from jobs.deposits.history import History
from jobs.summary import estimates
from simcore import deposits
from simcore.deposits import diagnostics
from simcore.intervals import Z
from simcore.verdicts import jarque_bera

_MOST_LAGS = 12


def _coefficients(fitted: Fitted, history: History) -> pd.DataFrame:
    fit, lags = fitted.fit, fitted.settings.lags
    forms = {
        "lags": (["intercept", *(f"lag_{k}" for k in range(1, lags + 1))], fit[:2]),
        "momentum": (
            ["intercept", "level", *(f"change_{k}" for k in range(1, lags))],
            deposits.momentum_form(fit.coefficients, fit.covariance),
        ),
    }
    parts = []
    for form, (terms, (values, covariance)) in forms.items():
        labels = {"form": form, "term": terms}
        errors = np.sqrt(np.maximum(np.diag(covariance), 0))
        parts.append(pd.DataFrame(labels | estimates(values, errors, fit.degrees_of_freedom)))
    return pd.concat(parts)


def _bank_intercepts(fitted: Fitted, history: History) -> pd.DataFrame:
    fit = fitted.fit
    banks = fit.banks[: 0 if fitted.settings.estimator == "pooled" else None]
    own = [fit.of_bank(bank) for bank in banks]
    values, variances = np.array([c[0] for c, _ in own]), np.array([v[0, 0] for _, v in own])
    figures = estimates(values, np.sqrt(variances), fit.degrees_of_freedom)
    return pd.DataFrame({"bank": history.bank_names(banks)} | figures)


def _fit(fitted: Fitted, history: History) -> pd.DataFrame:
    fit, settings = fitted.fit, fitted.settings
    root = deposits.largest_root(fit.coefficients)
    skewness, kurtosis = diagnostics.skewness_and_kurtosis(fit.residuals)
    row = {
        "estimator": settings.estimator,
        "scale": settings.scale,
        "lags": settings.lags,
        "frequency": history.calendar.frequency,
        "banks": len(fit.banks),
        "observations": len(fit.residuals),
        "r_squared": fit.r_squared,
        "sigma": fit.sigma,
        "sigma_between": np.sqrt(fit.between_variance),
        "largest_root": root,
        "stationary": root < 1,
        "skewness": skewness,
        "kurtosis": kurtosis,
    }
    return pd.DataFrame([row])


def _diagnostics(fitted: Fitted, history: History) -> pd.DataFrame:
    sample, residuals, lags = fitted.sample, fitted.fit.residuals, fitted.settings.lags
    one_series = sample._replace(bank=sample.bank * 0, time=np.arange(len(residuals)))
    tests = {
        "shapiro_wilk": diagnostics.shapiro_wilk(residuals),
        "jarque_bera": jarque_bera(residuals),
        "ljung_box": diagnostics.ljung_box(sample, residuals, lags + 2, lags),
        "ljung_box_lag_1": diagnostics.ljung_box(sample, residuals, 1),
        "ljung_box_lag_1_stacked": diagnostics.ljung_box(one_series, residuals, 1),
        "breusch_pagan": diagnostics.breusch_pagan(sample, deposits.fit(sample).residuals),
        "hausman": diagnostics.hausman(sample),
    }
    return pd.DataFrame([{"test": name} | test._asdict() for name, test in tests.items()])


def _autocorrelations(fitted: Fitted, history: History) -> pd.DataFrame:
    rows = np.isin(history.bank, fitted.fit.banks)
    bank, values = history.bank[rows], history.value[rows]
    levels = pd.Series(np.log(values) if fitted.settings.scale == "log" else values)
    within = (levels - levels.groupby(bank).transform("mean")).to_numpy()
    residuals = fitted.fit.residuals - fitted.fit.residuals.mean()
    # Counting each left-out jump as a missing period keeps pairs from reaching across it.
    time = (history.time + np.cumsum(history.breaks))[rows]
    series = {
        "deposits": (within, bank, time),
        "residuals": (residuals, fitted.sample.bank, fitted.sample.time),
    }
    parts = []
    for name, (centred, banks, times) in series.items():
        acf, pairs = diagnostics.autocorrelations(centred, banks, times, _MOST_LAGS)
        lags = max(int(np.sum(pairs >= len(centred) / 2)), 1)
        pacf = diagnostics.partial_autocorrelations(acf[:lags])
        bound = Z / np.sqrt(len(centred))
        columns = {"lag": range(1, lags + 1), "acf": acf[:lags], "pacf": pacf, "bound": bound}
        parts.append(pd.DataFrame({"series": name} | columns))
    return pd.concat(parts)


def _residuals(fitted: Fitted, history: History) -> pd.DataFrame:
    sample, residuals = fitted.sample, fitted.fit.residuals
    labels = {"bank": history.bank_names(sample.bank), "time": history.labels(sample.time)}
    return pd.DataFrame(labels | {"fitted": sample.y - residuals, "residual": residuals})


def _starts(fitted: Fitted, history: History) -> pd.DataFrame:
    starts = fitted.starts
    times = [None if start.time is None else history.calendar.label(start.time) for start in starts]
    return pd.DataFrame(
        {
            "entity": pd.array([start.name for start in starts], dtype="str"),
            "time": pd.array(times, dtype="str"),
            "balance": [start.balances[-1] for start in starts],
        }
    )


def fit_tables(
    models: tuple[Fitted, ...], history: History, grouped: bool
) -> dict[str, pd.DataFrame]:
    """With groups, a column says which each fit is of. It is null for one of all banks."""
    makers = {
        "coefficients": _coefficients,
        "bank_intercepts": _bank_intercepts,
        "fits": _fit,
        "diagnostics": _diagnostics,
        "autocorrelations": _autocorrelations,
        "residuals": _residuals,
        "starts": _starts,
    }
    tables = {}
    for name, make in makers.items():
        parts = [make(fitted, history) for fitted in models]
        tables[name], rows = pd.concat(parts, ignore_index=True), [len(part) for part in parts]
        labels = {"group": [x.group for x in models]} if grouped else {}
        for column, each in (labels | {"model": [x.name for x in models]}).items():
            tables[name].insert(0, column, pd.array(each, dtype="str").repeat(rows))
    return tables


def historical_drawdowns(history: History) -> pd.DataFrame:
    """Each bank's deepest past fall. A left-out jump is no fall, and no peak carries across it."""
    first_rows = np.flatnonzero((np.diff(history.bank, prepend=-1) != 0) | history.breaks)
    falls = [deposits.max_drawdown(part) for part in np.split(history.value, first_rows[1:])]
    deepest = pd.Series(falls).groupby(history.bank[first_rows]).max()
    labels = {"measure": "historical_drawdown", "entity": history.names, "statistic": "value"}
    return pd.DataFrame(labels | {"value": deepest.to_numpy()})
