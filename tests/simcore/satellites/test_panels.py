"""Panel estimators and tests, on the simulated banks of the example.

Every number in a test whose name ends in `of_plm` is printed by plm.R, beside this file, with plm
2.6.2 on R 4.2.2.
"""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from arch.unitroot import PhillipsPerron
from linearmodels.iv import IV2SLS
from scipy import optimize
from statsmodels.tsa.stattools import adfuller

from simcore.random import generator
from simcore.satellites import error_correction, panel, unit_roots
from simcore.satellites.cointegration import pedroni_statistics
from simcore.satellites.dynamics import lagged
from simcore.satellites.estimator import Estimator
from simcore.satellites.nulls import longest_spell, random_walks, simulated_verdict, spells
from simcore.satellites.residuals import between_banks
from simcore.satellites.sample import Sample
from tests.support.checks import CONFIGS, assert_within_errors
from tests.support.panels import dynamic_panel, error_correcting

BANKS = pd.read_csv(CONFIGS / "data/simulated-banks.csv").pivot(index="bank", columns="quarter")
INCOME, ASSETS = (np.log(BANKS[x].to_numpy()) for x in ("net_interest_income", "total_assets"))
RATE = np.tile(pd.read_csv(CONFIGS / "data/simulated-economy.csv").policy_rate, (8, 1))


def sample_of(y, *columns):
    x = np.stack(columns, axis=-1)
    return Sample(y, x, np.isfinite(y + x.sum(axis=-1)))


CORRECTING = sample_of(
    INCOME - lagged(INCOME, 1), RATE - lagged(RATE, 1), lagged(INCOME, 1), ASSETS, RATE
)


def errors(estimate):
    return np.sqrt(np.diag(estimate.covariance))


def test_the_mean_group_is_that_of_plm():
    """The first three of its "mean group" and of "its errors", and its "mean long run"."""
    estimate = error_correction.mean_group(CORRECTING, 2)
    expected = [-1.96958929898, 0.01060215651, -0.40687460454, 0.88983252844, 0.03930016065]
    np.testing.assert_allclose(estimate.coefficients, expected, rtol=1e-8)
    np.testing.assert_allclose(
        errors(estimate)[:3], [0.177291199193, 0.003205606668, 0.035062296607], rtol=1e-8
    )


@pytest.mark.parametrize(
    ("kind", "count", "expected"),
    [
        ("driscoll_kraay", 95, [0.002235970088, 0.018121776859, 0.016243407067, 0.001056175229]),
        ("clustered", 8, [0.002824585722, 0.026513147642, 0.024042687122, 0.001882480522]),
    ],
)
def test_fixed_effects_are_those_of_plm(kind, count, expected):
    """Its "within", "effects" and errors. plm does not correct for the periods or the banks."""
    estimate = panel.fixed_effects(CORRECTING, kind)
    slopes = [0.01215380588, -0.37095198740, 0.32650903454, 0.01474433938]
    np.testing.assert_allclose(estimate.coefficients[1:], slopes, rtol=1e-8)
    np.testing.assert_allclose(errors(estimate)[1:] * np.sqrt(1 - 1 / count), expected, rtol=1e-8)
    np.testing.assert_allclose(
        estimate.bank_coefficients[[0, -1], 0], [-1.815237729, -1.789362024], rtol=1e-8
    )
    dynamic = error_correction.dynamic_fixed_effects(CORRECTING, 2, kind)
    gradient = np.array([0, 0, slopes[3] / slopes[1] ** 2, 0, -1 / slopes[1]])
    assert dynamic.coefficients[-1] == pytest.approx(-slopes[3] / slopes[1])
    assert dynamic.covariance[-1, -1] == pytest.approx(gradient @ estimate.covariance @ gradient)


def test_pesarans_cd_is_that_of_plm():
    fees = sample_of(BANKS.fee_ratio.to_numpy()[:7], ASSETS[:7])
    assert between_banks(panel.fixed_effects(fees).residuals)[1] == pytest.approx(17.0322128)


