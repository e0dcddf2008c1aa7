"""Runs that several test files read."""

import functools

import pytest
from filelock import FileLock

import seawall
from tests.support.checks import CONFIGS, codes
from tests.support.in_memory import run_in_memory


def _reported(run):
    assert "report_failed" not in codes(run), run.warnings[-1]
    return run


@pytest.fixture(scope="session")
def example(shared_folder):
    """Runs an example config as it is, once for all workers, and insists on its report."""
    store = shared_folder / "examples"

    @functools.cache
    def run(name):
        with FileLock(shared_folder / f"{name}.lock"):
            if not (store / name / "finished.json").exists():
                config = CONFIGS / f"{name}.yaml"
                seawall.run(config, store=store, run_id=name, workers=1, charts=True)
        return _reported(seawall.open_run(name, store))

    return run


def _run_in(store, charts, config, **overrides):
    return _reported(seawall.run(config, store=store, overrides=overrides, charts=charts))


@pytest.fixture
def run_drawn(tmp_path):
    """Runs a config, and insists that its report and its charts could be made."""
    return functools.partial(_run_in, tmp_path / "runs", True)


@pytest.fixture
def run_stored(tmp_path):
    """As `run_drawn`, but without charts."""
    return functools.partial(_run_in, tmp_path / "runs", False)


@pytest.fixture(scope="session")
def run():
    """Runs a config in memory, for its tables, warnings, findings and replays."""
    return lambda config, **overrides: run_in_memory(config, overrides)
