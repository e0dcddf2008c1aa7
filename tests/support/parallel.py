"""Which tests need servers, and how pytest-xdist's workers share the tests."""

import gc
from pathlib import PurePosixPath

import pytest

_ON_RAY = "tests/cluster/on_ray"
# Ray gives a submitted job the address of any cluster that it finds among the machine's processes,
# so these must not run beside that group.
_STARTING_RAY = {"tests/cluster/test_private_ray.py", "tests/helm/test_commands.py"}
_SERVER_FIXTURES = {"minio", "prometheus", "browser"}


def _group(item):
    """Tests that share servers, runs and kernels: a folder such as tests/jobs/fecm, or a file."""
    path = PurePosixPath(item.nodeid.partition("::")[0])
    return _ON_RAY if str(path) in _STARTING_RAY else "/".join(path.parts[:3])


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    # The longest group starts first, and short ones fill the end.
    items.sort(key=lambda item: (_group(item) != _ON_RAY, item.nodeid.startswith("tests/simcore")))
    for item in items:
        if _SERVER_FIXTURES & set(item.fixturenames) or item.nodeid.startswith("tests/helm"):
            item.add_marker(pytest.mark.servers)
        if _group(item) == _ON_RAY or not item.get_closest_marker("slow"):
            item.add_marker(pytest.mark.xdist_group(_group(item)))


def pytest_collection_finish():
    # Otherwise the collector of garbage walks every library and every test, again and again.
    gc.freeze()
    gc.set_threshold(20_000)


@pytest.fixture(scope="session", autouse=True)
def _one_blas_thread():
    """As after any run, so that no test's bits depend on which tests its worker ran before."""
    from seawall_jobs.prepared import pin_blas

    pin_blas()


@pytest.fixture(scope="session")
def shared_folder(tmp_path_factory, worker_id):
    """A temporary folder that is the same for all workers."""
    folder = tmp_path_factory.getbasetemp()
    return folder if worker_id == "master" else folder.parent
