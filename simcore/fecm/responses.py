"""A target's response to a surprise in a macro series, which reaches it through the factors."""

import numpy as np
from numpy.typing import NDArray

from simcore.fecm.draws import Moment
from simcore.fecm.sample import Sample, advance, start


def responses(
    sample: Sample, moment: Moment, loadings: NDArray[np.float64], horizon: int
) -> NDArray[np.float64]:
    """The change in the target's level, (draws, series, horizon + 1), from the impact on.

    The factors take the errors that are expected when a series' common part, `loadings` times the
    factors, is one unit above its forecast: the generalised impulse of Pesaran and Shin (1998).
    The target's own shock is zero, and the parameters stay as they are in `moment`.
    """
    exposure = np.pad(loadings * sample.scale[:-1], ((1, 0), (0, 1))).T
    impact = moment.impact
    change = impact @ impact.mT @ exposure
    # Column 0 of a position is the forecast itself, which is not wanted here.
    change[..., 1:] /= np.sum(exposure * change, axis=-2, keepdims=True)[..., 1:]
    position, steps = start(sample, change.shape[:1], change.shape[-1]), []
    for _ in range(horizon + 1):
        steps.append(change[:, -1, 1:])
        position = advance(sample, position, change)
        change = moment.expected(position)
    return sample.scale[-1] * np.cumsum(np.stack(steps, axis=-1), axis=-1)
