"""A step gives what a run of its own would, with the other steps' results passed by hand."""

import contextlib

import pytest

from scripts import simulate_study
from seawall_cluster.folder import RunFolder
from seawall_cluster.progress import Tracker
from seawall_cluster.runner import ThreadRunner
from seawall_cluster.scheduler import Scheduler
from seawall_cluster.store import Store
from seawall_jobs.prepared import prepare_config
from tests.jobs.study.support import (
    CREDIT,
    FITTED,
    FUNDING,
    SMALL,
    SOLVENCY,
    Step,
    assert_same_tables,
    run_in,
    simulated,
    study,
)
from tests.support.checks import CONFIGS
from tests.support.disturbances import result_bytes

SEED = {"seed": SMALL["seed"]}


def saved(result, table):
    return f"{result.url}/results/{table}.parquet"


def test_the_simulated_data_are_what_their_script_writes():
    for name, text in simulate_study.files().items():
        assert (CONFIGS / "data" / name).read_text() == text, "run scripts/simulate_study.py"


@pytest.fixture(scope="module")
def alone(tmp_path_factory):
    store = tmp_path_factory.mktemp("alone")
    return {x: run_in(store, SMALL["steps"][x] | SEED) for x in ("peers", "credit", "revenue")}


@pytest.mark.parametrize("name", ["peers", "credit", "revenue"])
def test_a_step_that_takes_nothing_is_the_run_of_its_own(small, alone, name):
    assert_same_tables(Step(small, name), alone[name])


def test_a_covar_step_is_the_run_of_its_own_and_a_study_needs_no_solvency_step(run):
    prices = {"path": simulated("study-market").query("date >= '2024'"), "value": "price"}
    market = {"kind": "covar", "data": prices, "models": "linear", "replicates": 0}
    market["network"] = {"chains": 0}
    assert_same_tables(Step(run(study(market=market)), "market"), run(market | SEED))


def test_peer_groups_reach_deposits_as_their_file_would(small, alone, run):
    by_hand = run(SMALL["steps"]["deposits"] | SEED | {"groups": saved(alone["peers"], "groups")})
    assert by_hand.tables["fits"].group.nunique() == 2
    assert_same_tables(Step(small, "deposits"), by_hand)


def test_satellites_reach_solvency_as_their_file_would(alone, run):
    """The steps are written in the opposite order to that in which they must run."""
    stress = SOLVENCY | FITTED | {"paths": 200, "contributions": False}
    by_hand = run(stress | SEED | {"equations": saved(alone["credit"], "equations")})
    assert_same_tables(Step(run(study(stress=stress, credit=CREDIT))), by_hand)


def test_steps_start_together_and_wait_only_for_those_that_they_need(tmp_path):
    """The test stands in for the driver, and never answers the step that samples chains."""
    plan, folder = prepare_config(SMALL).job.plan(), RunFolder(Store(tmp_path), "run")
    batches = next(plan)
    started = set(batches)
    assert started == {"peers", "credit", "revenue"}
    with contextlib.closing(ThreadRunner(folder, 1)) as runner:
        scheduler = Scheduler(runner, folder, Tracker())
        while others := {name: x for name, x in batches.items() if name != "revenue"}:
            batches = plan.send(scheduler.compute(others))
            started |= set(batches)
    assert started == {"peers", "credit", "revenue", "deposits"}


def test_aliases_give_every_step_the_results_of_tables_with_one_name(small, store):
    def renamed(table, name):
        return table.replace({"bank": {"Fir": name}})

    changes = {
        "aliases": {"Fir": ["A Fir NA", "FIR"]},
        "steps.peers.data": renamed(FUNDING, "FIR"),
        "steps.deposits.data.path": renamed(FUNDING, "A Fir NA"),
        "steps.credit.banks": renamed(CREDIT["banks"], "A Fir NA"),
        "steps.stress.exposures": renamed(SOLVENCY["exposures"], "FIR"),
    }
    assert result_bytes(run_in(store, SMALL, changes).url) == result_bytes(small.url)
