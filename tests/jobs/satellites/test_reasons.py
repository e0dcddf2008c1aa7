"""A bank that is left out, or an equation that is refused, gets the reason that was built in."""

import numpy as np
import pytest

import seawall
from seawall_jobs.errors import InputError
from seawall_jobs.summary import figure
from tests.jobs.satellites.support import (
    BANKS,
    ECONOMY,
    FEES,
    SECTORS,
    changed,
    credit,
    income,
)

PANEL = BANKS.merge(ECONOMY[["quarter", "policy_rate", "inflation"]])
PANEL["size"] = np.log(PANEL.total_assets)
ELM, RATE = PANEL.bank == "Elm", PANEL.policy_rate
MEAN_GROUP = {
    "method": "mean_group",
    "series": "fee_ratio",
    "per": "quarter",
    "share_of": "total_assets",
    "long_run": ["policy_rate", "inflation", "size"],
}
AVERAGE = {"method": "moving_average", "series": "fee_ratio", "per": "quarter", "window": 4}


def panel_config(model, banks, **keys):
    return income(model, banks.drop(columns=["policy_rate", "inflation"]), **keys)


@pytest.mark.parametrize(
    ("model", "banks", "reason"),
    [
        (MEAN_GROUP, changed(PANEL, ELM, size=2 * RATE), "size is 2 times policy_rate,"),
        (
            MEAN_GROUP | {"method": "pooled_mean_group"},
            changed(PANEL, ELM, size=RATE - PANEL.inflation + 1),
            "size is a combination of policy_rate and inflation and a constant",
        ),
        (MEAN_GROUP, changed(PANEL, ELM, size=3.0), "size never moves"),
        (MEAN_GROUP, changed(PANEL, ELM, size=np.nan), "size is missing in 96 of those periods"),
        (MEAN_GROUP, changed(PANEL, ELM, fee_ratio=np.nan), "fee_ratio has 0 values"),
        (MEAN_GROUP, changed(PANEL, ELM, total_assets=np.nan), "no value of total_assets"),
        (
            MEAN_GROUP,
            PANEL[~ELM | (PANEL.quarter > "2025")],
            "3 periods to fit, and the method needs 8",
        ),
        (FEES | {"leave_out": {"bank": "Elm"}}, PANEL, "`sample` and `leave_out` leave 0"),
        (AVERAGE, PANEL[~ELM | (PANEL.quarter.str[-1] < "4")], "never has 4 values of fee_ratio"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bank_is_left_out_for_its_true_reason(run, model, banks, reason):
    result = run(panel_config(model, banks))
    (message,) = (x.message for x in result.warnings if x.code == "bank_left_out")
    assert "1 bank. For Elm: " in message and reason in message
    assert reason in figure(result.tables["banks"], entity="Elm").left_out
    assert result.tables["banks"].left_out.count() == 1


def test_a_bank_that_the_pandemic_leaves_short_is_told_so(run):
    banks = BANKS[(BANKS.bank != "Elm") | BANKS.quarter.between("2019Q3", "2022Q2")]
    result = run(
        credit() | {"banks": banks, "credit": SECTORS, "leave_out": None}, risk_appetite=True
    )
    reason = figure(result.tables["banks"], entity="Elm").left_out
    assert "has 12 values, of which `sample`, `leave_out` and the pandemic leave 4" in reason


FACTOR = PANEL.groupby("bank").ngroup() + 1


@pytest.mark.parametrize(
    ("config", "words"),
    [
        (
            panel_config(MEAN_GROUP, PANEL.assign(size=FACTOR * RATE)),
            "can fit none.*is 1 times policy_rate",
        ),
        (
            panel_config(MEAN_GROUP, PANEL.assign(size=FACTOR)),
            "within each bank's.*size never moves",
        ),
        (panel_config(MEAN_GROUP, PANEL[ELM]), "has only Elm"),
        (panel_config(MEAN_GROUP, PANEL.assign(total_assets=np.nan)), "no value of total_assets"),
        (
            panel_config(FEES, PANEL[PANEL.quarter.str[-1] < "3"], method="instrumental_variables"),
            "only 0 of the .* observations follow another",
        ),
        (credit(changed(ECONOMY, ECONOMY.index > 2, unemployment=np.nan)), "is missing in 93"),
        (
            credit(ECONOMY.assign(x=-ECONOMY.inflation), terms=["inflation", "real_gdp", "x"]),
            "x is -1 times inflation,",
        ),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_an_equation_is_refused_for_its_true_reason(config, words):
    with pytest.raises(InputError, match=words):
        seawall.check(config)
