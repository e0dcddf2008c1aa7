"""The questions that a job can ask of a table."""

from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from typing import Any, Literal

import numpy as np
import pandas as pd
import pyarrow as pa

from seawall_jobs.errors import InputError, Notice, listing
from seawall_jobs.formatting import counted
from seawall_jobs.tables.checks import jumps as checks
from seawall_jobs.tables.checks import units
from seawall_jobs.tables.draft import Draft
from seawall_jobs.tables.given import GivenFile
from seawall_jobs.tables.layout import columns, matrix
from seawall_jobs.tables.layout.arrange import Request
from seawall_jobs.tables.periods import Calendar, on_weekend
from seawall_jobs.tables.prepare import pipeline as prepare
from seawall_jobs.tables.prepare.bank_names import rename_banks
from seawall_jobs.tables.provenance import Provenance
from seawall_jobs.tables.reading import Reading, Table
from seawall_jobs.tables.source import Source

_NOTICES_OF_A_KIND = 3
_LISTED = 1000


class Inputs:
    """Reads a run's tables, and keeps the warnings and an account of each reading."""

    def __init__(self, files: Mapping[str, GivenFile]) -> None:
        self.files = files
        self.notices: list[Notice] = []
        self.readings: dict[str, Reading] = {}

    def panel(
        self,
        key: str,
        source: Source,
        *,
        positive: bool = False,
        jumps: bool = False,
        mergers: bool = True,
        known_jumps: Collection[tuple[str | None, str]] = (),
    ) -> Table:
        """One variable for many banks, as the columns bank, time and value, with none missing.

        `bank` is categorical, since its names would be most of the table's size.
        `key` is the source's place in the config. `positive` refuses values that have no
        logarithm. `jumps` says that the values are stocks, and warns of gaps and jumps, but not
        of `known_jumps`, each a bank, or None for all, and a period. Without `mergers` it is silent
        on the jumps that look like one.
        """
        notices = _Notices(key)
        request = Request(optional_keys=("bank",), time="required", is_panel=True)
        with np.errstate(all="ignore"):
            draft = prepare.read(Provenance(self.files, notices.add), source, key, request)
            value = columns.into_panel(draft)
            rename_banks(draft, source.aliases)
            checks.leave_out_totals(draft)
            draft.sort()
            _drop_missing(draft, value)
            if positive:
                draft.columns[value].values = checks.refuse_nonpositive(draft, value)
                _drop_missing(draft, value, is_counted=True)
            if jumps:
                checks.warn_of_stocks(draft, value, known_jumps, mergers)
                checks.warn_of_hidden_total(draft, value)
            else:
                checks.warn_of_unit_jumps(draft, [value])
        return self._finish(key, draft, {"value": value}, notices, is_panel=True)

    def variables(
        self, key: str, source: Source, names: Sequence[str] = (), option: str = ""
    ) -> Table:
        """Many variables for many banks, as the columns bank, time and one for each variable.

        They are the `names` that the config's key `option` gave, or else all that the table has.
        Missing numbers are NaN.
        """
        notices = _Notices(key)
        request = Request(optional_keys=("bank",), time="required", is_panel=True)
        with np.errstate(all="ignore"):
            draft = prepare.read(Provenance(self.files, notices.add), source, key, request)
            found = columns.pick_variables(draft, names, option)
            rename_banks(draft, source.aliases)
            checks.leave_out_totals(draft)
            draft.sort()
            checks.warn_of_unit_jumps(draft, found.values())
        return self._finish(key, draft, found, notices)

    def series(self, key: str, source: Source) -> Table:
        """Whatever series a table has, as the column time and one for each, under its own name.

        Missing numbers are NaN. No series is taken for a total.
        """
        notices = _Notices(key)
        with np.errstate(all="ignore"):
            provenance = Provenance(self.files, notices.add)
            draft = prepare.read(provenance, source, key, Request(time="required"))
            found = columns.pick_series(draft)
            draft.sort()
            checks.warn_of_missing_rows(draft)
            checks.warn_of_unit_jumps(draft, found.values())
        return self._finish(key, draft, found, notices)

    def matrix(self, key: str, source: Source) -> Table:
        """The columns source, target and value, with NaN for a blank. Rows act on columns."""
        notices = _Notices(key)
        with np.errstate(all="ignore"):
            draft = prepare.read(Provenance(self.files, notices.add), source, key, Request())
            value = matrix.into_pairs(draft)
            rename_banks(draft, source.aliases)
            draft.numbers([value])
            draft.sort()
        return self._finish(key, draft, {"value": value}, notices)

    def records(
        self,
        key: str,
        source: Source,
        *,
        keys: Sequence[str],
        optional_keys: Sequence[str] = (),
        time: Literal["required", "optional", "none"] = "none",
        numbers: Sequence[str] = (),
        optional_numbers: Sequence[str] = (),
        fractions: Sequence[str] = (),
        across: tuple[str, Sequence[str]] | None = None,
    ) -> Table:
        """One row for each combination of keys and time, with the columns asked for.

        Missing numbers are NaN. Those of the numbers that `fractions` names must lie in [0, 1].
        `across` is a key and its known values, for a table that gives each a column instead.
        """
        notices = _Notices(key)
        optional = [n for n in dict.fromkeys([*optional_numbers, *fractions]) if n not in numbers]
        request = Request(keys, optional_keys, time, [*numbers, *optional], across=across)
        with np.errstate(all="ignore"):
            draft = prepare.read(Provenance(self.files, notices.add), source, key, request)
            found = columns.pick_numbers(draft, numbers, optional)
            rename_banks(draft, source.aliases)
            checks.leave_out_totals(draft)
            draft.numbers(list(found.values()))
            draft.sort()
            for column in list(found.values())[:1]:
                checks.warn_of_hidden_total(draft, column)
            checks.warn_of_unit_jumps(draft, found.values())
        for column in found.values():
            units.warn_of_percent_heading(draft, column)
        for name in fractions:
            if name in found:
                checks.refuse_percentages(draft, found[name])
        return self._finish(key, draft, found, notices)

    def _finish(
        self,
        key: str,
        draft: Draft,
        numbers: dict[str, str],
        notices: "_Notices",
        is_panel: bool = False,
    ) -> Table:
        checks.warn_of_names(draft)
        calendar = draft.calendar
        if calendar == Calendar("daily") and not on_weekend(draft.periods).any():
            calendar = Calendar("daily", weekdays_only=True)
        names = draft.keys | ({"time": draft.time} if draft.time else {}) | numbers
        data = {name: _for_frame(draft, column, is_panel) for name, column in names.items()}
        if calendar and calendar.weekdays_only:
            data["time"] = calendar.of_days(draft.periods)
        cells = {name: draft.columns[column].cells for name, column in names.items()}
        table = Table(pd.DataFrame(data, copy=False), calendar, draft.provenance.addresses, cells)
        self.readings[key] = Reading(table, _describe(draft, names))
        self.notices += [notice for notice in notices.all() if notice not in self.notices]
        return table


