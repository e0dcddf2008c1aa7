import pytest

from seawall_jobs.fecm.results import fits as fit_tables


@pytest.fixture
def run(run, monkeypatch):
    """Without the unit root tests, which take most of a small run's time."""
    monkeypatch.setattr(fit_tables, "_unit_roots", lambda values, usable: (0.0, 0.5, 0.5))
    return run
