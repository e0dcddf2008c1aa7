"""Tables that do not hold what the config says: each refusal's advice is followed to the figure."""

import re

import numpy as np
import pytest

import seawall
from seawall_jobs.summary import figure
from tests.jobs.covar.support import (
    QUICK,
    delta_covar,
    peer_delta_covar,
    prices_of,
    simulated_returns,
)

RETURNS = simulated_returns(3, 200, "B") / 4
SIMPLE = np.expm1(RETURNS)[1:]
FORMS = {
    "prices": prices_of(RETURNS),
    "prices near 1": prices_of(RETURNS) / 100,
    "simple_returns": SIMPLE,
    "gross_returns": 1 + SIMPLE,
    "percent": 100 * SIMPLE,
    "gross percent": 100 + 100 * SIMPLE,
}


def config_of(data, index, holds):
    tables = {"data": FORMS[data].iloc[:, :2], "index": FORMS[index].iloc[:, 2:]}
    return QUICK | {"holds": holds} | {key: {"path": table} for key, table in tables.items()}


def as_advised(config, refusal):
    """The config with the changes that a refusal advises."""
    config = config | dict(re.findall(r"set `(\w+): (\w+)`", str(refusal)))
    for key in re.findall(r"add `scale: \{by: 0.01\}` to (\w+).prepare", str(refusal)):
        config[key] = config[key] | {"prepare": [{"scale": {"by": 0.01}}]}
    return config


@pytest.mark.parametrize(
    ("data", "index", "holds"),
    [
        ("gross_returns", "gross_returns", "prices"),
        ("gross percent", "prices", "prices"),
        ("simple_returns", "prices near 1", "prices"),
        ("percent", "percent", "prices"),
        ("prices", "gross_returns", "prices"),
        ("prices near 1", "percent", "gross_returns"),
        ("prices", "simple_returns", "simple_returns"),
        ("gross_returns", "gross percent", "log_returns"),
        ("simple_returns", "percent", "simple_returns"),
    ],
)
def test_following_the_advice_gives_the_figures_of_the_prices(run, data, index, holds):
    config = config_of(data, index, holds)
    with pytest.raises(seawall.InputError, match="look like") as refusal:
        seawall.check(config)
    config = as_advised(config, refusal.value)
    try:
        result = run(config)
    except seawall.InputError as refusal_of_the_index:
        result = run(as_advised(config, refusal_of_the_index))
    # An index of prices is read on the data's dates, so it has no return for the first of those.
    first = 2 if index.startswith("prices") and not data.startswith("prices") else 1
    expected = peer_delta_covar(RETURNS["Bank 2"][first:], RETURNS["Bank 0"])
    assert delta_covar(result, "system", "Bank 0") == expected
    var = figure(result.summary, measure="var", model="historical", entity="Bank 1").value
    assert var == pytest.approx(RETURNS["Bank 1"][1:].quantile(0.05))


def test_one_series_in_another_form_is_named_and_can_be_left_out():
    config = QUICK | {"data": FORMS["prices"].assign(odd=FORMS["gross_returns"]["Bank 0"])}
    with pytest.raises(seawall.InputError, match=r"odd look like gross returns.*`banks`"):
        seawall.check(config)
    assert seawall.check(config | {"banks": list(RETURNS)}).spec["holds"] == "prices"


def test_short_random_walks_from_100_and_still_prices_are_prices():
    prices = prices_of(simulated_returns(300, 31, "B", seed=1) / 20).assign(still=100.0)
    prices.iloc[::9, -1] = 101
    config = QUICK | {"data": prices, "min_overlap": 20, "index": prices[["Bank 0"]]}
    assert seawall.check(config | {"banks": list(prices)[-100:]}).spec["holds"] == "prices"


@pytest.mark.parametrize("marked", [-99, -FORMS["prices"]], ids=["missing", "quoted"])
def test_negative_marks_among_prices_are_not_taken_for_returns(marked):
    prices = FORMS["prices"].mask(RETURNS.rank(pct=True) < 0.2, marked)
    with pytest.raises(seawall.InputError, match="cannot be a price"):
        seawall.check(QUICK | {"data": prices})


def test_a_gross_return_of_zero_is_a_failure():
    gross = FORMS["gross_returns"].copy()
    gross.iloc[150, 0], gross.iloc[151:, 0] = 0, 1
    checked = seawall.check(QUICK | {"data": gross, "holds": "gross_returns"})
    assert "bank_fails" in {warning.code for warning in checked.warnings}
