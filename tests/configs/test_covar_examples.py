"""The covar examples, against De Robertis's tables and independent computations."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import seawall
from scripts import simulate_market
from seawall_jobs.summary import figure, matching
from tests.support.checks import CONFIGS, codes
from tests.support.in_memory import run_in_memory

BANKS = ["BBVA", "BKT", "BKIA", "CABK", "SAN"]
LINEAR = {"models": "linear", "replicates": 0, "network.chains": 0}


def test_the_simulated_files_are_the_generators():
    for path, text in simulate_market.files().items():
        assert path.read_text() == text


def assert_the_regions_are_found(run):
    """The generator puts the first four banks in one region, and the rest in another."""
    members = matching(run.tables["communities"], method="louvain")
    assert members.community.tolist() == [1] * 4 + [2] * 4
    assert members.stability.min() > 0.9
    assert figure(run.tables["network_models"], model="srrm", term="same: region").upper < 0


@pytest.mark.slow
def test_the_example_finds_the_simulated_regions_and_converges(example):
    run = example("covar")
    assert_the_regions_are_found(run)
    assert "poor_convergence" not in codes(run)


def test_the_scaled_model_and_short_chains_find_the_simulated_regions(run):
    chains = {"network.rank": 0, "network.chains": 2, "network.draws": 80, "network.burn_in": 20}
    assert_the_regions_are_found(
        run(CONFIGS / "covar.yaml", models="scaled", replicates=40, **chains)
    )


@pytest.mark.parametrize(
    ("nodes", "mean", "rows", "columns", "correlation"),
    [
        (BANKS, -0.0841, [-211, 209, 139, 151, -287], [13, 251, -276, 8, 4], 0.066),
        (
            [*BANKS, "SYS"],
            -0.0875,
            [-46, 269, 249, 253, -126, -598],
            [-86, 103, -278, 15, -214, 461],
            -0.62,
        ),
    ],
)
def test_tables_7_1_and_7_2(run, nodes, mean, rows, columns, correlation):
    """The thesis computed them before it rounded its matrix."""
    summary = run(CONFIGS / "spain-published.yaml", banks=nodes, network={"chains": 0}).summary
    assert figure(summary, measure="grand_mean").value == pytest.approx(mean, abs=1e-4)
    for measure, printed in (("row_effect", rows), ("column_effect", columns)):
        effects = matching(summary, measure=measure).set_index("entity").value[nodes]
        assert effects.tolist() == pytest.approx(np.array(printed) / 1e4, abs=2e-4)
    assert figure(summary, measure="effect_correlation").value == pytest.approx(
        correlation, abs=0.01
    )


def test_the_dyadic_correlation_of_the_printed_matrix_is_that_of_pandas(run):
    """It is 0.18, where the thesis has 0.305."""
    printed = pd.read_csv(CONFIGS / "data" / "spain-delta-covar.csv")
    ties = printed.pivot(index="source", columns="target", values="published_forest")
    ties = ties.loc[BANKS, BANKS].mask(np.eye(len(BANKS), dtype=bool))
    residuals = ties.sub(ties.mean(axis=1), axis=0) - ties.mean(axis=0)
    expected = residuals.stack().corr(residuals.T.stack())
    assert expected == pytest.approx(0.18, abs=0.005)
    summary = run(CONFIGS / "spain-published.yaml", network={"chains": 0}).summary
    assert figure(summary, measure="dyadic_correlation").value == pytest.approx(expected)


def test_spain_gives_the_matrix_of_a_linear_programme(public_data):
    """Computed apart from Seawall, from the last prices of each week that ends on a Friday."""
    expected = [
        [np.nan, -0.04624, -0.05777, -0.04656, -0.06444],
        [-0.05501, np.nan, -0.04933, -0.05034, -0.06007],
        [-0.03959, -0.03683, np.nan, -0.03773, -0.04022],
        [-0.06472, -0.04829, -0.06657, np.nan, -0.06154],
        [-0.06539, -0.04921, -0.06678, -0.05849, np.nan],
    ]
    overrides = LINEAR | {"detailed_pairs": "system"}
    run = run_in_memory(CONFIGS / "public" / "spain-covar.yaml", overrides, public_data)
    ties = matching(run.summary, measure="delta_covar", model="linear")
    square = ties.pivot(index="entity", columns="counterparty", values="value").loc[BANKS, BANKS]
    assert square.to_numpy() == pytest.approx(np.array(expected), abs=6e-6, nan_ok=True)
    described = run.tables["statistics"].set_index("entity").loc[BANKS]
    assert set(described.observations) == {323}
    # Table 2.1, from another vendor's prices.
    assert described.sd.tolist() == pytest.approx(
        [0.0423, 0.0377, 0.0467, 0.0435, 0.0446], abs=1e-3
    )
    assert described[["jarque_bera_p_value", "adf_p_value"]].max().max() < 0.01


def test_lehman_fails_and_its_srisk_is_that_of_the_workbooks_cells(public_data, tmp_path):
    config = CONFIGS / "public" / "us-covar.yaml"
    run = seawall.run(
        config,
        store=tmp_path,
        data_dir=public_data,
        overrides=LINEAR | {"focus": "LEH"},
        charts=True,
    )
    sheets = pd.read_excel(
        public_data / "markets/us-financials.xlsx",
        ["Shares", "Assets", "Equity", "Capitalizations"],
        index_col=0,
        engine="calamine",
    )
    weekly = np.log(
        sheets["Shares"][["SP500", "LEH"]][:"2008-08-29"].resample("W-FRI").last()
    ).diff()
    beta = np.polyfit(*weekly[-52:].to_numpy().T, 1)[0]
    liabilities = (sheets["Assets"] - sheets["Equity"]).LEH["Q2 2008"]
    shortfall = 0.08 * liabilities - 0.92 * 0.6**beta * sheets["Capitalizations"].LEH["2008-08-29"]
    assert figure(run.summary, measure="srisk", entity="LEH").value == pytest.approx(shortfall)
    assert len(run.tables["statistics"]) == 21
    assert figure(run.tables["statistics"], entity="LEH").last == "2008-09-19"
    assert "bank_fails" in codes(run)
    assert "report_failed" not in codes(run)
    assert "<svg" in Path(run.url, "report.html").read_text()
