"""The examples' inputs, saved again in many ways. Each copy must give the clean files' results."""

import csv
import gzip
import re

import pandas as pd
import pytest

from seawall_jobs.errors import InputError
from tests.jobs.tables.support import as_text, as_xls, as_xlsx, saved
from tests.support.in_memory import run_in_memory
from tests.support.outside import ROOT

CONFIGS = ROOT / "configs"
EXAMPLES = {
    "deposits": {"paths": 64, "refits": 0, "horizons": [3], "models": {"log": {}}},
    "solvency": {"paths": 64, "grid": None},
}
KEYS = {"bank", "sector", "scenario", "year", "quarter"}
FULL_WIDTH = {ord(mark): ord(mark) + 0xFEE0 for mark in "0123456789.-"}


def figures(rows, spell, columns=None):
    """The rows, with the cells of these columns, or else with every amount, spelt anew."""
    chosen = [name in columns if columns else name not in KEYS for name in rows[0]]
    body = [
        [spell(cell) if cell and yes else cell for cell, yes in zip(row, chosen, strict=True)]
        for row in rows[1:]
    ]
    return [rows[0], *body]


def dates(rows, pattern, edge="end"):
    def spell(cell):
        return f"{pd.Period(cell).to_timestamp(how=edge):{pattern}}"

    return figures(rows, spell, {"year", "quarter"})


def grouped(cell, thousands=",", decimal="."):
    return f"{float(cell):,.4f}".translate({ord(","): thousands, ord("."): decimal})


def in_accounts(cell):
    return f"(€{grouped(cell[1:])})" if cell.startswith("-") else f"€{grouped(cell)}"


def framed(rows):
    return [["Supervisory return"], ["Unit:", "as stated"], [], *rows, [], ["Source: a thesis"]]


def frame(rows):
    return pd.DataFrame(figures(rows, float)[1:], columns=rows[0]).replace("", None).infer_objects()


def with_total(rows):
    sums = [frame(rows)[name].sum() if name not in KEYS else "" for name in rows[0][1:]]
    return [*rows, ["Total", *sums]]


def turned(rows, across):
    """A column for each bank or period, in a table that has such a column."""
    table = pd.DataFrame(rows[1:], columns=rows[0])
    across = next((name for name in across if name in table), None)
    keys = [name for name in rows[0] if name in KEYS and name != across]
    if across is None or (across == "bank" and keys not in ([], ["year"])):
        return as_text(rows)
    long = table.melt([*keys, across], var_name="item")
    index = keys if long["item"].nunique() == 1 else [*keys, "item"]
    return long.pivot(index=index, columns=across, values="value").to_csv()


COPIES = {
    "tabs in UTF-16": lambda rows: as_text(rows, "\t").encode("utf-16"),
    "BOM and quotes": lambda rows: as_text(rows, quoting=csv.QUOTE_ALL).encode("utf-8-sig"),
    "German": lambda rows: as_text(figures(rows, lambda c: grouped(c, ".", ",")), ";"),
    "French": lambda rows: as_text(figures(rows, lambda c: grouped(c, "\u00a0", ",")), ";").encode(
        "cp1252"
    ),
    "accounts": lambda rows: as_text(figures(rows, in_accounts)),
    "Unicode minus": lambda rows: as_text(figures(rows, lambda c: c.replace("-", "−"))),
    "full width": lambda rows: as_text(figures(rows, lambda c: c.translate(FULL_WIDTH))),
    "suffixes": lambda rows: as_text(figures(rows, lambda c: f"{float(c) / 1e6:.10f}M")),
    "percents": lambda rows: as_text(figures(rows, lambda c: f"{float(c) * 100:.2f}%")),
    "titles and notes": lambda rows: as_text(framed(rows)),
    "a total": lambda rows: as_text(with_total(rows)),
    "empty rows and columns": lambda rows: as_text([x for r in rows for x in (["", *r, ""], [])]),
    "untidy header": lambda rows: as_text(
        [[f" {n.upper().replace('_', ' ')}" for n in rows[0]], *rows[1:]]
    ),
    "units row": lambda rows: as_text(
        [rows[0], ["" if n in KEYS else "€ m" for n in rows[0]], *rows[1:]]
    ),
    "backwards": lambda rows: as_text([row[::-1] for row in (rows[0], *rows[:0:-1])]),
    "time across": lambda rows: turned(rows, ["year", "quarter"]),
    "banks across": lambda rows: turned(rows, ["bank"]),
    "day first": lambda rows: as_text(dates(rows, "%d.%m.%Y")),
    "month first": lambda rows: as_text(dates(rows, "%m/%d/%y")),
    "compact starts": lambda rows: as_text(dates(rows, "%Y%m%d", "start")),
    "gzip": lambda rows: gzip.compress(as_text(rows).encode()),
    "xlsx": lambda rows: as_xlsx(Cover=[["Return"]], Data=framed(figures(rows, float))),
    "xls": lambda rows: as_xls(figures(rows, float)),
    "ods": lambda rows: saved(frame(rows).to_excel, engine="odf", index=False),
    "Parquet": lambda rows: saved(frame(rows).to_parquet),
    "Stata": lambda rows: saved(frame(rows).to_stata, write_index=False),
}


def run_copy(example, folder, save):
    config = CONFIGS / f"{example}.yaml"
    (folder / "data").mkdir()
    for name in re.findall(r"data/\S+\.csv", config.read_text("utf-8")):
        content = save(list(csv.reader((CONFIGS / name).read_text("utf-8").splitlines())))
        (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return run_in_memory(config, EXAMPLES[example], data_dir=folder)


@pytest.fixture(scope="module", params=EXAMPLES)
def clean(request):
    example = request.param
    return example, run_in_memory(CONFIGS / f"{example}.yaml", EXAMPLES[example])


@pytest.mark.parametrize("copy", COPIES)
def test_a_copy_gives_the_clean_result_to_the_last_bit(clean, copy, tmp_path):
    example, expected = clean
    result = run_copy(example, tmp_path, COPIES[copy])
    for name, table in expected.tables.items():
        pd.testing.assert_frame_equal(result.tables[name], table, check_exact=True)
    codes = [notice.code for notice in result.warnings if notice.code != "total_row"]
    assert codes == [notice.code for notice in expected.warnings]


def test_a_copy_with_two_readings_is_refused(tmp_path):
    def save(rows):
        return as_text(figures(rows, lambda cell: f"{float(cell):,.0f}"))

    with pytest.raises(InputError, match=r"row 2, column 'capital': '5,094'.*data\.decimal"):
        run_copy("solvency", tmp_path, save)
