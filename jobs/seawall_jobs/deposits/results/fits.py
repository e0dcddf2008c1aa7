"""The result tables that describe the history and the fits."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from seawall_jobs.deposits.inputs.history import History
from seawall_jobs.deposits.model.cases import Cases
from seawall_jobs.deposits.model.fitted import Fitted, FittedAutoregression, FittedScaled
from seawall_jobs.summary import estimates
from simcore import deposits, linalg
from simcore.arrays import Floats
from simcore.deposits import Fit, diagnostics
from simcore.intervals import Z
from simcore.verdicts import Verdict, jarque_bera

_MOST_LAGS = 12


def _form_rows(
    form: str, terms: list[str], values: Floats, covariance: Floats, freedom: int
) -> pd.DataFrame:
    errors = np.sqrt(np.maximum(np.diag(covariance), 0))
    return pd.DataFrame({"form": form, "term": terms} | estimates(values, errors, freedom))


def _coefficients(fitted: Fitted, history: History) -> pd.DataFrame:
    fit, lags = fitted.fit, fitted.settings.lags
    changes = [f"change_{lag}" for lag in range(1, lags)]
    if not isinstance(fit, Fit):
        freedom = len(fit.residuals) - 1
        return _form_rows("scaled", ["growth", *changes], fit.coefficients, fit.covariance, freedom)
    freedom = fit.degrees_of_freedom
    lag_terms = ["intercept", *(f"lag_{lag}" for lag in range(1, lags + 1))]
    momentum = deposits.momentum_form(fit.coefficients, fit.covariance)
    return pd.concat(
        [
            _form_rows("lags", lag_terms, fit.coefficients, fit.covariance, freedom),
            _form_rows("momentum", ["intercept", "level", *changes], *momentum, freedom),
        ]
    )


def _bank_intercepts(fitted: Fitted, history: History) -> pd.DataFrame:
    """Each bank's intercept. The table is empty for a model without bank effects."""
    banks = np.empty(0, np.int64)
    freedom = 1
    values, variances = [], []
    if isinstance(fitted, FittedAutoregression) and fitted.settings.estimator != "pooled":
        banks = fitted.fit.banks
        freedom = fitted.fit.degrees_of_freedom
        for coefficients, covariance in map(fitted.fit.of_bank, banks.tolist()):
            values.append(coefficients[0])
            variances.append(covariance[0, 0])
    figures = estimates(np.array(values), np.sqrt(variances), freedom)
    return pd.DataFrame({"bank": history.bank_names(banks)} | figures)


def _fit(fitted: Fitted, history: History) -> pd.DataFrame:
    fit, settings, residuals = fitted.fit, fitted.settings, fitted.residuals
    if isinstance(fit, Fit):
        root = deposits.largest_root(fit.coefficients)
        r_squared = fit.r_squared
        sigma = fit.sigma
        sigma_between = np.sqrt(fit.between_variance)
    else:
        root = linalg.largest_root(fit.coefficients[1:])
        sigma = fit.typical_volatility
        r_squared = sigma_between = np.nan
    skewness, kurtosis = diagnostics.skewness_and_kurtosis(residuals)
    row = {
        "estimator": settings.estimator,
        "scale": settings.scale,
        "lags": settings.lags,
        "frequency": history.calendar.frequency,
        "banks": len(np.unique(fitted.sample.bank)),
        "observations": len(residuals),
        "r_squared": r_squared,
        "sigma": sigma,
        "sigma_between": sigma_between,
        "largest_root": root,
        "stationary": root < 1,
        "skewness": skewness,
        "kurtosis": kurtosis,
    }
    return pd.DataFrame([row])


def _diagnostics(fitted: Fitted, history: History) -> pd.DataFrame:
    sample, residuals = fitted.sample, fitted.residuals
    lags = sample.x.shape[1]
    one_series = sample._replace(bank=sample.bank * 0, time=np.arange(len(residuals)))
    tests = {
        "shapiro_wilk": diagnostics.shapiro_wilk(residuals),
        "jarque_bera": jarque_bera(residuals),
        "ljung_box": diagnostics.ljung_box(sample, residuals, lags + 2, lags),
        "ljung_box_lag_1": diagnostics.ljung_box(sample, residuals, 1),
        "ljung_box_lag_1_stacked": diagnostics.ljung_box(one_series, residuals, 1),
        "breusch_pagan": Verdict(),
        "hausman": Verdict(),
    }
    if isinstance(fitted, FittedAutoregression):
        tests["breusch_pagan"] = diagnostics.breusch_pagan(sample, deposits.fit(sample).residuals)
        tests["hausman"] = diagnostics.hausman(sample)
    return pd.DataFrame([{"test": name} | test._asdict() for name, test in tests.items()])


