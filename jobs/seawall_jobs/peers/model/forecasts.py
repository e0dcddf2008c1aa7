"""Forecasts of each group's mean and of each bank, from one sample."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from seawall_jobs.peers.inputs.regressors import arx_design, functional_design
from seawall_jobs.peers.model.forecast_plan import ForecastPlan
from seawall_jobs.peers.model.grouping import Grouping
from seawall_jobs.peers.model.past_errors import Calibrations, Designs, PastErrors
from simcore.arrays import Floats
from simcore.peers import arx, convolution
from simcore.peers.arx import Forecast
from simcore.peers.tree import OUTLIER

BANK_MODELS = ("bottom_up", "no_change")


class GroupForecast(NamedTuple):
    """One ratio of one group, forecast by every model."""

    ratio: int
    """The ratio's index in the history."""
    group: int
    """The group's label, or `OUTLIER`."""
    members: NDArray[np.intp]
    """The indices in `with_outliers` of the group's banks that report in the last period."""
    past_mean: Floats
    """The members' mean in each period, `(periods,)`."""
    mean_forecasts: dict[str, Forecast]
    """Each model's forecast of that mean, `(horizons,)`."""
    bank_forecasts: dict[str, Forecast]
    """The members' forecasts by each of the `BANK_MODELS`, `(members, horizons)`."""
    top_down: arx.Fit
    bottom_up: arx.Fit
    functional: convolution.Fit | None
    falls_back: NDArray[np.bool_]
    """The members whose ARX gives way to no change, as it swings or an extreme value decides it."""
    calibrated_mean_models: tuple[str, ...] = ()
    """The models whose intervals in `mean_forecasts` come from past errors."""
    calibrated_bank_models: tuple[str, ...] = ()
    """The models whose intervals in `bank_forecasts` come from past errors."""

    def bank_figures(self, model: str) -> Floats:
        """The members' forecasts as published if `model` leads, `(members, horizons, FIGURES)`."""
        leading = self.bank_forecasts[model].figures()
        naive = self.bank_forecasts["no_change"].figures()
        return np.where(self.falls_back[:, None, None], naive, leading)


def _gap_correction(periods: int, observations: Floats) -> Floats:
    """The factor on a series' shocks that makes up for its filled values, which hold none."""
    return np.sqrt((periods - 1) / np.maximum(observations - 1, 1))


def _scale_residuals(fit: arx.Fit, factors: Floats) -> arx.Fit:
    return fit._replace(residuals=fit.residuals * np.reshape(factors, (-1, 1)))


def _forecast_no_change(series: Floats, horizon: int, factors: Floats) -> Forecast:
    forecast = arx.no_change(series, horizon)
    return forecast._replace(std_error=forecast.std_error * factors[..., None])


