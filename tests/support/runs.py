"""Runs that several test files read."""

import pytest

import seawall
from jobs.report import page
from tests.support.checks import CONFIGS, codes


@pytest.fixture(scope="session")
def example(tmp_path_factory):
    """Runs an example config as it is, once."""
    store, done = tmp_path_factory.mktemp("examples"), {}

    def run(name):
        if name not in done:
            done[name] = seawall.run(CONFIGS / f"{name}.yaml", store=store, run_id=name)
        return done[name]

    return run


@pytest.fixture
def run_drawn(tmp_path):
    """Runs a config, and insists that its report could be made."""

    def run(config, **overrides):
        finished = seawall.run(config, store=tmp_path / "runs", overrides=overrides)
        assert "report_failed" not in codes(finished), finished.warnings[-1]
        return finished

    return run


@pytest.fixture
def run(run_drawn):
    """As `run_drawn`, but with empty charts, since drawing takes most of a small run's time."""

    def quickly(config, **overrides):
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(page, "_svg", lambda chart: "")
            return run_drawn(config, **overrides)

    return quickly
