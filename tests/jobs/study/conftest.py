import pytest

from tests.jobs.study.support import SCENARIOS, SMALL, run_in


@pytest.fixture(scope="session")
def store(tmp_path_factory):
    return tmp_path_factory.mktemp("studies")


@pytest.fixture(scope="session")
def small(store):
    """The first run in `store`."""
    return run_in(store, SMALL, run_id="small")


@pytest.fixture(scope="session")
def worse(store, small):
    """The same under another title, with a point more of unemployment in the recession."""
    higher = SCENARIOS.unemployment + (SCENARIOS.scenario == "recession")
    changes = {"steps.stress.scenarios": SCENARIOS.assign(unemployment=higher)}
    return run_in(store, SMALL, changes | {"steps.stress.title": "Worse"})
