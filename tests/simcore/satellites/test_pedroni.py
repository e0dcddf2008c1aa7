"""Pedroni's seven statistics against his own definitions and tables."""

import numpy as np
import pytest
import statsmodels.api as sm
from statsmodels.stats.sandwich_covariance import S_hac_simple

from simcore.random import generator
from simcore.satellites.cointegration import pedroni_statistics
from simcore.satellites.nulls import random_walks, spells
from tests.support.checks import assert_within_errors

PERIODS, BANKS, KERNEL_LAGS = 61, 5, 3


def long_run(u):
    """The long-run variance about zero, by Bartlett's kernel."""
    return S_hac_simple(u, KERNEL_LAGS).item() / len(u)


def table_1(y, x):
    """Pedroni (1999), steps 1 to 5 and Table 1, bank by bank, with one lag in the ADF.

    As in Neal's xtpedroni for Stata, the panel ADF weighs the variances as it does the sums.
    """
    t, rows = PERIODS - 1, []
    for bank_y, bank_x in zip(y, x, strict=True):
        e = sm.OLS(bank_y, sm.add_constant(bank_x)).fit().resid
        l11 = long_run(sm.OLS(np.diff(bank_y), np.diff(bank_x, axis=0)).fit().resid)
        u, change = sm.OLS(e[1:], e[:-1]).fit().resid, np.diff(e)
        correction = (long_run(u) - np.mean(u**2)) / 2
        level_star, change_star = (
            sm.OLS(v, change[:-1]).fit().resid for v in (e[1:-1], change[1:])
        )
        s_star = np.mean(sm.OLS(change_star, level_star).fit().resid ** 2)
        plain = e[:-1] @ e[:-1], np.sum(e[:-1] * change - correction), long_run(u)
        rows.append([l11, *plain, level_star @ level_star, level_star @ change_star, s_star])
    l11, *parts = np.transpose(rows)
    ee, ed, sigma, ee_star, ed_star, s_star = parts
    sum_ee, sum_ed, sum_sigma, sum_ee_star, sum_ed_star, sum_s_star = np.sum(parts / l11, axis=1)
    return [
        t**2 * BANKS**1.5 / sum_ee,
        t * BANKS**0.5 * sum_ed / sum_ee,
        sum_ed / np.sqrt(sum_sigma / BANKS * sum_ee),
        sum_ed_star / np.sqrt(sum_s_star / BANKS * sum_ee_star),
        t * np.sum(ed / ee) / BANKS**0.5,
        np.sum(ed / np.sqrt(sigma * ee)) / BANKS**0.5,
        np.sum(ed_star / np.sqrt(s_star * ee_star)) / BANKS**0.5,
    ]


def test_all_seven_follow_his_table_1_on_banks_of_unlike_sizes():
    walks = random_walks(generator(1), 3, (BANKS, PERIODS), 0)
    x = np.moveaxis(walks[1:], 0, -1)
    y = (walks[0] + generator(2).standard_normal((BANKS, PERIODS)) + x[..., 0]) * np.c_[
        1 : BANKS + 1
    ] ** 2
    statistics = pedroni_statistics(y, x, spells(y, np.isfinite(y)), False, 1)
    np.testing.assert_allclose(statistics, table_1(y, x), rtol=1e-9)


@pytest.mark.parametrize(
    ("trend", "means", "variances"),
    [
        (False, [11.754, -9.495, -2.177, -12.938, -2.453], [104.546, 57.61, 0.964, 51.49, 0.618]),
        (True, [21.162, -14.011, -2.648, -17.359, -2.872], [160.249, 64.219, 0.69, 66.387, 0.555]),
    ],
)
def test_with_two_regressors_they_have_the_means_of_his_table_2(trend, means, variances):
    """As xtpedroni holds that table. The PP and ADF forms share their moments."""
    y, *x = random_walks(generator(3), 3, (1000, 1000), 0)
    statistics = pedroni_statistics(y, np.stack(x, axis=-1), spells(y, np.isfinite(y)), trend, 0)
    order = [0, 1, 2, 2, 3, 4, 4]
    errors = np.sqrt(np.take(variances, order) / 1000)
    assert_within_errors(statistics / 1000**0.5, np.take(means, order), errors, cap=0.41)
