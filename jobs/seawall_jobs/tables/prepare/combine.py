"""Puts tables together: one under another, side by side, and merged banks as one."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa

from seawall_jobs.errors import InputError, listing, suggestion, under_key
from seawall_jobs.formatting import counted
from seawall_jobs.tables import limits
from seawall_jobs.tables.checks.jumps import report
from seawall_jobs.tables.draft import Column, Draft, join
from seawall_jobs.tables.names import fold
from seawall_jobs.tables.periods import Calendar
from simcore.arrays import Integers


def _end_to_end(columns: Sequence[Column]) -> Column:
    cells = join([column.cells for column in columns])
    if columns[0].labels is not None:
        return Column.of_text(cells, pa.concat_arrays([column.names() for column in columns]))
    if columns[0].values is None:
        return Column(cells)
    return Column(cells, join([column.values for column in columns]))


def _index_column(draft: Draft, role: str) -> Column:
    return draft.columns[draft.keys.get(role) or draft.time or ""]


def stack(parts: Sequence[Draft]) -> Draft:
    """The rows of all the parts, whose time is still in days. Columns are matched by name."""
    first = parts[0]
    for part in parts[1:]:
        if part.keys.keys() != first.keys.keys() or bool(part.time) != bool(first.time):
            raise InputError(
                f"{part.sheet.key}: {part.origin} names its rows by {part.index}, and "
                f"{first.origin} by {first.index}. Add what is missing under `constants`."
            )
    stated = {part.calendar.frequency for part in parts if part.calendar}
    if len(stated) > 1 or ("steps" in stated and not all(part.calendar for part in parts)):
        raise InputError(
            f"{first.sheet.key}.stack: the tables have different kinds of period "
            f"({listing(sorted(stated))}). Resample them to one."
        )
    names = {fold(name): name for part in reversed(parts) for name in reversed(part.others)}
    names = dict(reversed(names.items()))
    limits.check_shape(first.origin, sum(map(len, parts)), len(names))
    roles = first.keys | ({"time": first.time} if first.time else {})
    columns = {
        name: _end_to_end([_index_column(part, role) for part in parts])
        for role, name in roles.items()
    }
    own = [part.match(names.values()) for part in parts]
    for name, found in zip(names.values(), zip(*own, strict=True), strict=True):
        columns.setdefault(name, _stack_column(parts, found))
    for part, found_names in zip(parts, own, strict=True):
        if absent := [n for n, has in zip(names.values(), found_names, strict=True) if not has]:
            first.provenance.warn(
                "unmatched_columns",
                f"{part.origin} lacks {listing(absent)}, which the tables stacked with it have. "
                "Its rows have no values there.",
            )
    calendar = Calendar(stated.pop()) if stated else None
    return replace(first, columns=columns, calendar=calendar, is_sorted=False)


def _stack_column(parts: Sequence[Draft], names: Sequence[str | None]) -> Column:
    pieces = [
        part.columns[name] if name else Column(np.full(len(part), -1))
        for part, name in zip(parts, names, strict=True)
    ]
    provenance = parts[0].provenance
    if any(piece.labels is not None for piece in pieces):
        pieces = [
            piece
            if piece.labels is not None
            else Column.of_text(piece.cells, provenance.text(piece.cells))
            for piece in pieces
        ]
    elif any(piece.values is not None for piece in pieces):
        pieces = [
            piece
            if piece.values is not None
            else Column(piece.cells, provenance.numbers(piece.cells, 1))
            for piece in pieces
        ]
    return _end_to_end(pieces)


def join_columns(draft: Draft, other: Draft, option: str) -> None:
    """Adds the other's columns. If both name their rows alike, the rows of both are kept."""
    roles = other.keys | ({"time": other.time} if other.time else {})
    if not roles:
        raise InputError(
            f"{option}: {other.origin} has none of the columns {listing(draft.index)} to join on."
        )
    if other.calendar and draft.calendar and other.calendar != draft.calendar:
        raise InputError(
            f"{option}: {other.origin} is {other.calendar.frequency}, and {draft.origin} is "
            f"{draft.calendar.frequency}. Resample the finer one first, or set `frequency`."
        )
    for name, clash in zip(other.others, draft.match(other.others), strict=True):
        if clash:
            raise InputError(
                f"{option}: both {draft.origin} and {other.origin} have a column {name!r}. "
                f"Rename or leave out one of them, with a step in {option}.prepare."
            )
    draft.sort()
    other.sort()
    index = {
        role: _end_to_end([_index_column(draft, role), _index_column(other, role)])
        for role in roles
    }
    codes = replace(draft, columns=index).codes(list(index))
    left, right = codes[: len(draft)], codes[len(draft) :]
    rows = pd.Index(right).get_indexer(left)
    if (rows < 0).all():
        raise InputError(
            f"{option}: {other.origin} has no {' and '.join(roles)} in common with {draft.origin}."
        )
    # Series of different lengths are usual; a bank that finds no match is often misspelt.
    if other.keys:
        report(draft, "unmatched_rows", rows < 0, None, f"{other.origin} has no match for it.")
    if len(roles) == len(draft.index):
        extra = np.flatnonzero(~np.isin(right, left))
        own = np.concatenate([np.arange(len(draft)), np.full(len(extra), -1)])
        columns = {name: draft.columns[name].take_or_blank(own) for name in draft.others}
        both = np.concatenate([np.arange(len(draft)), len(draft) + extra])
        for role, column in index.items():
            columns[draft.keys.get(role) or draft.time or ""] = column.take(both)
        draft.columns = {name: columns[name] for name in draft.columns}
        draft.is_sorted, rows = False, np.concatenate([rows, extra])
    limits.check_shape(draft.origin, len(draft), len(draft.columns) + len(other.others))
    for name in other.others:
        draft.columns[name] = other.columns[name].take_or_blank(rows)
    draft.ignored += other.ignored
    draft.unselected |= other.unselected


