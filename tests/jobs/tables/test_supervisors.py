"""Supervisors' files as they come, against pandas told by hand how each is laid out."""

import csv

import pandas as pd
import pytest

from tests.jobs.tables.support import gathered

WORKBOOK = "boe/boe-2025-bank-capital-stress-test-scenarios.xlsx"
CARETS = {"sep": "^", "quoting": csv.QUOTE_NONE, "encoding": "latin-1"}


def by_identifier(result):
    frame = result.inputs.readings["data"].frame
    return frame.assign(bank=frame.bank.map(result.inputs.banks.entity_ids()))


def test_the_y9c_bulk_files(public_data):
    """December 2023 has a quotation mark left open, and December 2024 a byte that is no text."""
    columns = {"usecols": ["RSSD9001", "RSSD9999", "BHCK2170"], "dtype": {"RSSD9001": str}}
    parts = [pd.read_csv(public_data / "y9c/bhcf2009.csv", skiprows=[1], **columns)]
    parts += [pd.read_csv(x, **CARETS, **columns) for x in public_data.glob("y9c/*1231.ZIP")]
    rows = pd.concat(parts).dropna()
    quarters = pd.to_datetime(rows.RSSD9999.astype(str)).dt.to_period("Q").astype(str)
    source = {"path": "y9c/bhcf2009.csv", "stack": ["y9c/*1231.ZIP"], "value": "BHCK2170"}
    result = gathered(source, public_data)
    expected = sorted(zip(rows.RSSD9001, quarters, rows.BHCK2170, strict=True))
    assert sorted(by_identifier(result).itertuples(index=False)) == expected
    assert result.inputs.banks.entity_ids()["JPMORGAN CHASE & CO."] == "1039502"


def test_the_ebas_long_table(public_data):
    rows = pd.read_csv(public_data / "eba/TRA_OTH.csv", encoding="cp1252")
    rows = rows.query("Scenario in (2, 3) and Item in (213702, 213758)")
    expected = rows.pivot(
        index=["Bank_name", "Scenario", "Period"], columns="Item", values="Amount"
    )
    steps = [
        {"recode": {"column": "Scenario", "values": {2: "baseline", 3: "severe"}}},
        {"rename": {213702: "capital", 213758: "rwa"}},
        {"keep": {"Scenario": ["baseline", "severe"]}},
    ]
    request = {"keys": ["bank", "scenario"], "time": "required", "numbers": ["capital", "rwa"]}
    source = {"path": "eba/TRA_OTH.csv", "frequency": "annual", "prepare": steps}
    result = gathered(source, public_data, request=request)
    assert [row[0] for row in result.rows] == list(expected.index.get_level_values(0))
    assert result.table.frame[["capital", "rwa"]].to_numpy() == pytest.approx(expected, rel=1e-15)
    assert len(result.inputs.banks.entity_ids()) == 50


@pytest.mark.parametrize(
    ("sheet", "name", "position"),
    [
        ("Macroeconomic variables", "UK unemployment rate", 4),
        ("Yield curves", "UK government bond yields 10", 8),
        ("Yield curves", "3 month HIBOR", 33),
    ],
)
def test_the_bank_of_englands_workbook(public_data, sheet, name, position):
    cells = pd.read_excel(public_data / WORKBOOK, sheet, header=None, engine="calamine")
    expected = cells[cells[0].str.fullmatch(r"Q\d \d{4}", na=False)][position].dropna()
    request = {"keys": [], "time": "required", "numbers": [name]}
    result = gathered({"path": WORKBOOK, "sheet": sheet}, public_data, request=request)
    assert [x for x in result.values if x is not None] == expected.tolist()
    assert result.description["span"] == ["2000Q1", "2029Q4"]
