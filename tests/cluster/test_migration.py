"""Specs that 0.1 stored, as today's code reads them."""

import json
from pathlib import Path

import pytest

from seawall_cluster.migration import migrated
from seawall_jobs.config import validate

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
