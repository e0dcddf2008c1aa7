"""How often each test rejects at 5% under an alternative, and intervals miss, by simulation.

A plain floor on a power is under what was measured, and only guards against its loss. Where theory
gives the power, as for the F tests and Hausman's, it is checked too.
"""

import numpy as np
import pytest
from scipy import stats

from simcore.random import generator
from simcore.satellites import diagnostics, error_correction, panel, regression
from simcore.satellites.cointegration import (
    COINTEGRATION_TESTS,
    pedroni_statistics,
    unexplained_changes,
)
from simcore.satellites.nulls import random_walks, simulated_verdict, spells
from simcore.satellites.persistent import Regression
from simcore.satellites.residuals import between_banks, first_autocorrelation, pesaran_cd
from simcore.satellites.sample import Sample
from simcore.satellites.unit_roots import UNIT_ROOT_TESTS, unit_root_statistics
from tests.support.panels import dynamic_panel, error_correcting
from tests.support.sizes import assert_size, carried, rate, regression_p_values

pytestmark = pytest.mark.slow


def series(random, rho=0.0, shift=0.0, bend=0.0, spread=0.0):
    x = carried(random.standard_normal((2, 150)), 0.7)[:, 50:].T
    e = carried(random.standard_normal(150), rho)[50:] * np.exp(spread * x[:, 0])
    y = x.sum(axis=1) + bend * x[:, 0] ** 2 + shift * (np.arange(100) >= 50) + e
    return Sample(y[None], x[None], (np.arange(100) // 4 != 5)[None])


@pytest.mark.parametrize(
    ("test", "fault"),
    [
        ("white", {"spread": 0.5}),
        ("reset", {"bend": 0.4}),
        ("chow", {"shift": 1}),
        ("qlr", {"shift": 1.5}),
        ("qlr", {"shift": 3, "rho": 0.6}),
    ],
)
def test_each_finds_the_fault_that_it_is_for(test, fault):
    assert rate(lambda r: regression_p_values(series(r, **fault), r, 99)[test] <= 0.05, 100) > 0.6


def test_cusum_kpss_and_breusch_godfrey_find_theirs():
    """A shift and a unit root look like persistence, which costs the first two much power."""

    def trial(random):
        cusum = regression_p_values(series(random, shift=1.5), random, 99)["cusum"]
        kpss = diagnostics.kpss(random.standard_normal(100).cumsum(), random, 99)
        godfrey = diagnostics.breusch_godfrey(Regression(series(random, 0.5)), 4)
        return np.array([cusum, kpss.p_value, godfrey.p_value]) <= 0.05

    assert np.all(rate(trial, 100) > [0.25, 0.3, 0.8])


def noncentral_power(mean, narrow, wide):
    """Of the F test between two sets of columns, if errors are standard normal about `mean`."""
    missed = [np.sum((mean - x @ np.linalg.lstsq(x, mean)[0]) ** 2) for x in (narrow, wide)]
    degrees = wide.shape[1] - narrow.shape[1], len(mean) - wide.shape[1]
    return stats.ncf.sf(stats.f.isf(0.05, *degrees), *degrees, missed[0] - missed[1])


@pytest.mark.parametrize("test", ["chow", "reset"])
def test_the_f_tests_have_the_power_of_the_noncentral_f(test):
    """That is exact for Chow. For RESET it takes the powers of the noiseless fit, and what they
    leave of the missing square counts as noise. The slack allows for that, and for the power that
    it costs not to know that the errors are independent."""

    def trial(random):
        shift, bend = (0.5, 0.0) if test == "chow" else (0.0, 0.2)
        sample = series(random, shift=shift, bend=bend)
        x, late = sample.rows()[1], np.flatnonzero(sample.used[0]) >= 50
        mean = x[:, 1] + x[:, 2] + bend * x[:, 1] ** 2 + shift * late
        fit = x @ np.linalg.lstsq(x, mean)[0]
        added = x * late[:, None] if test == "chow" else np.c_[fit**2, fit**3]
        rejects = regression_p_values(sample, random, 99)[test] <= 0.05
        return rejects, noncentral_power(mean, x, np.c_[x, added])

    power, expected = rate(trial, 200)
    assert abs(power - expected) < 0.06 + 3.5 * np.sqrt(expected * (1 - expected) / 200)


PRESENT = np.arange(50) >= np.array([0, 0, 0, 0, 0, 10, 10, 20])[:, None]


@pytest.mark.parametrize("cointegration", [False, True])
def test_panel_tests_on_unbalanced_banks_that_share_their_shocks(cointegration):
    """The banks differ in scale, and their steps correlate at 0.4, which each trial estimates."""
    x = np.tile(np.cumsum(generator(1).normal(0.3, 1, (50, 1)), axis=0), (8, 1, 1))
    tests = COINTEGRATION_TESTS if cointegration else UNIT_ROOT_TESTS
    bank_spells = spells(random_walks(generator(2), 1, (8, 50), 0)[0], PRESENT)
    root = 0.7 if cointegration else 0.8

    def statistics(y):
        if cointegration:
            return pedroni_statistics(y, x, bank_spells, False, None)
        return unit_root_statistics(y, bank_spells, False, None)

    def trial(random):
        steps = np.diff(random_walks(random, 1, (8, 51), 0.4)[0])
        y = np.arange(1, 9)[:, None] * (carried(steps, root) + cointegration * x[..., 0])
        changes = unexplained_changes(y, x[..., :cointegration], bank_spells, False)
        steps = between_banks(changes)[0], first_autocorrelation(changes)
        null = statistics(random_walks(random, 39, y.shape, *steps))
        outcomes = zip(statistics(y), null.T, tests.values(), strict=True)
        return [simulated_verdict(*outcome).p_value <= 0.05 for outcome in outcomes]

    assert np.all(rate(trial, 100) > 0.45)


def test_hausman():
    def trial(random, tilt):
        sample = error_correcting(random, 30, 100, tilt=tilt)
        pooled = error_correction.pooled_mean_group(sample, 1)
        separate = error_correction.mean_group(sample, 1)
        return [error_correction.hausman(pooled, separate, 1, x).p_value <= 0.05 for x in (0, 1)]

    assert np.all(rate(lambda r: trial(r, 1.0), 100) > 0.35)


def test_hausman_has_its_power_under_a_local_alternative():
    """Long runs that differ by less than their errors. The pooled one is then their mean weighted
    by precision, and its gap from the plain mean is normal. The slack is that of its size."""
    scale = np.linspace(0.5, 2, 60)[:, None]
    long_run = 1 + 0.05 * scale

    def trial(random):
        x = np.cumsum(random.standard_normal((60, 201)), axis=1)
        y = carried(0.5 * long_run * x + scale * random.standard_normal(x.shape), 0.5)
        sample = Sample(np.diff(y), np.stack((y[:, :-1], x[:, 1:]), -1), np.ones((60, 200), bool))
        fits = error_correction.pooled_mean_group(sample, 1), error_correction.mean_group(sample, 1)
        variances = (scale[:, 0] / 0.5) ** 2 / (200 * x[:, 1:].var(axis=1))
        gap = long_run.mean() - np.average(long_run[:, 0], weights=1 / variances)
        noise = variances.mean() / 60 - 1 / np.sum(1 / variances)
        critical = stats.chi2.isf(0.05, 1) * (1 + long_run.var() / 60 / noise)
        expected = stats.ncx2.sf(critical, 1, gap**2 / noise)
        return error_correction.hausman(*fits, 1).p_value <= 0.05, expected

    power, expected = rate(trial, 300)
    assert abs(power - expected) < 0.02 + 3.5 * np.sqrt(expected * (1 - expected) / 300)


def test_pesarans_cd():
    def trial(random, shared):
        e = np.where(PRESENT, np.diff(random_walks(random, 1, (8, 51), shared)[0]), np.nan)
        return pesaran_cd(e).p_value <= 0.05

    assert rate(lambda r: trial(r, 0.15), 200) > 0.9


def test_intervals_cover_the_truth():
    """The slack allows for errors that are asymptotic in the number of periods."""

    def trial(random):
        pooled = error_correction.pooled_mean_group(error_correcting(random, 20, 100), 1)
        dynamic = panel.anderson_hsiao(dynamic_panel(random, 20, 100))
        sample = series(random)
        fits = (pooled, -1, 1.0), (dynamic, 1, 0.5), (dynamic, 2, 1.0)
        fits += ((regression.least_squares(sample), 1, 1.0),)
        return [abs(x.coefficients[n] - b) > 1.96 * x.covariance[n, n] ** 0.5 for x, n, b in fits]

    assert_size(rate(trial, 500), 500, slack=0.02)


def test_the_first_stage_tells_weak_instruments_from_strong():
    def trial(random, root):
        sample = dynamic_panel(random, 10, 30, root)
        return panel.anderson_hsiao(sample).statistics["first_stage_f"] < 10

    assert rate(lambda r: trial(r, 0.3), 200) < 0.1
    assert rate(lambda r: trial(r, 1.0), 200) > 0.85


def test_the_bootstrap_of_a_median_has_the_error_of_its_estimates():
    fits = [regression.quantile(series(generator(3, n), 0.4), 0.5, n, 99) for n in range(200)]
    spread = np.std([fit.coefficients[1] for fit in fits])
    stated = np.sqrt(np.mean([fit.covariance[1, 1] for fit in fits]))
    print(stated / spread)
    assert abs(stated / spread - 1) < 4 / np.sqrt(2 * 200)
