"""A large system's entities are summarised by several stages, which changes no figure."""

import pandas as pd
import pytest

from benchmarks import stress
from seawall_jobs.solvency.stages import planning


@pytest.mark.parametrize("has_contagion", [False, True])
def test_sharing_the_entities_among_stages_changes_no_figure(run, monkeypatch, has_contagion):
    config = stress.every_risk(7) | {"paths": 300, "contributions": True}
    if has_contagion:
        config["data"] = config["data"].assign(interbank_assets=500, interbank_liabilities=500)
        config["interbank"] = {"failure_ratio": 0.08}
    whole = run(config)
    monkeypatch.setattr(planning, "_MOST_SKETCHES_IN_A_STAGE", 30)
    shared = run(config)
    assert set(shared.tables) == set(whole.tables)
    for name, table in whole.tables.items():
        pd.testing.assert_frame_equal(shared.tables[name], table, check_exact=True)
