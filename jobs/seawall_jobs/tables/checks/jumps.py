"""Breaks in a series: gaps, changes of units, and rises that look like a merger."""

import contextlib
from collections.abc import Collection

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from seawall_jobs.errors import InputError, listing
from seawall_jobs.tables.blocks import in_blocks, look_up
from seawall_jobs.tables.draft import Draft
from simcore.arrays import Floats, Integers

# A tenfold fall is a run on the bank; a fall to a three-hundredth is a change of units.
_UNIT_FACTOR = 300
# A rise looks like a merger if, for either pair, it is by at least the factor, and its logarithm
# is that multiple of the bank's median move.
_MERGER_RISES = ((1.2, 10), (1.5, 4))
_SMALLEST_MERGER = min(factor for factor, _ in _MERGER_RISES)
# A level, such as a price or a stock of loans, mostly moves by less than this factor.
_USUAL_MOVE = 1.25
_MOST_EXAMPLES = 5
_MOST_FLAGGED = 200


def check_stocks(
    draft: Draft,
    name: str,
    known_jumps: Collection[tuple[str | None, str]],
    *,
    warn_of_mergers: bool,
) -> None:
    """Warns of gaps and jumps in a sorted panel of stocks that has no missing values.

    Args:
        draft: The panel.
        name: Its column of values.
        known_jumps: The jumps not to warn of: each a bank, or None for all, and a period.
        warn_of_mergers: Whether to warn of the rises that look like a merger too.
    """
    assert draft.calendar is not None
    values = draft.columns[name].values
    banks = draft.columns[draft.keys["bank"]].values
    periods = draft.periods
    longest_step = draft.calendar.longest_step

    def find_suspects(above: slice) -> Integers:
        below = slice(above.start + 1, above.stop + 1)
        factors = values[below] / values[above]
        is_suspect = (factors >= _SMALLEST_MERGER) | (factors <= 1 / _UNIT_FACTOR)
        is_suspect |= periods[below] - periods[above] > longest_step
        return np.flatnonzero(is_suspect & (banks[below] == banks[above])) + below.start

    # Few rows stand out from the one above, so the rest of the work is done on those alone.
    rows = np.concatenate(in_blocks(len(values) - 1, find_suspects))
    after_gap = periods[rows] - periods[rows - 1] > longest_step
    _warn_of_gaps(draft, name, rows[after_gap], "value")
    factors = values[rows] / values[rows - 1]
    is_jump = np.isfinite(factors) & (factors > 0) & ~np.isin(rows, _rows_of(draft, known_jumps))
    is_unit_change = (factors >= _UNIT_FACTOR) | (factors <= 1 / _UNIT_FACTOR)
    unit_changes = rows[is_jump & is_unit_change]
    if len(unit_changes):
        _warn_of_unit_changes(draft, name, unit_changes, values[unit_changes[0] - 1])
    if warn_of_mergers:
        mergers = _merger_like(values, banks, rows[is_jump & ~is_unit_change & ~after_gap])
        _warn_of_mergers(draft, name, mergers)


def check_missing_rows(draft: Draft) -> None:
    """Warns of periods for which a sorted table without keys has no row."""
    assert draft.calendar is not None and draft.time is not None
    after_gaps = np.flatnonzero(np.diff(draft.periods) > draft.calendar.longest_step) + 1
    _warn_of_gaps(draft, draft.time, after_gaps, "row")


def check_unit_jumps(draft: Draft, names: Collection[str]) -> None:
    """Warns of changes of units in columns that may hold anything.

    Only a steady, positive level can show one. The table need not be sorted.
    """
    if draft.calendar is None:
        return
    codes = draft.sort_codes(draft.index)
    order = np.argsort(codes, kind="stable")
    if not np.diff(codes[order]).all():
        return  # A later step may yet choose among the duplicates.
    series = draft.sort_codes(list(draft.keys.values()))
    checked_cells = draft.provenance.checked_for_units
    for name in names:
        values = draft.columns[name].values
        if (values < 0).any():
            continue
        positive = order[values[order] > 0]
        same_series = series[positive[1:]] == series[positive[:-1]]
        before, after = positive[:-1][same_series], positive[1:][same_series]
        moves = np.abs(np.log(values[after] / values[before]))
        is_jump = moves >= np.log(_UNIT_FACTOR)
        if is_jump.any() and checked_cells:
            is_jump &= ~np.isin(draft.columns[name].cells[after], np.concatenate(checked_cells))
        if is_jump.any() and not is_jump.all() and np.median(moves[~is_jump]) < np.log(_USUAL_MOVE):
            _warn_of_unit_changes(draft, name, after[is_jump], values[before[is_jump.argmax()]])


