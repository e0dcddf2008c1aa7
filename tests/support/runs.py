"""Runs that several test files read."""

import functools

import pytest
from filelock import FileLock

import seawall
from jobs.report import page
from tests.support.checks import CONFIGS, codes

_DRAW = page._svg


def _reported(run):
    assert "report_failed" not in codes(run), run.warnings[-1]
    return run


@pytest.fixture(scope="session")
def example(shared_folder):
    """Runs an example config as it is, once for all workers, and insists on its report."""
    store = shared_folder / "examples"

    @functools.cache
    def run(name):
        with FileLock(shared_folder / f"{name}.lock"), pytest.MonkeyPatch.context() as patch:
            if not (store / name / "finished.json").exists():
                # The test that asks first may have turned charts off.
                patch.setattr(page, "_svg", _DRAW)
                seawall.run(CONFIGS / f"{name}.yaml", store=store, run_id=name, workers=1)
        return _reported(seawall.open_run(name, store))

    return run


@pytest.fixture
def run_drawn(tmp_path):
    """Runs a config, and insists that its report could be made."""

    def run(config, **overrides):
        return _reported(seawall.run(config, store=tmp_path / "runs", overrides=overrides))

    return run


@pytest.fixture
def run(run_drawn):
    """As `run_drawn`, but with empty charts, since drawing takes most of a small run's time."""

    def quickly(config, **overrides):
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(page, "_svg", lambda chart: "")
            return run_drawn(config, **overrides)

    return quickly