def _for_frame(draft: Draft, name: str, as_categories: bool) -> Any:
    column = draft.columns[name]
    if column.labels is None:
        return np.require(column.values, requirements="W")
    labels, codes = pd.array(column.labels.cast(pa.large_string()), dtype="str"), column.values
    if not as_categories:
        return labels.take(codes)
    if len(used := draft.used_labels(name)) < len(labels):
        codes = np.searchsorted(used, codes)
    return pd.Categorical.from_codes(codes, pd.Index(labels.take(used)), validate=False)


def _drop_missing(draft: Draft, value: str, *, is_counted: bool = False) -> None:
    if not np.isnan(draft.columns[value].values.min()):
        return
    present = ~np.isnan(draft.columns[value].values)
    if not present.any():
        raise InputError(f"{draft.origin} leaves no values: all of them are missing or dropped.")
    if not is_counted:
        draft.provenance.dropped.append(counted(len(present) - present.sum(), "missing value"))
    bank = draft.columns[draft.keys["bank"]]
    assert bank.labels is not None
    kept = np.bincount(bank.values, present)
    if len(lost := np.flatnonzero((np.bincount(bank.values) > 0) & (kept == 0))):
        names = listing(bank.labels.take(lost).to_pylist(), 5)
        draft.provenance.dropped.append(
            f"{len(lost):,} banks or series with no values left ({names})"
        )
    draft.take(present)


def _describe(draft: Draft, names: dict[str, str]) -> dict[str, Any]:
    provenance, calendar = draft.provenance, draft.calendar
    files = [
        {"key": sheet.key, **sheet.facts, "rows": len(sheet.rows), "columns": len(sheet.columns)}
        for sheet in provenance.sheets
    ]
    ends = (draft.periods.min(), draft.periods.max()) if calendar else ()
    used = set(names.values())
    ignored = [*draft.ignored, *(name for name in draft.columns if name not in used)]
    return {
        "origin": files[0]["origin"],
        "format": files[0]["format"],
        "files": files,
        "rows": len(draft),
        "columns": list(names),
        "distinct": {role: len(draft.used_labels(name)) for role, name in draft.keys.items()},
        "frequency": calendar and calendar.frequency,
        "span": calendar and [calendar.label(end) for end in ends],
        "steps": provenance.steps,
        "dropped": provenance.dropped[:_LISTED],
        "flagged": provenance.flagged,
        "ignored_columns": [name for name in ignored if name != draft.sheet.source.bank_name][
            :_LISTED
        ],
    }


class _Notices:
    """One input's warnings: the first few of each kind, and a count of the rest."""

    def __init__(self, key: str) -> None:
        self._key = key
        self._kept: list[Notice] = []
        self._counts: Counter[str] = Counter()

    def add(self, code: str, message: str) -> None:
        self._counts[code] += 1
        if self._counts[code] <= _NOTICES_OF_A_KIND:
            self._kept.append(Notice(code, message))

    def all(self) -> list[Notice]:
        return self._kept + [
            Notice(code, f"{self._key} has {rest:,} more warnings of the kind {code}.")
            for code, count in self._counts.items()
            if (rest := count - _NOTICES_OF_A_KIND) > 0
        ]
