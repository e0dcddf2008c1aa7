"""The result tables that describe the curves, of all banks and of each group."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from seawall_jobs.peers.model.grouping import Grouping
from seawall_jobs.peers.model.sample import Sample
from seawall_jobs.summary import FIGURES, SYSTEM, Axis, stacked, tidy
from simcore.intervals import with_interval
from simcore.peers.components import principal_components, varimax

_DATES_OF_A_COVARIANCE = 40


def _smoothing(sample: Sample) -> pd.DataFrame:
    rows = [
        {
            "ratio": ratio,
            "basis": curves.basis.family,
            "size": curves.basis.size,
            "penalty": curves.penalty,
            "degrees_of_freedom": curves.freedom,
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


def _moments(
    sample: Sample, group: str, own: NDArray[np.bool_]
) -> Iterator[tuple[str, pd.DataFrame]]:
    """The mean, variance and covariance functions. One bank has only a mean."""
    curves, times, count = sample.smoothed[own], sample.history.times(), int(own.sum())
    axes: list[Axis] = [{"group": [group]}, {"ratio": sample.history.ratios}]
    mean, freedom = curves.mean(axis=0), count - 1 or np.nan
    variance = np.sum((curves - mean) ** 2, axis=0) / freedom
    of_mean = with_interval(mean, np.sqrt(variance / count), freedom)
    deciles = np.quantile(curves, (0.1, 0.9), axis=0)
    figures = np.dstack((of_mean, variance, *deciles))
    names = (*FIGURES, "variance", "first_decile", "last_decile")
    yield "mean_curves", tidy(figures, [*axes, {"time": times}], names)
    dates = np.unique(np.linspace(0, len(times) - 1, _DATES_OF_A_COVARIANCE).round().astype(int))
    centred, labels = (curves - mean)[:, :, dates], [times[date] for date in dates]
    covariance = np.einsum("brs,brt->rst", centred, centred) / freedom
    yield (
        "covariances",
        tidy(covariance, [*axes, {"time": labels}, {"other_time": labels}], ["value"]),
    )


def _components(
    sample: Sample, group: str, own: NDArray[np.bool_]
) -> Iterator[tuple[str, pd.DataFrame]]:
    history = sample.history
    periods = np.arange(history.periods, dtype=np.float64)
    for ratio, curves, scale in zip(history.ratios, sample.curves, sample.scales, strict=True):
        plain = principal_components(curves.basis, curves.coefficients[own], sample.spec.components)
        if not (count := len(plain.shares)):
            continue
        for rotation, found in (("none", plain), ("varimax", varimax(curves.basis, plain))):
            labels: Axis = {"group": [group], "ratio": [ratio], "rotation": [rotation]}
            numbers: Axis = {"component": range(1, count + 1)}
            functions = found.coefficients @ curves.basis.at(periods).T
            yield (
                "components",
                tidy(functions, [labels, numbers, {"time": history.times()}], ["value"]),
            )
            sizes = np.column_stack((found.shares, scale * found.scores.std(axis=0, ddof=1)))
            yield "component_shares", tidy(sizes, [labels, numbers], ("variance_share", "score_sd"))
            if group == SYSTEM:
                axes = [{"bank": sample.banks}, labels, numbers]
                scores = tidy(scale * found.scores, axes, ["value"])
                yield "component_scores", scores.drop(columns="group")


def curve_tables(grouping: Grouping) -> dict[str, pd.DataFrame]:
    sample, history = grouping.sample, grouping.sample.history
    everyone = sample.with_outliers
    axes: list[Axis] = [
        {"bank": everyone.banks},
        {"ratio": history.ratios},
        {"time": history.times()},
    ]
    pairs = np.stack((history.values[everyone.screened.kept], everyone.smoothed), axis=-1)
    parts = [
        ("curves", tidy(pairs, axes, ("observed", "value"))),
        ("smoothing", _smoothing(sample)),
    ]
    members = {SYSTEM: np.ones(len(sample.banks), bool)}
    members |= {name: grouping.labels == label for label, name in enumerate(grouping.names)}
    for group, own in members.items():
        parts += [*_moments(sample, group, own), *_components(sample, group, own)]
    return stacked(parts)
