"""The tables that need no chain: the panel, its factors and the constant models."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from seawall_jobs.fecm.inputs.history import History
from seawall_jobs.fecm.model.economy import Economy
from seawall_jobs.fecm.model.fitted import Fitted
from seawall_jobs.fecm.model.rules import Rules
from seawall_jobs.summary import Axis, tidy
from simcore.arrays import Flags, Floats
from simcore.fecm import constant, factors, panel, trace
from simcore.verdicts import dickey_fuller

_ADF_COLUMNS = ("adf", "adf_p_value", "adf_p_value_of_changes")


def _unit_roots(values: Floats, usable: Flags) -> tuple[float, float, float]:
    """The statistic and p-value in levels, and the p-value in changes, with gaps bridged."""
    bridged = panel.bridge(np.where(usable, values, np.nan))
    bridged = bridged[~np.isnan(bridged)]
    return *dickey_fuller(bridged), dickey_fuller(np.diff(bridged)).p_value


def _panel_tables(history: History, economy: Economy) -> dict[str, pd.DataFrame]:
    values, in_factors, usable = economy.factors.values, economy.in_factors, economy.usable
    series, used = np.array(history.series), economy.adjusted[:, in_factors]
    link = factors.fit_link(np.diff(used, axis=0), values, usable)
    figures = np.full((len(series), 1 + len(_ADF_COLUMNS)), np.nan)
    series_tests = [_unit_roots(column, usable) for column in used.T]
    figures[in_factors] = np.column_stack((link.r_squared, series_tests))
    factor_axis: Axis = {"factor": range(1, values.shape[1] + 1)}
    counts = np.array([factors.chosen_count(name, x) for name, x in economy.criteria.items()])
    criteria = np.array(list(economy.criteria.values()))
    tests = [_unit_roots(factor, usable) for factor in values.T]
    return {
        "macro_series": tidy(
            figures, [{"series": history.series}], ("r_squared", *_ADF_COLUMNS)
        ).assign(
            used=in_factors, logged=history.logged, missing=np.isnan(history.panel).sum(axis=0)
        ),
        "loadings": tidy(
            link.loadings / link.change_sd[:, None],
            [{"series": series[in_factors].tolist()}, factor_axis],
            ["value"],
        ),
        "factors": tidy(values, [{"time": history.labels()}, factor_axis], ["value"]).assign(
            used=np.repeat(usable, values.shape[1])
        ),
        "factor_tests": tidy(
            np.column_stack((economy.factors.shares, tests)),
            [factor_axis],
            ("share", *_ADF_COLUMNS),
        ),
        "factor_criteria": tidy(
            criteria,
            [{"criterion": list(economy.criteria)}, {"factors": range(criteria.shape[1])}],
            ["value"],
        ).assign(chosen=(np.arange(criteria.shape[1]) == counts[:, None]).ravel()),
    }


def _fit_row(history: History, rules: Rules, fitted: Fitted) -> dict[str, object]:
    sample, levels = fitted.model.sample, fitted.levels
    row: dict[str, object] = {
        **fitted.labels,
        "frequency": history.calendar.frequency,
        "first": history.label(levels.start),
        "last": history.calendar.label(history.last),
        "observations": int(sample.used.sum()),
        "factors": levels.factors,
        "lags": sample.lags,
        "rank": fitted.model.rank,
    }
    if fitted.target is None:
        return row
    favar_lags = levels.choose_lags(rules.for_benchmarks, with_levels=False)
    favar = levels.sample(favar_lags, rules.constant)
    row["favar_lags"] = favar_lags
    for name, fit in (
        ("fecm", constant.fit(sample, fitted.model.rank)),
        ("favar", constant.fit(favar, 0)),
    ):
        errors = fit.errors[sample.used & favar.used, -1] * sample.scale[-1]
        row[f"{name}_mse"] = np.mean(errors**2)
    tests = _unit_roots(levels.values[:, -1], levels.usable)
    return row | dict(zip(_ADF_COLUMNS, tests, strict=True))


def _rank_test(rules: Rules, fitted: Fitted) -> pd.DataFrame:
    sample, ranks = fitted.model.sample, range(fitted.model.sample.size)
    critical_values = [rules.critical_value(sample, rank) for rank in ranks]
    figures = trace.eigenvalues(sample), trace.statistics(sample), critical_values
    axes: list[Axis] = [fitted.axis, {"rank": ranks}]
    return tidy(np.column_stack(figures), axes, ("eigenvalue", "trace", "critical_value"))


def fit_tables(
    history: History, rules: Rules, economy: Economy, models: Sequence[Fitted]
) -> dict[str, pd.DataFrame]:
    """The tables of the panel and its factors, and each model's form and rank test."""
    fits = pd.DataFrame([_fit_row(history, rules, fitted) for fitted in models])
    return _panel_tables(history, economy) | {
        "fits": fits.astype({"entity": "str", "favar_lags": "Int64"}),
        "rank_tests": pd.concat([_rank_test(rules, x) for x in models], ignore_index=True),
    }
