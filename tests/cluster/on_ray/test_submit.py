"""Runs that are handed to a cluster through Ray's Jobs API."""

import json
import os
import shutil
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

import seawall
from seawall_cluster.folder import RunFolder
from seawall_cluster.jobs_api import JobsApi
from seawall_cluster.store import Store
from tests.support.disturbances import (
    DEPOSITS,
    ENDLESS,
    JOB,
    command,
    environment,
    progress_when,
    result_bytes,
    settings,
    stored_bytes,
    under_way,
)
from tests.support.outside import ROOT
from tests.support.servers import S3_KEY, S3_SECRET, eventually, free_port, serve_files


def submit(cluster, store, run_id, overrides=JOB):
    return seawall.submit(
        DEPOSITS, overrides=overrides, address=cluster.dashboard, store=store, run_id=run_id
    )


def test_a_submitted_run_gives_the_same_bits_and_shows_no_credential(
    cluster, s3_store, undisturbed
):
    elsewhere = f"http://127.0.0.1:{free_port()}"
    with serve_files(ROOT / "configs") as host:
        config = f"http://analyst:config-password@{host}/deposits.yaml"
        data = f"http://analyst:data-password@{host}/data/portugal-deposits.csv?sig=data-signature"
        flags = ["--store", s3_store, "--run-id", "plain", "--wait", "--set", f"data={data}"]
        variables = {"SEAWALL_ADDRESS": cluster.dashboard, "RAY_ADDRESS": elsewhere}
        ended = command("submit", config, *settings(JOB), *flags, **variables)
    assert ended.returncode == 0, ended.stderr
    assert ended.stdout.startswith("plain\n")
    assert "Running plain (deposits) on ray." in ended.stderr
    run = seawall.open_run("plain", s3_store, address=cluster.dashboard)
    assert result_bytes(run.url) == undisturbed
    eventually(lambda: cluster.jobs("plain")[0]["status"] == "SUCCEEDED")
    assert "Finished plain." in run.logs()
    assert [(x.run_id, x.state) for x in seawall.list_runs(s3_store)] == [("plain", "finished")]

    places = {name: x.decode("latin-1") for name, x in stored_bytes(s3_store).items()}
    places |= {"terminal": ended.stdout + ended.stderr, "Ray's logs": cluster.logs()}
    places |= {"log": run.logs(), "job listing": json.dumps(cluster.ask("/api/jobs/"))}
    assert "Finished plain." in places["Ray's logs"]
    secrets = "config-password", "data-password", "data-signature", S3_KEY, S3_SECRET, cluster.token
    assert [(name, x) for name, text in places.items() for x in secrets if x in text] == []


@pytest.mark.slow
def test_two_runs_share_the_cluster_and_each_can_be_stopped(cluster, s3_store):
    with ThreadPoolExecutor(2) as pool:
        first, _ = pool.map(lambda _: submit(cluster, s3_store, "first", ENDLESS), range(2))
    second = None
    try:
        progress_when(first, lambda progress: progress.workers == 2)
        submit(cluster, s3_store, "first", ENDLESS)
        seawall.resume(first.url, address=cluster.dashboard)
        assert len(cluster.jobs("first")) == 1
        with pytest.raises(seawall.InputError, match="never overwritten"):
            submit(cluster, s3_store, "first", ENDLESS | {"seed": 1})

        second = submit(cluster, s3_store, "second", ENDLESS)
        progress_when(second, under_way)
        before = progress_when(first, lambda progress: progress.workers == 1).shards_done
        progress_when(first, lambda progress: progress.shards_done > before)

        job = cluster.jobs("first")[0]["submission_id"]
        stop = [sys.executable, "-m", "ray.scripts.scripts", "job", "stop", job]
        subprocess.run([*stop, "--address", cluster.dashboard], env=environment(), check=True)
        # Ray kills a job that has not ended three seconds after it was asked to.
        with pytest.raises(seawall.SeawallError, match=r"(interrupted|dead).*seawall resume"):
            first.wait(120)
        progress_when(second, lambda progress: progress.workers == 2)

        flags = ["--store", s3_store, "--address", cluster.dashboard, "--json"]
        assert json.loads(command("cancel", "second", *flags).stdout)["state"] == "cancelled"
        eventually(lambda: cluster.jobs("second")[0]["status"] == "STOPPED")
    finally:
        for run in filter(None, (first, second)):
            run.cancel()


