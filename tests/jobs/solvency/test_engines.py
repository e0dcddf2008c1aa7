"""A run's figures do not depend on which engine it takes. `groups` alone selects the full one."""

import pytest
from numpy.testing import assert_allclose

import seawall
from benchmarks import stress
from tests.support.checks import codes
from tests.support.stress import sector

LABELS = ["scenario", "entity", "measure", "statistic", "horizon"]
SHOCK = {"sd": 0.01, "persistence": 0.5}
QUARTERS = ["2025Q4", "2026Q1", "2026Q2", "2026Q3"]
BANK = {"rwa": 1000, "annual_income": 60, "bonds": 200, "duration": 3, "repricing_gap": -90}
SECTORS = {
    "firms": sector(0.05, lgd=0.5, write_off_rate=0.3, shock=SHOCK),
    "homes": sector(0.09, lgd=0.2, rate="npl_ratio", opening_ratio=0.06, shock=SHOCK),
    "cards": sector(0.01, rate="loss_rate", per="quarter"),
}
CONFIG = {
    "kind": "solvency",
    "data": [BANK | {"bank": x, "capital": n, "owner": x} for x, n in (("A", 85), ("B", 120))],
    "exposures": [{"bank": x, "sector": name, "loans": 400} for x in "AB" for name in SECTORS],
    "scenarios": [{"time": x, "r": 1 + n * n / 4} for n, x in enumerate(QUARTERS)],
    "first_period": "2026Q1",
    "sectors": SECTORS,
    "interest_rate": {"variable": "r", "unit": "percent"},
    "income_basis": "pre_provision",
    "tax_rate": 0.2,
    "paths": 500,
}
GIVEN = [
    {"bank": "A", "time": "2026Q2", "credit_loss": 9, "rwa": 1100, "market_loss": 2},
    {"bank": "B", "time": "2026Q1", "tax": 1, "npl_inflow": 30, "income": 40},
]


@pytest.mark.parametrize(
    "keys",
    [
        {"rwa_rule": "less_npl_inflow", "amounts": GIVEN},
        {"rwa_rule": "less_credit_loss", "amounts": GIVEN, "correlation": 0.4},
        {
            "sectors.cards.equation.lags": [0.6],
            "sectors.cards.equation.start": [0.02],
            "grid": {"axes": [{"assumption": "shock_sd", "set": [0.005]}]},
        },
    ],
)
def test_grouping_the_banks_changes_no_figure(run, keys):
    alone, grouped = (
        run(CONFIG, **keys | more).summary.set_index(LABELS).value
        for more in ({}, {"groups": "owner"})
    )
    assert_allclose(grouped[alone.index], alone, rtol=1e-8, atol=1e-10)


def test_only_the_full_engine_warns_of_its_memory_for_thousands_of_banks():
    config = stress.config(4000, 1)
    assert "much_memory" not in codes(seawall.check(config))
    (warning,) = seawall.check(config | {"payout_ratio": 0.3}).warnings
    assert warning.code == "much_memory"
    assert "1.0 GB for each worker" in warning.message
