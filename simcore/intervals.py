"""The 95% interval that every figure is given, and the p-value that goes with it."""

from statistics import NormalDist

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from simcore.arrays import Floats

ENDS = (0.025, 0.975)
"""The interval's ends, as quantile levels."""
Z = NormalDist().inv_cdf(ENDS[1])
"""The half-width of a normal 95% interval, in standard errors: 1.96."""


def with_interval(values: Floats, errors: Floats, freedom: ArrayLike) -> Floats:
    """Estimates with their 95% intervals, value ± t(0.975, freedom) * error.

    Args:
        values: (...). The estimates.
        errors: (...). Their standard errors.
        freedom: The degrees of freedom of Student's t: one number, or one for each estimate.

    Returns:
        (..., 4): the value, its standard error, and the interval's lower and upper ends.
    """
    half_width = special.stdtrit(freedom, ENDS[1]) * errors
    return np.stack((values, errors, values - half_width, values + half_width), axis=-1)


def p_values(values: Floats, errors: Floats, freedom: ArrayLike) -> Floats:
    """The p-values of Student's two-sided test that each estimate is zero.

    Args:
        values: (...). The estimates.
        errors: (...). Their standard errors.
        freedom: The degrees of freedom: one number, or one for each estimate.

    Returns:
        (...). With a standard error of zero it is 0, or NaN if the estimate is zero too.
    """
    with np.errstate(all="ignore"):
        return 2 * special.stdtr(freedom, -np.abs(values / errors))