@pytest.mark.parametrize("instrument", ["level", "from_first"])
def test_anderson_hsiao_is_that_of_linearmodels(instrument):
    sample = dynamic_panel(generator(1), 12, 20)
    sample.used[0, :5] = sample.used[3, 9] = False
    rows = sample.used[:, 1:] & sample.used[:, :-1]
    x, y, z = np.diff(sample.x, axis=1)[rows], np.diff(sample.y)[rows], sample.x[:, :-1, 0].copy()
    if instrument == "from_first":
        z -= sample.x[np.arange(12), [5] + [0] * 11, :1]
    options = {"cov_type": "clustered", "clusters": np.nonzero(rows)[0]}
    expected = IV2SLS(y, x[:, 1], x[:, 0], z[rows]).fit(**options)
    first = IV2SLS(x[:, 0], np.c_[z[rows], x[:, 1]], None, None).fit(**options)
    estimate = panel.anderson_hsiao(sample, "clustered", instrument=instrument)
    np.testing.assert_allclose(estimate.coefficients[:0:-1], expected.params)
    np.testing.assert_allclose(errors(estimate)[:0:-1], expected.std_errors * np.sqrt(12 / 11))
    assert estimate.statistics["first_stage_f"] == pytest.approx(
        first.tstats.iloc[0] ** 2 * 11 / 12
    )
    np.testing.assert_allclose(np.nanmean(estimate.residuals, axis=1), 0, atol=1e-12)


def test_instruments_remove_the_bias_of_a_short_panel():
    """The true root is 0.5. Over 8 periods, Nickell's bias of fixed effects is about -0.2."""
    y = generator(2).standard_normal((20_000, 40))
    for t in range(1, 40):
        y[:, t] += 0.5 * y[:, t - 1]
    sample = sample_of(y[:, 32:] + 5, y[:, 31:-1] + 5)
    estimate = panel.anderson_hsiao(sample, "clustered")
    assert_within_errors(estimate.coefficients[1], 0.5, errors(estimate)[1], cap=0.02)
    assert panel.fixed_effects(sample).coefficients[1] < 0.35


def bank_fits(sample, long_run):
    for y, x, used in zip(*sample, strict=True):
        gap = x[used, 1] - x[used, 2:] @ long_run
        yield sm.OLS(y[used], np.c_[np.ones(used.sum()), x[used, 0], gap]).fit()


def test_the_pooled_mean_group_maximises_the_sum_of_the_banks_likelihoods():
    """Each from statsmodels, and climbed by SciPy. The errors invert the whole information."""
    estimate = error_correction.pooled_mean_group(CORRECTING, 2)
    best = optimize.minimize(
        lambda theta: -sum(fit.llf for fit in bank_fits(CORRECTING, theta)),
        [1, 0],
        method="Nelder-Mead",
        options={"xatol": 1e-8},
    )
    np.testing.assert_allclose(estimate.coefficients[-2:], best.x, rtol=1e-6)
    assert estimate.statistics == pytest.approx({"log_likelihood": -best.fun, "converged": 1})
    fits, information = list(bank_fits(CORRECTING, estimate.coefficients[-2:])), 0
    np.testing.assert_allclose(
        estimate.bank_coefficients[:, :3], [fit.params for fit in fits], rtol=1e-8
    )
    for bank, fit in enumerate(fits):
        slopes = np.zeros((int(fit.nobs), 26))
        slopes[:, 3 * bank :][:, :3] = fit.model.exog
        slopes[:, -2:] = -fit.params[2] * CORRECTING.x[bank, CORRECTING.used[bank], 2:]
        information += slopes.T @ slopes * fit.nobs / fit.ssr
    expected = np.sqrt(np.diag(np.linalg.inv(information)))
    np.testing.assert_allclose(errors(estimate)[-2:], expected[-2:], rtol=1e-6)
    np.testing.assert_allclose(estimate.bank_errors[:, 2], expected[2:24:3], rtol=1e-6)


def test_a_coefficient_that_a_bank_cannot_have_is_not_averaged_as_zero():
    late = np.tile(np.arange(96.0) >= 10, (8, 1))
    sample = CORRECTING._replace(x=np.concatenate((late[..., None], CORRECTING.x), axis=-1))
    sample = sample._replace(
        used=sample.used & ((np.arange(8) != 2)[:, None] | (np.arange(96) > 90))
    )
    for method in (error_correction.mean_group, error_correction.pooled_mean_group):
        estimate = method(sample, 2)
        assert np.isnan(estimate.bank_coefficients[2]).all()
        assert estimate.bank_coefficients[7, 1] == pytest.approx(
            np.nanmean(estimate.bank_coefficients[:7, 1])
        )
        assert estimate.coefficients[1] == pytest.approx(estimate.bank_coefficients[7, 1])
        assert np.nanmean(estimate.residuals[7]) == pytest.approx(0, abs=1e-12)


def test_units_and_the_order_of_banks_do_not_matter():
    sample = error_correcting(generator(4), 9, 40)
    moved = Sample(sample.y[::-1] * 1e6, sample.x[::-1] * [1, 1e6, 1e-3] + [0, 5e9, 7], sample.used)
    plain, estimate = (error_correction.pooled_mean_group(x, 1) for x in (sample, moved))
    np.testing.assert_allclose(
        estimate.coefficients[1:], plain.coefficients[1:] * [1e6, 1, 1e9], rtol=1e-6
    )


