"""One invented panel, saved in many ways. Every copy must give the figures typed in CLEAN."""

import gzip
import io
import zipfile
from datetime import date, datetime

import pandas as pd
import pytest

from seawall_jobs.tables import describe_lines
from tests.jobs.tables.support import as_text, as_xls, as_xlsx, gathered, panel, records, saved

BANKS, QUARTERS = ["007", "Crédit, Sud", "NA"], ["2023Q3", "2023Q4", "2024Q1"]
VALUES = [[1234.5, 1300.25, 1411.0], [20.125, -21.5, 22.0], [7.0, 8.0, 1234567.75]]
CLEAN = [(b, q, VALUES[i][j]) for i, b in enumerate(BANKS) for j, q in enumerate(QUARTERS)]
LONG = [("bank", "quarter", "deposits"), *CLEAN]
ACROSS = [["bank", *QUARTERS], *([bank, *row] for bank, row in zip(BANKS, VALUES, strict=True))]
DOWN = [["date", *BANKS], *zip(QUARTERS, *VALUES, strict=True)]
FRAME = pd.DataFrame(CLEAN, columns=LONG[0])
TITLES = [["Deposits of banks"], ["Unit:", "EUR million"], []]
NOTES = [[], ["Source: invented, 2024"], ["* provisional"]]


def dated(*labels):
    return [LONG[0], *((b, labels[QUARTERS.index(q)], v) for b, q, v in CLEAN)]


def written(spell):
    return [LONG[0], *((b, q, spell(v)) for b, q, v in CLEAN)]


def german(value):
    return f"{value:,}".translate(str.maketrans(",.", ".,"))


def zipped(text):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        archive.writestr("t.csv", text)
    return buffer.getvalue()


COPIES = {
    "long": lambda: as_text(LONG),
    "time across": lambda: as_text(ACROSS),
    "time down": lambda: as_text(DOWN),
    "unnamed dates": lambda: as_text([["", *BANKS], *DOWN[1:]]),
    "unnamed banks": lambda: as_text([["", *QUARTERS], *ACROSS[1:]]),
    "unusual names": lambda: as_text([("who", "when", "how much"), *CLEAN]),
    "tabs": lambda: as_text(LONG, "\t"),
    "all quoted": lambda: as_text(LONG, quoting=1),
    "old Mac lines": lambda: as_text(LONG, lineterminator="\r"),
    "no last line end": lambda: as_text(LONG).rstrip(),
    "Excel's hint": lambda: "sep=;\n" + as_text(LONG, ";"),
    "decimal commas": lambda: as_text(written(german), ";"),
    "quoted decimal commas": lambda: as_text(written(german)),
    "thousands commas": lambda: as_text(written("{:,}".format)),
    "narrow spaces": lambda: as_text(written(lambda v: german(v).replace(".", "\u202f")), ";"),
    "apostrophes": lambda: as_text(written(lambda v: f"{v:,}".replace(",", "’"))),
    "accounts": lambda: as_text(written(lambda v: f"${v:,}" if v > 0 else f"(${-v:,})")),
    "Unicode minus": lambda: as_text(written(lambda v: f"{v} €".replace("-", "−"))),
    "marked UTF-8": lambda: as_text(LONG).encode("utf-8-sig"),
    "UTF-16": lambda: as_text(LONG, "\t").encode("utf-16"),
    "unmarked UTF-16": lambda: as_text(LONG).encode("utf-16-be"),
    "Windows-1252": lambda: as_text(LONG).encode("cp1252"),
    "titles and notes": lambda: as_text(TITLES + LONG + NOTES),
    "titles over time across": lambda: as_text(TITLES + ACROSS + NOTES, ";"),
    "title with commas": lambda: "Deposits, EUR million, end of period\n" + as_text(LONG),
    "units row": lambda: as_text([DOWN[0], ["", "EUR m", "EUR m", "%"], *DOWN[1:]]),
    "dashes for units": lambda: as_text([LONG[0], ["", "", "-"], *CLEAN]),
    "empty rows and columns": lambda: as_text(
        [line for a, b, c in LONG for line in (["", a, "", b, c, ""], [""] * 6)]
    ),
    "padded": lambda: as_text([[f" {cell} " for cell in row] for row in LONG]),
    "shouted header": lambda: as_text([(" BANK ", "Quarter", "Deposits"), *CLEAN]),
    "repeated header": lambda: as_text(LONG[:4] + LONG[:1] + LONG[4:]),
    "newest first": lambda: as_text(LONG[:1] + CLEAN[::-1]),
    "row numbers": lambda: FRAME.to_csv(),
    "years over quarters": lambda: as_text(
        [["", 2023, "", 2024], ["bank", "Q3", "Q4", "Q1"], *ACROSS[1:]]
    ),
    "year and quarter": lambda: as_text(
        [("bank", "year", "quarter", "x"), *((b, q[:4], q[-1], v) for b, q, v in CLEAN)]
    ),
    "quarter first": lambda: as_text(dated("Q3 2023", "Q4 2023", "Q1 2024")),
    "spaced quarters": lambda: as_text(dated("2023 Q3", "2023-Q4", "1Q24")),
    "quarter digits": lambda: as_text(dated("20233", "20234", "20241")),
    "starts": lambda: as_text(dated("2023-07-01", "2023-10-01", "2024-01-01")),
    "starts and ends": lambda: as_text(dated("2023-07-01", "2023-12-31", "2024-03-31")),
    "last business days": lambda: as_text(dated("29/09/2023", "29/12/2023", "28/03/2024")),
    "month first": lambda: as_text(dated("9/30/23", "12/31/23", "3/31/24")),
    "first days": lambda: as_text(dated("9/1/2023", "12/1/2023", "3/1/2024")),
    "compact": lambda: as_text(dated("20230930", "20231231", "20240331")),
    "month names": lambda: as_text(dated("Sep-23", "December 2023", "Mar 2024")),
    "worded dates": lambda: as_text(dated("30 Sep 2023", "Dec 31, 2023", "31-Mar-24")),
    "Excel serials": lambda: as_text(dated(45199, 45291, 45382)),
    "offsets": lambda: as_text(
        dated("2023-07-01 00:00:00+02:00", "2023-10-01T00:00+0200", "2024-01-01 00:00:00+01:00")
    ),
    "gzip": lambda: gzip.compress(as_text(LONG).encode()),
    "zip": lambda: zipped(as_text(LONG)),
    "xlsx": lambda: as_xlsx(Cover=[["Deposits"]], Data=TITLES + ACROSS + NOTES),
    "xlsx dates": lambda: as_xlsx(
        Data=dated(date(2023, 9, 30), datetime(2023, 12, 31, 17), date(2024, 3, 31))
    ),
    "xlsx text": lambda: as_xlsx(Data=written(lambda v: v if v == 20.125 else german(v))),
    "xls": lambda: as_xls(DOWN),
    "ods": lambda: saved(FRAME.to_excel, engine="odf", index=False),
    "Parquet": lambda: saved(FRAME.to_parquet),
    "indexed Parquet": lambda: saved(FRAME.set_index(["bank", "quarter"]).to_parquet),
    "Stata 114": lambda: saved(FRAME.to_stata, write_index=False),
    "Stata 118": lambda: saved(FRAME.to_stata, write_index=False, version=118),
}