def _merger_like(values: Floats, banks: Integers, rows: Integers) -> Integers:
    """The `rows` whose rise is far beyond their bank's median move, largest first."""
    if not len(rows):
        return rows
    is_suspect = np.zeros(banks[-1] + 1, bool)
    is_suspect[banks[rows]] = True
    history = np.flatnonzero(look_up(is_suspect, banks[1:]) & (banks[1:] == banks[:-1])) + 1
    history = history[values[history] / values[history - 1] > 0]
    moves = pd.Series(np.abs(np.log(values[history] / values[history - 1]))).groupby(banks[history])
    median_move = moves.median().where(moves.size() > 2, 0.0).loc[banks[rows]].to_numpy()
    rises = values[rows] / values[rows - 1]
    is_sudden = np.zeros(len(rows), bool)
    for factor, multiple in _MERGER_RISES:
        is_sudden |= (rises >= factor) & (np.log(rises) > multiple * median_move)
    return rows[is_sudden][np.argsort(-rises[is_sudden], kind="stable")]


def _rows_of(draft: Draft, jumps: Collection[tuple[str | None, str]]) -> list[int]:
    """The rows of a sorted panel for each bank, or None for all banks, and period."""
    assert draft.calendar is not None
    column = draft.columns[draft.keys["bank"]]
    rows = []
    for bank, time in jumps:
        start, end = 0, len(draft)
        if bank is not None:
            code = pc.index(column.labels, bank).as_py()
            start, end = np.searchsorted(column.values, np.array([code, code + 1], np.int32))
        # The job refuses a period that it cannot read, and knows the key to name.
        with contextlib.suppress(InputError):
            in_period = draft.periods[start:end] == draft.calendar.ordinal(time)
            rows += (start + np.flatnonzero(in_period)).tolist()
    return rows


def _warn_of_gaps(draft: Draft, name: str, rows: Integers, missing: str) -> None:
    """Warns of the rows that follow a gap, if any. `missing` is what a gap has none of."""
    assert draft.calendar is not None
    if len(rows):
        start = draft.calendar.label(draft.periods[rows[0] - 1] + 1)
        _flag(
            draft, name, "gap", rows, f"follows a gap, with no {missing} from {start} until then."
        )


def _warn_of_unit_changes(draft: Draft, name: str, rows: Integers, before_first: float) -> None:
    move = _describe_move(before_first, draft.columns[name].values[rows[0]])
    _flag(
        draft, name, "unit_jump", rows, f"{move}, which looks like a change of units. Check both."
    )


def _warn_of_mergers(draft: Draft, name: str, rows: Integers) -> None:
    assert draft.calendar is not None
    if not len(rows):
        return
    row, values = int(rows[0]), draft.columns[name].values
    bank = draft.text_at(row, draft.keys["bank"])
    period = draft.calendar.label(draft.periods[row])
    problem = (
        f"{_describe_move(values[row - 1], values[row])}, which looks like a merger. To keep it "
        f'out of the fit, add `leave_out: [{{bank: "{bank}", time: {period}}}]`, '
        f"or add a `mergers` step to {draft.config_key}.prepare."
    )
    _flag(draft, name, "merger_jump", rows, problem)


def _describe_move(before: float, after: float) -> str:
    return f"moves from {before:,.10g} to {after:,.10g}"


def _flag(draft: Draft, name: str, code: str, rows: Integers, problem: str) -> None:
    """Warns of the first row's problem, names a few more, and lists them in the manifest."""
    descriptions = [draft.describe_row(int(row)) for row in rows[:_MOST_FLAGGED]]
    message = f"{draft.where(int(rows[0]), name)}: {descriptions[0]} {problem}"
    if len(rows) > 1:
        examples = [f"({description})" for description in descriptions[1 : _MOST_EXAMPLES + 1]]
        rest = len(rows) - 1 - len(examples)
        more = f" and {rest:,} more" if rest else ""
        message += f" Likewise {listing(examples)}{more}."
    draft.provenance.warn(code, message)
    flagged = draft.provenance.flagged
    flagged[code] = list(dict.fromkeys([*flagged.get(code, []), *descriptions]))[:_MOST_FLAGGED]
