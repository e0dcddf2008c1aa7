"""The trace test against statsmodels, and its critical values against the published tables."""

import numpy as np
import pytest
from statsmodels.tsa.vector_ar.vecm import coint_johansen

from simcore.fecm import trace
from simcore.fecm.sample import make_sample


def walks(periods, drift=0.0):
    return np.random.default_rng(0).normal(drift, 1, (periods, 2)).cumsum(axis=0)


def sample_of(values, has_constant=True):
    return make_sample(values, np.ones(len(values), bool), 1, has_constant, 1)


def test_the_statistics_and_the_thesis_s_critical_values_are_statsmodels():
    sample, expected = sample_of(walks(150)), coint_johansen(walks(150), 0, 1)
    np.testing.assert_allclose(trace.statistics(sample), expected.trace_stat, rtol=1e-8)
    tabulated = [trace.tabulated_value(sample, rank) for rank in (0, 1)]
    assert tabulated == expected.trace_stat_crit_vals[:, 1].tolist()


def test_a_long_sample_that_drifts_has_the_tabulated_critical_value():
    """The quantile of 1,999 draws has a standard error of about 0.3."""
    sample = sample_of(walks(400, 0.5))
    tabulated = coint_johansen(walks(400, 0.5), 0, 1).trace_stat_crit_vals[0, 1]
    assert trace.critical_value(sample, 0, 1999) == pytest.approx(tabulated, abs=1.1)


@pytest.mark.parametrize("has_constant", [True, False])
@pytest.mark.parametrize(("unit", "origin"), [(1e-9, 0), (1e12, 0), (1, 1e6)])
def test_units_and_origins_change_nothing(has_constant, unit, origin):
    plain = sample_of(walks(80), has_constant)
    moved = sample_of(walks(80) * [unit, 1] + origin, has_constant)
    np.testing.assert_allclose(trace.statistics(moved), trace.statistics(plain), rtol=1e-6)
    assert trace.critical_value(moved, 1) == pytest.approx(trace.critical_value(plain, 1))
