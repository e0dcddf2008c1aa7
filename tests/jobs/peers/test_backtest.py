"""The rolling backtest of a peers run: its scores, the model that leads, and the intervals."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from seawall_jobs.peers.results import backtest as backtest_tables
from seawall_jobs.peers.stages import backtest
from seawall_jobs.summary import figure, matching
from tests.support.checks import assert_within_errors, codes

QUICK = {"kind": "peers", "compare": [], "resamples": 0, "group_count": 2, "horizon": 2}
QUICK |= {"components": 1}


def panel(changes):
    """A table from changes of periods by banks. Every other bank lies far above the rest."""
    values = np.cumsum(changes, axis=0) + np.arange(changes.shape[1]) % 2 * 100
    return pd.DataFrame(values).add_prefix("Bank ").assign(year=1980 + np.arange(len(values)))


def shocks(periods=30, banks=20):
    return np.random.default_rng(3).normal(size=(periods, banks))


@pytest.fixture(scope="module")
def walks(run):
    """A run on random walks, with the default backtest."""
    return run(QUICK | {"data": panel(shocks())})


def test_the_scores_of_no_change_are_by_hand_at_each_horizon(run):
    data = panel(shocks())
    tables = run(QUICK | {"data": data}, test_origins=4).tables
    origins = tables["backtest"].origin.unique().astype(int)
    assert list(origins) == [1989, 1995, 2001, 2007]
    banks = data.set_index("year")
    groups = banks.T.groupby(np.arange(20) % 2).mean().T
    for level, series in (("banks", banks), ("groups", groups)):
        for horizon in (1, 2):
            errors = series.diff(horizon).loc[origins + horizon].to_numpy()
            row = figure(tables["horizon_scores"], level=level, model="no_change", horizon=horizon)
            expected = np.sqrt(np.mean(errors**2)), np.abs(errors).mean(), errors.size
            assert (row.rmse, row.mae, row.observations) == pytest.approx(expected)


def test_banks_coverage_is_that_of_the_run_that_would_have_been_made_then(run):
    changes = shocks()
    changes[-2:] *= 2
    data, config = panel(changes), QUICK | {"bank_model": "bottom_up"}
    then = run(config | {"data": data[:-2]}, test_periods=0).tables["bank_forecasts"]
    actual = np.array([data[x.bank].iloc[27 + x.horizon] for x in then.itertuples()])
    expected = ((then.lower <= actual) & (actual <= then.upper)).groupby(then.horizon).sum()
    scores = run(config | {"data": data}, test_origins=1).tables["horizon_scores"]
    assert list(matching(scores, level="banks", model="bottom_up").covered) == list(expected)
    assert expected.sum() < 40


def test_no_change_leads_for_random_walks_and_a_model_for_steady_trends(run, walks):
    trends = run(QUICK | {"data": panel(shocks() + 3)}, test_origins=4)
    assert set(walks.tables["leading_models"].model) == {"no_change"}
    assert set(matching(walks.tables["forecasts"], leading=True).model) == {"no_change"}
    assert set(walks.tables["bank_forecasts"].model) == {"no_change"}
    assert any("no change leads" in x for x in walks.findings)
    assert "no_change" not in set(trends.tables["leading_models"].model)
    assert set(trends.tables["bank_forecasts"].model) == {"bottom_up"}
    assert any("so it leads" in x for x in trends.findings)


@pytest.mark.parametrize("options", [{"test_origins": 1}, {"test_periods": 0}])
def test_one_origin_or_none_is_no_evidence_for_a_model(run, options):
    forecasts = run(QUICK | {"data": panel(shocks() + 3)} | options).tables["forecasts"]
    assert set(matching(forecasts, leading=True).model) == {"no_change"}


def test_a_gain_of_three_standard_errors_leads_from_twelve_origins_but_not_two(run, monkeypatch):
    """The 97.5% quantile of Student's t is 2.2 with 11 degrees of freedom, and 12.7 with one."""
    monkeypatch.setattr(backtest_tables, "gain_over_no_change", lambda *_: (0.3, 0.1))
    many, two = (run(QUICK | {"data": panel(shocks())}, test_origins=n).tables for n in (12, 2))
    assert "no_change" not in set(many["leading_models"].model)
    assert set(two["leading_models"].model) == {"no_change"}


