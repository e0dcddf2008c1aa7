"""A target's response to a surprise in a macro series, which reaches it through the factors."""

import numpy as np

from simcore.arrays import Floats
from simcore.fecm.draws import Parameters
from simcore.fecm.sample import Sample, first_regressors, next_regressors


def responses(sample: Sample, parameters: Parameters, loadings: Floats, horizon: int) -> Floats:
    """The generalised impulse responses of Pesaran and Shin (1998).

    The factors take the errors that are expected when a macro series' common part is one unit
    above its forecast. The target's own shock is zero.

    Args:
        sample: The factors and then the target.
        parameters: One date's parameters, with a first axis for the draws. They do not drift.
        loadings: (macro series, factors). Times the factors, they give a series' common part.
        horizon: The periods to follow after the impact.

    Returns:
        The change in the target's level, (draws, macro series, horizon + 1), from the impact on.
    """
    exposure = np.pad(loadings * sample.scale[:-1], ((1, 0), (0, 1))).T
    impact = parameters.impact
    change = impact @ impact.mT @ exposure
    # Column 0 of the regressors is the forecast itself, which is not needed here.
    change[..., 1:] /= np.sum(exposure * change, axis=-2, keepdims=True)[..., 1:]
    regressors, steps = first_regressors(sample, change.shape[:1], change.shape[-1]), []
    for _ in range(horizon + 1):
        steps.append(change[:, -1, 1:])
        regressors = next_regressors(sample, regressors, change)
        change = parameters.expected_change(regressors)
    return sample.scale[-1] * np.cumsum(np.stack(steps, axis=-1), axis=-1)
