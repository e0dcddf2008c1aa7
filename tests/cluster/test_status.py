"""Status, cancelling and waiting, through the store."""

import json
import threading
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta
from types import SimpleNamespace

import pytest

import seawall
from seawall import stored
from seawall_cluster import heartbeat
from seawall_cluster.folder import RunFolder
from seawall_cluster.manifest import Submission, now
from seawall_cluster.progress import Progress
from seawall_cluster.store import Store
from seawall_jobs.prepared import prepare_config
from tests.support.disturbances import When, under_way
from tests.support.servers import eventually, free_port, serve_files
from tests.support.toy import TOY_VALUES


@pytest.fixture
def running(toy, tmp_path):
    folder = RunFolder(Store(tmp_path / "runs"), "run")
    job = Submission(address="http://127.0.0.1:1", job_id="job")
    folder.create(prepare_config(toy), state="running", submission=job)
    return folder


@pytest.fixture
def token(monkeypatch, forget_token):
    monkeypatch.setenv("RAY_AUTH_TOKEN", "f" * 32)


def beat(folder, silent=0, still=0, phase="computing"):
    progress = Progress(phase=phase, advanced_at=now() - timedelta(seconds=still))
    at = now() - timedelta(seconds=silent)
    sign = heartbeat.Beat(at=at, started_at=at, host="here", pid=7, progress=progress, events=())
    folder.store.write("run/status.json", sign.model_dump_json().encode())


@pytest.mark.parametrize(
    ("signs", "state", "words"),
    [
        ({}, "running", "process 7 on here"),
        ({"still": 600}, "running", "alive but slow"),
        ({"silent": 600}, "dead", "silent for"),
        ({"phase": "ended"}, "dead", "could not record how"),
    ],
)
def test_status_tells_a_dead_driver_from_a_slow_one(running, signs, state, words):
    beat(running, **signs)
    status = seawall.open_run(str(running)).status()
    assert status.state == state
    assert words in status.detail


def test_a_resumed_run_never_shows_its_old_drivers_death(running):
    beat(running, silent=600)
    states = set()
    run = seawall.open_run(str(running))

    def look(news):
        if isinstance(news, seawall.Event):
            states.add(run.status().state)

    seawall.resume(str(running), on_progress=look)
    assert states == {"running", "finished"}


def test_waiting_outlasts_a_silence_that_ends(running, monkeypatch):
    monkeypatch.setattr(stored, "_POLL_SECONDS", 0.01)
    beat(running, silent=600)
    looks = []

    def hear(news):
        looks.append(news)
        if len(looks) == 3:
            seawall.resume(str(running))

    run = seawall.open_run(str(running)).wait(on_progress=hear)
    assert run.summary.value.tolist() == TOY_VALUES


def test_waiting_ends_when_the_cluster_has_lost_the_job(running, monkeypatch):
    monkeypatch.setattr(stored, "_POLL_SECONDS", 0.01)
    monkeypatch.setattr(stored, "_GRACE_SECONDS", 0.05)
    running.update(running.manifest().changed(state="submitted"))
    address = running.manifest().submission.address
    forgetful = SimpleNamespace(address=address, state=lambda job_id: None)
    monkeypatch.setattr(stored, "JobsApi", lambda address: forgetful)
    with pytest.raises(seawall.SeawallError, match="has no job for it"):
        seawall.open_run(str(running), address=address).wait()


def test_waiting_ends_on_a_silence_that_lasts_and_at_its_timeout(running, monkeypatch):
    monkeypatch.setattr(stored, "_POLL_SECONDS", 0.01)
    monkeypatch.setattr(stored, "_GRACE_SECONDS", 0.05)
    beat(running)
    with pytest.raises(TimeoutError, match="still running"):
        seawall.open_run(str(running)).wait(0.05)
    beat(running, silent=600)
    with pytest.raises(seawall.SeawallError, match="its state is dead"):
        seawall.open_run(str(running)).wait()


def test_a_live_run_is_cancelled_through_the_store_and_resumed(toy, tmp_path, monkeypatch):
    monkeypatch.setattr(heartbeat, "BEAT_SECONDS", 0.02)
    begun = threading.Event()
    held_back = When((under_way, begun.set), (lambda progress: False, None))
    options = {"store": tmp_path, "run_id": "run", "workers": 1, "on_progress": held_back}
    with ThreadPoolExecutor(1) as pool:
        driver = pool.submit(seawall.run, toy | {"shards": 500}, **options)
        eventually(begun.is_set)
        assert seawall.open_run("run", tmp_path).cancel().state == "cancelled"
        assert "The run was cancelled" in str(driver.exception())
    run = seawall.resume("run", store=tmp_path)
    assert len(run.summary) == 1003
    assert run.cancel().state == "finished"


def test_without_its_dashboard_a_run_is_still_seen_and_cancelled(running, token):
    beat(running, silent=600)
    run = seawall.open_run(str(running), address=f"http://127.0.0.1:{free_port()}")
    assert run.status().state == "dead"
    assert "Cannot use Ray's dashboard" in run.status().detail
    assert "Cannot use Ray's dashboard" in run.logs()
    assert run.cancel().state == "cancelled"


def test_a_submission_that_reaches_no_dashboard_stores_nothing(toy, tmp_path, token):
    closed = f"127.0.0.1:{free_port()}"
    with serve_files(tmp_path) as other_server:
        for address, words in (
            (None, "No cluster is named"),
            (f"http://{closed}", "Cannot use Ray's dashboard"),
            (f"http://{other_server}", "Cannot use Ray's dashboard"),
            (f"http://me:hush@{closed}", "a password"),
            (f"http://{closed}?token=hush", "a query"),
            (f"me:hush@{closed}", "should be that of Ray's dashboard"),
        ):
            with pytest.raises(seawall.SeawallError, match=words) as raised:
                seawall.submit(toy, address=address, store=tmp_path / "runs")
            assert "hush" not in str(raised.value)
    with pytest.raises(seawall.InputError, match="there is no file"):
        seawall.submit(toy | {"data": "absent.csv"}, address=f"http://{closed}")
    assert not (tmp_path / "runs").exists()


def test_a_ray_address_that_is_wrong_fails_at_once(toy, tmp_path):
    for address in ("http://127.0.0.1:8265", "ray://127.0.0.1:10001", "Local", ""):
        with pytest.raises(seawall.InputError, match="--ray takes"):
            seawall.run(toy, store=tmp_path / "runs", ray=address)
    assert not (tmp_path / "runs").exists()
    with pytest.raises(seawall.SeawallError, match="Cannot reach the Ray cluster"):
        seawall.run(toy, store=tmp_path / "runs", ray=f"127.0.0.1:{free_port()}")


def test_a_newer_format_and_a_damaged_manifest_are_named(running, tmp_path):
    store = tmp_path / "runs"
    for name, text in (("newer", json.dumps({"format_version": 2})), ("torn", '{"form')):
        (store / name).mkdir()
        (store / name / "manifest.json").write_text(text)
    (store / "notes.txt").touch()
    with pytest.raises(seawall.SeawallError, match="format version 2.*Upgrade Seawall"):
        seawall.open_run("newer", store)
    with pytest.raises(seawall.SeawallError, match="is damaged"):
        seawall.open_run("torn", store)
    states = {status.run_id: status.state for status in seawall.list_runs(store)}
    assert states == {"run": "running", "newer": "unreadable", "torn": "unreadable"}
