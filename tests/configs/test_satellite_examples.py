"""The examples of the satellites job, and solvency runs on what they fit."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml

import seawall
from scripts import simulated_history
from seawall_jobs.equation import from_table, read_equations
from seawall_jobs.prepared import prepare_config
from seawall_jobs.summary import figure, matching
from seawall_jobs.tables import Inputs, Source, gather
from tests.support.checks import CONFIGS, assert_within_errors, codes


def public(name, folder, store):
    config, quick = CONFIGS / "public" / f"{name}.yaml", {"backtest.origins": 3, "draws": 99}
    done = seawall.run(config, store=store, run_id=name, data_dir=folder, overrides=quick)
    assert "report_failed" not in codes(done)
    return done


def test_the_simulated_data_is_what_its_script_writes():
    for name, text in simulated_history.files().items():
        assert (CONFIGS / "data" / name).read_text() == text, "run scripts/simulated_history.py"


@pytest.mark.parametrize(
    ("equation", "term", "truth"),
    [
        ("corporate", "log_growth(real_gdp, 4)[t-1]", -10),
        ("corporate", "unemployment", 0.12),
        ("mortgage", "log_growth(house_prices, 4)[t-2]", -3),
        ("consumer", "unemployment", 0.0004),
        ("net_interest_income", "long run: log(total_assets)", 0.9),
        ("net_interest_income", "long run: policy_rate", 0.04),
        ("net_interest_income", "speed", -0.35),
        ("fees", "lag_1", 0.4),
        ("fees", "log_growth(real_gdp)", 0.01),
        ("expenses", "lag_1", 0.5),
    ],
)
def test_the_example_finds_the_equations_that_made_its_data(example, equation, term, truth):
    row = figure(example("satellites").tables["coefficients"], equation=equation, term=term)
    # Persistent residuals leave some errors large, and those must not widen the tolerance.
    cap = abs(truth) / 2.5
    assert_within_errors(row.value, truth, min(row.std_error, cap), cap=cap, errors=3)


def test_the_example_ranks_the_banks_by_their_true_appetite(example):
    done = example("satellites")
    found = matching(done.summary, measure="risk_appetite").set_index("entity").value
    assert found.corr(pd.Series(simulated_history.APPETITES)) > 0.98
    assert "report_failed" not in codes(done)
    assert done.verify().ok


def test_equations_survive_an_export(example, tmp_path):
    done = example("satellites")
    path = Path(done.export(tmp_path / "out", format="csv"), "equations.csv")
    source, files = gather(Source(path=path), ".")
    assert read_equations(Inputs(files), "equations", source) == from_table(
        done.tables["equations"]
    )


def test_the_oecd_panel_gives_the_figures_of_xtpmg(public_data, tmp_path):
    """Stata's xtpmg on Pesaran, Shin and Smith's data. It prints seven decimals."""
    done = public("oecd-pmg", public_data, tmp_path)
    pooled, fit = done.tables["coefficients"], figure(done.tables["fits"])
    expected = [0.1544507, -0.0182588, 0.3269355, -0.1998761, -0.4658438, 0.9044336]
    np.testing.assert_allclose(pooled.value, expected, rtol=0, atol=2e-7)
    np.testing.assert_allclose(pooled.std_error[-2:], [0.0567332, 0.0086815], rtol=0, atol=1e-7)
    assert (fit.observations, round(fit.log_likelihood, 3)) == (767, 2327.075)
    dynamic = matching(done.tables["alternatives"], method="dynamic_fixed_effects").value[-3:]
    np.testing.assert_allclose(dynamic, [-0.1794146, -0.266343, 0.9120574], rtol=0, atol=1e-7)
    hausman = figure(done.tables["diagnostics"], test="hausman_scaled")
    assert (round(hausman.statistic, 2), round(hausman.p_value, 4)) == (1.06, 0.5887)


@pytest.fixture(scope="module")
def us(public_data, tmp_path_factory):
    store = tmp_path_factory.mktemp("us")
    return public("us-chargeoffs", public_data, store), store / "us-chargeoffs"


def test_2020_takes_the_effect_out_of_rising_unemployment(us):
    """Recomputed with statsmodels from the same files."""
    term = "difference(Unemployment rate, 4)"
    rows = matching(us[0].tables["coefficients"], term=term)
    found = rows.set_index("equation").value[["industry_loss_to_2019", "industry_loss"]]
    assert found.round(3).tolist() == [0.187, 0.214]
    both = figure(us[0].tables["pandemic_coefficients"], equation="industry_loss", term=term)
    assert round(both.with_pandemic, 3) == 0.014
    equations = from_table(us[0].tables["equations"])
    assert round(equations["industry_loss_to_2019"].fit.persistence, 2) == 0.62
    assert [len(equations[x].banks) for x in ("risk_appetite", "net_interest_margin")] == [29, 13]


def test_the_large_banks_quarters_average_to_their_published_year(us, public_data):
    given = pd.read_csv(public_data / "us-banks/fdic-13-banks.csv")
    rows = matching(us[0].tables["residuals"], equation="net_interest_margin", entity="M&T Bank")
    year = figure(given, bank="M&T Bank", date="2022-12-31").nim / 100
    assert rows.actual[rows.time.str.startswith("2022")].mean() == pytest.approx(year)


def test_no_merger_passes_for_a_quarters_margin(us):
    """Five of them are left out, for two quarters each. Citibank's would read as 6.0%."""
    rows = matching(us[0].tables["residuals"], equation="net_interest_margin")
    assert len(rows) == 13 * (71 - 3) - 5 * 2  # The lockdown takes three, through a difference.
    assert matching(rows, entity="Citibank NA").actual.max() < 0.05


