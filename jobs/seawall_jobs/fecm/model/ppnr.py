"""Pre-provision net revenue, as a signed sum of an entity's series."""

from collections.abc import Mapping, Sequence

import numpy as np

from seawall_jobs.fecm.spec.names import PPNR
from simcore.arrays import Floats


def ppnr_weights(series: Sequence[str], signs: Mapping[str, float]) -> tuple[float, ...]:
    """Each series' weight in PPNR: 1, -1 or 0. Empty if the series do not make up a PPNR."""
    if not signs or not set(signs) <= set(series):
        return ()
    return tuple(signs.get(name, 0.0) for name in series)


def measure_names(series: Sequence[str], signs: Mapping[str, float]) -> list[str]:
    """The series' names, and then PPNR's if they make one up."""
    return [*series, PPNR] if ppnr_weights(series, signs) else list(series)


def with_ppnr(values: Floats, weights: Sequence[float]) -> Floats:
    """The (series, ...) values, with PPNR after the last series unless `weights` is empty."""
    if not weights:
        return values
    # A series with no weight is skipped, so that a gap in it leaves none in PPNR.
    ppnr = sum(weight * series for weight, series in zip(weights, values, strict=True) if weight)
    return np.array([*values, ppnr])
