"""The result tables of the forecasts."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from seawall_jobs.peers.model.forecast_plan import ForecastPlan
from seawall_jobs.peers.model.forecasts import GroupForecast, forecast_groups
from seawall_jobs.peers.model.grouping import Grouping, group_name
from seawall_jobs.summary import Axis, stacked, tidy
from simcore.peers import arx, convolution
from simcore.peers.tree import OUTLIER


def _mean_forecasts(
    forecast: GroupForecast, labels: Axis, ahead: Axis, leading_model: str
) -> pd.DataFrame:
    models = list(forecast.mean_forecasts)
    figures = np.array([mean.figures() for mean in forecast.mean_forecasts.values()])
    table = tidy(figures, [labels, {"model": models}, ahead])
    horizons = figures.shape[1]
    table["leading"] = np.repeat([model == leading_model for model in models], horizons)
    table["calibrated"] = np.repeat(np.isin(models, forecast.calibrated_mean_models), horizons)
    return table


def _bank_forecasts(forecast: GroupForecast, axes: list[Axis], leading_model: str) -> pd.DataFrame:
    figures = forecast.bank_figures(leading_model)
    models = np.repeat(np.where(forecast.falls_back, "no_change", leading_model), figures.shape[1])
    table = tidy(figures, axes)
    table["model"] = pd.array(models, dtype="str")
    table["calibrated"] = np.isin(models, forecast.calibrated_bank_models)
    return table


def _coefficients(model: str, fit: arx.Fit, axes: list[Axis], plan: ForecastPlan) -> pd.DataFrame:
    terms = ["lag_1", "intercept", *(regressor.name for regressor in plan.regressors)]
    figures = arx.Forecast(fit.coefficients, fit.std_errors, fit.degrees_of_freedom).figures()
    figures[fit.held, 0, 1:] = np.nan  # A lag that is held at its bound has no error.
    table = tidy(figures, [{"model": [model]}, *axes, {"term": terms}])
    table["held"] = np.repeat(fit.held, len(terms))
    return table


def _kernels(fit: convolution.Fit, labels: Axis, plan: ForecastPlan, size: int) -> pd.DataFrame:
    lags = np.arange(plan.kernel_memory + 1)
    kernels = convolution.kernels(fit, size, plan.kernel_memory, lags.astype(np.float64))
    names = [regressor.name for regressor in plan.regressors]
    return tidy(kernels.figures(), [labels, {"regressor": names}, {"lag": lags.tolist()}])


def _table_parts(
    grouping: Grouping,
    plan: ForecastPlan,
    forecast: GroupForecast,
    leaders: dict[tuple[str, str], str],
) -> Iterator[tuple[str, pd.DataFrame]]:
    """The rows that one ratio of one group adds to each table. Outliers add only their banks'."""
    sample = grouping.sample.with_outliers
    spec, history = sample.spec, sample.history
    ratio, has_mean = history.ratios[forecast.ratio], forecast.group != OUTLIER
    labels: Axis = {"ratio": [ratio], "group": [group_name(forecast.group)]}
    banks: Axis = {"bank": [sample.banks[bank] for bank in forecast.members]}
    ahead: Axis = {
        "horizon": range(1, plan.horizon + 1),
        "time": history.times(history.periods, history.periods + plan.horizon),
    }
    # No change leads unless the backtest shows a model to beat it.
    mean_model = leaders.get((ratio, "groups"), "no_change")
    bank_model = leaders.get((ratio, "banks"), "no_change")
    if spec.bank_model != "best":
        bank_model = spec.bank_model

    if has_mean:
        yield "forecasts", _mean_forecasts(forecast, labels, ahead, mean_model)
        past = tidy(forecast.past_mean, [labels, {"time": history.times()}], ["value"])
        past["banks"] = len(forecast.members)
        yield "forecast_history", past
    yield "bank_forecasts", _bank_forecasts(forecast, [labels, banks, ahead], bank_model)
    if has_mean:
        top_down = _coefficients("top_down", forecast.top_down, [labels], plan)
        top_down.insert(3, "bank", pd.array([None] * len(top_down), dtype="str"))
        yield "coefficients", top_down
    yield "coefficients", _coefficients("bottom_up", forecast.bottom_up, [labels, banks], plan)
    if has_mean and forecast.functional:
        yield "kernels", _kernels(forecast.functional, labels, plan, spec.kernel_size)


def forecast_tables(
    grouping: Grouping, plan: ForecastPlan, leading_models: pd.DataFrame | None
) -> dict[str, pd.DataFrame]:
    """Forecasts the groups and their banks, and returns the tables by name.

    Args:
        grouping: The groups.
        plan: What to forecast.
        leading_models: The backtest's table of that name, or None if there was no backtest.

    Returns:
        The tables. There are none if no bank of any group reports in the last period.
    """
    rows = () if leading_models is None else leading_models.itertuples()
    leaders = {(row.ratio, row.level): row.model for row in rows}
    tables = stacked(
        part
        for forecast in forecast_groups(grouping, plan)
        for part in _table_parts(grouping, plan, forecast, leaders)
    )
    return tables if "forecasts" in tables else {}