def stress(us, data, **keys):
    return {
        "kind": "solvency",
        "data": [{"bank": "Industry", "capital": 12, "rwa": 100}],
        "history": data / "fed/fed_2026_Final_Historic_Domestic.csv",
        "scenarios": data / "fed/fed_2026_Final_Supervisory_Severely_Adverse_Domestic.csv",
        "equations": us[1] / "results/equations.parquet",
        "exposures": [
            {"bank": "Industry", "sector": x, "loans": 100} for x in keys["fitted_sectors"]
        ],
        "horizon": 9,
        "paths": 20_000,
    } | keys


@pytest.mark.parametrize(
    ("name", "loss"), [("industry_loss_to_2019", 7.77), ("industry_loss", 7.76)]
)
def test_fitted_equations_give_the_nine_quarter_losses(us, public_data, run, name, loss):
    """Recomputed with statsmodels, under the severely adverse scenario of 2026."""
    done = run(stress(us, public_data, fitted_sectors=[name], coefficient_uncertainty=False))
    rates = matching(done.summary, entity="system", measure="loss_rate")
    assert round(100 * figure(rates, statistic="value").value, 2) == loss
    if loss == 7.77:
        # The same simulation, recomputed, gave 10.9%; independent quarters give 9.5%.
        tail = figure(rates, statistic="q0.99")
        assert_within_errors(tail.value, 0.109, tail.std_error + 0.0005, cap=0.0012, errors=2)
    else:
        assert round(100 * figure(done.tables["pandemic"]).with_pandemic, 2) == 6.85


def test_all_the_loan_types_run_together(us, public_data, run):
    names = ["commercial", "construction", "commercial_property", "residential", "consumer"]
    rates = run(stress(us, public_data, fitted_sectors=names)).tables["rates"]
    losses = rates.groupby("sector").rate.sum()
    assert losses.idxmax() == "construction"
    assert losses.between(0.01, 0.25).all()


def test_the_examples_in_the_manual_can_be_run():
    text = (CONFIGS.parent / "docs/satellites.md").read_text()
    config, search = map(yaml.safe_load, re.findall(r"```yaml\n(.*?)```", text, re.DOTALL))
    config["credit"]["corporate"] |= search | {"terms": []}
    outline = prepare_config(config, data_dir=CONFIGS).job.outline()
    assert "a search of 16 models" in outline[0]
