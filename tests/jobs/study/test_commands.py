"""The commands that take a finished run, on a study."""

import json
import shutil

import openpyxl
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import seawall
from seawall_jobs.summary import figure
from tests.jobs.study.support import DEPOSITS, HORIZON, study
from tests.support.commands import command


def test_verify_recomputes_shards_and_finds_a_changed_table(small, tmp_path):
    verification = small.verify()
    assert verification.ok
    assert verification.shards_recomputed
    shutil.copytree(small.url, tmp_path / "small")
    (tmp_path / "small/results/stress.channels.parquet").write_bytes(b"other")
    printed = command("verify", tmp_path / "small", "--shards", 0, status=1)
    assert "stress.channels" in printed.stdout + printed.stderr


def test_replay_takes_the_worst_path_of_the_first_page_or_of_a_named_step(small):
    worst = figure(small.tables["stress.worst_paths"], scenario="recession", rank=1)
    replayed = small.replay()
    assert (set(replayed.scenario), set(replayed.path)) == ({"recession"}, {worst.path})
    printed = command("replay", small.url, "--step", "deposits", "--bank", "Fir", "--json").stdout
    replayed = pd.DataFrame(json.loads(printed))
    worst = figure(small.tables["deposits.worst_paths"], entity="Fir", rank=1)
    assert set(replayed.path) == {worst.path}
    assert replayed.max_drawdown.iloc[-1] == pytest.approx(worst.max_drawdown)


@pytest.mark.parametrize(
    ("step", "words"),
    [("deposit", "no step 'deposit'.*deposits"), ("peers", "Step peers.*none to replay")],
)
def test_replay_refuses_a_step_that_is_missing_or_has_no_paths(small, step, words):
    with pytest.raises(seawall.InputError, match=words):
        small.replay(step=step)


def test_compare_finds_the_key_the_cells_and_the_figures_of_the_step_that_changed(small, worse):
    comparison = seawall.compare(small, worse)
    assert comparison.spec.key.tolist() == ["steps.stress.title"]
    assert len(comparison.cells) == HORIZON
    moved = comparison.summary[comparison.summary.verdict != "same"]
    assert (set(moved.step), set(moved.scenario)) == ({"stress"}, {"recession"})
    row = figure(moved, entity="system", measure="credit_loss", statistic="mean")
    assert row.difference > 0
    assert row.verdict == "differs"


def test_a_workbook_has_a_sheet_for_each_steps_tables(run_stored, tmp_path):
    """Two long names agree in the 31 characters that a sheet's name can have."""
    deposits = DEPOSITS | {"banks": ["Fir"]}
    result = run_stored(study(**{"a" * 30: deposits, "deposits": deposits | {"lags": 1}}))
    workbook = openpyxl.load_workbook(result.export(tmp_path / "out.xlsx"), read_only=True)
    assert workbook.sheetnames[:3] == ["About", "Config", "Provenance"]
    for sheet, table in zip(workbook.worksheets[3:], result.tables.values(), strict=True):
        assert next(sheet.values) == tuple(table.columns)
        assert len(list(sheet.values)) == len(table) + 1


def test_csv_files_hold_every_table(small, tmp_path):
    command("export", small.url, "--format", "csv", "--output", tmp_path / "out")
    for name, table in small.tables.items():
        exported = pd.read_csv(tmp_path / "out" / f"{name}.csv")
        assert exported.shape == table.shape
        numbers = table.select_dtypes("float")
        assert_allclose(exported[numbers.columns].astype(float), numbers)
