"""Work that is taken from another run, or from the same one before it was stopped."""

import shutil
from pathlib import Path

import pytest

import seawall
from tests.jobs.study.support import (
    DEPOSITS,
    FECM,
    REVENUE,
    SMALL,
    Step,
    assert_same_tables,
    run_in,
    study,
)
from tests.support.disturbances import result_bytes, total
from tests.support.stress import value

ONE_STEP = study(deposits=DEPOSITS | {"banks": ["Fir"]})


def computed(result, field="step"):
    return {stage[field] for stage in result.manifest["stages"] if stage["computed"]}


def sources(result):
    return {stage["reused_from"] for stage in result.manifest["stages"] if stage["shards"]}


@pytest.fixture
def copied(small, tmp_path):
    """A store that holds `small` alone."""
    shutil.copytree(small.url, tmp_path / "copied" / "small")
    return tmp_path / "copied"


def mean(result, measure):
    return value(Step(result), measure, statistic="mean", scenario="recession")


def test_another_scenario_runs_only_the_solvency_step_again(small, worse):
    assert computed(worse) == {"stress"}
    assert mean(worse, "credit_loss") > mean(small, "credit_loss")


def test_another_haircut_runs_only_the_solvency_step_again(small, copied):
    result = run_in(copied, SMALL, {"steps.stress.liquidity.haircut": 0.3})
    assert (computed(result), sources(result)) == ({"stress"}, {"small", None})
    assert mean(result, "sale_loss") > mean(small, "sale_loss")
    assert mean(result, "revenue") == mean(small, "revenue")


def test_without_reuse_all_is_computed_again_and_more_workers_change_no_bit(small, copied):
    result = run_in(copied, SMALL, {"reuse": False}, workers=3)
    assert (computed(result), sources(result)) == (set(SMALL["steps"]), {None})
    assert result_bytes(result.url) == result_bytes(small.url)


def test_a_renamed_step_is_reused_and_outlives_the_run_that_it_came_from(small, copied):
    result = run_in(copied, study(earnings=FECM))
    assert not computed(result)
    shutil.rmtree(copied / "small")
    assert result.verify().ok
    assert_same_tables(Step(result, "earnings"), Step(small, "revenue"))


@pytest.mark.parametrize(
    "changes",
    [
        {"seed": 4},
        {"steps.revenue.burn_in": 21},
        {"steps.revenue.data": REVENUE.replace(REVENUE.noninterest_income[50], 0.009)},
    ],
    ids=["seed", "spec", "input"],
)
def test_a_change_that_reaches_the_chains_samples_them_again(small, copied, changes):
    result = run_in(copied, study(revenue=FECM), changes)
    assert "chains" in computed(result, "name")
    assert not result.tables["revenue.draws"].equals(small.tables["revenue.draws"])


def test_a_damaged_or_unreadable_run_is_passed_over(tmp_path):
    first = run_in(tmp_path, ONE_STEP, run_id="first")
    for output in Path(first.url).glob("shards/*/output"):
        output.write_bytes(output.read_bytes()[:-1])
    (Path(first.url).parent / "broken").mkdir()
    (Path(first.url).parent / "broken" / "manifest.json").write_text("{")
    second, third = run_in(tmp_path, ONE_STEP, run_id="second"), run_in(tmp_path, ONE_STEP)
    assert (sources(second), sources(third)) == ({None}, {"second"})
    assert result_bytes(first.url) == result_bytes(second.url) == result_bytes(third.url)


def test_a_study_that_was_stopped_in_its_last_step_resumes_to_the_same_bits(small, tmp_path):
    def stop(news):
        if isinstance(news, seawall.Event) and news.message.startswith("Finished solvency paths"):
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        run_in(tmp_path, SMALL, run_id="run", on_progress=stop)
    assert seawall.open_run("run", tmp_path).status().state == "interrupted"
    result = seawall.resume("run", store=tmp_path, workers=1)
    assert computed(result) == {"stress"}
    assert 0 < total(result, "computed") < total(small, "computed")
    assert result_bytes(result.url) == result_bytes(small.url)
    assert result.warnings == small.warnings
