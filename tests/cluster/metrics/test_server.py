"""The server and its commands, over HTTP."""

import contextlib
import signal
import socket
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

import seawall
from seawall.cli.metrics import serving
from seawall_cluster.metrics import server as server_module
from seawall_cluster.store import Store
from tests.support.commands import command
from tests.support.outside import ROOT
from tests.support.prometheus import get
from tests.support.servers import S3_KEY, S3_SECRET, end, eventually
from tests.support.staged_runs import Scrape, StagedRun

AS_PROMETHEUS = {"X-Prometheus-Scrape-Timeout-Seconds": "10"}
CONFIG = ROOT / "configs" / "deposits.yaml"
SMALL = {"paths": 2000, "refits": 0, "models": None, "backtest.origins": 0}
SEAWALL = [sys.executable, "-m", "seawall"]


def scrape(url, headers=None):
    return Scrape(get(url, headers))


def computed(url, headers=None):
    return scrape(url, headers).value("shards_computed_total", kind="deposits")


@contextlib.contextmanager
def started(*arguments):
    process = subprocess.Popen(
        [*SEAWALL, *map(str, arguments)],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
    )
    try:
        yield process
    finally:
        end(process)


def line_with(words, process):
    return next(line for line in process.stderr if words in line)


def test_prometheus_gets_a_zero_to_count_from_and_then_the_last_value(tmp_path):
    with (
        seawall.serve_metrics(tmp_path, port=0, refresh=0.1) as server,
        ThreadPoolExecutor() as pool,
    ):
        assert server.url.startswith("http://127.0.0.1:")
        StagedRun(Store(tmp_path), "a").finish(shards_done=7)
        eventually(lambda: computed(server.url) == 7)
        served = pool.submit(server.wait_for_scrape, 90)
        eventually(lambda: server._awaiting_scrape)
        get(server.url.removesuffix("metrics"))
        assert computed(server.url, AS_PROMETHEUS) == 0
        assert server._awaiting_scrape
        assert computed(server.url, AS_PROMETHEUS) == 7
        assert served.result()
        assert not server.wait_for_scrape(0.05)


def test_a_store_that_hangs_is_reported_and_holds_up_no_scrape(tmp_path, monkeypatch):
    released = threading.Event()
    with seawall.serve_metrics(tmp_path, port=0, refresh=0.1) as server:
        eventually(lambda: scrape(server.url).value("store_up"))
        monkeypatch.setattr(Store, "names", lambda *_: released.wait() and [])
        monkeypatch.setattr(server_module, "_OVERDUE_SECONDS", 0.2)
        eventually(lambda: not scrape(server.url).value("store_up"))
        released.set()


def test_s3_is_served_and_its_loss_is_told_without_credentials(s3_store, minio):
    messages = []
    StagedRun(Store(s3_store), "a").finish()
    with seawall.serve_metrics(s3_store, port=0, refresh=0.1, on_message=messages.append) as server:
        eventually(lambda: scrape(server.url).states() == {"a": "finished"})
        minio.stop()
        try:
            eventually(lambda: len(messages) == 2)
            lost = scrape(server.url)
        finally:
            minio.start()
        eventually(lambda: scrape(server.url).value("store_up"))
    assert (lost.value("store_up"), lost.states()) == (0, {"a": "finished"})
    assert messages[0] == f"{s3_store} holds 1 run."
    assert messages[1].startswith("Cannot ")
    assert not any(secret in lost.text + "".join(messages) for secret in (S3_KEY, S3_SECRET))


def test_credentials_in_the_stores_url_reach_no_label():
    with seawall.serve_metrics("memory://user:hunter2@bucket/runs?key=hunter2", port=0) as server:
        metrics = scrape(server.url)
    assert metrics.find("store_up", store="memory://bucket/runs")
    assert "hunter2" not in metrics.text


@pytest.mark.parametrize(
    "settings",
    [{"port": 70_000}, {"port": -1}, {"recent": 10_000}, {"refresh": 0}, {"refresh": float("nan")}],
)
def test_nonsense_is_refused(tmp_path, settings):
    with pytest.raises(seawall.InputError):
        seawall.serve_metrics(tmp_path, **{"port": 0} | settings)


def test_a_port_in_use_is_refused_before_any_work(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        options = ["--store", tmp_path / "runs", "--metrics-port", port]
        errors = command("run", CONFIG, *options, status=2).stderr
    assert errors.startswith(
        f"Error: Cannot serve metrics on 127.0.0.1:{port}: the port is in use."
    )
    assert not (tmp_path / "runs").exists()


def test_a_refused_config_waits_for_no_scrape(tmp_path, monkeypatch):
    monkeypatch.setenv("SEAWALL_METRICS_PORT", "0")
    errors = command("run", tmp_path / "none.yaml", "--store", tmp_path, status=2).stderr
    assert "Serving metrics" in errors
    assert "Waiting" not in errors


def test_a_failure_waits_for_its_scrape_but_not_for_ever(tmp_path, capsys):
    failure = seawall.SeawallError("A shard failed.")
    with pytest.raises(seawall.SeawallError), serving(str(tmp_path), 0, "127.0.0.1", wait=0.05):
        raise failure
    messages = capsys.readouterr().err
    assert "Waiting up to 0.05 seconds" in messages
    assert "No last scrape came" in messages


def test_resume_serves_the_runs_own_store_and_ctrl_c_skips_the_wait(tmp_path):
    def interrupt(update):
        if isinstance(update, seawall.Progress) and update.phase == "computing":
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        seawall.run(CONFIG, store=tmp_path, run_id="a", overrides=SMALL, on_progress=interrupt)
    with started("resume", tmp_path / "a", "--metrics-port", 0, "--metrics-wait", 600) as process:
        url = line_with("Serving metrics", process).split()[-1]
        line_with("Waiting up to 600 seconds", process)
        # This first scrape has no counts, so the wait goes on.
        assert scrape(url, AS_PROMETHEUS).find("store_up", store=str(tmp_path))
        process.send_signal(signal.SIGINT)
        assert "Report:" in process.communicate()[0]
    assert process.returncode == 0
