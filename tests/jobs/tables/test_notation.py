"""Code pages, flags, quotation marks and publishers' headers. Expected values are the inputs'."""

import numpy as np
import pandas as pd
import pytest

from seawall_jobs.errors import InputError
from seawall_jobs.prepared import prepare_config
from tests.jobs.tables.support import as_xlsx, panel, records, series


def column(*cells, heading="x"):
    return f"year\t{heading}\n" + "".join(f"{2001 + n}\t{cell}\n" for n, cell in enumerate(cells))


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("cp1250", ["Bank Spółdzielczy", "Komerční banka", "Česká spořitelna"]),
        ("cp1251", ["Банк Первый", "Сбербанк"]),
        ("cp1252", ["Caixa Geral de Depósitos", "Société Générale"]),
        ("cp1254", ["Türkiye İş Bankası"]),
        ("cp1257", ["Šiaulių bankas", "Ūkio bankas"]),
    ],
)
def test_names_in_a_windows_code_page(encoding, names):
    text = "bank,year,x\n" + "".join(
        f"{name},{year},1\n" for name in names for year in (2001, 2002)
    )
    assert sorted({row[0] for row in panel(text.encode(encoding)).rows}) == names


def test_the_encoding_can_be_stated():
    text = "bank,year,x\nZagrebačka banka,2001,1\n".encode("cp1250")
    assert panel(text, encoding="cp1250").rows[0][0] == "Zagrebačka banka"


@pytest.mark.parametrize(
    "flagged",
    ["7.2 b", "7.2 e", "7.2 bep", "7.2 (b)", "7.2(P)", "7.2 [r]",
     "7.2 E", "7.2 B", "7.2*", "7.2 p@C"],
)  # fmt: skip
def test_a_flag_is_no_multiplier(flagged):
    result = panel(column("6.9", flagged, "7.4"))
    assert result.values == [6.9, 7.2, 7.4]
    assert f"row 3, column 'x': {flagged!r}" in result.warnings["flagged_values"]


@pytest.mark.parametrize("cell", ["7.2 bp", "7.2 bps", "7.2 bn", "7.2 m", "7.2 cr"])
def test_a_word_for_a_unit_is_a_flag_only_if_that_is_stated(cell):
    text = column("6.9", cell, "7.4")
    with pytest.raises(InputError, match=r"data\.flags to true"):
        panel(text)
    assert panel(text, flags=True).values == [6.9, 7.2, 7.4]
    assert panel(f"geo\\TIME_PERIOD\t2001\t2002\nDE\t6.9\t{cell}\n").values == [6.9, 7.2]


def test_basis_points_and_money_keep_their_multipliers():
    assert panel(column("25 bps", "50 bps")).values == [0.0025, 0.005]
    assert series("year,x,y\n2001,7.2 b,$12M\n", flags=True).rows == [("2001", 7.2, 12e6)]


def test_eurostats_workbook_has_columns_of_flags_and_a_legend():
    rows = [["Dataset:", "Unemployment"], [], ["TIME", "2019", None, "2020", None]]
    rows += [["GEO (Labels)"], ["Germany", 7.2, "b", 3.1], ["France", ":", None, 2.5, "e"], []]
    rows += [["Special value"], [":", "not available"], ["Available flags:"], ["b", "break"]]
    expected = [("France", "2020", 2.5), ("Germany", "2019", 7.2), ("Germany", "2020", 3.1)]
    assert panel(as_xlsx(Data=rows)).rows == expected


def test_a_flag_beside_a_workbooks_numbers():
    workbook = as_xlsx(Data=[["year", "x"], [2001, 6.9], [2002, "7.2 b"], [2003, 7.4]])
    assert panel(workbook).values == [6.9, 7.2, 7.4]


def test_eurostats_header_makes_every_letter_a_flag():
    text = "freq,geo\\TIME_PERIOD\t2021 \t2022 \nA,AT\t7.2 b\t: c\nA,BE\t-1.5 b\t: @C\n"
    assert panel(text).rows == [("A,AT", "2021", 7.2), ("A,BE", "2021", -1.5)]


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["1.5b", "2b"], [1.5e9, 2e9]),
        (["1.5 m", "2 m"], [1.5e6, 2e6]),
        (["$1.5 b", "$900"], [1.5e9, 900]),
        (["950000", "1.2 m"], [950_000, 1.2e6]),
        (["800", "1.2k", "3m"], [800, 1200, 3e6]),
        (["500", "2.5M"], [500, 2.5e6]),
        (["4%", "25 bp"], [0.04, 0.0025]),
    ],
)
def test_a_multiplier_is_no_flag(cells, expected):
    result = panel(column(*cells))
    assert result.values == expected
    assert "flagged_values" not in result.warnings


