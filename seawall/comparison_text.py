"""A comparison in words and short tables."""

import json
from collections.abc import Iterable, Iterator
from typing import Any

import pandas as pd

from seawall.comparing import Comparison
from seawall.terminal import printable, records, table_lines, wrapped
from seawall_jobs.compare.figures import LABELS
from seawall_jobs.errors import listing
from seawall_jobs.formatting import BLANK, counted, number

_KEYS, _CELLS, _WARNINGS, _FIGURES, _NAMES, _WIDTH = 12, 3, 4, 12, 8, 36
_WORDS = {
    "differs": "different",
    "within_error": "within error",
    "unknown": "error unknown",
    "same": "the same",
    "only_a": "only in A",
    "only_b": "only in B",
}
_UNREAD = {
    "added": "only in B ({b})",
    "removed": "only in A ({a})",
    "reads_the_same": "saved differently, but reads the same",
}


def _more(count: int, most: int | None) -> list[str]:
    return [f"  ... and {count - most:,} more"] if most is not None and count > most else []


def _value(value: Any, whole: bool) -> str:
    if value is None:
        return BLANK
    text = value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
    return text if whole or len(text) <= _WIDTH else f"{text[: _WIDTH - 3]}..."


def _number(value: float | None, digits: int, sign: bool = False) -> str:
    return BLANK if value is None else "+" * (sign and value > 0) + number(value, digits)


def _keys(changes: pd.DataFrame, whole: bool) -> Iterator[str]:
    most = None if whole else _KEYS
    for row in changes.iloc[:most].itertuples():
        yield f"- {row.key}: {_value(row.a, whole)} -> {_value(row.b, whole)}"
    yield from _more(len(changes), most)


def _cell(cell: dict[str, Any]) -> str:
    place = ", ".join(cell[x] for x in ("bank", "labels", "time", "column") if cell[x])
    if cell["change"] != "changed":
        return f"    {place}: {cell['change']}"
    old, new = (BLANK if x is None else repr(x).removesuffix(".0") for x in (cell["a"], cell["b"]))
    return f"    {place}: {old} -> {new}"


def _inputs(found: Comparison, whole: bool) -> Iterator[str]:
    for row in records(found.inputs[found.inputs.change != "same"]):
        if row["change"] in _UNREAD:
            yield f"- {row['input']}: {_UNREAD[row['change']].format(**row)}"
            continue
        parts = [f"{counted(n, 'cell')} changed" for n in [row["cells_changed"]] if n]
        for change in ("added", "removed"):
            parts += [f"{counted(n, 'row')} {change}" for n in [row[f"rows_{change}"]] if n]
            parts += [f"columns {change}: {listing(x)}" for x in [row[f"columns_{change}"]] if x]
        files = row["a"] if row["a"] == row["b"] else f"{row['a']} -> {row['b']}"
        yield wrapped(f"{row['input']} ({files}): {'; '.join(parts)}", "- ")
        cells = found.cells[found.cells.input == row["input"]]
        yield from map(_cell, records(cells if whole else cells.groupby("change").head(_CELLS)))


def _warnings(changes: pd.DataFrame, whole: bool) -> Iterator[str]:
    most = None if whole else _WARNINGS
    # A warning whose figures moved is in both runs, and says less than one that came or went.
    is_in_both = changes.groupby("code").change.transform("nunique") > 1
    news = changes if whole else changes[~is_in_both]
    for row in news.iloc[:most].itertuples():
        yield wrapped(f"Only in {'B' if row.change == 'added' else 'A'}: {row.message}", "- ")
    yield from _more(len(news), most)
    if not whole and is_in_both.any():
        yield f"- In both, in other words: {listing(changes.code[is_in_both].unique())}"


