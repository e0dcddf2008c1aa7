"""Sheets of xlsx, xlsb, xls and ods workbooks."""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pyarrow as pa

from seawall_jobs.errors import InputError, listing, suggestion
from seawall_jobs.tables import limits
from seawall_jobs.tables.formats.grid import Grid, tidy_text

_SCRIPT = Path(__file__).with_name("workbook_process.py")
_SIZE_ADVICE = "Look for a stray cell far from the table, or save the table as CSV or Parquet."


def load_workbook(
    origin: str, content: bytes, format_name: str, sheet: str | None, key: str
) -> Grid:
    """The cells of the sheet with this name, or else of the only one that holds numbers."""
    request = {"sheet": sheet, "cells": limits.SHEET_CELLS, "memory": limits.WORKBOOK_MEMORY_BYTES}
    try:
        process = subprocess.run(
            [sys.executable, "-P", str(_SCRIPT), json.dumps(request)],
            input=content,
            capture_output=True,
            timeout=limits.WORKBOOK_SECONDS,
            check=False,
        )
    except subprocess.TimeoutExpired:
        raise InputError(
            f"{origin} takes more than the limit of {limits.WORKBOOK_SECONDS} seconds to open. "
            + _SIZE_ADVICE
        ) from None
    if process.returncode:
        raise _failure_error(origin, process.stderr.decode(errors="replace"))
    answer = json.loads(process.stdout)
    if "choices" in answer:
        names = answer["choices"]
        if sheet is not None:
            raise InputError(
                f"{key}.sheet: {origin} has no sheet {sheet!r}. {suggestion(sheet, names)}"
            )
        raise InputError(
            f"{origin} has {len(names)} sheets that could hold the table. "
            f"Set {key}.sheet to one of: {listing(names, 20)}."
        )
    if "too_large" in answer:
        height, width = answer["too_large"]
        raise InputError(
            f"{origin}: the sheet spans {height:,} rows by {width:,} columns, and the limit is "
            f"{limits.SHEET_CELLS:,} cells. {_SIZE_ADVICE}"
        )
    return Grid(
        f"{origin}, sheet {answer['sheet']!r}",
        tidy_text([pa.array(answer["text"], pa.string())]),
        answer["height"],
        {"format": format_name, "sheet": answer["sheet"]},
        np.frombuffer(answer["stored_as_number"].encode(), np.uint8) == ord("1"),
    )


def _failure_error(origin: str, stderr: str) -> InputError:
    """The error for a workbook whose process failed, from what that process printed."""
    if any(sign in stderr for sign in ("memory allocation", "MemoryError", "capacity overflow")):
        mebibytes = limits.WORKBOOK_MEMORY_BYTES // limits.MIB
        return InputError(
            f"{origin} needs more than the limit of {mebibytes:,} MiB of memory to open. "
            + _SIZE_ADVICE
        )
    if "Cell limit exceeded" in stderr:
        return InputError(
            f"{origin} has a sheet beyond the limit of {limits.SHEET_CELLS:,} cells. {_SIZE_ADVICE}"
        )
    if "PasswordError" in stderr:
        return InputError(f"{origin} is protected by a password. Save a copy without one.")
    reason = stderr.strip().rpartition("\n")[2].partition(": ")[2][:200] or "no reason given"
    return InputError(f"{origin} cannot be opened as a workbook ({reason}). Save it again.")
