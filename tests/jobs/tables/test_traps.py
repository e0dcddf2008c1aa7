"""Files that could be read without complaint, and wrongly. Expected values are read off by eye."""

import io
import zipfile

import pandas as pd
import pytest

from seawall_jobs.errors import InputError
from seawall_jobs.tables import GivenFile, Inputs, Source
from tests.jobs.tables.support import as_text, as_xlsx, panel, records, saved

BANKS = {"keys": ["bank"], "numbers": ["capital", "rwa"], "fractions": ["hurdle"]}
TWO_BANKS = [("A", "2001", 1), ("A", "2002", 2), ("B", "2001", 3), ("B", "2002", 4)]
LONG = "bank,year,x\nA,2001,1\nA,2002,2\nB,2001,3\nB,2002,4\n"


@pytest.mark.parametrize(
    "text",
    [
        LONG + "Total,2001,4\nTotal,2002,6\n",
        "year,A,B,TOTAL\n2001,1,3,4\n2002,2,4,6\n",
        "bank,2001,2002\nBanking sector,4,6\nA,1,2\nB,3,4\nAverage,2,3\n",
    ],
)
def test_a_total_is_left_out_with_a_warning(text):
    result = panel(text)
    assert result.rows == TWO_BANKS
    assert "is left out" in result.warnings["total_row"]
    assert result.description["dropped"][0].startswith("2 rows of")


@pytest.mark.parametrize("text", [LONG + "Total,,10\n", "year,A,B\n2001,1,3\n2002,2,4\nSum,3,7\n"])
def test_a_total_without_a_date_is_a_note(text):
    result = panel(text)
    assert result.rows == TWO_BANKS
    assert len(result.description["files"][0]["notes"]) == 1


def test_a_total_is_no_bank_of_a_system_but_may_be_chosen_alone():
    text = "bank,capital,rwa\nA,1,10\nB,2,20\nTotal,3,30\n"
    assert records(text, **BANKS).rows == [("A", 1, 10), ("B", 2, 20)]
    only = {"prepare": [{"keep": {"bank": "Total"}}]}
    assert records(text, only, **BANKS).rows == [("Total", 3, 30)]


def test_a_total_under_another_name_is_found_by_its_size():
    text = "bank,capital,rwa\nA,11,1\nB,23,1\nC,37,1\nCroatia,{},3\n"
    assert (
        "row 5, column 'capital': 'Croatia'"
        in records(text.format(71), **BANKS).warnings["total_row"]
    )
    assert not records(text.format(72), **BANKS).warnings


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("bank,2001,2002\nA,1,2\n\nbank,2003,2004\nB,5,6\n", "row 4 starts a second table"),
        ("Date A,A,Date B,B\n2001,1,2002,5\n2002,2,2003,6\n", "both 'Date A' and 'Date B'"),
        ("date,A\n24-01-31,1\n24-02-29,2\n24-03-31,3\n", "only if the year comes first"),
        ("bank,date,x\nA,2024-03-31,1\nB,2024-03-31,2\n", r"only date.*data\.frequency"),
        ("year,A\n2001,0.5\n2002,0.6%\n", "row 2.* no percent sign"),
        ("year,A\n2001,25\n2002,30bp\n", "row 2.* no percent sign"),
        ("year,A\n2001,120¹\n2002,5\n", "row 2.* not a number"),
    ],
)
def test_what_has_two_readings_is_refused(text, message):
    with pytest.raises(InputError, match=message):
        panel(text)


def test_a_repeated_header_must_match_to_its_last_column():
    names = [f"B{i}" for i in range(40)]
    swapped = [*names[:-2], *names[:-3:-1]]
    rows = [["year", *names], [2001, *range(40)], ["year", *swapped], [2002, *range(40)]]
    with pytest.raises(InputError, match="row 3"):
        panel(as_text(rows))


@pytest.mark.parametrize(
    "text",
    [
        "bank,year,x\nA,２００１,１\nA,2002,＋２．０\nB,2001,3\nB,2002,4\n",
        'year, bank, x\n2001, "A", 1\n2002,A,2\n2001,="B",3\n2002,B,4\n',
        "bank,2000/01,2001/02\nA,1,2\nB,3,4\n",
        "No.,year,A,B\n1,2001,1,3\n2,2002,2,4\n",
        "bank,year,x\n,-,€\n" + LONG.partition("\n")[2],
        f"```\n{LONG}```\n",
    ],
)
def test_these_are_the_same_two_banks(text):
    result = panel(text)
    assert (result.rows, result.warnings) == (TWO_BANKS, {})


@pytest.mark.parametrize("name", ["Bank A", "CERT", "Banco", "ID"])
def test_a_series_may_have_nearly_the_name_of_a_key(name):
    rows = panel(f"year,{name},Z\n2001,1,3\n2002,2,4\n").rows
    assert rows == [(name, "2001", 1), (name, "2002", 2), ("Z", "2001", 3), ("Z", "2002", 4)]