@pytest.mark.parametrize(
    "cells", [("950", "1.2 b"), ("6.9", "1.2b"), ("1.2 b", "1.2 b"), ("1", "9000000000", "1.2 b")]
)
def test_a_letter_with_two_readings_is_refused_until_the_option_settles_it(cells):
    with pytest.raises(InputError, match=r"flag or a multiplier.*data\.flags"):
        panel(column(*cells))
    assert panel(column(*cells), flags=True).values[-1] == 1.2
    assert panel(column(*cells), flags=False).values[-1] == 1.2e9


def test_other_letters_are_read_as_flags_only_when_the_option_says_so():
    with pytest.raises(InputError, match=r"'7.2x' is not a number.*data\.flags"):
        panel(column("6.9", "7.2x"))
    assert panel(column("6.9", "7.2x"), flags=True).values == [6.9, 7.2]


@pytest.mark.parametrize("cell", ["12 eur", "12 usd", "2\u212a"])
def test_a_word_or_a_lookalike_is_neither(cell):
    with pytest.raises(InputError, match="is not a number"):
        panel(column("11", cell))


@pytest.mark.parametrize(
    "text", ['year,x,change\n2001,7.132,"0,1%"\n', "year;x;change\n2001;7,132;0.1%\n"]
)
def test_another_column_does_not_overrule_the_files_own_decimal_mark(text):
    with pytest.raises(InputError, match=r"column 'x'.*data\.decimal"):
        panel(text, value="x")
    assert panel(text, value="x", decimal=text[text.index("7") + 1]).values == [7.132]


def remarks(*texts, delimiter="|", title=""):
    rows = [f"{n}{delimiter}{text}{delimiter}{10 * n}" for n, text in enumerate(texts, 1)]
    return title + delimiter.join(["bank", "remark", "x"]) + "\n" + "\n".join(rows) + "\n"


def amounts(text, **options):
    return records(text, options, keys=["bank"], numbers=["x"]).values


@pytest.mark.parametrize("delimiter", "|^,\t;")
@pytest.mark.parametrize("last", ['"Sale', 'a 12" pipe', 'closed"', "plain"])
def test_stray_quotation_marks_lose_no_row(delimiter, last):
    text = remarks("none", '"Bridge loan', "none", last, "none", delimiter=delimiter)
    assert amounts(text) == [10, 20, 30, 40, 50]


def test_rows_that_quotation_marks_may_join_are_refused_with_both_readings():
    text = remarks("none", '"Bridge loan', "none", 'closed"', "none", title="Our banks\n")
    with pytest.raises(InputError, match=r"rows 4 to 6.*data\.quoted"):
        amounts(text)
    assert amounts(text, quoted=False) == [10, 20, 30, 40, 50]
    assert amounts(text, quoted=True) == [10, 40, 50]


def test_a_stray_mark_among_real_quotes_is_refused():
    with pytest.raises(InputError, match="rows 3 to 5"):
        amounts(remarks('"a, b"', '"Bridge loan', "none", 'closed"', "none", delimiter=","))


def test_a_remark_may_have_several_lines():
    assert amounts(remarks("none", '"one line,\nand another"', "none", delimiter=",")) == [
        10,
        20,
        30,
    ]


def test_a_stray_mark_does_not_make_another_bank():
    with pytest.raises(InputError, match="row 3, column 'bank': a quotation mark"):
        panel('bank,year,x\nA,2001,1\n"A,2002,2\nA,2003,3\n')


def test_carets_and_a_rule_of_dashes():
    text = "RSSD9001^RSSD9999^X^RSSD9017\n--------^--------^---^--------\n"
    text += "11^20150331^5^ALDER, INC.\n11^20150630^6^ALDER, INC.\n"
    assert panel(text).rows == [("ALDER, INC.", "2015Q1", 5), ("ALDER, INC.", "2015Q2", 6)]


@pytest.mark.parametrize(
    "header",
    [
        '"";A.M;A.M_FLAGS\n"";Einlagen;\nDezimalstellen;1;\nEinheit;EUR;\n'
        "Stand vom;05.01.2023 10:00:00 Uhr;\n",
        '"";A.M;A.M_FLAGS\n"";Deposits;\nBase year;2015;\nDecimals;1;\nunit;EUR;\n'
        "unit multiplier;Billions;\nlast update;2023-01-05 10:00:00;\n",
    ],
)
def test_the_bundesbanks_header_and_flags(header):
    result = series(header + "2020-01;498,9;\n2020-02;.;Kein Wert\n2020-03;499,3;Vorläufig\n")
    assert result.rows == [("2020-01", 498.9), ("2020-02", None), ("2020-03", 499.3)]
    assert list(result.table.frame) == ["time", "A.M"]
    assert not result.warnings


