"""Servers that tests start on loopback, and end by process id."""

import contextlib
import functools
import http.server
import os
import random
import signal
import socket
import subprocess
import threading
import time
import urllib.request
import uuid

import fsspec
import pytest

from tests.support.outside import tool

S3_KEY, S3_SECRET = "seawall-test-key", "seawall-test-secret-123"


def _own_ports():
    """Above Ray's workers' ports and below those that the kernel hands out; no other worker's."""
    worker = int(os.environ.get("PYTEST_XDIST_WORKER", "gw0").removeprefix("gw"))
    ports = range(20_000 + worker, 32_768, int(os.environ.get("PYTEST_XDIST_WORKER_COUNT", 1)))
    # Shuffled, in case of another pytest on the machine.
    return iter(random.SystemRandom().sample(ports, len(ports)))


_PORTS = _own_ports()


def free_port():
    """A port that stays free while its server starts, or is stopped for a while."""
    for port in _PORTS:
        with socket.socket() as listener, contextlib.suppress(OSError):
            listener.bind(("127.0.0.1", port))
            return port
    raise OSError("no port is free")


def eventually(condition, seconds=90, what="the condition"):
    """The condition's first true value. The time is only a bound on waiting, not a measure."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.05)
    return value


def answers(url):
    try:
        with urllib.request.urlopen(url, timeout=2):
            return True
    except OSError:
        return False


def end(process):
    """Kills a process that was started in a session of its own, with its children."""
    with contextlib.suppress(ProcessLookupError):
        os.killpg(process.pid, signal.SIGKILL)
    process.wait()


@contextlib.contextmanager
def serve_files(folder):
    """Serves a folder over HTTP to anyone on loopback, and gives its HOST:PORT."""
    handler = functools.partial(http.server.SimpleHTTPRequestHandler, directory=folder)
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.05,), daemon=True).start()
        try:
            yield f"127.0.0.1:{server.server_port}"
        finally:
            server.shutdown()


class Minio:
    def __init__(self, folder):
        self.folder, self.port, self.process = folder, free_port(), None
        self.endpoint = f"http://127.0.0.1:{self.port}"
        self.environment = {
            "AWS_ACCESS_KEY_ID": S3_KEY,
            "AWS_SECRET_ACCESS_KEY": S3_SECRET,
            "AWS_ENDPOINT_URL": self.endpoint,
            "AWS_DEFAULT_REGION": "us-east-1",
            "AWS_EC2_METADATA_DISABLED": "true",
        }

    def start(self, prefix=()):
        settings = {"MINIO_ROOT_USER": S3_KEY, "MINIO_ROOT_PASSWORD": S3_SECRET}
        settings |= dict.fromkeys(("MINIO_UPDATE", "MINIO_BROWSER", "MINIO_CALLHOME_ENABLE"), "off")
        self.process = subprocess.Popen(
            [
                *prefix,
                tool("minio"),
                "server",
                self.folder,
                "--address",
                f"127.0.0.1:{self.port}",
                "--quiet",
            ],
            env=os.environ | settings,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            start_new_session=True,
        )
        eventually(lambda: answers(f"{self.endpoint}/minio/health/cluster"), what="MinIO")

    def stop(self):
        end(self.process)


@pytest.fixture(scope="session")
def minio(tmp_path_factory):
    """A running MinIO, which this process and its children reach through their environment."""
    server = Minio(tmp_path_factory.mktemp("minio"))
    server.start()
    with pytest.MonkeyPatch.context() as patch:
        for name, value in server.environment.items():
            patch.setenv(name, value)
        yield server
    server.stop()


@pytest.fixture
def s3_store(minio):
    """The URL of an empty store in a bucket of its own."""
    bucket = f"test-{uuid.uuid4().hex[:12]}"
    fsspec.filesystem("s3").mkdir(bucket)
    return f"s3://{bucket}/runs"
