"""A one-node Ray cluster with the Jobs API and token authentication, which stays on loopback."""

import contextlib
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import psutil

from tests.support.prometheus import get
from tests.support.servers import end, eventually, free_port

_QUIET = {
    "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",
    "RAY_USAGE_STATS_ENABLED": "0",
    "RAY_USAGE_STATS_REPORT_URL": "http://127.0.0.1:1/",
    "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0",
    "AWS_EC2_METADATA_DISABLED": "true",
}


def fetch(url, token):
    try:
        return get(url, {"Authorization": f"Bearer {token}"})
    except OSError:
        return None


def _end_with_children(process):
    # Ray gives its workers and jobs process groups of their own.
    children = psutil.Process(process.pid).children(recursive=True)
    end(process)
    for child in children:
        with contextlib.suppress(psutil.NoSuchProcess):
            child.kill()


@contextlib.contextmanager
def running_ray(token, variables):
    """Gives the URLs of the dashboard and of the node's metrics."""
    programs = Path(sys.executable).parent
    names = ("port", "dashboard-port", "metrics-export-port", "dashboard-agent-listen-port")
    flags = {name: free_port() for name in (*names, "ray-client-server-port")}
    flags |= {"num-cpus": 1, "num-gpus": 0, "object-store-memory": 10**8}
    flags |= {"min-worker-port": 0, "max-worker-port": 0, "dashboard-host": "127.0.0.1"}
    # pytest's own folders are too long for a socket's path.
    with tempfile.TemporaryDirectory(prefix="ray", dir="/tmp", ignore_cleanup_errors=True) as home:
        # Its presence stops Ray's probes for a cloud.
        Path(home, "ray_bootstrap_config.yaml").write_text("{}\n")
        node_variables = {
            "HOME": home,
            "RAY_TMPDIR": home,
            "RAY_AUTH_MODE": "token",
            "RAY_AUTH_TOKEN": token,
            "AUTOSCALER_METRIC_PORT": str(free_port()),
            "DASHBOARD_METRIC_PORT": str(free_port()),
            "PATH": f"{programs}{os.pathsep}{os.environ['PATH']}",
        }
        process = subprocess.Popen(
            [
                programs / "ray",
                "start",
                "--head",
                "--block",
                *(f"--{k}={v}" for k, v in flags.items()),
            ],
            env=os.environ | variables | node_variables | _QUIET,
            cwd=home,
            start_new_session=True,
        )
        try:
            dashboard = f"http://127.0.0.1:{flags['dashboard-port']}"
            eventually(lambda: fetch(f"{dashboard}/api/jobs/", token), 180, "Ray's dashboard")
            yield dashboard, f"http://127.0.0.1:{flags['metrics-export-port']}/metrics"
        finally:
            _end_with_children(process)
