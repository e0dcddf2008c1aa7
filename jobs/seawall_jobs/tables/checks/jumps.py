"""Values that are readable, and yet are probably not what the user meant."""

import contextlib
from collections.abc import Collection

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from seawall_jobs.errors import InputError, listing
from seawall_jobs.formatting import counted
from seawall_jobs.tables.blocks import in_blocks, look_up, run_starts
from seawall_jobs.tables.draft import Draft
from seawall_jobs.tables.formats.grid import flags
from seawall_jobs.tables.names import TOTALS, fold_all
from seawall_jobs.tables.periods import LONGEST_HOLIDAY
from simcore.arrays import Flags, Floats, Integers

# A tenfold fall is a run on the bank; a fall to a three-hundredth is a change of units.
_UNIT_FACTOR = 300
_LIKE_UNITS = "which looks like a change of units. Check both."
# A merger-like rise: at least this much, and this many times the bank's median move.
_MERGER_RISES = ((1.2, 10), (1.5, 4))
# A level, such as a price or a stock of loans, mostly moves by less than this factor.
_USUAL_MOVE = 1.25
_EXAMPLES = 5
# One of fewer banks, or a looser match, is too often as large as the rest by chance.
_FEWEST_PARTS, _ROUNDING = 3, 5e-4


def report(draft: Draft, code: str, rows: Flags, name: str | None, problem: str) -> None:
    """One warning for all the rows, which points at the first."""
    if count := int(rows.sum()):
        row = int(rows.argmax())
        more = f" The same holds for {count - 1:,} more." if count > 1 else ""
        about = f" ({draft.describe_row(row)})" if draft.index else ""
        draft.provenance.warn(code, f"{draft.where(row, name)}{about}: {problem}{more}")


def refuse_nonpositive(draft: Draft, name: str) -> Floats:
    """The column's values, without those that have no logarithm if the user allows that."""
    (values,) = draft.numbers([name])
    if not np.fmin.reduce(values) <= 0:
        return values
    wrong = values <= 0
    row, count = int(wrong.argmax()), int(wrong.sum())
    if draft.sheet.source.nonpositive == "refuse":
        more = f", nor have {count - 1:,} more values" if count > 1 else ""
        raise InputError(
            f"{draft.where(row, name)} ({draft.describe_row(row)}): {values[row]:g} has no "
            f"logarithm{more}. Set {draft.sheet.key}.nonpositive to drop, to treat zero and "
            "negative values as missing."
        )
    of = "" if name == "value" else f" of {name!r}"
    draft.provenance.dropped.append(f"{count:,} zero or negative values{of}")
    return np.where(wrong, np.nan, values)


def refuse_percentages(draft: Draft, name: str) -> None:
    (values,) = draft.numbers([name])
    if (wrong := (values < 0) | (values > 1)).any():
        row = int(wrong.argmax())
        found = values[row]
        advice = (
            f" If it means {found:g}%, write that or {found / 100:g}, or add the step "
            f"`scale: {{columns: [{name}], by: 0.01}}` to {draft.sheet.key}.prepare."
        )
        raise InputError(
            f"{draft.where(row, name)}: {found:g} is not a fraction between 0 and 1."
            + (advice if found > 1 else "")
        )


def leave_out_totals(draft: Draft) -> None:
    """Beside other banks, a row called Total would count each of them twice."""
    if (name := draft.keys.get("bank")) is None:
        return
    column = draft.columns[name]
    assert column.labels is not None
    is_total = flags(pc.is_in(fold_all(column.labels), pa.array(TOTALS)))
    if is_total.any() and not (rows := is_total[column.values]).all():
        for place in np.unique(column.values[rows]):
            own, label = column.values == place, column.labels[place].as_py()
            draft.provenance.dropped.append(f"{counted(own.sum(), 'row')} of {label!r}")
            draft.provenance.warn(
                "total_row",
                f"{draft.where(int(own.argmax()), name)}: {label!r} is taken to sum up the banks, "
                "and is left out. If it is a bank, give it another name.",
            )
        draft.take(~rows)


