"""Specs that 0.1 stored, as today's code reads them."""

import json
from pathlib import Path

import pytest

from seawall_cluster.migration import migrated, with_released_readings
from seawall_jobs.config import validate
from seawall_jobs.tables import GivenFile, Inputs

MANIFEST = Path(__file__).parents[1] / "stored/format-1/study/finished.json"


@pytest.fixture
def study():
    return json.loads(MANIFEST.read_text("utf-8"))["spec"]


def test_a_study_s_revenue_keeps_the_tables_rank(study):
    assert validate(migrated(study), "stored").steps["revenue"].rank == "thesis"


@pytest.mark.parametrize(("leave_out", "is_kept"), [([], False), (["2009Q1"], True)])
def test_named_periods_were_the_only_ones_left_out(study, leave_out, is_kept):
    study["steps"]["revenue"]["leave_out"] = leave_out
    study["steps"]["stress"]["macro"]["leave_out"] = leave_out
    steps = validate(migrated(study), "stored").steps
    assert steps["revenue"].keep_pandemic == steps["stress"].macro.keep_pandemic == is_kept


def test_a_spec_that_is_stored_today_is_unchanged(study):
    study["steps"]["revenue"]["leave_out"] = ["2009Q1"]
    today = validate(study, "stored").model_dump(mode="json", exclude_none=True)
    assert migrated(today) == today


def test_a_replay_reads_the_tables_as_they_were_read():
    """0.1 keyed on the names, took `b` for billions, and added two currencies."""
    text = b"CERT,NAME,currency,year,x\n1,Elm,USD,2001,2 b\n2,Elm,EUR,2002,3\n"
    file = {"key": "data", "keys": {"bank": "NAME"}, "layout": "time down", "encoding": "utf-8"}
    spec = {"kind": "study", "steps": {"a": {"kind": "deposits", "data": {"path": "t.csv"}}}}
    readings = {"steps.a.data": {"files": [file]}}
    source = with_released_readings(validate(spec, "stored"), readings).steps["a"].data
    frame = Inputs({"t.csv": GivenFile("t.csv", text)}).panel("data", source, amounts=True).frame
    assert frame[["bank", "value"]].to_numpy().tolist() == [["Elm", 2e9], ["Elm", 3]]
    today = validate(validate(spec, "stored").model_dump(mode="json", exclude_none=True), "stored")
    assert with_released_readings(today, readings) == today
