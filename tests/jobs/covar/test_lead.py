"""The scaled model in a run, and the one model that leads the report."""

import numpy as np
import pandas as pd
import pytest

import seawall
from seawall_jobs.covar.model.lead import choose_lead
from seawall_jobs.covar.report import report
from seawall_jobs.covar.spec import CovarSpec
from seawall_jobs.summary import figure, matching
from simcore.covar import ScaledPair
from tests.jobs.covar.support import QUICK, delta_covar, prices_of, simulated_returns
from tests.support.checks import assert_charts_draw, codes

CLUSTERED = simulated_returns(4, 1200, "B").mul(np.exp(1.2 * np.sin(np.arange(1200) / 60)), axis=0)
BOTH = QUICK | {
    "holds": "log_returns",
    "data": CLUSTERED / 2,
    "models": ["linear", "scaled"],
    "detailed_pairs": "system",
}


@pytest.mark.parametrize(
    ("loss", "p_value", "failures", "first_failures", "lead"),
    [
        (0.6, 0.01, 0.3, 0.0, "forest"),
        (0.6, 0.01, 0.6, 0.9, "forest"),
        (0.6, 0.01, 0.6, 0.5, "linear"),
        (0.6, 0.20, 0.0, 0.0, "linear"),
        (0.6, 0.20, 0.3, 0.9, "forest"),
        (0.6, 0.20, 0.6, 0.9, "linear"),
        (0.6, 0.01, 0.4, 0.3, "linear"),
        (0.8, 0.20, 0.0, 0.9, "linear"),
        (0.8, 0.01, 0.0, 0.0, "linear"),
        (0.7, np.nan, 0.0, 0.0, "linear"),
    ],
)
def test_the_rule_that_chooses_the_lead(loss, p_value, failures, first_failures, lead):
    columns = {"relative_loss": [0.7, loss], "kupiec_rejected": [first_failures, failures]}
    scores = pd.DataFrame(columns, ["linear", "forest"])
    assert choose_lead(["linear", "forest"], scores, {"forest": p_value}, 10) == lead


@pytest.fixture(scope="module")
def chosen(run):
    """A run whose backtest chooses the scaled model, though the linear one is first."""
    return run(BOTH)


@pytest.fixture(scope="module")
def named(run):
    """The same run, with the linear model named as the lead."""
    return run(BOTH, lead="linear")


def report_with(result, backtest_summary):
    """The report of a run of `BOTH`, had it stored this `backtest_summary`."""
    spec = CovarSpec.model_validate(BOTH | {"data": "x.csv"})
    return report(spec, {**result.tables, "backtest_summary": backtest_summary})


@pytest.mark.parametrize(
    ("case", "lead", "reason"),
    [("chosen", "scaled", "the backtest prefers it"), ("named", "linear", "`lead` names it")],
)
def test_one_model_leads_everything(request, case, lead, reason):
    result = request.getfixturevalue(case)
    assert figure(result.tables["backtest_summary"], leads=True).model == lead
    assert set(matching(result.summary, measure="row_effect").model) == {lead}
    ties = matching(result.summary, measure="delta_covar", model=lead)
    between_banks = ties.query("entity != 'system' and counterparty != 'system'").value.mean()
    assert figure(result.summary, measure="grand_mean").value == pytest.approx(between_banks)
    page = result.report_text
    assert page.headlines[0].value == f"{matching(ties, counterparty='system').value.min():.1%}"
    assert f"by the {lead} model" in page.charts[0].caption
    assert f"The {lead} model leads this report, because {reason}" in " ".join(page.findings)


def test_a_run_whose_backtest_chose_nothing_is_not_said_to_have_chosen(named):
    unmarked = named.tables["backtest_summary"].drop(columns=["leads", "lead_p_value"])
    page = report_with(named, unmarked)
    assert "linear model leads this report, because it is the first" in " ".join(page.findings)
    assert "leads unless" not in " ".join(page.assumptions)


def test_a_model_that_loses_to_the_unconditional_var_gives_way_to_one_that_does_not():
    models = ["scaled", "linear"]
    scores = pd.DataFrame({"relative_loss": [1.02, 0.9], "kupiec_rejected": 0.0}, models)
    assert choose_lead(models, scores, {"linear": 0.2}, 10) == "linear"


def test_the_report_says_why_a_first_model_with_a_similar_loss_does_not_lead(chosen):
    page = report_with(chosen, chosen.tables["backtest_summary"].assign(lead_p_value=0.2))
    assert "The linear model does not pass the backtest" in " ".join(page.findings)