def test_a_forecast_of_one_period_is_the_fit():
    estimator = Estimator("mean_group", long_run_size=2)
    fit = estimator.fit(CORRECTING)
    ahead = estimator.forecast(fit.bank_coefficients, CORRECTING.x, INCOME, 94, 2)
    np.testing.assert_allclose(ahead[:, 0], (INCOME - fit.residuals)[:, 95])
    assert np.isnan(ahead[:, 1]).all()


@pytest.mark.parametrize(
    ("trend", "t_bar", "w", "fisher"),
    [
        (False, -0.9574448917, 1.791860136, 10.104566),
        (True, -1.763087785, 1.405313269, 9.748275681),
    ],
)
def test_im_pesaran_shin_and_fisher_are_those_of_plm(trend, t_bar, w, fisher):
    """plm standardises by the paper's table of moments, and we by 2,000 simulated panels."""
    bank_spells = spells(ASSETS, np.isfinite(ASSETS))
    statistics = unit_roots.unit_root_statistics(ASSETS, bank_spells, trend, 2)
    np.testing.assert_allclose(statistics[:2], [t_bar, fisher], rtol=2e-5)
    null = unit_roots.unit_root_statistics(
        random_walks(generator(3), 2000, (8, 96), 0), bank_spells, trend, 2
    )
    standardised = simulated_verdict(statistics[0], null[:, 0], False).standardised
    assert_within_errors(standardised, w, np.sqrt((1 + w**2 / 2) / 2000), cap=0.04)


@pytest.mark.parametrize("trend", ["n", "c", "ct"])
def test_each_banks_ratios_are_those_of_statsmodels_and_arch(trend):
    y = np.vstack((INCOME[:7], BANKS.fee_ratio.to_numpy()[:7]))
    deterministic = {"n": 0, "c": 1, "ct": 2}[trend]
    expected = [adfuller(x, 3, trend, result_object=False) for x in y]
    assert len({fit[2] for fit in expected}) > 1
    t_ratios = unit_roots.adf_regression(y, deterministic, None).t_ratio
    np.testing.assert_allclose(t_ratios, [fit[0] for fit in expected], rtol=1e-7)
    expected = [PhillipsPerron(x, 3, trend).stat for x in y]
    np.testing.assert_allclose(unit_roots.phillips_perron(y, deterministic), expected, rtol=1e-7)


def test_pedronis_statistics_have_the_means_of_his_table():
    """For one regressor and a constant, second-hand: the first row of the table in Stata's
    xtpedroni. That row is from Pedroni (2004), Corollary 1; his 1999 Table 2 starts at two."""
    y, x = random_walks(generator(6), 2, (1500, 1000), 0)
    statistics = (
        pedroni_statistics(y, x[..., None], spells(y, np.isfinite(y)), False, 0) / 1500**0.5
    )
    means = [8.62, -6.02, -1.73, -1.73, -9.05, -2.03, -2.03]
    variances = np.array([60.75, 31.27, 0.93, 0.93, 35.98, 0.66, 0.66])
    assert_within_errors(statistics, means, np.sqrt(variances / 1500), cap=0.21)


def test_pedronis_statistics_for_one_bank_are_the_residuals_own_tests():
    """statsmodels' ADF divides the squares by n - 2, and Pedroni by n."""
    e = sm.OLS(INCOME[0], sm.add_constant(ASSETS[0])).fit().resid
    statistics = pedroni_statistics(
        INCOME[:1], ASSETS[:1, :, None], spells(INCOME[:1], np.ones((1, 96), bool)), False, 1
    )
    adf = adfuller(e, 1, "n", None, result_object=False)[0] * np.sqrt(94 / 92)
    rho, tau = (PhillipsPerron(e, 3, "n", kind).stat for kind in ("rho", "tau"))
    np.testing.assert_allclose(statistics[[1, 3, 4, 6]], [rho, adf, rho, adf])
    np.testing.assert_allclose(statistics[[2, 5]], tau, rtol=0.01)


def test_a_spell_stops_at_a_gap():
    present = np.array([[1, 1, 0, 1, 1, 1, 0], [0] * 7, [1, 1, 1, 0, 1, 1, 1]], bool)
    starts, lengths = longest_spell(present)
    assert (starts[[0, 2]].tolist(), lengths.tolist()) == ([3, 4], [3, 0, 3])