def test_a_first_row_of_data_with_a_bad_date_is_not_taken_for_the_header():
    with pytest.raises(InputError, match="row 2.*'Opening' is not a date"):
        series("year,x\nOpening,5\n2001,6\n2002,7\n2003,8\n")


SECTIONS = ",GDP\nPast,\nQ3 2024,1\nQ4 2024,2\nOutlook,\nQ1 2025,3\nHow to extend the paths,\n"


def test_section_labels_and_guidance_are_skipped_and_listed():
    result = series(SECTIONS + "Long-run value,4.5\n")
    assert result.rows == [("2024Q3", 1), ("2024Q4", 2), ("2025Q1", 3)]
    assert result.description["files"][0]["sections"] == ["row 2: Past", "row 5: Outlook"]


def test_a_misspelt_date_under_a_label_is_no_guidance():
    with pytest.raises(InputError, match="'Q5 2025' is not a date"):
        series(SECTIONS + "Q5 2025,4.5\n")


def test_curves_over_maturities():
    text = ",Gilts,,Bank rate,Swaps,\nMaturity:,1,10,,1,10\nPast,,,,,\n"
    result = series(text + "Q1 2000,1,2,3,4,5\nQ2 2000,6,7,8,9,10\n")
    names = ["time", "Gilts 1", "Gilts 10", "Bank rate", "Swaps 1", "Swaps 10"]
    assert list(result.table.frame) == names
    assert result.rows == [("2000Q1", 1, 2, 3, 4, 5), ("2000Q2", 6, 7, 8, 9, 10)]


@pytest.mark.parametrize(
    "text",
    [
        "bank,2018,2018Q3,2018Q4,2019,2019Q1\nA,9,1,2,8,3\n",
        "bank,period,x\nA,2018,9\nA,2018Q3,1\nA,2018Q4,2\nA,2019,8\nA,2019Q1,3\n",
    ],
)
def test_years_beside_quarters_are_chosen_by_frequency(text):
    with pytest.raises(InputError, match=r"another kind of period.*data\.frequency"):
        panel(text)
    assert panel(text, frequency="quarterly").values == [1, 2, 3]
    assert panel(text, frequency="annual").values == [9, 8]


def test_years_inside_headings_get_a_remedy_that_works():
    text = 'bank,"Deposits\nth EUR 2023","Deposits\nth EUR 2022"\nA,2,1\n'
    with pytest.raises(InputError, match="`rename: {Deposits th EUR 2023: 2023, "):
        panel(text)
    years = {f"Deposits th EUR {year}": year for year in (2022, 2023)}
    assert panel(text, prepare=[{"rename": years}]).rows == [("A", "2022", 1), ("A", "2023", 2)]


@pytest.mark.parametrize("text", ['[\n {\n  "a": 1\n }\n]', '{\n "a": [1]}', "[[1, 2]]"])
def test_json_is_named(text):
    with pytest.raises(InputError, match="is JSON.*read_json"):
        panel(text)


def test_prices_in_any_language_are_not_taken_for_banks():
    rows = [f"2022-01-{day:02},{30 + day % 2},32,29,{31 - day % 2},9000" for day in range(3, 23)]
    text = "Data,Otwarcie,Najwyzszy,Najnizszy,Zamkniecie,Wolumen\n" + "\n".join(rows)
    with pytest.raises(InputError, match=r"open, high, low and close.*data\.value"):
        panel(text)
    assert panel(text, value="Zamkniecie").values[:2] == [30, 31]
    names = ["Otwarcie", "Najwyzszy", "Najnizszy", "Zamkniecie"]
    assert len(panel(text, prepare=[{"select": names}]).rows) == 80


def test_crsps_negative_prices_get_a_remedy_that_works():
    prices = np.exp(np.random.default_rng(1).normal(0, 0.02, (200, 2)).cumsum(axis=0) + 3)
    clean = pd.DataFrame(prices, pd.bdate_range("2022-01-03", periods=200), ["A", "B"])
    signed = clean.copy()
    signed.iloc[9, 0] *= -1

    def reading(frame, **options):
        config = {"kind": "covar", "models": "linear", "data": {"path": frame, **options}}
        return prepare_config(config).readings["data"].frame

    with pytest.raises(InputError, match="CRSP.*`absolute`"):
        reading(signed)
    pd.testing.assert_frame_equal(reading(signed, prepare=["absolute"]), reading(clean))
    assert len(reading(signed, nonpositive="drop")) == 399
