"""Pro-forma histories: each acquirer as if it had always owned its targets."""

import numpy as np

from seawall_jobs.errors import InputError, suggestion, under_key
from seawall_jobs.formatting import counted
from seawall_jobs.tables.checks.units import refuse_mixed_units
from seawall_jobs.tables.column import Column
from seawall_jobs.tables.draft import Draft
from simcore.arrays import Integers

_NEVER = np.iinfo(np.int64).max


def merge_banks(draft: Draft, mergers: Draft, option: str) -> None:
    """Adds each target's numbers to its acquirer's, in the periods before their merger.

    A sum is missing in a period for which one of its banks should have a value and has none.
    `mergers` has the keys acquirer and target, and may have time.
    """
    draft.sort()
    bank_column = draft.keys["bank"]
    bank = draft.columns[bank_column]
    assert bank.labels is not None and draft.time is not None
    owners, merger_periods = _final_owners(draft, mergers, bank.labels.to_pylist(), option)
    # From the merger on, the acquirer's own figures include the target's.
    is_merged = draft.periods >= merger_periods[bank.values]
    if is_merged.any():
        draft.provenance.dropped.append(
            f"{counted(is_merged.sum(), 'row')} of banks already merged, by {option}"
        )
        draft.take(~is_merged)
    names = draft.number_columns()
    draft.numbers(names)
    draft.ignore(set(draft.data_columns) - set(names))

    bank = draft.columns[bank_column]
    series = draft.series_numbers()
    is_target = owners[bank.values] != bank.values
    # A target counts until its merger, even if its last returns are missing.
    merger_period = merger_periods[bank.values]
    last_period = np.minimum(merger_period - 1, draft.periods.max())
    periods_left = np.where(merger_period < _NEVER, last_period - draft.periods, 0)
    draft.columns[bank_column] = Column(bank.cells, owners[bank.values], bank.labels)
    codes = draft.sort_codes(draft.index)
    refuse_mixed_units(draft, names, option, codes)
    # The acquirer's row comes first in each sum, so that the sum takes its address.
    order = np.lexsort((is_target, codes))
    merged_codes, starts = np.unique(codes[order], return_index=True)
    merged = {name: draft.columns[name].take(order[starts]) for name in draft.columns}
    for name in names:
        values = draft.columns[name].values
        present = ~np.isnan(values)
        counts = np.add.reduceat(present[order].astype(np.int64), starts)
        totals = np.add.reduceat(np.where(present, values, 0.0)[order], starts)
        expected = _banks_due(merged_codes, codes[present], series[present], periods_left[present])
        merged[name].values = np.where((counts > 0) & (counts == expected), totals, np.nan)
    draft.columns = merged


def _banks_due(
    merged_codes: Integers, codes: Integers, series: Integers, periods_left: Integers
) -> Integers:
    """For each merged row, how many of its banks have had their first value and not yet ended.

    Args:
        merged_codes: `(merged rows,)`, the sort code of each owner and period.
        codes: `(values,)`, that code for each value before the merging.
        series: `(values,)`, the number of each value's original series, rising.
        periods_left: `(values,)`, how many periods its bank lasts after each value.
    """
    firsts = np.sort(codes[np.diff(series, prepend=-1) != 0])
    lasts = np.sort((codes + periods_left)[np.diff(series, append=-1) != 0])
    started = np.searchsorted(firsts, merged_codes, "right")
    return started - np.searchsorted(lasts, merged_codes, "left")


def _final_owners(
    draft: Draft, mergers: Draft, banks: list[str], option: str
) -> tuple[Integers, Integers]:
    """For each bank, the last acquirer in its chain, and the period of its merger or `_NEVER`."""
    assert draft.calendar is not None
    positions = {name: position for position, name in enumerate(banks)}
    acquirers = np.arange(len(banks))
    merger_periods = np.full(len(banks), _NEVER)
    names = {role: mergers.text(column).to_pylist() for role, column in mergers.keys.items()}
    for row in range(len(mergers)):
        for role, column in mergers.keys.items():
            if names[role][row] not in positions:
                raise InputError(
                    f"{mergers.where(row, column)}: {draft.origin} has no bank "
                    f"{names[role][row]!r}. {suggestion(names[role][row], banks)}"
                )
        target, acquirer = positions[names["target"][row]], positions[names["acquirer"][row]]
        if acquirers[target] != target or target == acquirer:
            raise InputError(
                f"{mergers.where(row)}: {banks[target]!r} can have one other acquirer."
            )
        acquirers[target] = acquirer
        if mergers.calendar:
            with under_key(mergers.where(row, mergers.time)):
                date = mergers.calendar.label(mergers.periods[row])
                merger_periods[target] = draft.calendar.span(date)[0]
    # Each round doubles the length of chain that has been followed.
    owners = acquirers
    for _ in range(len(banks).bit_length()):
        owners = owners[owners]
    in_circle = np.flatnonzero(acquirers[owners] != owners)
    if len(in_circle):
        bank = banks[owners[in_circle[0]]]
        raise InputError(f"{option}: the mergers of {bank!r} go in a circle.")
    return owners, merger_periods