def warn_of_hidden_total(draft: Draft, name: str) -> None:
    """A total under any other name, in a sorted table, is as large as all the rest together."""
    if list(draft.keys)[:1] != ["bank"]:
        return
    banks, values = draft.columns[draft.keys["bank"]].values, draft.columns[name].values
    starts = run_starts(banks)
    sums = np.add.reduceat(values, starts)
    rest = np.nansum(sums) - (largest := np.fmax.reduce(sums))
    if len(sums) > _FEWEST_PARTS and abs(largest - rest) < _ROUNDING * largest:
        row = int(starts[np.nanargmax(sums)])
        label = draft.text(draft.keys["bank"], slice(row, row + 1))[0].as_py()
        draft.provenance.warn(
            "total_row",
            f"{draft.where(row, name)}: {label!r} is as large as all the other banks together, "
            "but is read as one more. If it is their total, call it Total or remove it.",
        )


def warn_of_names(draft: Draft) -> None:
    """Totals among sectors and the like, and one name under two spellings."""
    for role, name in draft.keys.items():
        column = draft.columns[name]
        assert column.labels is not None
        used = draft.used_labels(name)
        labels = column.labels.take(used)
        every = fold_all(labels)
        has_total = pc.any(pc.is_in(every, pa.array(TOTALS))).as_py()
        if not has_total and len(pc.unique(every)) == len(every):
            continue
        seen: dict[str, str] = {}
        for place, label, folded in zip(used, labels.to_pylist(), every.to_pylist(), strict=True):
            if folded in TOTALS and len(used) > 1 and role != "scenario":
                code, problem = "total_row", f"looks like a total, but is read as one more {role}"
            elif seen.setdefault(folded, label) != label:
                code, problem = "similar_names", f"and {seen[folded]!r} are read as two {role}s"
            else:
                continue
            where = draft.where(int((column.values == place).argmax()), name)
            draft.provenance.warn(code, f"{where}: {label!r} {problem}.")


def warn_of_stocks(
    draft: Draft, name: str, known: Collection[tuple[str | None, str]], of_mergers: bool
) -> None:
    """Gaps and jumps in a sorted panel that has no missing values, but for the known jumps."""
    assert draft.calendar is not None
    values, banks = draft.columns[name].values, draft.columns[draft.keys["bank"]].values
    periods, longest = draft.periods, LONGEST_HOLIDAY if draft.calendar.frequency == "daily" else 1

    def stand_out(above: slice) -> Integers:
        below = slice(above.start + 1, above.stop + 1)
        factors = values[below] / values[above]
        odd = (factors >= _MERGER_RISES[0][0]) | (factors <= 1 / _UNIT_FACTOR)
        odd |= periods[below] - periods[above] > longest
        return np.flatnonzero(odd & (banks[below] == banks[above])) + below.start

    # Few rows stand out from the one above, so the rest of the work is done on those alone.
    rows = np.concatenate(in_blocks(len(values) - 1, stand_out))
    after_gap = periods[rows] - periods[rows - 1] > longest
    if len(gaps := rows[after_gap]):
        lacks = draft.calendar.label(draft.periods[gaps[0] - 1] + 1)
        _warn(draft, name, "gap", gaps, f"follows a gap, with no value from {lacks} until then.")
    factors = values[rows] / values[rows - 1]
    jumped = np.isfinite(factors) & (factors > 0) & ~np.isin(rows, _rows_of(draft, known))
    of_units = (factors >= _UNIT_FACTOR) | (factors <= 1 / _UNIT_FACTOR)
    if len(units := rows[jumped & of_units]):
        _warn(draft, name, "unit_jump", units, f"{_move(values, units[0])}, {_LIKE_UNITS}")
    if of_mergers and len(mergers := _sudden(values, banks, rows[jumped & ~of_units & ~after_gap])):
        row = int(mergers[0])
        bank = draft.text(draft.keys["bank"], slice(row, row + 1))[0].as_py()
        problem = (
            f"{_move(values, row)}, which looks like a merger. To keep it out of the fit, add "
            f'`leave_out: [{{bank: "{bank}", time: {draft.calendar.label(draft.periods[row])}}}]`, '
            f"or add a `mergers` step to {draft.sheet.key}.prepare."
        )
        _warn(draft, name, "merger_jump", mergers, problem)


