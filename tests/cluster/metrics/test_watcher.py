"""The metrics of staged runs. Every expected count is a sum of what the test itself wrote."""

import subprocess
from datetime import timedelta

import pandas as pd
import pytest

from seawall_cluster.manifest import now
from seawall_cluster.metrics.run_snapshot import read_snapshot
from seawall_cluster.metrics.totals import Totals
from seawall_cluster.metrics.watcher import MAX_CURRENT_RUNS, Watcher
from seawall_cluster.progress import Latencies
from seawall_cluster.store import Store, StoreError
from seawall_jobs.summary import summary_table
from tests.support.outside import tool
from tests.support.staged_runs import StagedRun, refreshed

DAY = 86_400


class CountingStore(Store):
    reads = lists = 0
    refused = None

    def read(self, name):
        self.reads += 1
        if self.refused is not None and name.startswith(self.refused):
            raise StoreError("Cannot read the store.")
        return super().read(name)

    def names(self, folder=""):
        self.lists += 1
        return super().names(folder)


@pytest.fixture
def store(tmp_path):
    return CountingStore(tmp_path / "runs")


@pytest.fixture
def watcher(store):
    return Watcher(store, recent=3)


def loss(value):
    row = {"measure": "loss", "statistic": "mean", "value": value, "std_error": 0.5}
    return summary_table([pd.DataFrame([row])])


def computed(scrape):
    return scrape.value("shards_computed_total", kind="deposits")


def ended(scrape, state):
    return scrape.value("runs_ended_total", kind="deposits", state=state)


def test_every_state_is_counted_and_shown(store):
    watcher = Watcher(store, recent=10)
    StagedRun(store, "submitted")
    StagedRun(store, "running").beat()
    StagedRun(store, "dead", age=100).beat(workers=4)
    StagedRun(store, "finished").finish(loss(1.0), codes=["few_paths"])
    for state in ("failed", "interrupted", "cancelled"):
        StagedRun(store, state).stop(state)
    store.write("unreadable/manifest.json", b"{")
    store.write("notes.txt", b"not a run")
    store.write("folder/file", b"nor this")
    scrape = refreshed(watcher)
    states = scrape.states()
    assert len(states) == 8
    assert all(run_id == state for run_id, state in states.items())
    assert {s.labels["state"]: s.value for s in scrape.find("runs") if s.value} == dict.fromkeys(
        states, 1
    )
    assert [s.labels["run_id"] for s in scrape.find("run_workers")] == ["running"]
    subprocess.run([tool("promtool"), "check", "metrics"], input=scrape.text, text=True, check=True)


def test_a_running_run_shows_its_progress(store, watcher):
    counts = {"shards_total": 10, "shards_done": 4, "shards_failed": 3, "shards_retried": 2}
    rates = {"workers": 8, "workers_busy": 7, "shards_per_second": 0.5, "paths_per_second": 9.0}
    StagedRun(store, "a").beat(
        **counts, **rates, seconds_left=12.0, advanced_at=now() - timedelta(seconds=700)
    )
    scrape = refreshed(watcher)
    shards = {s.labels["status"]: s.value for s in scrape.find("run_shards")}
    assert shards == {"done": 4, "pending": 6, "failed": 3, "retried": 2}
    assert {name: scrape.value(f"run_{name}") for name in rates} == rates
    assert scrape.value("run_remaining_seconds") == 12
    assert scrape.value("run_idle_seconds") >= 700


def test_counters_start_at_zero_and_leave_out_earlier_work(store):
    StagedRun(store, "old", age=5).finish(shards_done=1000)
    running = StagedRun(store, "running", age=5).beat(shards_done=50)
    watcher = Watcher(store, recent=3)
    scrape = refreshed(watcher)
    assert computed(scrape) == ended(scrape, "finished") == 0
    running.age = 0
    running.finish(shards_done=60)
    scrape = refreshed(watcher)
    assert (computed(scrape), ended(scrape, "finished")) == (10, 1)


