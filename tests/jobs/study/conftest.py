import functools

import pytest

from tests.jobs.study.support import SMALL, run_in


@pytest.fixture(scope="session")
def store(tmp_path_factory):
    return tmp_path_factory.mktemp("studies")


@pytest.fixture(scope="session")
def small(store):
    """The first run in `store`."""
    return run_in(store, SMALL, run_id="small")


@pytest.fixture
def run(tmp_path):
    return functools.partial(run_in, tmp_path / "runs")
