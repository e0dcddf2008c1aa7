"""The 95% interval that every figure is given, and the p-value that goes with it."""

from statistics import NormalDist

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from simcore.arrays import Floats

ENDS = (0.025, 0.975)
"""The interval's ends, as quantile levels."""
Z = NormalDist().inv_cdf(ENDS[1])
"""How many standard errors it reaches under a normal."""


def with_interval(values: Floats, errors: Floats, freedom: ArrayLike) -> Floats:
    """With a last axis of the value, its error, and the ends of Student's interval."""
    reach = special.stdtrit(freedom, ENDS[1]) * errors
    return np.stack((values, errors, values - reach, values + reach), axis=-1)


def p_values(values: Floats, errors: Floats, freedom: ArrayLike) -> Floats:
    """Of Student's two-sided test that each value is zero."""
    with np.errstate(all="ignore"):
        return 2 * special.stdtr(freedom, -np.abs(values / errors))
