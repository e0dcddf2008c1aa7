"""Histories that are awkward or ambiguous: joined tables, percent, and banks with few periods."""

import numpy as np
import pytest
import statsmodels.api as sm

import seawall
from seawall_jobs.errors import InputError
from tests.jobs.satellites.support import (
    BANKS,
    BASE,
    ECONOMY,
    FEES,
    INTEREST,
    SECTORS,
    SUMS,
    changed,
    credit,
    equation,
    income,
)
from tests.support.checks import codes

JOINED = BANKS.merge(ECONOMY)


@pytest.fixture(scope="module")
def apart(run):
    return run(BASE, banks=BANKS, credit=SECTORS)


@pytest.mark.parametrize(
    "tables", [{"data": JOINED}, {"data": ECONOMY[["quarter", "firms"]], "banks": JOINED}]
)
def test_a_sector_takes_the_economys_variables_from_the_banks_table(run, apart, tables):
    joined = run(BASE | tables, credit=SECTORS)
    np.testing.assert_array_equal(*(equation(x, "mortgage").coefficients for x in (joined, apart)))


REVISED = changed(JOINED, (JOINED.bank == "Elm") & (JOINED.quarter == "2010Q1"), inflation=9.0)


@pytest.mark.parametrize(
    ("config", "words"),
    [
        (
            income(INTEREST) | {"data": ECONOMY.assign(total_assets=SUMS.total_assets)},
            "total_assets is in both",
        ),
        (BASE | {"data": REVISED, "income": {"item": FEES}}, "in most periods.*2010Q1"),
        (
            BASE | {"data": JOINED, "credit": {"a": SECTORS["mortgage"] | {"terms": "fee_ratio"}}},
            "fee_ratio differs between banks",
        ),
    ],
)
def test_a_variable_must_be_clearly_the_economys_or_a_banks_own(config, words):
    with pytest.raises(InputError, match=words):
        seawall.check(config)


def test_a_banks_own_dummy_is_not_taken_for_the_economys(run):
    banks = BANKS.assign(merged=1.0 * ((BANKS.bank == "Elm") & (BANKS.quarter > "2020")))
    fitted = equation(run(income(FEES, banks, terms="merged")), "item")
    assert (fitted.variables, fitted.banks["Elm"].variables) == ([], {"merged": (1.0,)})


@pytest.mark.parametrize(
    ("median", "keys", "warns"),
    [
        (0.04, {}, True),
        (0.15, {"per": "year"}, True),
        (0.15, {"rate": "default_rate"}, True),
        (0.015, {}, False),
        (0.2, {"rate": "npl_ratio", "per": None}, False),
    ],
)
def test_a_small_rate_in_percent_warns(run, median, keys, warns):
    """US banks charge off about 0.15% of their loans in a usual quarter, and never 1%."""
    data = ECONOMY.assign(firms=ECONOMY.firms / ECONOMY.firms.median() * median)
    assert ("implausible_rate" in codes(run(credit(data, **keys)))) == warns


def test_a_bank_with_three_observations_warns_and_has_no_standard_deviation(run):
    result = run(income(FEES, BANKS[(BANKS.bank != "Elm") | (BANKS.quarter > "2025Q1")]))
    (warning,) = (x for x in result.warnings if x.code == "few_observations")
    assert "intercept of Elm" in warning.message
    assert [name for name, x in equation(result, "item").banks.items() if x.sd is None] == ["Elm"]


def test_a_short_banks_standard_deviation_allows_for_its_coefficients(run):
    """The oracle is statsmodels, on that bank alone."""
    banks = JOINED[(JOINED.bank != "Elm") | (JOINED.quarter > "2023Q3")]
    fitted = equation(run(income(INTEREST, banks, method="mean_group")), "item").banks["Elm"]
    elm = banks[banks.bank == "Elm"]
    y = np.log(elm.net_interest_income)
    x = sm.add_constant(np.c_[y.shift(), np.log(elm.total_assets), elm.policy_rate][1:])
    assert fitted.sd == pytest.approx(sm.OLS(y.diff()[1:], x).fit().scale ** 0.5)
