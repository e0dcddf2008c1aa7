"""The warnings about revenue's results, on tables written by hand."""

import pandas as pd
import pytest

from seawall_jobs.study.checks.revenue import check_revenue_results


def codes(constant_fall=20.0, tail_revenue=50.0):
    """The recession takes revenue from 100 to 80 in the posterior."""
    scenarios = ["calm", "recession"]
    means = {"measure": ["revenue"] * 2 + ["credit_loss"] * 2, "value": [100, 80, 5, 50]}
    models = {"model": ["tvc_fecm"] * 2 + ["fecm"] * 2, "value": [100, 80, 90, 90 - constant_fall]}
    tail = {"measure": "net_loss", "channel": "revenue", "value": [-90, -tail_revenue]}
    tables = {
        "summary": means | {"scenario": scenarios * 2, "entity": "system", "statistic": "mean"},
        "scenarios": {"base": scenarios},
        "banks": {"scenario": scenarios, "bank": "A", "rwa": 1000},
        "revenue_models": models | {"scenario": scenarios * 2},
        "channels": tail | {"scenario": scenarios, "entity": "system"},
    }
    return [x.code for x in check_revenue_results({k: pd.DataFrame(x) for k, x in tables.items()})]


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({"constant_fall": 29}, []),
        ({"constant_fall": 31}, ["muted_scenario"]),
        ({"tail_revenue": -1}, ["wide_band"]),
    ],
)
def test_a_muted_scenario_and_a_negative_tail_are_warned_of(changes, expected):
    assert codes(**changes) == expected
