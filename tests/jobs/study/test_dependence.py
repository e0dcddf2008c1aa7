"""Deposits tied to the economy over one quarter, where each probability is bivariate normal.

A bank breaches its hurdle if unemployment passes a level, and is illiquid if its deposits lose 1%.
Both autoregressions are fitted again here by statsmodels.
"""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import stats

from tests.jobs.study.support import (
    BANKS,
    DEPOSITS,
    ECONOMY,
    FUNDING,
    LIQUIDITY,
    POSITIONS,
    SOLVENCY,
    STATED,
    Step,
    study,
    warning_text,
)
from tests.support.checks import assert_within_errors
from tests.support.stress import summary_row

DEPENDENCE, BETWEEN_BANKS, START = -0.6, 0.3, 3000
# How many standard deviations each scenario's unemployment is above the centre.
SURPRISES = {"centre": 0.0, "worse": 1.0}
BREACH_AT = 0.5


def autoregression(now, before):
    return sm.OLS(now.to_numpy(), sm.add_constant(before.to_numpy()), missing="drop").fit()


LOGS = np.log(FUNDING.deposits)
FLOWS = autoregression(LOGS, LOGS.groupby(FUNDING.bank).shift())
JOBLESS_SD = autoregression(ECONOMY.unemployment, ECONOMY.unemployment.shift()).scale ** 0.5
ILLIQUID_AT = (np.log(0.99 * START) - FLOWS.params @ [1, np.log(START)]) / FLOWS.scale**0.5


@pytest.fixture(scope="module")
def step(run):
    held = {"deposits": 1000, "liquid_assets": 10, "funding_limit": 0, "saleable_assets": 0}
    capital = 80 + 10 * (7 + BREACH_AT * JOBLESS_SD)
    terms = [{"variable": "unemployment", "coefficient": 0.01}]
    equation = {"link": "linear", "intercept": 0, "terms": terms}
    stress = {
        "kind": "solvency",
        "data": [{"bank": x, "capital": capital, "rwa": 1000} | held for x in "AB"],
        "exposures": [{"bank": x, "sector": "firms", "loans": 1000} for x in "AB"],
        "sectors": {"firms": {"equation": equation, "rate": "loss_rate", "per": "quarter"}},
        "scenarios": [
            {"scenario": name, "quarter": "2026Q1", "unemployment": 7 + x * JOBLESS_SD}
            for name, x in SURPRISES.items()
        ],
        "history": ECONOMY,
        "macro": {
            "variables": {"unemployment": "level"},
            "centre": "centre",
            "paths": "normal",
            "leave_out": [],
        },
        "liquidity": {
            "step": "deposits",
            "dependence": {"unemployment": DEPENDENCE},
            "bank_correlation": BETWEEN_BANKS,
            "funding_spread": 0,
            "haircut": 0,
        },
        "hurdle": 0.08,
        "paths": 100_000,
        "contributions": False,
    }
    deposits = DEPOSITS | {"estimator": "pooled", "lags": 1, "shocks": "normal", "start": START}
    return Step(run(study(deposits=deposits, stress=stress)))


def assert_probability(step, measure, entity, scenario, expected):
    row = summary_row(step, measure, entity, "probability", scenario=scenario)
    assert_within_errors(row.value, expected, row.std_error, cap=0.002)


def both_below(first, second, correlation):
    return stats.multivariate_normal(cov=[[1, correlation], [correlation, 1]]).cdf([first, second])


def limits(scenario):
    """The thresholds of the deposit shock and of minus the surprise, around this scenario."""
    return ILLIQUID_AT - DEPENDENCE * SURPRISES[scenario], SURPRISES[scenario] - BREACH_AT


@pytest.mark.parametrize("scenario", SURPRISES)
def test_deposits_keep_their_distribution_but_for_the_scenarios_surprise(step, scenario):
    for bank in "AB":
        assert_probability(step, "illiquid", bank, scenario, stats.norm.cdf(limits(scenario)[0]))


@pytest.mark.parametrize("scenario", SURPRISES)
def test_outflows_and_losses_come_together_as_stated(step, scenario):
    illiquid, breach = stats.norm.cdf(limits(scenario))
    both = both_below(*limits(scenario), -DEPENDENCE)
    assert_probability(step, "breach", "A", scenario, breach)
    assert_probability(step, "breach_and_illiquid", "A", scenario, both)
    assert_probability(step, "breach_or_illiquid", "A", scenario, illiquid + breach - both)


@pytest.mark.parametrize("scenario", SURPRISES)
def test_banks_share_the_economy_and_a_stated_part_of_the_rest(step, scenario):
    limit, correlation = limits(scenario)[0], DEPENDENCE**2 + (1 - DEPENDENCE**2) * BETWEEN_BANKS
    either = 2 * stats.norm.cdf(limit) - both_below(limit, limit, correlation)
    assert_probability(step, "illiquid", "system", scenario, either)


@pytest.mark.parametrize("tie", [0.0, -0.5, -0.9])
def test_by_default_banks_correlate_as_in_their_history_or_as_the_economy_makes_them(run, tie):
    """Simulated banks, whose shocks have a common part of 0.5."""
    random, quarters = (
        np.random.default_rng(0),
        pd.period_range(end="2025Q4", periods=400, freq="Q"),
    )
    shocks = random.normal(size=(400, 1)) + random.normal(size=(400, len(BANKS)))
    data = pd.DataFrame(np.exp(0.02 * shocks.cumsum(axis=0)), columns=BANKS)
    deposits = DEPOSITS | {"data": data.assign(quarter=quarters.astype(str))}
    stress = SOLVENCY | STATED | {"liquidity": LIQUIDITY | {"dependence": {"unemployment": tie}}}
    config = study(deposits=deposits, stress=stress | {"paths": 200, "contributions": False})
    default = run(config)
    (estimate,) = default.tables["stress.bank_correlation"].itertuples()
    assert_within_errors(estimate.value, 0.5, estimate.std_error, cap=0.04)
    beyond = max(estimate.value - tie**2, 0) / (1 - tie**2)
    stated = run(config, **{"steps.stress.liquidity.bank_correlation": beyond})
    np.testing.assert_allclose(default.summary.value, stated.summary.value, rtol=1e-6, atol=1e-9)


def test_a_tie_that_fills_the_banks_in_a_recession_is_warned_of(run):
    stress = SOLVENCY | STATED | {"liquidity": LIQUIDITY}
    config = study(deposits=DEPOSITS, stress=stress | {"paths": 200, "contributions": False})
    assert not warning_text(run(config), "outflow_not_stressed")
    wrong = run(config, **{"steps.stress.liquidity.dependence.unemployment": 0.4})
    assert "smaller under recession" in warning_text(wrong, "outflow_not_stressed")


def test_banks_with_one_fit_share_its_error(run):
    """So banks that also share their start and their shocks move as one."""
    model = DEPOSITS | {"start": START, "parameter_uncertainty": True}
    stress = (
        SOLVENCY | STATED | {"liquidity": LIQUIDITY | {"dependence": {}, "bank_correlation": 1}}
    )
    accounts = run(study(deposits=model, stress=stress)).replay().query("entity != 'system'")
    outflows = accounts.pivot(index="horizon", columns="entity", values="deposit_outflow")
    shares = outflows.iloc[1:] / POSITIONS.set_index("bank").deposits
    assert shares.to_numpy().max() > 0
    np.testing.assert_allclose(shares, np.tile(shares[["Fir"]], 4), atol=1e-12)
