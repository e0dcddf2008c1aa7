"""Solvency runs on equations from a table. Expected values are worked by hand."""

import numpy as np
import pandas as pd
import pytest

from seawall_jobs.equation import Equation, from_table, to_table
from seawall_jobs.errors import InputError
from seawall_jobs.summary import matching
from tests.support.checks import codes

FIT = {"method": "least_squares", "observations": 40, "sd": 0.001, "persistence": 0.6}
FIRMS = {
    "link": "linear",
    "rate": "loss_rate",
    "per": "quarter",
    "frequency": "quarterly",
    "intercept": 0.01,
    "terms": [
        {"variable": "jobless", "transform": "difference", "periods": 2, "coefficient": 0.01},
        {"variable": "bbb", "less": "safe", "lag": 1, "coefficient": 0.001},
        {"since": "2026Q2", "coefficient": 0.1},
    ],
    "fit": FIT | {"correlation": {"homes": 0.5}},
}
HOMES = FIRMS | {"terms": [], "fit": FIT | {"correlation": {"firms": 0.5}}}
CONFIG = {
    "kind": "solvency",
    "data": [{"bank": "A", "capital": 100, "rwa": 1000}],
    "exposures": [{"bank": "A", "sector": x, "loans": 100} for x in ("firms", "homes")],
    "history": [
        {"quarter": "2025Q3", "jobless": 4, "bbb": 5, "safe": 4},
        {"quarter": "2025Q4", "jobless": 5, "bbb": 6, "safe": 4},
    ],
    "scenarios": [
        {"quarter": "2026Q1", "jobless": 7, "bbb": 8, "safe": 3},
        {"quarter": "2026Q2", "jobless": 9, "bbb": 8, "safe": 3},
    ],
    "paths": 2000,
}


def config(**equations):
    chosen = {"firms": FIRMS, "homes": HOMES} | equations
    return CONFIG | {"equations": to_table({x: Equation(**chosen[x]) for x in chosen})}


def typed(equation):
    shock = {"sd": 0.001, "persistence": 0.6}
    return {"equation": equation, "rate": "loss_rate", "per": "quarter", "shock": shock}


def rates(result, sector):
    return matching(result.tables["rates"], sector=sector).rate.tolist()


def test_fitted_sectors_give_what_the_same_numbers_give_when_typed(run_stored, run):
    result = run_stored(config())
    assert rates(result, "firms") == pytest.approx([0.01 + 0.03 + 0.002, 0.01 + 0.04 + 0.005 + 0.1])
    sectors = {"firms": typed(FIRMS), "homes": typed(HOMES)}
    pd.testing.assert_frame_equal(
        result.summary,
        run(CONFIG, sectors=sectors, correlation=0.5).summary,
        check_exact=True,
    )
    assert from_table(result.tables["equations"])["firms"] == Equation(**FIRMS)
    assert result.verify().ok


def test_typed_and_fitted_sectors_mix_and_what_is_unused_is_warned_of(run):
    income = {"link": "linear", "role": "income", "intercept": 1}
    result = run(
        config(fees=income),
        sectors={"homes": typed(HOMES | {"intercept": 0.02})},
        fitted_sectors={"firms": {"shock": False}},
    )
    assert rates(result, "homes") == [0.02, 0.02]
    assert "unused_input" in codes(result)


def test_a_rates_own_lags_run_without_shocks(run):
    homes = HOMES | {"lags": [0.5], "start": [0.04], "as_of": "2025Q4"}
    result = run(config(homes=homes), fitted_sectors={"firms": None, "homes": {"shock": False}})
    np.testing.assert_allclose(rates(result, "homes"), [0.03, 0.025])


@pytest.mark.parametrize(
    ("homes", "keys", "words"),
    [
        ({"frequency": "annual"}, {}, "is for annual periods"),
        ({"window": 1, "intercept": 0, "start": [0.1], "as_of": "2019Q4"}, {}, "up to 2025Q4"),
        ({"role": "income"}, {"fitted_sectors": ["firms", "homes"]}, "takes a credit equation"),
        ({}, {"fitted_sectors": ["firm"]}, "Did you mean 'firms'"),
        ({}, {"scenarios": None, "history": None}, "scenarios is missing"),
        ({}, {"history": CONFIG["history"][1:]}, "2025Q3"),
        (
            {"terms": [{"variable": "safe", "less": "bbb", "transform": "log", "coefficient": 1}]},
            {},
            "not positive",
        ),
        ({}, {"equations": CONFIG["data"]}, "equations.parquet"),
    ],
)
def test_what_cannot_be_projected_is_refused(run, homes, keys, words):
    with pytest.raises(InputError, match=words):
        run(config(homes=HOMES | homes), **keys)