def test_banks_that_are_numbers_stay_banks():
    assert panel("cert,year,x\n7,2001,1\n7,2002,2\n8,2003,3\n8,2004,4\n").values == [1, 2, 3, 4]
    assert panel("cert,year,x\n7,2001,1\n8,2001,2\n").rows == [("7", "2001", 1), ("8", "2001", 2)]


def test_an_accent_is_the_same_however_it_is_stored():
    text = "bank,year,x\nCre\u0301dit,2001,1\nCr\u00e9dit,2002,2\nB,2001,3\n"
    result = panel(text, prepare=[{"keep": {"bank": "Cr\u00e9dit"}}])
    assert result.rows == [("Cr\u00e9dit", "2001", 1), ("Cr\u00e9dit", "2002", 2)]


def test_the_day_of_a_date_in_three_columns_is_no_bank():
    assert panel("year,month,day,A\n2001,1,5,1\n2001,2,5,2\n").values == [1, 2]


def test_one_date_takes_the_frequency_that_it_is_given():
    assert panel("date,A\n2024-03-31,1\n", frequency="quarterly").rows == [("A", "2024Q1", 1)]


@pytest.mark.parametrize(
    ("text", "code", "message"),
    [
        ("bank,2000*,2001,2002\nA,1,2,3\n", "ignored_column", "'2000*'"),
        ("year,A,B\n2001,1,n.v.\n2002,2,n.v.\n2003,3,7\n", "ignored_column", "B is left out"),
        ("year,A,B\n,EUR m,EUR bn\n2001,1,2\n2002,3,4\n", "mixed_units", "'B' is in billions"),
        ("bank,year,currency,x\nA,2001,EUR,1\nB,2001,USD,2\n", "mixed_units", "row 3"),
        ("bank,year,x\nA Ltd,2001,1\nA Ltd.,2002,1\n", "similar_names", "row 3"),
    ],
)
def test_what_may_be_a_mistake_gets_a_warning(text, code, message):
    assert message in panel(text).warnings[code]


def test_a_small_number_under_a_percent_heading_gets_a_warning():
    text = "bank,capital,rwa,hurdle\n,,,%\nA,1,10,0.5\nB,1,10,0.8\n"
    assert "0.5%" in records(text, **BANKS).warnings["mixed_units"]
    scaled = records(text, {"prepare": [{"scale": {"columns": "hurdle", "by": 0.01}}]}, **BANKS)
    assert (scaled.values, scaled.warnings) == ([0.005, 0.008], {})


def as_libreoffice_saves(rows):
    """An ods file in which text that starts with # is a formula's error."""
    original = zipfile.ZipFile(
        io.BytesIO(saved(pd.DataFrame(rows).to_excel, engine="odf", header=False, index=False))
    )
    with zipfile.ZipFile(copy := io.BytesIO(), "w") as target:
        for name in original.namelist():
            part = original.read(name)
            for cell in (cell for row in rows for cell in row if str(cell).startswith("#")):
                error = b' office:string-value="" calcext:value-type="error"'
                part = part.replace(f' office:string-value="{cell}"'.encode(), error)
                part = part.replace(f' office:value="{cell}"'.encode(), b"")
            target.writestr(name, part)
    return copy.getvalue()


@pytest.mark.parametrize("save", [as_text, lambda rows: as_xlsx(S=rows), as_libreoffice_saves])
def test_a_formula_s_error_is_refused_in_every_format(save):
    content = save([["year", "A"], [2001, 1], [2002, "#DIV/0!"], [2003, "#N/A"], [2004, 4]])
    with pytest.raises(InputError, match="row 3, column 'A': '#DIV/0!' is not a number"):
        panel(content)
    assert panel(content, missing=["#DIV/0!"]).values == [1, 4]


def test_a_formula_that_was_never_calculated_is_no_blank():
    with pytest.raises(InputError, match=r"row 3, column 'A': '=B2\*2' is not a number"):
        panel(as_xlsx(S=[["year", "A"], [2001, 1], [2002, "=B2*2"], [2003, 3]]))


def test_a_jump_that_the_job_knows_of_gets_no_warning():
    content = b"bank,2001,2002,2003,2004\nA,100,101,200,201\nB,100,101,102,300\n"
    inputs = Inputs({"t": GivenFile("t", content)})
    known = [("B", "2004"), ("A", "2002"), ("C", "2003"), ("A", "soon")]
    inputs.panel("data", Source(path="t"), jumps=True, known_jumps=known)
    assert inputs.readings["data"].describe()["flagged"] == {"merger_jump": ["'A', 2003"]}