@pytest.mark.parametrize("name", COPIES)
def test_a_saved_copy_reads_as_the_clean_file(name):
    result = panel(COPIES[name]())
    assert result.rows == CLEAN
    assert result.warnings == {}
    assert "3 banks; quarterly, 2023Q3 to 2024Q1" in " ".join(describe_lines(result.description))


WIDE = FRAME.pivot(index="quarter", columns="bank", values="deposits").rename_axis(None)
PERIODS = pd.PeriodIndex(WIDE.index, freq="Q")


@pytest.mark.parametrize(
    "table",
    [
        FRAME,
        FRAME.sample(frac=1, random_state=1),
        FRAME.astype({"bank": "category"}).assign(other=[[1], {}, *"abcdefg"]),
        FRAME.set_index(["bank", "quarter"]),
        WIDE,
        WIDE.T,
        WIDE.set_axis(PERIODS),
        WIDE.set_axis(PERIODS.to_timestamp().tz_localize("Australia/Sydney")),
        FRAME.to_dict("records"),
    ],
)
def test_frames_and_rows_read_as_the_clean_file(table):
    assert gathered(table).rows == CLEAN


@pytest.mark.parametrize(
    "text",
    [
        "Bank,Capital,R W A,comment\nB,2,20,n.b.\nA,1,10,\n",
        "bank,item,value\nA,capital,1\nA,rwa,10\nB,RWA,20\nB,capital,2\nB,rating,AA\n",
        "item,A,B\ncapital,1,2\nrwa,10,20\n",
        "Bank,A,B\ncapital,1,2\nrwa,10,20\n",
        ",capital,rwa\nA,1,10\nB,2,20\n",
    ],
)
def test_records_in_any_layout(text):
    rows = records(text, keys=["bank"], numbers=["capital", "rwa"]).rows
    assert rows == [("A", 1, 10), ("B", 2, 20)]


@pytest.mark.parametrize(
    "text",
    [
        "Scenario Name,Step,GDP,rate\nbad,0,1,3\nbad,1,-2,4\n",
        "scenario,variable,0,1\nbad,gdp,1,-2\nbad,rate,3,4\n",
        "scenario,period,variable,value\nbad,0,gdp,1\nbad,1,gdp,-2\nbad,0,rate,3\nbad,1,rate,4\n",
    ],
)
def test_scenarios_in_any_layout(text):
    result = records(
        text, keys=[], optional_keys=["scenario"], time="required", numbers=["gdp", "rate"]
    )
    assert result.rows == [("bad", "0", 1, 3), ("bad", "1", -2, 4)]


def test_a_frame_may_be_indexed_by_period_numbers():
    rows = gathered(pd.DataFrame({"gdp": [1.5, 2.5]}, index=[-1, 0])).rows
    assert rows == [("gdp", "-1", 1.5), ("gdp", "0", 2.5)]


def test_a_download_of_several_tickers_gives_their_closing_prices():
    text = (
        "Price,Close,Close,High,High,Low,Low\nTicker,A,B,A,B,A,B\nDate,,,,,,\n"
        "2024-01-05,1,2,3,4,5,6\n2024-01-08,7,8,9,10,11,12\n"
    )
    result = panel(text)
    assert result.rows[1:3] == [("A", "2024-01-08", 7), ("B", "2024-01-05", 2)]
    assert result.table.frame["time"].diff()[1] == 1  # Monday follows Friday.
    assert panel(text, value="low").values == [5, 11, 6, 12]


def test_code_rows_are_described_and_not_read():
    result = panel(
        "sasdate,A,B\nTransform:,5,2\n1/1/1959,1,2\n2/1/1959,3,\n3/1/1959,4,\n1/1/1960,5,\n"
    )
    assert [row[1] for row in result.rows[:3]] == ["1959-01", "1959-02", "1959-03"]
    assert result.description["files"][0]["codes"] == {"transform": {"A": 5, "B": 2}}
