"""The tables of a comparison, as words and short tables.

Each function gives the lines of one section: the first few differences, or with `show_all` all.
"""

import json
from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from seawall.terminal import records, table_lines, wrap
from seawall_jobs.compare.figures import LABELS
from seawall_jobs.errors import listing
from seawall_jobs.formatting import BLANK, counted, number

_MAX_KEYS = 12
_MAX_CELLS = 3
_MAX_WARNINGS = 4
_MAX_FIGURES = 12
_MAX_TABLE_NAMES = 8
_MAX_VALUE_WIDTH = 36
_VERDICT_WORDS = {
    "differs": "different",
    "within_error": "within error",
    "unknown": "error unknown",
    "same": "the same",
    "only_a": "only in A",
    "only_b": "only in B",
}
# The changes to an input that have no cells to list.
_INPUT_WORDS = {
    "added": "only in B ({b})",
    "removed": "only in A ({a})",
    "reads_the_same": "saved differently, but reads the same",
}
_TABLE_WORDS = {
    "changed": "Other tables that differ",
    "removed": "Tables only in A",
    "added": "Tables only in B",
}


def _omitted_line(count: int, limit: int | None) -> Iterator[str]:
    if limit is not None and count > limit:
        yield f"  ... and {count - limit:,} more"


def _value_text(value: Any, show_all: bool) -> str:
    if value is None:
        return BLANK
    text = value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
    if show_all or len(text) <= _MAX_VALUE_WIDTH:
        return text
    return f"{text[: _MAX_VALUE_WIDTH - 3]}..."


def _number_text(value: float | None, digits: int, signed: bool = False) -> str:
    if value is None:
        return BLANK
    return f"+{number(value, digits)}" if signed and value > 0 else number(value, digits)


def verdict_line(counts: Mapping[str, int]) -> str:
    """A sentence that counts the figures with each verdict."""
    parts = [f"{counts[name]:,} {words}" for name, words in _VERDICT_WORDS.items() if counts[name]]
    return wrap(f"{counted(sum(counts.values()), 'figure')}: {', '.join(parts)}.")


def key_lines(changes: pd.DataFrame, show_all: bool) -> Iterator[str]:
    """The keys that differ in the spec or the environment, with both values."""
    limit = None if show_all else _MAX_KEYS
    for row in changes.iloc[:limit].itertuples():
        yield f"- {row.key}: {_value_text(row.a, show_all)} -> {_value_text(row.b, show_all)}"
    yield from _omitted_line(len(changes), limit)


def _cell_line(cell: dict[str, Any]) -> str:
    place = ", ".join(cell[name] for name in ("bank", "labels", "time", "column") if cell[name])
    if cell["change"] != "changed":
        return f"    {place}: {cell['change']}"
    old, new = (BLANK if cell[run] is None else repr(cell[run]).removesuffix(".0") for run in "ab")
    return f"    {place}: {old} -> {new}"


def _input_counts(row: dict[str, Any]) -> Iterator[str]:
    if row["cells_changed"]:
        yield f"{counted(row['cells_changed'], 'cell')} changed"
    for change in ("added", "removed"):
        if rows := row[f"rows_{change}"]:
            yield f"{counted(rows, 'row')} {change}"
        if columns := row[f"columns_{change}"]:
            yield f"columns {change}: {listing(columns)}"


def input_lines(inputs: pd.DataFrame, cells: pd.DataFrame, show_all: bool) -> Iterator[str]:
    """The inputs that differ, each with its changed cells and rows."""
    for row in records(inputs[inputs.change != "same"]):
        if row["change"] in _INPUT_WORDS:
            yield f"- {row['input']}: {_INPUT_WORDS[row['change']].format(**row)}"
            continue
        files = row["a"] if row["a"] == row["b"] else f"{row['a']} -> {row['b']}"
        yield wrap(f"{row['input']} ({files}): {'; '.join(_input_counts(row))}", "- ")
        input_cells = cells[cells.input == row["input"]]
        if not show_all:
            input_cells = input_cells.groupby("change").head(_MAX_CELLS)
        yield from map(_cell_line, records(input_cells))


def warning_change_lines(changes: pd.DataFrame, show_all: bool) -> Iterator[str]:
    """The warnings that only one run has."""
    limit = None if show_all else _MAX_WARNINGS
    # A warning whose figures moved is in both runs, and says less than one that came or went.
    is_in_both = changes.groupby("code").change.transform("nunique") > 1
    listed = changes if show_all else changes[~is_in_both]
    for row in listed.iloc[:limit].itertuples():
        yield wrap(f"Only in {'B' if row.change == 'added' else 'A'}: {row.message}", "- ")
    yield from _omitted_line(len(listed), limit)
    if not show_all and is_in_both.any():
        yield f"- In both, but worded differently: {listing(changes.code[is_in_both].unique())}"


def _figure_table(rows: pd.DataFrame) -> Iterator[str]:
    labels = [name for name in LABELS if rows[name].notna().any()]
    # A label that all the rows share is stated once, above the table.
    shared = [name for name in labels[:-1] if name != "measure" and len(rows[name].unique()) == 1]
    columns = [name for name in labels if name not in shared]
    if shared:
        yield f"For {', '.join(f'{name} {rows[name].iloc[0]}' for name in shared)}:"
    cells = [
        [
            *(BLANK if row[name] is None else str(row[name]) for name in columns),
            _VERDICT_WORDS[row["verdict"]],
            _number_text(row["a"], 5),
            _number_text(row["b"], 5),
            _number_text(row["difference"], 3, signed=True),
            _number_text(row["std_error"], 2),
        ]
        for row in records(rows)
    ]
    yield from table_lines([*columns, "verdict", "A", "B", "B - A", "±"], cells, len(columns) + 1)


def figure_lines(summary: pd.DataFrame, show_all: bool) -> Iterator[str]:
    """The figures that moved. The short form has one for each measure and statistic."""
    moved = summary[summary.verdict != "same"]
    if moved.empty:
        return
    if show_all:
        yield from _figure_table(moved)
        return
    distinct = moved.drop_duplicates(["step", "measure", "statistic"])
    leading = distinct[distinct.verdict == distinct.verdict.iloc[0]].head(_MAX_FIGURES)
    yield from _figure_table(leading)
    if omitted := len(moved) - len(leading):
        yield f"  ... and {omitted:,} more, which --all prints"


def table_change_lines(tables: pd.DataFrame, show_all: bool) -> Iterator[str]:
    """The names of the other result tables that differ."""
    for change, words in _TABLE_WORDS.items():
        if names := tables.table[tables.change == change].tolist():
            yield wrap(f"{words}: {listing(names, len(names) if show_all else _MAX_TABLE_NAMES)}.")


def error_notes(summary: pd.DataFrame, shares_draws: bool) -> Iterator[str]:
    """The notes that say how the verdicts were reached."""
    moved = summary[summary.verdict != "same"]
    if (moved.std_error > 0).any():
        yield ""
        yield wrap(
            "± is the Monte Carlo standard error of B - A. A figure differs if it moved by over "
            f"{summary.limit.min():.1f} of those, or more where the error is rough: sampling noise "
            "takes any figure that far in about 1 comparison of 100."
        )
        if shares_draws:
            yield wrap(
                "The runs have one seed and share their draws, so ± is usually too large, and a "
                "difference within it may be real. More paths would tell."
            )
    if (moved.verdict == "unknown").any():
        yield "The error is unknown for a thin tail, a quantile that moved alone, or a new forest."
    if moved.std_error[moved.verdict == "differs"].isna().any():
        yield "A figure with no ± has no Monte Carlo error, and any change beyond rounding counts."