def _figures(rows: pd.DataFrame) -> Iterator[str]:
    labels = [name for name in LABELS if rows[name].notna().any()]
    # A label that all the rows share is said once.
    shared = [x for x in labels[:-1] if x != "measure" and len(rows[x].unique()) == 1]
    own = [name for name in labels if name not in shared]
    if shared:
        yield f"For {', '.join(f'{name} {rows[name].iloc[0]}' for name in shared)}:"
    cells = [
        [
            *(BLANK if row[name] is None else str(row[name]) for name in own),
            _WORDS[row["verdict"]],
            _number(row["a"], 5),
            _number(row["b"], 5),
            _number(row["difference"], 3, sign=True),
            _number(row["std_error"], 2),
        ]
        for row in records(rows)
    ]
    yield from table_lines([*own, "verdict", "A", "B", "B - A", "±"], cells, len(own) + 1)


def _results(found: Comparison, whole: bool) -> Iterator[str]:
    summary, counts = found.summary, found.counts
    moved = summary[summary.verdict != "same"]
    if len(moved):
        rows = moved if whole else moved.drop_duplicates(["step", "measure", "statistic"])
        leading = rows[rows.verdict == rows.verdict.iloc[0]].head(_FIGURES)
        yield from _figures(rows if whole else leading)
        if not whole and (rest := len(moved) - len(leading)):
            yield f"  ... and {rest:,} more, which --all prints"
    for change, words in (("changed", "that differ"), ("removed", "in A"), ("added", "in B")):
        if names := found.tables.table[found.tables.change == change].tolist():
            lead = "Other tables" if change == "changed" else "Tables only"
            yield wrapped(f"{lead} {words}: {listing(names, len(names) if whole else _NAMES)}.", "")
    if (moved.std_error > 0).any():
        yield ""
        yield wrapped(
            "± is the Monte Carlo standard error of B - A. A figure differs if it moved by over "
            f"{summary.limit.min():.1f} of those, or more where the error is rough: chance takes "
            "any figure that far in about 1 comparison of 100.",
            "",
        )
        if found.shares_draws:
            yield wrapped(
                "The runs have one seed and share their draws, so ± is usually too large, and a "
                "difference within it may be real. More paths would tell.",
                "",
            )
    if counts["unknown"]:
        yield "The error is unknown for a thin tail, a quantile that moved alone, or a new forest."
    if counts["differs"] and moved.std_error[moved.verdict == "differs"].isna().any():
        yield "A figure with no ± has no Monte Carlo error, and any change beyond rounding counts."


def _section(title: str, lines: Iterable[str]) -> list[str]:
    found = list(lines)
    return ["", title, *found] if found else []


def describe(found: Comparison, whole: bool = False) -> str:
    """The causes and then the effects: the first few of each, or the `whole`."""
    counts = found.counts
    told = ", ".join(f"{counts[name]:,} {words}" for name, words in _WORDS.items() if counts[name])
    causes = {
        "Spec": list(_keys(found.spec, whole)),
        "Inputs": list(_inputs(found, whole)),
        "Code and machine": list(_keys(found.environment, whole)),
        "Warnings": list(_warnings(found.warnings, whole)),
    }
    lines = [f"A: {found.a.url}", f"B: {found.b.url}", ""]
    lines.append(wrapped(f"{counted(len(found.summary), 'figure')}: {told}.", ""))
    if same := [title.lower() for title, shown in causes.items() if not shown]:
        lines.append(f"No difference in: {', '.join(same)}.")
    for title, shown in (causes | {"Results": list(_results(found, whole))}).items():
        lines += _section(title, shown)
    return printable("\n".join(lines))


def as_json(found: Comparison) -> dict[str, Any]:
    """All of it, but for the figures that are the same."""
    runs = {
        name: {"run_id": run.id, "kind": run.kind, "url": run.url}
        for name, run in (("a", found.a), ("b", found.b))
    }
    names = ("spec", "environment", "warnings", "inputs", "cells", "tables")
    tables = {name: getattr(found, name) for name in names}
    tables["summary"] = found.summary[found.summary.verdict != "same"]
    about = {"counts": found.counts, "shares_draws": found.shares_draws}
    return runs | about | {name: records(table) for name, table in tables.items()}
