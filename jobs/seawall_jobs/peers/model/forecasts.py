"""Forecasts of each group's mean and of each bank, from one sample."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from seawall_jobs.peers.inputs.regressors import kernel_terms, period_means
from seawall_jobs.peers.model.grouping import Grouping
from seawall_jobs.peers.model.outlook import Outlook
from seawall_jobs.peers.model.past_errors import Calibrations, PastErrors
from simcore.arrays import Floats
from simcore.peers import arx, convolution
from simcore.peers.arx import Forecast
from simcore.peers.tree import OUTLIER

BANK_MODELS = ("bottom_up", "no_change")


class Projection(NamedTuple):
    """One ratio of one group, forecast by every model."""

    ratio: int
    group: int
    members: NDArray[np.intp]
    """The places in `with_outliers` of the group's banks that report in the last period."""
    past: Floats
    """Their mean in each period."""
    of_mean: dict[str, Forecast]
    of_banks: dict[str, Forecast]
    calibrated_means: list[str]
    """The models whose intervals in `of_mean` come from past errors."""
    calibrated_banks: list[str]
    top_down: arx.Fit
    bottom_up: arx.Fit
    functional: convolution.Fit | None
    falls_back: NDArray[np.bool_]
    """The members whose ARX gives way to no change, as it swings or an extreme value decides it."""

    def bank_figures(self, model: str) -> Floats:
        """Members by horizons by `FIGURES`, as they are published when that model leads."""
        chosen, naive = (self.of_banks[name].figures() for name in (model, "no_change"))
        return np.where(self.falls_back[:, None, None], naive, chosen)


def _widening(periods: int, seen: Floats) -> Floats:
    """Filled values hold no shock, so the squared changes are those of the `seen` ones alone."""
    return np.sqrt((periods - 1) / np.maximum(seen - 1, 1))


def _widened(fit: arx.Fit, factors: Floats) -> arx.Fit:
    return fit._replace(residuals=fit.residuals * np.reshape(factors, (-1, 1)))


def _no_change(series: Floats, horizon: int, factors: Floats) -> Forecast:
    forecast = arx.no_change(series, horizon)
    return forecast._replace(std_error=forecast.std_error * factors[..., None])


def _calibrated(
    forecasts: dict[str, Forecast], calibrations: Calibrations, rows: int | NDArray[np.intp]
) -> dict[str, Forecast]:
    """The forecasts that have a calibration, with its errors in place of the model's."""
    return {
        model: Forecast(forecasts[model].value, calibration.std_error[rows], calibration.freedom)
        for model, calibration in calibrations.items()
        if calibration
    }


def project(grouping: Grouping, outlook: Outlook) -> Iterator[Projection]:
    """Models are fitted to the sample, and start from its last observations.

    The outliers come last, for their banks' sake: their mean stands for nothing.
    """
    sample, labels = grouping.sample.with_outliers, grouping.labels_with_outliers
    spec, periods, horizon = sample.spec, sample.history.periods, outlook.horizon
    steps = [regressor.known_at() for regressor in outlook.regressors]
    means, terms = period_means(steps, periods + horizon), None
    if "functional" in outlook.models:
        terms = kernel_terms(spec, steps, periods + horizon, outlook.memory)
    past_errors = PastErrors(grouping, outlook, means, terms)
    fitted_to = sample.smoothed if spec.forecast_from == "smoothed" else sample.filled
    for ratio in outlook.ratios:
        reports = ~np.isnan(sample.observed[:, ratio, -1])
        for_means, for_banks = (
            past_errors.calibrations(ratio) if spec.intervals == "calibrated" else ({}, {})
        )
        for group in (*range(grouping.count), OUTLIER):
            if not len(members := np.flatnonzero(reports & (labels == group))):
                continue
            curves, values = fitted_to[members, ratio], sample.filled[members, ratio]
            curve, past = curves.mean(axis=0), values.mean(axis=0)
            seen = np.sum(~np.isnan(sample.observed[members, ratio]), axis=1)
            wider, banks_wider = _widening(periods, seen.mean()), _widening(periods, seen)
            top_down = _widened(arx.fit(curve[None], means[:periods], past[None]), wider)
            bottom_up = _widened(arx.fit(curves, means[:periods], values), banks_wider)
            of_mean, of_banks, functional = {}, {}, None
            of_mean["top_down"] = arx.forecast(top_down, past[-1:], means[periods:])[1]
            of_banks["bottom_up"], of_mean["bottom_up"] = arx.forecast(
                bottom_up, values[:, -1], means[periods:]
            )
            if terms is not None:
                functional = convolution.fit(curve, terms, past, spec.kernel_fit == "levels")
                functional = functional._replace(
                    sigma=float(wider * functional.sigma), influence=wider * functional.influence
                )
                of_mean["functional"] = convolution.forecast(functional, past[-1], terms, horizon)
            of_mean["no_change"] = _no_change(past, horizon, wider)
            of_banks["no_change"] = _no_change(values, horizon, banks_wider)
            is_extreme = sample.screened.is_extreme[sample.screened.kept[members], ratio]
            falls_back = is_extreme.any(axis=1) & grouping.sample.is_apart[members]
            falls_back |= bottom_up.coefficients[:, 0] == -1
            new_means = {} if group == OUTLIER else _calibrated(of_mean, for_means, group)
            new_banks = _calibrated(of_banks, for_banks, members)
            yield Projection(
                ratio,
                group,
                members,
                past,
                of_mean | new_means,
                of_banks | new_banks,
                list(new_means),
                list(new_banks),
                top_down,
                bottom_up,
                functional,
                falls_back & (spec.bank_model == "best"),
            )
