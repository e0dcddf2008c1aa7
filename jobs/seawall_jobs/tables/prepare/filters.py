"""The steps that choose rows and columns."""

import operator
from collections.abc import Mapping, Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from seawall_jobs.errors import InputError, suggestion, under_key
from seawall_jobs.formatting import counted
from seawall_jobs.tables.blocks import encode
from seawall_jobs.tables.draft import Draft
from seawall_jobs.tables.formats.grid import flags
from seawall_jobs.tables.names import tidy_names
from seawall_jobs.tables.steps import Bounds, Condition, Dates
from seawall_jobs.tables.values.numbers import is_missing
from simcore.arrays import Flags

_TESTS = {
    "above": operator.gt,
    "at_least": operator.ge,
    "below": operator.lt,
    "at_most": operator.le,
}


def select(draft: Draft, names: Sequence[str], option: str) -> None:
    kept = set(draft.find(names, option))
    draft.ignore(name for name in draft.others if name not in kept)
    draft.unselected.update(draft.ignored)


def rename(draft: Draft, names: Mapping[str, str], option: str) -> None:
    new = dict(zip(draft.find(list(names), option), names.values(), strict=True))
    columns = {}
    for name, column in draft.columns.items():
        if new.get(name, name) in columns:
            raise InputError(f"{option}: two columns would be called {new.get(name, name)!r}.")
        columns[new.get(name, name)] = column
    draft.columns = columns
    draft.keys = {role: new.get(name, name) for role, name in draft.keys.items()}
    draft.time = draft.time and new.get(draft.time, draft.time)


def keep(draft: Draft, conditions: Mapping[str, Condition], option: str) -> None:
    _keep_rows(draft, _meets(draft, conditions, option, must_occur=True), option)


def drop(draft: Draft, conditions: Mapping[str, Condition], option: str) -> None:
    _keep_rows(draft, ~_meets(draft, conditions, option, must_occur=False), option)


def dates(draft: Draft, span: Dates, option: str) -> None:
    rows = np.ones(len(draft), bool)
    if span.start is not None:
        rows &= _span(draft, span.start, option)[0] <= draft.periods
    if span.end is not None:
        rows &= _span(draft, span.end, option)[1] >= draft.periods
    _keep_rows(draft, rows, option)


def _span(draft: Draft, label: str, option: str) -> tuple[int, int]:
    if draft.calendar is None:
        raise InputError(f"{option}: {draft.origin} has no dates.")
    with under_key(option):
        return draft.calendar.span(label)


def _keep_rows(draft: Draft, rows: Flags, option: str) -> None:
    if not rows.any():
        raise InputError(f"{option} leaves no rows of {draft.origin}.")
    if not rows.all():
        draft.provenance.dropped.append(f"{counted(len(rows) - rows.sum(), 'row')}, by {option}")
        draft.take(rows)


def find_with_roles(draft: Draft, names: Sequence[str], option: str) -> list[str]:
    """As `Draft.find`, where `bank` and `time` also stand for the columns in those roles."""
    roles = draft.keys | ({"time": draft.time} if draft.time else {})
    return draft.find([n if n in draft.columns else roles.get(n, n) for n in names], option)


def _meets(
    draft: Draft, conditions: Mapping[str, Condition], option: str, *, must_occur: bool
) -> Flags:
    rows = np.ones(len(draft), bool)
    names = find_with_roles(draft, list(conditions), option)
    for name, condition in zip(names, conditions.values(), strict=True):
        if isinstance(condition, Bounds):
            (values,) = draft.numbers([name])
            for test, bound in condition:
                if bound is not None:
                    rows &= _TESTS[test](values, bound)
            continue
        found, absent = _among(draft, name, condition, option)
        if absent:
            known = pc.unique(draft.text(name)).drop_null()[:5000].to_pylist()
            message = f"{option}: no row of {draft.origin} has {absent[0]!r} in {name!r}. "
            if must_occur:
                raise InputError(message + suggestion(absent[0], known))
            draft.provenance.warn("unmatched_filter", message + suggestion(absent[0], known))
        rows &= found
    return rows


def _among(
    draft: Draft, name: str, wanted: Sequence[str | None], option: str
) -> tuple[Flags, list[str]]:
    """The rows that hold one of the values, and the values that no row holds."""
    column, values = draft.columns[name], [value for value in wanted if value is not None]
    if name == draft.time:
        spans = [_span(draft, value, option) for value in values]
        hits = [(draft.periods >= first) & (draft.periods <= last) for first, last in spans]
        blank = np.zeros(len(draft), bool)
    elif column.values is not None and column.labels is None:
        hits = [column.values == _number(value) for value in values]
        blank = np.isnan(column.values)
    else:
        text = draft.text(name).fill_null("")
        codes, distinct = encode(text)
        lower = pc.utf8_lower(tidy_names(distinct))
        sought = pc.utf8_lower(tidy_names(pa.array([v.strip() for v in values], pa.string())))
        rows = flags(pc.is_in(lower, sought))[codes]
        if None in wanted:
            rows |= flags(pc.equal(text, ""))
            if column.labels is None and name in draft.number_columns():
                rows |= is_missing(text, draft.sheet.source.missing)
        occur = flags(pc.is_in(sought, lower))
        return rows, [value for value, seen in zip(values, occur, strict=True) if not seen]
    rows = np.logical_or.reduce([blank & (None in wanted), *hits])
    return rows, [value for value, hit in zip(values, hits, strict=True) if not hit.any()]


def _number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        return np.nan