@pytest.mark.slow
def test_a_killed_job_shows_as_dead_and_is_resumed_on_the_cluster(cluster, s3_store, undisturbed):
    # With its nodes' CPUs taken, the run cannot end before its driver is killed.
    from seawall_cluster.ray_session import ray_session

    with ray_session(cluster.address, None):
        from ray.util import placement_group

        assert placement_group([{"CPU": 1}] * 2).wait(90)
        run = submit(cluster, s3_store, "killed")
        assert run.status().state == "running"
        os.kill(run.status().beat.pid, signal.SIGKILL)
    with pytest.raises(seawall.SeawallError, match="dead. Its Ray job has ended"):
        run.wait(120)
    assert run.cancel().state == "cancelled"
    assert seawall.open_run(run.url).status().state == "cancelled"

    resumed = seawall.resume(run.url, address=cluster.dashboard).wait(240)
    assert result_bytes(resumed.url) == undisturbed
    assert len(cluster.jobs("killed")) == 2


@pytest.mark.parametrize("token", [None, "f" * 32])
def test_a_wrong_or_missing_token_stores_nothing(
    cluster, tmp_path, monkeypatch, forget_token, token
):
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.setenv("RAY_AUTH_TOKEN", token) if token else monkeypatch.delenv("RAY_AUTH_TOKEN")
    forget_token()
    with pytest.raises(seawall.InputError, match="is missing or wrong"):
        submit(cluster, tmp_path / "runs", "refused")
    assert not (tmp_path / "runs").exists()


def refusal(cluster, store):
    with pytest.raises(seawall.InputError, match="refused the run") as raised:
        submit(cluster, store, "refused")
    assert seawall.list_runs(store) == []
    return str(raised.value)


def test_a_cluster_without_seawall_refuses(cluster, s3_store):
    cluster.set_python('exec {python} -I -S "$@"')
    assert "No module named seawall. Its `python` needs the same" in refusal(cluster, s3_store)


def test_a_cluster_with_another_version_refuses(cluster, s3_store, tmp_path):
    shutil.copytree(ROOT / "jobs" / "seawall_jobs", tmp_path / "seawall_jobs")
    version = tmp_path / "seawall_jobs" / "version.py"
    version.write_text(version.read_text() + '__version__ = "99.0"\n')
    cluster.set_python(f'PYTHONPATH="{tmp_path}" exec {{python}} "$@"')
    message = refusal(cluster, s3_store)
    assert f"begun by Seawall {seawall.__version__} " in message
    assert "has Seawall 99.0 " in message


def test_a_folder_that_the_cluster_does_not_see_is_refused(cluster, tmp_path):
    # As on another machine, the job finds nothing at that path.
    store = tmp_path / "runs"
    moved = f'mv "{store}" "{store}.away"; {{python}} "$@"; mv "{store}.away" "{store}"; exit 2'
    cluster.set_python(moved)
    assert "is not shared" in refusal(cluster, store)
    with pytest.raises(seawall.InputError, match="no cluster can see it"):
        submit(cluster, "memory://runs", "refused")


@pytest.mark.slow
def test_submitting_again_mends_a_run_whose_client_was_killed(cluster, s3_store):
    from seawall_cluster.submission import _submission
    from seawall_jobs.prepared import prepare_config

    folder = RunFolder(Store(s3_store), "half")
    job = _submission(folder, JobsApi(cluster.dashboard))
    manifest = folder.create(prepare_config(DEPOSITS, ENDLESS), submission=job)
    folder.store.remove([f"half/inputs/{name}" for name in manifest.inputs])
    status = seawall.open_run("half", s3_store, address=cluster.dashboard).status()
    assert (status.state, status.detail[-18:]) == ("submitted", "has no job for it.")

    submit(cluster, s3_store, "half", ENDLESS)
    # With no address, the request goes through the store.
    run = seawall.open_run("half", s3_store)
    run.cancel()
    eventually(lambda: run.status().state == "cancelled")
    assert "Running half" in run.logs()
