"""Whether two simulations' figures differ by more than their Monte Carlo errors allow."""

from typing import NamedTuple

import numpy as np
from scipy import special

from simcore.arrays import Flags, Floats
from simcore.summaries.buckets import PER_DOUBLING

FALSE_ALARMS = 0.01
# A quantile that steps from one point mass to the next can move 2 * 1.96 of its errors by chance.
LEAST_LIMIT = 4.0


class Simulated(NamedTuple):
    """One run's figures. A figure that is not simulated has an error of NaN."""

    value: Floats
    std_error: Floats
    paths: Floats


def _at_least_implied(own: Simulated, other: Simulated, is_sketched: Flags) -> Floats:
    """Few paths can miss a rare event, and claim no error. More paths show what it should be."""
    resolution = np.where(is_sketched, (other.value / PER_DOUBLING) ** 2 / 12, 0.0)
    implied = np.sqrt(np.maximum(other.std_error**2 - resolution, 0) * other.paths / own.paths)
    is_raised = (own.paths < other.paths) & (implied > own.std_error)
    return np.nan_to_num(np.where(is_raised, implied, own.std_error))


def difference_errors(a: Simulated, b: Simulated, is_sd: Flags, is_sketched: Flags) -> Floats:
    """The standard error of b - a for independent runs: sqrt(error_a**2 + error_b**2).

    The run with fewer paths is given at least the error that the other implies for so few.
    Deviations are compared as variances, whose errors do not vanish when few paths vary.
    """
    total = a.value + b.value
    a, b = (x._replace(std_error=x.std_error * _weights(x.value, total, is_sd)) for x in (a, b))
    return np.hypot(_at_least_implied(a, b, is_sketched), _at_least_implied(b, a, is_sketched))


def _weights(value: Floats, total: Floats, is_sd: Flags) -> Floats:
    """b - a is (b**2 - a**2) / (a + b), and a square's error is 2 s times that of s."""
    return np.divide(2 * value, total, out=np.ones_like(value), where=is_sd & (total > 0))


def limits(tests: int, degrees: Floats) -> Floats:
    """The standard errors that chance passes, in any of so many tests, once in 100 comparisons.

    It is Bonferroni's bound, which holds however the tests depend on each other, on Student's t
    with each test's degrees of freedom. Those may be infinite.
    """
    distinct, places = np.unique(degrees, return_inverse=True)
    found = -special.stdtrit(np.minimum(distinct, 1e12), FALSE_ALARMS / 2 / max(tests, 1))
    return np.maximum(found, LEAST_LIMIT)[places]
