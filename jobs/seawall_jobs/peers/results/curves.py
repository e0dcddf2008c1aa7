"""The result tables that describe the curves, of all banks and of each group."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from seawall_jobs.peers.model.grouping import Grouping
from seawall_jobs.peers.model.sample import Sample
from seawall_jobs.summary import FIGURES, SYSTEM, Axis, tidy
from simcore.arrays import Floats
from simcore.intervals import with_interval
from simcore.peers.components import principal_components, varimax

_DATES_OF_A_COVARIANCE = 40

Members = dict[str, NDArray[np.bool_]]
"""For the system and for each group, which of the sample's banks are in it."""


def _curves_table(sample: Sample) -> pd.DataFrame:
    history = sample.history
    axes: list[Axis] = [
        {"bank": sample.banks},
        {"ratio": history.ratios},
        {"time": history.times()},
    ]
    values = np.stack((history.values[sample.screening.included], sample.smoothed), axis=-1)
    return tidy(values, axes, ("observed", "value"))


def _smoothing_table(sample: Sample) -> pd.DataFrame:
    rows = [
        {
            "ratio": ratio,
            "basis": curves.basis.family,
            "size": curves.basis.size,
            "penalty": curves.penalty,
            "degrees_of_freedom": curves.degrees_of_freedom,
            "criterion": sample.spec.smoothing.criterion,
            "score": curves.score * scale**2 if np.isfinite(curves.score) else np.nan,
            "scale": scale,
            "frequency": sample.history.calendar.frequency,
        }
        for ratio, curves, scale in zip(
            sample.history.ratios, sample.curves, sample.scales, strict=True
        )
    ]
    return pd.DataFrame(rows)


def _moments(curves: Floats, dates: NDArray[np.int64]) -> tuple[Floats, Floats]:
    """The moments over banks of `(banks, ratios, periods)` curves. One bank has only a mean.

    Returns the `FIGURES` of the mean, the variance and the outer deciles, `(ratios, periods, 7)`,
    and the covariances between the dates, `(ratios, dates, dates)`.
    """
    mean, degrees_of_freedom = curves.mean(axis=0), len(curves) - 1 or np.nan
    variance = np.sum((curves - mean) ** 2, axis=0) / degrees_of_freedom
    mean_figures = with_interval(mean, np.sqrt(variance / len(curves)), degrees_of_freedom)
    deciles = np.quantile(curves, (0.1, 0.9), axis=0)
    centred = (curves - mean)[:, :, dates]
    covariance = np.einsum("brs,brt->rst", centred, centred) / degrees_of_freedom
    return np.dstack((mean_figures, variance, *deciles)), covariance


def _moment_tables(sample: Sample, members: Members) -> dict[str, pd.DataFrame]:
    times = sample.history.times()
    dates = np.unique(np.linspace(0, len(times) - 1, _DATES_OF_A_COVARIANCE).round().astype(int))
    moments = [_moments(sample.smoothed[is_member], dates) for is_member in members.values()]
    figures, covariances = map(np.array, zip(*moments, strict=True))
    axes: list[Axis] = [{"group": list(members)}, {"ratio": sample.history.ratios}]
    names = (*FIGURES, "variance", "first_decile", "last_decile")
    labels = [times[date] for date in dates]
    return {
        "mean_curves": tidy(figures, [*axes, {"time": times}], names),
        "covariances": tidy(
            covariances, [*axes, {"time": labels}, {"other_time": labels}], ["value"]
        ),
    }


def _component_tables(sample: Sample, members: Members) -> dict[str, pd.DataFrame]:
    """The components of each ratio in each group, and the banks' scores on those of the system.

    There are no such tables if all banks have the same curves.
    """
    history = sample.history
    periods = np.arange(history.periods, dtype=np.float64)
    designs = [curves.basis.at(periods) for curves in sample.curves]
    # These three lists have an item for each component.
    labels, functions, sizes = [], [], []
    scores = []
    for group, is_member in members.items():
        for index, (ratio, curves) in enumerate(zip(history.ratios, sample.curves, strict=True)):
            basis, scale = curves.basis, sample.scales[index]
            plain = principal_components(
                basis, curves.coefficients[is_member], sample.spec.components
            )
            if not len(plain.shares):
                continue
            numbers = range(1, len(plain.shares) + 1)
            for rotation, components in (("none", plain), ("varimax", varimax(basis, plain))):
                labels += [(group, ratio, rotation, number) for number in numbers]
                functions += list(components.coefficients @ designs[index].T)
                score_sds = scale * components.scores.std(axis=0, ddof=1)
                sizes += list(zip(components.shares, score_sds, strict=True))
                if group == SYSTEM:
                    axis: Axis = {"ratio": [ratio], "rotation": [rotation]}
                    axes = [{"bank": sample.banks}, axis, {"component": numbers}]
                    scores.append(tidy(scale * components.scores, axes, ["value"]))
    if not labels:
        return {}
    columns = ("group", "ratio", "rotation", "component")
    axis = dict(zip(columns, zip(*labels, strict=True), strict=True))
    return {
        "components": tidy(np.array(functions), [axis, {"time": history.times()}], ["value"]),
        "component_shares": tidy(np.array(sizes), [axis], ("variance_share", "score_sd")),
        "component_scores": pd.concat(scores, ignore_index=True),
    }


def curve_tables(grouping: Grouping) -> dict[str, pd.DataFrame]:
    """The tables of the curves, their smoothing, their moments and their principal components."""
    sample = grouping.sample
    members = {SYSTEM: np.ones(len(sample.banks), bool)}
    members |= {name: grouping.labels == label for label, name in enumerate(grouping.names)}
    return {
        "curves": _curves_table(sample.with_outliers),
        "smoothing": _smoothing_table(sample),
        **_moment_tables(sample, members),
        **_component_tables(sample, members),
    }
