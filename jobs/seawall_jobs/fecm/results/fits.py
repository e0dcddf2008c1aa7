"""The tables that need no chain: the panel, its factors and the constant models."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from seawall_jobs.fecm.inputs.history import History
from seawall_jobs.fecm.model.fitted import Economy, Fitted, Rules
from seawall_jobs.summary import Axis, tidy
from simcore.fecm import constant, factors, panel, trace
from simcore.verdicts import dickey_fuller


def _unit_roots(values: np.ndarray, usable: np.ndarray) -> tuple[float, float, float]:
    """The statistic and p-value in levels, and the p-value in changes, with gaps bridged."""
    whole = panel.bridge(np.where(usable, values, np.nan))
    whole = whole[~np.isnan(whole)]
    return *dickey_fuller(whole), dickey_fuller(np.diff(whole)).p_value


_ADF = ("adf", "adf_p_value", "adf_p_value_of_changes")


def _panel_tables(history: History, economy: Economy) -> dict[str, pd.DataFrame]:
    values, kept, usable = economy.factors.values, economy.kept, economy.usable
    series, used = np.array(history.series), economy.adjusted[:, kept]
    link = factors.link(np.diff(used, axis=0), values, usable)
    figures = np.full((len(series), 1 + len(_ADF)), np.nan)
    figures[kept] = np.column_stack((link.r_squared, [_unit_roots(x, usable) for x in used.T]))
    numbers: Axis = {"factor": range(1, values.shape[1] + 1)}
    counts = np.array([factors.choice(name, x) for name, x in economy.criteria.items()])
    criteria = np.array(list(economy.criteria.values()))
    tests = [_unit_roots(factor, usable) for factor in values.T]
    return {
        "macro_series": tidy(figures, [{"series": history.series}], ("r_squared", *_ADF)).assign(
            used=kept, logged=history.logged, missing=np.isnan(history.panel).sum(axis=0)
        ),
        "loadings": tidy(
            link.loadings / link.deviation[:, None],
            [{"series": series[kept].tolist()}, numbers],
            ["value"],
        ),
        "factors": tidy(values, [{"time": history.labels()}, numbers], ["value"]).assign(
            used=np.repeat(usable, values.shape[1])
        ),
        "factor_tests": tidy(
            np.column_stack((economy.factors.shares, tests)), [numbers], ("share", *_ADF)
        ),
        "factor_criteria": tidy(
            criteria,
            [{"criterion": list(economy.criteria)}, {"factors": range(criteria.shape[1])}],
            ["value"],
        ).assign(chosen=(np.arange(criteria.shape[1]) == counts[:, None]).ravel()),
    }


def _fit_row(history: History, rules: Rules, fitted: Fitted) -> dict[str, object]:
    sample, series = fitted.model.sample, fitted.series
    row: dict[str, object] = {key: label for key, (label,) in fitted.labels.items()}
    row |= {"frequency": history.calendar.frequency, "first": history.labels([series.start])[0]}
    row |= {"last": history.calendar.label(history.last), "observations": int(sample.used.sum())}
    row |= {"factors": series.factors, "lags": sample.lags, "rank": fitted.model.rank}
    if fitted.target is None:
        return row
    favar = series.sample(series.lags(rules.by_bic, False), rules.constant)
    row |= {"favar_lags": favar.lags}
    for name, fit in (
        ("fecm", constant.fit(sample, fitted.model.rank)),
        ("favar", constant.fit(favar, 0)),
    ):
        errors = fit.errors[sample.used & favar.used, -1] * sample.scale[-1]
        row[f"{name}_mse"] = np.mean(errors**2)
    return row | dict(zip(_ADF, _unit_roots(series.values[:, -1], series.usable), strict=True))


def _rank_test(rules: Rules, fitted: Fitted) -> pd.DataFrame:
    sample, ranks = fitted.model.sample, range(fitted.model.sample.size)
    critical_values = [rules.critical_value(sample, rank) for rank in ranks]
    figures = trace.eigenvalues(sample), trace.statistics(sample), critical_values
    axes: list[Axis] = [fitted.labels, {"rank": ranks}]
    return tidy(np.column_stack(figures), axes, ("eigenvalue", "trace", "critical_value"))


def fit_tables(
    history: History, rules: Rules, economy: Economy, models: Sequence[Fitted]
) -> dict[str, pd.DataFrame]:
    fits = pd.DataFrame([_fit_row(history, rules, fitted) for fitted in models])
    return _panel_tables(history, economy) | {
        "fits": fits.astype({"entity": "str", "favar_lags": "Int64"}),
        "rank_tests": pd.concat([_rank_test(rules, x) for x in models], ignore_index=True),
    }
