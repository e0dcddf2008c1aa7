"""Results as plain text: findings and tables on standard output, warnings on standard error."""

import json
import re
import shutil
import sys
import textwrap
from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, Any

from seawall_jobs.errors import Notice
from seawall_jobs.formatting import counted

if TYPE_CHECKING:
    import pandas as pd

    from seawall.checking import Check
    from seawall.stored import Run

_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")
_MOST_ROWS = 24


def printable(text: str) -> str:
    """Without the codes by which a name in the data could steer the terminal."""
    return _CONTROL.sub("?", text)


def wrapped(text: str, lead: str) -> str:
    width = min(shutil.get_terminal_size((100, 24)).columns, 100)
    options: Any = {"break_long_words": False, "break_on_hyphens": False}
    return textwrap.fill(
        printable(text), width, initial_indent=lead, subsequent_indent="  ", **options
    )


def print_warnings(notices: Iterable[Notice]) -> None:
    sys.stdout.flush()
    for notice in notices:
        plain = f"Warning: {printable(notice.message)}"
        print(wrapped(plain, "") if sys.stderr.isatty() else plain, file=sys.stderr)


def print_json(value: Any) -> None:
    print(json.dumps(value, indent=2, allow_nan=False))


def records(table: "pd.DataFrame") -> list[dict[str, Any]]:
    """A table's rows, with every digit kept, and null for what is missing."""
    finite = table.replace([float("inf"), float("-inf")], float("nan"))
    return finite.astype(object).where(finite.notna(), None).to_dict("records")


def table_lines(
    columns: Sequence[str], rows: Sequence[Sequence[str]], labels: int
) -> Iterator[str]:
    """The first `labels` columns are set to the left, and the rest to the right."""
    widths = [max(map(len, cells)) for cells in zip(columns, *rows, strict=True)]
    for row in (columns, ["-" * width for width in widths], *rows):
        cells = (
            x.ljust(widths[n]) if n < labels else x.rjust(widths[n]) for n, x in enumerate(row)
        )
        yield printable("  ".join(cells)).rstrip()


def print_table(columns: Sequence[str], rows: Sequence[Sequence[str]], labels: int) -> None:
    for line in table_lines(columns, rows, labels):
        print(line)


def print_frame(table: "pd.DataFrame", as_json: bool) -> None:
    from seawall_jobs.formatting import BLANK, number

    if as_json:
        print_json(records(table))
        return

    def cell(value: object) -> str:
        return (
            BLANK if value is None else number(value, 6) if isinstance(value, float) else str(value)
        )

    shown = table.dropna(axis="columns", how="all") if len(table) else table
    is_number = [dtype.kind in "fiub" for dtype in shown.dtypes]
    rows = [[cell(value) for value in row.values()] for row in records(shown)]
    print_table(list(shown.columns), rows, [*is_number, True].index(True))


def print_run(run: "Run", as_json: bool) -> None:
    """A finished run's findings, main tables, warnings and whereabouts."""
    if as_json:
        about = {"run_id": run.id, "kind": run.kind, "state": "finished", "url": run.url}
        about |= {"report": run.report_url}
        details = {
            "findings": run.findings,
            "warnings": run.manifest["warnings"],
            "tables": list(run.tables),
        }
        print_json(about | details | {"summary": records(run.summary)})
        print_warnings(run.warnings)
        return
    print(*result_lines(run), sep="\n")
    print_warnings(run.warnings)
    print(*whereabouts(run), sep="\n")


def result_lines(run: "Run") -> Iterator[str]:
    report = run._report()
    yield f"{printable(report.title)}\n"
    yield from (wrapped(finding, "- ") for finding in report.findings)
    tables = [table for table in report.tables if table.on_terminal]
    for table in tables:
        yield f"\n{printable(table.title)}"
        yield from table_lines(table.columns, table.rows[:_MOST_ROWS], table.labels)
        if len(table.rows) > _MOST_ROWS:
            yield f"... and {counted(len(table.rows) - _MOST_ROWS, 'more row')} in the report"
    yield ""
    for assumption in report.assumptions if report.parts else ():
        yield wrapped(assumption, "")
    stages = run.manifest["stages"]
    if reused := {f"{x['step']} from {x['reused_from']}": None for x in stages if x["reused_from"]}:
        yield wrapped(f"Work that was reused: {', '.join(reused)}.", "")
    if unit := run.manifest["spec"].get("unit"):
        yield printable(f"Amounts are in {unit}.")
    if any("±" in cell for table in tables for row in table.rows for cell in row):
        # A finding may use the sign for an interval, and then says so.
        yield "In the tables, ± is the Monte Carlo standard error."


def whereabouts(run: "Run") -> list[str]:
    return [f"Run:    {run.id}", f"Report: {run.report_url}"]


def warning_lines(notices: Iterable[Notice]) -> Iterator[str]:
    return (wrapped(f"Warning: {notice.message}", "") for notice in notices)


def check_lines(check: "Check") -> Iterator[str]:
    from seawall_jobs.tables import describe_lines

    yield "Inputs"
    for key, reading in check.readings.items():
        for place, line in enumerate(describe_lines(reading)):
            yield wrapped(line, "  " if place else f"- {key}: ")
    yield "\nPlan"
    yield from (wrapped(line, "- ") for line in check.outline)
    yield ""
    rows = [
        [
            f"{x['step']}: {x['name']}" if "step" in x else x["name"],
            f"{x['shards']:,}",
            f"{x['paths']:,}" if x["paths"] else "",
        ]
        for x in check.stages
    ]
    yield from table_lines(["Stage", "Shards", "Paths"], rows, labels=1)
    yield ""


def print_check(check: "Check") -> None:
    print(*check_lines(check), sep="\n")
    print_warnings(check.warnings)
    print(f"The config is valid, with {counted(len(check.warnings), 'warning')}.")