def warn_of_missing_rows(draft: Draft) -> None:
    """Periods for which a sorted table without keys has no row."""
    assert draft.calendar is not None and draft.time is not None
    longest = LONGEST_HOLIDAY if draft.calendar.frequency == "daily" else 1
    if len(gaps := np.flatnonzero(np.diff(draft.periods) > longest) + 1):
        lacks = draft.calendar.label(draft.periods[gaps[0] - 1] + 1)
        problem = f"follows a gap, with no row from {lacks} until then."
        _warn(draft, draft.time, "gap", gaps, problem)


def warn_of_unit_jumps(draft: Draft, names: Collection[str]) -> None:
    """Changes of units in columns that may hold anything. Only a steady level can show one."""
    if draft.calendar is None:
        return
    codes = draft.codes(draft.index)
    order = np.argsort(codes, kind="stable")
    if not np.diff(codes[order]).all():
        return  # A later step may yet choose among the duplicates.
    series = draft.codes(list(draft.keys.values()))
    for name in names:
        values = draft.columns[name].values
        if (values < 0).any():
            continue
        rows = order[values[order] > 0]
        follows = series[rows[1:]] == series[rows[:-1]]
        before, rows = rows[:-1][follows], rows[1:][follows]
        moves = np.abs(np.log(values[rows] / values[before]))
        jumps = moves >= np.log(_UNIT_FACTOR)
        if jumps.any() and (searched := draft.provenance.searched):
            jumps &= ~np.isin(draft.columns[name].cells[rows], np.concatenate(searched))
        if jumps.any() and not jumps.all() and np.median(moves[~jumps]) < np.log(_USUAL_MOVE):
            first = jumps.argmax()
            move = _move(values[[before[first], rows[first]]], 1)
            _warn(draft, name, "unit_jump", rows[jumps], f"{move}, {_LIKE_UNITS}")


def _sudden(values: Floats, banks: Integers, rows: Integers) -> Integers:
    """Those of the rises that are far beyond their bank's median move, largest first."""
    if not len(rows):
        return rows
    suspect = np.zeros(banks[-1] + 1, bool)
    suspect[banks[rows]] = True
    own = np.flatnonzero(look_up(suspect, banks[1:]) & (banks[1:] == banks[:-1])) + 1
    own = own[values[own] / values[own - 1] > 0]
    moves = pd.Series(np.abs(np.log(values[own] / values[own - 1]))).groupby(banks[own])
    usual = moves.median().where(moves.size() > 2, 0.0).loc[banks[rows]].to_numpy()
    rises = values[rows] / values[rows - 1]
    sudden = np.any([(rises >= low) & (np.log(rises) > n * usual) for low, n in _MERGER_RISES], 0)
    return rows[sudden][np.argsort(-rises[sudden], kind="stable")]


def _rows_of(draft: Draft, jumps: Collection[tuple[str | None, str]]) -> list[int]:
    assert draft.calendar is not None
    column, rows = draft.columns[draft.keys["bank"]], []
    for bank, time in jumps:
        first, end = 0, len(draft)
        if bank is not None:
            place = pc.index(column.labels, bank).as_py()
            first, end = np.searchsorted(column.values, np.array([place, place + 1], np.int32))
        # The job refuses a period that it cannot read, and knows the key to name.
        with contextlib.suppress(InputError):
            found = np.flatnonzero(draft.periods[first:end] == draft.calendar.ordinal(time))
            rows += (first + found).tolist()
    return rows


def _move(values: Floats, row: int) -> str:
    return f"moves from {values[row - 1]:,.10g} to {values[row]:,.10g}"


def _warn(draft: Draft, name: str, code: str, rows: np.ndarray, problem: str) -> None:
    row = int(rows[0])
    message = f"{draft.where(row, name)}: {draft.describe_row(row)} {problem}"
    if len(rows) > 1:
        others = [f"({draft.describe_row(int(other))})" for other in rows[1 : _EXAMPLES + 1]]
        rest = len(rows) - 1 - len(others)
        message += f" Likewise {listing(others)}{f' and {rest:,} more' if rest else ''}."
    draft.provenance.warn(code, message)
    every = [draft.describe_row(int(other)) for other in rows[:200]]
    earlier = draft.provenance.flagged.get(code, [])
    draft.provenance.flagged[code] = list(dict.fromkeys([*earlier, *every]))[:200]
