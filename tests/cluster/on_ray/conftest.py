import sys
import tempfile

import pytest

from tests.support.outside import missing
from tests.support.ray_cluster import RayCluster


@pytest.fixture(scope="package")
def shared_cluster(minio):
    if sys.platform == "win32":
        missing("these tests signal processes, which needs POSIX")
    with tempfile.TemporaryDirectory(prefix="sw", dir="/tmp", ignore_cleanup_errors=True) as folder:
        cluster = RayCluster(folder)
        try:
            cluster.start()
            yield cluster
        finally:
            cluster.stop()


@pytest.fixture
def cluster(shared_cluster, forget_token, monkeypatch):
    """A head and two nodes. Every test must leave it with no actor, alive or waiting."""
    from ray._private import ray_constants

    monkeypatch.setattr(ray_constants, "ENABLE_RAY_CLUSTER", False)
    for name, value in shared_cluster.environment.items():
        monkeypatch.setenv(name, value)
    shared_cluster.grow_to(2)
    yield shared_cluster
    shared_cluster.set_python()
    shared_cluster.await_rest()