def test_a_network_by_another_model_says_so(run):
    network = {"chains": 0, "model": "linear"}
    result = run(BOTH, data=BOTH["data"][:100], lead="scaled", network=network)
    assert "between banks are the linear model's" in " ".join(result.findings)


def test_a_stored_config_of_a_matrix_may_spell_out_its_models():
    stored = {"kind": "covar", "holds": "delta_covar", "data": "x.csv"}
    assert (
        CovarSpec.model_validate(stored | {"models": ["linear", "forest"]}).holds == "delta_covar"
    )


@pytest.mark.parametrize(("options", "decay"), [({}, 0.9), ({"decay": 0.97}, 0.97)])
def test_scaled_figures_follow_each_pairs_own_periods_and_no_states(run, options, decay):
    prices = prices_of(simulated_returns(3))
    prices.iloc[:50, 0], prices.iloc[100, 1], prices.iloc[200:, 2] = np.nan, np.nan, 0
    states = simulated_returns(1, seed=1)[90:]
    result = run(QUICK, data=prices, models="scaled", scaled=options, states=states)
    shared = np.log(prices.iloc[:, :2]).diff().dropna()
    pair, copies = ScaledPair.of(*shared.to_numpy().T, decay), np.ones((1, len(shared)), int)
    expected = pair.mean_and_latest(copies, 0.05, 0.05)[0, :, 2]
    figures = [
        delta_covar(result, "Bank 0", "Bank 1", model) for model in ("scaled", "scaled_latest")
    ]
    assert figures == pytest.approx(expected)
    labels = {"entity": "Bank 0", "counterparty": "Bank 1", "measure": "delta_covar"}
    through_time = matching(result.tables["through_time"], model="scaled", **labels)
    assert list(through_time.time) == list(shared.index[10:].strftime("%F"))
    assert through_time.value.mean() == pytest.approx(expected[0])
    assert matching(result.summary, model="scaled_latest", entity="Bank 2").empty
    assert_charts_draw(result)


@pytest.mark.parametrize("still", [slice(150, None), slice(150, 160), slice(None, 40)])
def test_a_price_that_stands_still_gives_the_figures_of_blanks(run, still):
    padded = simulated_returns(2, 180)
    padded.iloc[149, 0], padded.iloc[still, 0] = -2, 0
    padded.iloc[155, 0] = np.nan if still.stop is None else padded.iloc[155, 0]
    result, blank = (run(BOTH, data=x) for x in (padded, padded.replace(0, np.nan)))
    for table in ("summary", "backtest"):
        pd.testing.assert_frame_equal(result.tables[table], blank.tables[table])
    assert "stale_prices" in codes(result)


def test_nine_returns_of_zero_in_a_row_are_returns(run):
    returns = simulated_returns(2)
    returns.iloc[150:159, 0] = 0
    assert set(run(BOTH, data=returns).tables["pairs"].observations) == {len(returns)}


def test_shares_that_hardly_move_have_no_estimate_and_the_rest_do(run_drawn):
    returns = simulated_returns(4, 100)
    returns.iloc[np.arange(100) % 9 > 0, 0], returns.iloc[np.arange(100) % 3 > 0, 1] = 0, 0
    result = run_drawn(BOTH, data=returns, models=["scaled", "linear"], replicates=40)
    estimated = matching(
        result.summary, measure="delta_covar", model="scaled", counterparty="system"
    )
    assert list(estimated.dropna(subset="value").entity) == ["Bank 1", "Bank 2", "Bank 3"]
    assert result.tables["backtest"].pinball_loss.notna().all()
    assert "stale_prices" in codes(result)


@pytest.mark.slow
@pytest.mark.parametrize("frequency", ["daily", "weekly"])
def test_on_twenty_us_firms_the_scaled_model_leads_and_passes_kupiecs_test(
    public_data, tmp_path, frequency
):
    shares = {"path": "markets/us-financials.xlsx", "sheet": "Shares"}
    config = QUICK | {"data": shares, "index": shares | {"value": "SP500"}, "frequency": frequency}
    config["models"] = ["linear", "scaled"]
    result = seawall.run(config, store=tmp_path, data_dir=public_data)
    assert figure(result.tables["backtest_summary"], leads=True).model == "scaled"
    for side in ("entity", "counterparty"):
        firms = matching(result.tables["backtest"], model="scaled", **{side: "system"})
        assert len(firms) == 20
        assert (firms.kupiec_p_value < 0.05).mean() <= 0.25
        # The firms share their worst periods, so the standard error is that of a single firm.
        error = np.sqrt(0.05 * 0.95 / firms.distress_observations.median())
        assert (
            abs(firms.distress_breaches.sum() / firms.distress_observations.sum() - 0.05)
            < 2 * error
        )