def test_runs_between_two_refreshes_are_counted_once_and_all_shown(store, watcher):
    refreshed(watcher)
    for number in range(30):
        StagedRun(store, f"r{number}").finish(shards_done=2, paths_done=100)
    for _ in range(2):
        scrape = refreshed(watcher)
        assert (computed(scrape), ended(scrape, "finished")) == (60, 30)
        assert scrape.value("paths_total", kind="deposits") == 3000
        assert len(scrape.states()) == 30


def test_counters_rise_through_failure_resume_and_deletion(store, watcher):
    run = StagedRun(store, "a").stop("failed", shards_done=5, shards_failed=4, shards_retried=3)
    assert computed(refreshed(watcher)) == 5
    run.new_driver().stop("failed", shards_done=6, shards_reused=5, shards_failed=4)
    assert computed(refreshed(watcher)) == 6
    run.new_driver().finish(shards_done=10, shards_reused=6)
    refreshed(watcher)
    store.remove_tree("a")
    scrape = refreshed(watcher)
    assert scrape.states() == {}
    assert (computed(scrape), ended(scrape, "failed"), ended(scrape, "finished")) == (10, 2, 1)
    names = ("reused", "failed", "retried")
    assert [scrape.value(f"shards_{x}_total", kind="deposits") for x in names] == [11, 8, 3]


def test_two_drivers_of_one_run_are_not_counted_at_each_turn(store, watcher):
    run = StagedRun(store, "a")
    drivers = run.started_at, run.started_at + timedelta(seconds=1)
    for done in (10, 20, 30):
        for run.started_at in drivers:
            run.beat(shards_done=done)
            scrape = refreshed(watcher)
    assert computed(scrape) == 60


def test_a_store_that_vanishes_and_returns_is_not_counted_twice(store, watcher, tmp_path):
    StagedRun(store, "a").finish(shards_done=7)
    refreshed(watcher)
    (tmp_path / "runs").rename(tmp_path / "unmounted")
    refreshed(watcher)
    (tmp_path / "unmounted").rename(tmp_path / "runs")
    assert computed(refreshed(watcher)) == 7


def test_the_last_heartbeat_is_awaited_after_the_results(store, watcher):
    run = StagedRun(store, "a").beat(shards_done=1).write_results()
    refreshed(watcher)
    assert not watcher.snapshot.runs[0].is_final
    run.beat("ended", shards_done=9)
    scrape = refreshed(watcher)
    assert (computed(scrape), ended(scrape, "finished")) == (9, 1)


def test_what_is_forgotten_is_not_counted_again(store):
    totals = Totals(since=now())
    snapshot = read_snapshot(StagedRun(store, "a").finish(shards_done=7).folder)
    totals.add(snapshot)
    totals.forget_old_runs(now() + timedelta(days=2))
    totals.add(snapshot)
    assert totals.counts()["deposits", "shards_computed"] == 7
    assert not totals._counted


def test_histograms_are_cumulative_over_runs(store, watcher):
    for run_id, durations in {"a": (0.1, 0.2), "b": (0.2, 1000.0)}.items():
        latency = Latencies()
        for seconds in durations:
            latency.add(seconds)
        StagedRun(store, run_id).finish(shard_latency=latency)
    scrape = refreshed(watcher)
    samples = scrape.find("shard_duration_seconds_bucket", kind="deposits")
    buckets = {s.labels["le"]: s.value for s in samples}
    assert [buckets[le] for le in ("0.025", "0.1", "0.25", "300.0", "+Inf")] == [0, 1, 3, 3, 4]
    assert scrape.value("shard_duration_seconds_sum", kind="deposits") == pytest.approx(1000.5)
    assert scrape.value("store_write_duration_seconds_count", kind="deposits") == 0


