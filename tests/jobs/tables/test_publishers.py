"""Publishers' files as they come, against pandas told by hand how each is laid out."""

import numpy as np
import pandas as pd
import pytest

from tests.jobs.tables.support import gathered

EUROPEAN = {"decimal": ",", "thousands": ".", "dayfirst": True}


def peer(path, **options):
    frame = pd.read_csv(path, index_col=0, parse_dates=[0], **options)
    return frame.sort_index()


@pytest.mark.parametrize(
    ("name", "column", "options"),
    [
        ("exports/fred_dot_missing_T10YIE.csv", "T10YIE", {"na_values": "."}),
        ("exports/semicolon_decimal_comma_BBVA.csv", "Close", {"sep": ";", **EUROPEAN}),
        ("exports/yahoo_BKIA.MC.csv", "Adj Close", {}),
        ("exports/yfinance_three_header_rows.csv", "Close", {"skiprows": [1, 2]}),
        ("markets/VIXCLS.csv", "VIXCLS", {}),
        ("markets/ibex35.csv", "Price", {"thousands": ","}),
        (
            "markets/eurostoxx50.csv",
            "Último",
            {**EUROPEAN, "converters": {0: lambda d: d.replace(".", "/")}},
        ),
    ],
)
def test_daily_series(public_data, name, column, options):
    expected = peer(public_data / name, **options)[column].dropna()
    expected = expected.set_axis(pd.to_datetime(expected.index, dayfirst=True)).sort_index()
    result = gathered(name, public_data)
    assert [row[1:] for row in result.rows] == list(
        zip(expected.index.strftime("%F"), expected, strict=True)
    )
    assert result.warnings == {}


@pytest.mark.parametrize(
    ("name", "frequency", "options"),
    [
        ("macro/2026-02-QD.csv", "Q", {"skiprows": [1, 2]}),
        ("exports/ecb_portal_wide.csv", "Q", {}),
        ("markets/ibex-constituents.csv", "D", {}),
    ],
)
def test_wide_panels(public_data, name, frequency, options):
    expected = peer(public_data / name, **options).select_dtypes("number").to_period(frequency)
    result = gathered(name, public_data)
    wide = result.inputs.readings["data"].frame.pivot(index="time", columns="bank", values="value")
    assert wide.index.tolist() == expected.index.astype(str).tolist()
    np.testing.assert_array_equal(wide[expected.columns.str.strip()], expected)
    assert result.warnings == {}


def test_fred_codes(public_data):
    codes = gathered("macro/2026-02-QD.csv", public_data).description["files"][0]["codes"]
    expected = pd.read_csv(public_data / "macro/2026-02-QD.csv", index_col=0, nrows=2)
    assert codes == expected.to_dict("index")


def test_federal_reserve_files_stack(public_data):
    paths = sorted(public_data.glob("fed/fed_2026_Final_*.csv"))
    request = {"keys": ["scenario"], "time": "required", "numbers": ["unemployment_rate"]}
    frame = pd.concat(map(pd.read_csv, paths))
    columns = frame["Scenario Name"], frame["Date"].str.replace(" ", ""), frame["Unemployment rate"]
    assert gathered(paths, request=request).rows == sorted(zip(*columns, strict=True))


def test_stress_test_results(public_data):
    path = public_data / "fed/fed_public_results_DFAST_2026.csv"
    steps = [{"keep": {"exercise_name": "2026 Stress Test"}}, {"drop": {"id_rssd": None}}]
    column = "common_equity_tier1_actual_rat"
    result = gathered(
        {"path": path, "prepare": steps}, request={"keys": ["bank"], "numbers": [column]}
    )
    frame = pd.read_csv(path).query("exercise_name == '2026 Stress Test'").dropna(subset="id_rssd")
    assert dict(result.rows) == frame.set_index("disclosure_legal_name")[column].to_dict()


def test_year_to_date_totals(public_data):
    path = public_data / "us-banks/y9c-industry-ytd.csv"
    frame = pd.read_csv(path)
    expected = (
        frame["provisions"].groupby(frame["quarter"].str[:4]).diff().fillna(frame["provisions"])
    )
    source = {"path": path, "value": "provisions", "prepare": ["from_year_to_date"]}
    assert gathered(source).values == expected.tolist()


@pytest.mark.parametrize(
    ("name", "bank", "time", "value"),
    [
        ("us-banks/fdic-13-banks.csv", "bank", "date", "deposits"),
        ("us-banks/chargeoffs-29-banks.csv", "Name", "Quarter", "CnI_CO"),
        ("oecd/jasa2.dta", "nation", "year", "pi"),
        ("oecd/jasa2.dta", "nation", "year", "c"),
    ],
)
def test_long_panels(public_data, name, bank, time, value):
    frame = (pd.read_stata if name.endswith("dta") else pd.read_csv)(public_data / name)
    expected = frame.dropna(subset=value).sort_values([bank, time])
    source = {"path": name, "value": value, "bank": bank if bank == "nation" else None}
    read = gathered(source, public_data).table.frame
    assert read["bank"].tolist() == expected[bank].tolist()
    assert read["value"].tolist() == expected[value].tolist()


def test_apra_workbook(public_data):
    path, value = public_data / "deposits/apra-monthly.xlsx", "Deposits by households"
    source = {"path": path, "bank": "ABN", "value": value, "nonpositive": "drop"}
    result = gathered(source, positive=True, jumps=True)
    frame = pd.read_excel(path, "Table 1", header=1, engine="calamine")
    frame = frame[frame[value] > 0]
    columns = frame["ABN"].astype(str), frame["Period"].dt.strftime("%Y-%m"), frame[value]
    assert result.rows == sorted(zip(*columns, strict=True))
    assert set(result.warnings) == {"gap", "merger_jump"}


def test_known_mergers_are_noticed(public_data):
    # Wells Fargo bought Wachovia, and PNC bought National City, on 31 December 2008.
    source = {"path": "markets/us-financials.xlsx", "sheet": "Assets"}
    flagged = gathered(source, public_data, jumps=True).description["flagged"]["merger_jump"]
    assert {"'WFC', 2008Q4", "'PNC', 2008Q4"} <= set(flagged)