def test_the_coverage_in_the_headline_is_that_of_the_bank_model_that_was_asked_for(run_stored):
    result = run_stored(QUICK | {"data": panel(shocks())}, bank_model="bottom_up", test_origins=3)
    assert figure(result.tables["leading_models"], level="banks").model == "bottom_up"
    scores = matching(result.tables["horizon_scores"], level="banks", model="bottom_up")
    share = scores.covered.sum() / scores.observations.sum()
    assert f"Of single banks: {share:.0%}." in Path(result.url, "report.html").read_text("utf-8")


def test_past_errors_of_zero_do_not_make_an_interval_of_no_width(run):
    """The only move is the first, which is before the first date that is replayed."""
    changes = np.zeros((30, 8))
    changes[1] = 1
    forecasts = run(QUICK | {"data": panel(changes)}, test_periods=0).tables["bank_forecasts"]
    assert not forecasts.calibrated.any()
    assert list(matching(forecasts, horizon=1).std_error) == pytest.approx([29**-0.5] * 8)


def test_without_a_scenario_the_intervals_hold_the_regressor_s_own_uncertainty(run):
    """Each ratio is the regressor, a walk with shocks of 1, plus noise of 0.05."""
    random = np.random.default_rng(4)
    rate = pd.DataFrame({"year": range(1980, 2022), "rate": random.normal(size=42).cumsum()})
    values = rate.rate.to_numpy()[:40, None] + random.normal(0, 0.05, (40, 8))
    config = QUICK | {"data": panel(np.diff(values, axis=0, prepend=0)), "test_periods": 0}
    scenario, held = (
        matching(run(config, regressors=x).tables["forecasts"], model="top_down", horizon=1)
        for x in (rate, rate[:40])
    )
    assert scenario.std_error.max() < 0.1
    assert held.std_error.min() > 0.5


def test_filled_periods_do_not_narrow_the_intervals(run):
    """Walks with shocks of 1, half of which report in only the last third of the periods."""
    data = panel(shocks(60, 200))
    data.iloc[:40, :100] = np.nan
    result = run(QUICK | {"data": data}, max_missing=0.7, horizon=1, test_periods=0)
    errors = result.tables["bank_forecasts"].set_index("bank").std_error
    late, complete = errors[data.columns[:100]], errors[data.columns[100:200]]
    assert_within_errors(
        late.mean(), complete.mean(), np.hypot(late.sem(), complete.sem()), cap=0.04
    )


def test_intervals_that_missed_or_could_not_be_calibrated_are_warned_of(run, walks):
    assert not {"intervals_missed", "uncalibrated_intervals"} & codes(walks)
    late_jump = shocks()
    late_jump[-2:] += 9
    assert "intervals_missed" in codes(run(QUICK | {"data": panel(late_jump)}, test_origins=1))
    short = run(QUICK | {"data": panel(shocks()[:8])}, bank_model="bottom_up")
    assert "uncalibrated_intervals" in codes(short)
    assert not short.tables["bank_forecasts"].calibrated.any()


def test_a_large_sample_is_tested_on_some_of_its_banks(run, monkeypatch):
    monkeypatch.setattr(backtest, "MOST_TESTED", 12)
    tested = run(QUICK | {"data": panel(shocks())}, min_size=3, test_origins=3).tables["backtest"]
    assert set(matching(tested, model="no_change", horizon=1).groupby("origin").banks.sum()) == {12}


@pytest.mark.slow
def test_the_intervals_cover_13_us_banks_and_the_one_with_a_true_loss_stays(run, public_data):
    """The bounds about 95% are loose, since the origins span under five independent windows."""
    data = pd.read_csv(public_data / "us-banks" / "fdic-13-banks.csv")
    data = data[["bank", "date", "nim", "tier1_ratio", "roa", "npl_ratio"]]
    tables = run({"kind": "peers", "data": data, "compare": [], "resamples": 0}).tables
    assert figure(tables["groups"], bank="Huntington National Bank").group == "Outliers"
    assert tables["extremes"].value[0] == data.roa.min()
    sums = tables["horizon_scores"].groupby(["level", "horizon"])[["covered", "observations"]].sum()
    assert (sums.covered / sums.observations).min() > 0.9
    assert sums.covered.sum() / sums.observations.sum() < 0.985