def _autocorrelations(fitted: Fitted, history: History) -> pd.DataFrame:
    rows = np.isin(history.bank, fitted.sample.bank)
    bank, values = history.bank[rows], history.value[rows]
    levels = pd.Series(np.log(values) if fitted.settings.scale == "log" else values)
    within = (levels - levels.groupby(bank).transform("mean")).to_numpy()
    residuals = fitted.residuals - fitted.residuals.mean()
    # Counting each left-out jump as a missing period keeps pairs from reaching across it.
    time = (history.time + np.cumsum(history.breaks))[rows]
    series = {
        "deposits": (within, bank, time),
        "residuals": (residuals, fitted.sample.bank, fitted.sample.time),
    }
    parts = []
    for name, (centred, banks, times) in series.items():
        acf, pairs = diagnostics.autocorrelations(centred, banks, times, _MOST_LAGS)
        # A lag is shown only if at least half of the rows have it.
        lags = max(int(np.sum(pairs >= len(centred) / 2)), 1)
        pacf = diagnostics.partial_autocorrelations(acf[:lags])
        bound = Z / np.sqrt(len(centred))
        columns = {"lag": range(1, lags + 1), "acf": acf[:lags], "pacf": pacf, "bound": bound}
        parts.append(pd.DataFrame({"series": name} | columns))
    return pd.concat(parts)


def _residuals(fitted: Fitted, history: History) -> pd.DataFrame:
    sample, residuals = fitted.sample, fitted.residuals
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


def _volatilities(fitted: FittedScaled, history: History) -> pd.DataFrame:
    numbers = np.array([start.number for start in fitted.starts], np.int64)
    banks = fitted.fit.banks
    columns = {
        "entity": history.bank_names(numbers),
        "volatility": banks.volatility[numbers],
        "growth": fitted.fit.coefficients[0] + banks.decline[numbers],
        "size_class": banks.size_class[numbers] + 1,
        "changes": banks.changes[numbers],
    }
    return pd.DataFrame(columns)


def _mergers(fitted: FittedScaled, history: History) -> pd.DataFrame:
    rows = fitted.fit.mergers
    labels = {
        "bank": history.bank_names(history.bank[rows]),
        "time": history.labels(history.time[rows]),
    }
    return pd.DataFrame(labels | {"before": history.value[rows - 1], "after": history.value[rows]})


def _systems(cases: Cases) -> pd.DataFrame:
    rows = [
        (system.name, len(system.starts), balance, *system.correlation)
        for system, balance in zip(cases.systems, cases.balances[len(cases.banks) :], strict=True)
    ]
    columns = ["model", "banks", "balance", "bank_correlation", "std_error", "periods"]
    return pd.DataFrame(rows, columns=columns)


def _stacked(
    make: Callable[[Any, History], pd.DataFrame],
    models: Sequence[Fitted],
    history: History,
    has_groups: bool,
) -> pd.DataFrame:
    """The tables that `make` gives for each fit, concatenated and labelled with the fit."""
    parts = [make(fitted, history) for fitted in models]
    table = pd.concat(parts, ignore_index=True)
    lengths = [len(part) for part in parts]
    names = pd.array([fitted.name for fitted in models], dtype="str")
    table.insert(0, "model", names.repeat(lengths))
    if has_groups:
        bank_groups = pd.array([fitted.group for fitted in models], dtype="str")
        table.insert(1, "group", bank_groups.repeat(lengths))
    return table


def fit_tables(cases: Cases, history: History, has_groups: bool) -> dict[str, pd.DataFrame]:
    """The tables that describe the fits, by name.

    If the run `has_groups`, they have the column `group`, which is null for a fit on all banks.
    """
    makers = {
        "coefficients": _coefficients,
        "bank_intercepts": _bank_intercepts,
        "fits": _fit,
        "diagnostics": _diagnostics,
        "autocorrelations": _autocorrelations,
        "residuals": _residuals,
        "starts": _starts,
    }
    tables = {
        name: _stacked(make, cases.models, history, has_groups) for name, make in makers.items()
    }
    if scaled := [fitted for fitted in cases.models if isinstance(fitted, FittedScaled)]:
        tables["volatilities"] = _stacked(_volatilities, scaled, history, has_groups)
        tables["mergers"] = _stacked(_mergers, scaled, history, has_groups)
    if cases.systems:
        tables["systems"] = _systems(cases)
    return tables


def historical_drawdowns(history: History) -> pd.DataFrame:
    """The summary's rows of each bank's deepest past fall.

    A left-out jump is no fall, and no peak carries across it.
    """
    first_rows = np.flatnonzero((np.diff(history.bank, prepend=-1) != 0) | history.breaks)
    falls = [deposits.max_drawdown(part) for part in np.split(history.value, first_rows[1:])]
    deepest = pd.Series(falls).groupby(history.bank[first_rows]).max()
    labels = {"measure": "historical_drawdown", "entity": history.names, "statistic": "value"}
    return pd.DataFrame(labels | {"value": deepest.to_numpy()})