def merge_banks(draft: Draft, mergers: Draft, option: str) -> None:
    """Pro-forma histories: each acquirer as if it had always owned its targets."""
    draft.sort()
    bank = draft.columns[draft.keys["bank"]]
    assert bank.labels is not None and draft.time is not None
    owners, ends = _owners(draft, mergers, bank.labels.to_pylist(), option)
    # From the merger on, the acquirer's own figures include the target's.
    current = draft.periods < ends[bank.values]
    if not current.all():
        draft.provenance.dropped.append(
            f"{counted((~current).sum(), 'row')} of banks already merged, by {option}"
        )
        draft.take(current)
    names = draft.number_columns()
    draft.numbers(names)
    draft.ignore(set(draft.others) - set(names))
    members, bank = draft.groups(), draft.columns[draft.keys["bank"]]
    is_target = owners[bank.values] != bank.values
    # A target counts until its merger, even if its last returns are missing.
    is_dated = ends[bank.values] < np.iinfo(np.int64).max
    last = np.minimum(ends[bank.values] - 1, draft.periods.max())
    periods_left = np.where(is_dated, last - draft.periods, 0)
    draft.columns[draft.keys["bank"]] = Column(bank.cells, owners[bank.values], bank.labels)
    codes = draft.codes(draft.index)
    order = np.lexsort((is_target, codes))
    places, starts = np.unique(codes[order], return_index=True)
    merged = {name: draft.columns[name].take(order[starts]) for name in draft.columns}
    for name in names:
        values = draft.columns[name].values
        present = ~np.isnan(values)
        counts = np.add.reduceat(present[order].astype(np.int64), starts)
        totals = np.add.reduceat(np.where(present, values, 0.0)[order], starts)
        expected = _expected(places, codes[present], members[present], periods_left[present])
        whole = (counts > 0) & (counts == expected)
        merged[name].values = np.where(whole, totals, np.nan)
    draft.columns = merged


def _expected(places: Integers, codes: Integers, members: Integers, left: Integers) -> Integers:
    """At each place, how many of a group's banks have had their first value and not yet ended.

    A bank ends `left` periods after its last value.
    """
    firsts = np.sort(codes[np.diff(members, prepend=-1) != 0])
    lasts = np.sort((codes + left)[np.diff(members, append=-1) != 0])
    return np.searchsorted(firsts, places, "right") - np.searchsorted(lasts, places, "left")


def _owners(
    draft: Draft, mergers: Draft, banks: list[str], option: str
) -> tuple[Integers, Integers]:
    """For each bank, the last acquirer in its chain, and the period in which it was merged."""
    assert draft.calendar is not None
    places = {name: place for place, name in enumerate(banks)}
    owners, ends = np.arange(len(banks)), np.full(len(banks), np.iinfo(np.int64).max)
    names = {role: mergers.text(name).to_pylist() for role, name in mergers.keys.items()}
    for row in range(len(mergers)):
        for role, column in mergers.keys.items():
            if names[role][row] not in places:
                raise InputError(
                    f"{mergers.where(row, column)}: {draft.origin} has no bank "
                    f"{names[role][row]!r}. {suggestion(names[role][row], banks)}"
                )
        target, acquirer = places[names["target"][row]], places[names["acquirer"][row]]
        if owners[target] != target or target == acquirer:
            raise InputError(
                f"{mergers.where(row)}: {banks[target]!r} can have one other acquirer."
            )
        owners[target] = acquirer
        if mergers.calendar:
            with under_key(mergers.where(row, mergers.time)):
                ends[target] = draft.calendar.span(mergers.calendar.label(mergers.periods[row]))[0]
    last = owners
    for _ in range(len(banks).bit_length()):
        last = last[last]
    if len(circle := np.flatnonzero(owners[last] != last)):
        raise InputError(f"{option}: the mergers of {banks[last[circle[0]]]!r} go in a circle.")
    return last, ends