def _forecast_group(
    grouping: Grouping, designs: Designs, ratio: int, group: int, members: NDArray[np.intp]
) -> GroupForecast:
    """Fits every model to one ratio of one group. The intervals are the models' own."""
    sample = grouping.sample.with_outliers
    spec, periods = sample.spec, sample.history.periods
    past_regressors, future_regressors = designs.arx[:periods], designs.arx[periods:]
    horizon = len(future_regressors)
    values = sample.filled[members, ratio]
    training = sample.smoothed[members, ratio] if spec.forecast_from == "smoothed" else values
    past_mean, training_mean = values.mean(axis=0), training.mean(axis=0)
    observations = np.sum(~np.isnan(sample.observed[members, ratio]), axis=1)
    mean_factor = _gap_correction(periods, observations.mean())
    bank_factors = _gap_correction(periods, observations)

    top_down = arx.fit(training_mean[None], past_regressors, past_mean[None])
    top_down = _scale_residuals(top_down, mean_factor)
    bottom_up = _scale_residuals(arx.fit(training, past_regressors, values), bank_factors)
    means, banks, functional = {}, {}, None
    _, means["top_down"] = arx.forecast(top_down, past_mean[-1:], future_regressors)
    banks["bottom_up"], means["bottom_up"] = arx.forecast(
        bottom_up, values[:, -1], future_regressors
    )
    if designs.functional is not None:
        levels = spec.kernel_fit == "levels"
        fit = convolution.fit(training_mean, designs.functional, past_mean, levels)
        functional = fit._replace(
            sigma=float(mean_factor * fit.sigma), influence=mean_factor * fit.influence
        )
        means["functional"] = convolution.forecast(
            functional, past_mean[-1], designs.functional, horizon
        )
    means["no_change"] = _forecast_no_change(past_mean, horizon, mean_factor)
    banks["no_change"] = _forecast_no_change(values, horizon, bank_factors)

    has_extreme = sample.screening.is_extreme[sample.screening.included[members], ratio].any(axis=1)
    swings = bottom_up.coefficients[:, 0] == -1
    is_unreliable = swings | (has_extreme & grouping.sample.is_set_apart[members])
    return GroupForecast(
        ratio=ratio,
        group=group,
        members=members,
        past_mean=past_mean,
        mean_forecasts=means,
        bank_forecasts=banks,
        top_down=top_down,
        bottom_up=bottom_up,
        functional=functional,
        falls_back=is_unreliable & (spec.bank_model == "best"),
    )


def _replace_errors(
    forecasts: dict[str, Forecast], calibrations: Calibrations, rows: int | NDArray[np.intp]
) -> dict[str, Forecast]:
    """The forecasts that have a calibration, with its errors in place of the model's."""
    return {
        model: Forecast(
            forecasts[model].value, calibration.std_error[rows], calibration.degrees_of_freedom
        )
        for model, calibration in calibrations.items()
        if calibration
    }


def _calibrate(
    forecast: GroupForecast, mean_calibrations: Calibrations, bank_calibrations: Calibrations
) -> GroupForecast:
    """Gives a group's forecasts the intervals of past errors, for the models that have enough."""
    banks = _replace_errors(forecast.bank_forecasts, bank_calibrations, forecast.members)
    means = {}
    if forecast.group != OUTLIER:
        means = _replace_errors(forecast.mean_forecasts, mean_calibrations, forecast.group)
    return forecast._replace(
        mean_forecasts=forecast.mean_forecasts | means,
        bank_forecasts=forecast.bank_forecasts | banks,
        calibrated_mean_models=tuple(means),
        calibrated_bank_models=tuple(banks),
    )


def _build_designs(grouping: Grouping, plan: ForecastPlan) -> Designs:
    periods = grouping.sample.history.periods + plan.horizon
    regressors = [regressor.step_function() for regressor in plan.regressors]
    functional = None
    if "functional" in plan.models:
        spec = grouping.sample.spec
        functional = functional_design(spec, regressors, periods, plan.kernel_memory)
    return Designs(arx_design(regressors, periods), functional)


def forecast_groups(grouping: Grouping, plan: ForecastPlan) -> Iterator[GroupForecast]:
    """Forecasts each of the plan's ratios for each group, from the sample's last observations.

    A ratio's last item is that of the outliers, for their banks' sake: their mean means nothing.
    A group in which no bank reports the ratio in the last period is skipped.
    """
    sample, labels = grouping.sample.with_outliers, grouping.labels_with_outliers
    designs = _build_designs(grouping, plan)
    past_errors = PastErrors(grouping, plan, designs)
    for ratio in plan.ratios:
        is_reporting = ~np.isnan(sample.observed[:, ratio, -1])
        is_calibrated = sample.spec.intervals == "calibrated"
        calibrations = past_errors.calibrations(ratio) if is_calibrated else ({}, {})
        for group in (*range(grouping.count), OUTLIER):
            members = np.flatnonzero(is_reporting & (labels == group))
            if len(members):
                forecast = _forecast_group(grouping, designs, ratio, group, members)
                yield _calibrate(forecast, *calibrations)