def test_a_large_store_costs_no_more_reads_or_series_than_a_small_one(tmp_path):
    costs = []
    for size in (40, 800):
        store = CountingStore(tmp_path / str(size))
        for number in range(size):
            run = StagedRun(store, f"r{number}", age=DAY + number)
            run.finish() if number % 2 else run.stop("failed")
        watcher = Watcher(store, recent=3)
        watcher.refresh()
        store.reads = store.lists = 0
        scrape = refreshed(watcher)
        assert scrape.value("runs", kind="deposits", state="finished") == size / 2
        assert set(scrape.states()) == {f"r{number}" for number in range(6)}
        costs.append((store.reads, store.lists, len(scrape.samples)))
    assert costs[0] == costs[1]


def test_a_burst_of_runs_does_not_hide_a_failure(store, watcher):
    for number in range(5):
        StagedRun(store, f"failed{number}", age=600).stop("failed")
    for number in range(MAX_CURRENT_RUNS + 20):
        StagedRun(store, f"r{number}").finish()
    states = list(refreshed(watcher).states().values())
    assert (len(states), states.count("failed")) == (MAX_CURRENT_RUNS, 5)


def test_any_stopped_run_is_seen_to_resume(store, watcher):
    runs = [StagedRun(store, f"r{number:02}", age=DAY).stop("failed") for number in range(48)]
    refreshed(watcher)
    for run in runs[-2:]:
        run.age = 0
    runs[-1].new_driver().beat(shards_done=3)
    for _ in range(3):
        scrape = refreshed(watcher)
    assert (scrape.states()["r47"], computed(scrape)) == ("running", 3)
    runs[-2].new_driver().beat()
    assert refreshed(watcher, thorough=True).states()["r46"] == "running"


def test_an_id_that_is_used_again_shows_the_new_figures(store, watcher):
    StagedRun(store, "a").finish(loss(1.0))
    assert refreshed(watcher).value("run_figure") == 1
    store.remove_tree("a")
    StagedRun(store, "a").finish(loss(2.0))
    scrape = refreshed(watcher)
    assert (scrape.value("run_figure"), scrape.value("run_figure_std_error")) == (2, 0.5)
    assert not scrape.find("run_figure_lower")


def test_an_altered_table_shows_no_figures(store, watcher):
    StagedRun(store, "a").finish(loss(1.0))
    StagedRun(store, "b").finish(loss(2.0))
    store.write("a/results/summary.parquet", store.read("b/results/summary.parquet"))
    assert [s.labels["run_id"] for s in refreshed(watcher).find("run_figure")] == ["b"]


def test_figures_can_be_withheld(store):
    StagedRun(store, "a").finish(loss(1.0))
    scrape = refreshed(Watcher(store, recent=3, with_figures=False))
    assert scrape.states() == {"a": "finished"}
    assert not scrape.find("run_figure")


def test_kinds_and_warnings_are_bounded(store, watcher):
    codes = ["not_converged"] * 3 + [f"code_{number}" for number in range(100)]
    StagedRun(store, "a", kind="from_a_later_release").finish(codes=codes)
    scrape = refreshed(watcher)
    assert scrape.value("runs", kind="other", state="finished") == 1
    assert scrape.value("run_warnings", code="not_converged") == 3
    assert len(scrape.find("run_warnings")) == 20


def test_an_outage_keeps_states_and_counts_but_not_rates(store, watcher):
    run = StagedRun(store, "a").beat(shards_done=3, workers=2)
    refreshed(watcher)
    store.refused = ""
    scrape = refreshed(watcher)
    assert (scrape.value("store_up"), scrape.states(), computed(scrape)) == (0, {"a": "running"}, 3)
    assert not scrape.find("run_workers")
    store.refused = None
    run.finish(shards_done=8)
    scrape = refreshed(watcher)
    assert (scrape.value("store_up"), computed(scrape)) == (1, 8)


def test_one_closed_folder_is_no_outage(store, watcher):
    StagedRun(store, "a").beat()
    StagedRun(store, "private").beat()
    store.refused = "private/"
    scrape = refreshed(watcher)
    assert (scrape.value("store_up"), scrape.states()) == (
        1,
        {"a": "running", "private": "unreadable"},
    )
