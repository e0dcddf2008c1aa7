"""The covar examples, against De Robertis's tables and independent computations."""

import numpy as np
import pandas as pd
import pytest

import seawall
from scripts import simulate_market
from seawall_jobs.summary import figure, matching
from tests.support.checks import CONFIGS, codes

BANKS = ["BBVA", "BKT", "BKIA", "CABK", "SAN"]
LINEAR = {"models": "linear", "replicates": 0, "network.chains": 0}


def test_the_simulated_files_are_the_generators():
    for path, text in simulate_market.files().items():
        assert path.read_text() == text


def test_the_simulated_regions_are_found(example):
    run = example("covar")
    found = matching(run.tables["communities"], method="louvain")
    assert found.community.tolist() == [1] * 4 + [2] * 4
    assert found.stability.min() > 0.9
    assert figure(run.tables["network_models"], model="srrm", term="same: region").upper < 0
    assert "poor_convergence" not in codes(run)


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
        found = matching(summary, measure=measure).set_index("entity").value[nodes]
        assert found.tolist() == pytest.approx(np.array(printed) / 1e4, abs=2e-4)
    assert figure(summary, measure="effect_correlation").value == pytest.approx(
        correlation, abs=0.01
    )


def test_the_printed_matrix_has_a_dyadic_correlation_of_0_18(run):
    """Computed apart from Seawall. The thesis has 0.305."""
    summary = run(CONFIGS / "spain-published.yaml", network={"chains": 0}).summary
    assert figure(summary, measure="dyadic_correlation").value == pytest.approx(0.18, abs=0.005)


def test_spain_gives_the_matrix_of_a_linear_programme(public_data, tmp_path):
    """Computed apart from Seawall, from the last prices of each week that ends on a Friday."""
    expected = [
        [np.nan, -0.04624, -0.05777, -0.04656, -0.06444],
        [-0.05501, np.nan, -0.04933, -0.05034, -0.06007],
        [-0.03959, -0.03683, np.nan, -0.03773, -0.04022],
        [-0.06472, -0.04829, -0.06657, np.nan, -0.06154],
        [-0.06539, -0.04921, -0.06678, -0.05849, np.nan],
    ]
    config = CONFIGS / "public" / "spain-covar.yaml"
    run = seawall.run(config, store=tmp_path, data_dir=public_data, overrides=LINEAR)
    found = matching(run.summary, measure="delta_covar", model="linear")
    square = found.pivot(index="entity", columns="counterparty", values="value").loc[BANKS, BANKS]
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
    run = seawall.run(config, store=tmp_path, data_dir=public_data, overrides=LINEAR)
    book = pd.read_excel(
        public_data / "markets/us-financials.xlsx", None, index_col=0, engine="calamine"
    )
    weekly = np.log(book["Shares"][["SP500", "LEH"]][:"2008-08-29"].resample("W-FRI").last()).diff()
    beta = np.polyfit(*weekly[-52:].to_numpy().T, 1)[0]
    debts = (book["Assets"] - book["Equity"]).LEH["Q2 2008"]
    lack = 0.08 * debts - 0.92 * 0.6**beta * book["Capitalizations"].LEH["2008-08-29"]
    assert figure(run.summary, measure="srisk", entity="LEH").value == pytest.approx(lack)
    assert len(run.tables["statistics"]) == 21
    assert figure(run.tables["statistics"], entity="LEH").last == "2008-09-19"
    assert "bank_fails" in codes(run)
    assert "report_failed" not in codes(run)
