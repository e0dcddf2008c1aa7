"""The steps that compute: units, logarithms, changes through time and sums of columns."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np
import pandas as pd

from seawall_jobs.errors import InputError
from seawall_jobs.tables.checks.jumps import refuse_nonpositive, report, warn_of_unit_jumps
from seawall_jobs.tables.draft import Column, Draft
from seawall_jobs.tables.periods import (
    LONGEST_FIRST,
    LONGEST_HOLIDAY,
    MONTHS_IN,
    Calendar,
    is_new_year,
    on_weekend,
)
from seawall_jobs.tables.steps import (
    Change,
    Product,
    Ratio,
    Resample,
    Scale,
    Shift,
    Sum,
    YearToDate,
)
from simcore.arrays import Flags, Floats, Integers


def _apply(
    draft: Draft,
    change: Change,
    option: str,
    rule: Callable[[str, Floats], Floats],
    hides_units: bool = False,
) -> None:
    names = draft.find(change.columns, option) if change.columns else draft.number_columns()
    names = list(dict.fromkeys(names))
    for name, values in zip(names, draft.numbers(names), strict=True):
        if hides_units:
            warn_of_unit_jumps(draft, [name])
            draft.provenance.searched.append(draft.columns[name].cells)
        _store(draft, change.into or name, name, rule(name, values), option)


def _store(draft: Draft, into: str, like: str, values: Floats, option: str) -> None:
    if into in draft.index:
        raise InputError(f"{option}: {into!r} names the rows. Choose another name for `into`.")
    if (endless := np.isinf(values)).any():
        raise InputError(f"{draft.where(int(endless.argmax()), like)}: {option} overflows.")
    draft.columns[into] = Column(draft.columns[like].cells, values)


def _calendar(draft: Draft, option: str) -> Calendar:
    if draft.calendar is None:
        raise InputError(f"{option}: {draft.origin} has no dates.")
    draft.sort()
    return draft.calendar


def _earlier(draft: Draft, periods: int, option: str) -> Callable[[Floats], Floats]:
    """A function from a column to its values some periods before, never across a gap."""
    daily, time = _calendar(draft, option).frequency == "daily", draft.periods
    if daily:
        ranks, days = pd.factorize(time, sort=True)
        gaps = np.cumsum(np.diff(days, prepend=days[0]) > LONGEST_HOLIDAY)
        time = ranks + periods * gaps[ranks]
    time = time - time.min() + periods
    places = draft.groups() * (time.max() + 1) + time
    rows = np.searchsorted(places, places - periods)
    found = places[rows] == places - periods
    return lambda values: np.where(found, values[rows], np.nan)


def _divide(draft: Draft, name: str, top: Floats, bottom: Floats, option: str) -> Floats:
    zero = (bottom == 0) & ~np.isnan(top)
    report(
        draft, "zero_denominator", zero, name, f"{option} divides by zero, so it gives no value."
    )
    return top / np.where(bottom == 0, np.nan, bottom)


def scale(draft: Draft, step: Scale, option: str) -> None:
    # 35 / 100 is the number 0.35, and 35 * 0.01 is not.
    divisor = round(1 / step.by) if 1e-15 <= step.by < 1 else 0
    exact = divisor and 1 / divisor == step.by
    _apply(draft, step, option, lambda _, values: values / divisor if exact else values * step.by)


def log(draft: Draft, step: Change, option: str) -> None:
    def rule(name: str, _: Floats) -> Floats:
        return np.log(refuse_nonpositive(draft, name))

    _apply(draft, step, option, rule, hides_units=True)


def lag(draft: Draft, step: Shift, option: str) -> None:
    earlier = _earlier(draft, step.periods, option)
    _apply(draft, step, option, lambda _, values: earlier(values))


def difference(draft: Draft, step: Shift, option: str) -> None:
    earlier = _earlier(draft, step.periods, option)
    _apply(draft, step, option, lambda _, values: values - earlier(values), hides_units=True)


def growth(draft: Draft, step: Shift, option: str) -> None:
    earlier = _earlier(draft, step.periods, option)

    def rule(name: str, values: Floats) -> Floats:
        base = earlier(values)
        problem = f"{option} starts from a negative value, so its sign misleads."
        report(draft, "negative_base", (base < 0) & ~np.isnan(values), name, problem)
        return _divide(draft, name, values, base, option) - 1

    _apply(draft, step, option, rule, hides_units=True)


def from_year_to_date(draft: Draft, step: YearToDate, option: str) -> None:
    frequency = _calendar(draft, option).frequency
    months = MONTHS_IN.get(frequency, 12)
    if months == 12 or (step.first_month - 1) % months:
        raise InputError(
            f"{option} needs months, quarters or half years, one of which starts in "
            f"`first_month`. {draft.origin} is {frequency}."
        )
    so_far = (draft.periods * months - step.first_month + 1) % 12 // months + 1
    earlier = _earlier(draft, 1, option)

    def rule(name: str, values: Floats) -> Floats:
        totals = values * so_far if step.average else values
        own = np.where(so_far == 1, totals, totals - earlier(totals))
        problem = "the year-to-date amount before this one is missing, so the period has no value."
        report(draft, "incomplete_period", np.isnan(own) & ~np.isnan(values), name, problem)
        return own

    _apply(draft, step, option, rule)


def _operands(draft: Draft, names: Sequence[str], option: str) -> tuple[list[str], list[Floats]]:
    found = draft.find(names, option)
    return found, draft.numbers(found)


def add(draft: Draft, step: Sum, option: str) -> None:
    names, values = _operands(draft, [*step.of, *(step.less or ())], option)
    total = np.sum(values[: len(step.of)], axis=0) - np.sum(values[len(step.of) :], axis=0)
    _store(draft, step.into, names[0], total, option)


def product(draft: Draft, step: Product, option: str) -> None:
    names, values = _operands(draft, step.of, option)
    _store(draft, step.into, names[0], np.prod(values, axis=0), option)


def ratio(draft: Draft, step: Ratio, option: str) -> None:
    names, (top, bottom) = _operands(draft, [step.of, step.over], option)
    _store(draft, step.into, names[0], _divide(draft, names[1], top, bottom, option), option)


def resample(draft: Draft, step: Resample, option: str) -> None:
    old, new = _calendar(draft, option), Calendar(step.to)
    if old.frequency not in LONGEST_FIRST[LONGEST_FIRST.index(step.to) :]:
        raise InputError(f"{option}: {draft.origin} is {old.frequency}, and cannot be {step.to}.")
    if isinstance(step.how, Mapping):
        rules = dict(zip(draft.find(list(step.how), option), step.how.values(), strict=True))
    else:
        rules = dict.fromkeys(draft.number_columns(), step.how)
    draft.numbers(list(rules))
    draft.ignore(name for name in draft.others if name not in rules)
    periods = old.within(new, draft.periods)
    opens = np.ones(len(draft), bool)
    opens[1:] = (np.diff(draft.groups()) != 0) | (np.diff(periods) != 0)
    starts = np.flatnonzero(opens)
    summaries = {
        name: _summarise(draft, name, how, starts, new, option) for name, how in rules.items()
    }
    assert draft.time is not None
    draft.columns = {name: draft.columns[name].take(starts) for name in draft.index} | summaries
    draft.columns[draft.time].values, draft.calendar = periods[starts], new


def _neighbours(draft: Draft, periods: Integers, step: int) -> Integers:
    """The periods next to these that would have a row: no weekend, if the table has none."""
    if draft.calendar != Calendar("daily") or on_weekend(draft.periods).any():
        return periods + step
    weekdays = Calendar("daily", weekdays_only=True)
    days = weekdays.first_days(weekdays.of_days(periods) + step)
    return np.where(is_new_year(days), weekdays.first_days(weekdays.of_days(days) + step), days)


def _breaks(draft: Draft, present: Flags, new: Calendar) -> Flags:
    """(2, rows): where a run of values starts after its new period does, and ends before it."""
    assert draft.calendar is not None
    old, rows = draft.calendar, np.flatnonzero(present)
    found = np.zeros((2, len(present)), bool)
    if not len(rows):
        return found
    reach = LONGEST_HOLIDAY if old.frequency == "daily" else 1
    apart = (np.diff(draft.groups()[rows]) != 0) | (np.diff(draft.periods[rows]) > reach)
    edges = rows[np.append(True, apart)], rows[np.append(apart, True)]
    for flags, edge, step in zip(found, edges, (-1, 1), strict=True):
        own = draft.periods[edge]
        flags[edge] = old.within(new, _neighbours(draft, own, step)) == old.within(new, own)
    return found


def _summarise(
    draft: Draft, name: str, how: str, starts: Integers, new: Calendar, option: str
) -> Column:
    column = draft.columns[name]
    present = ~np.isnan(column.values)
    counts = np.add.reduceat(present.astype(np.int64), starts)
    last = np.maximum(np.maximum.reduceat(np.arange(len(present)) * present, starts), starts)
    starts_late, ends_early = _breaks(draft, present, new)
    if how == "last":
        values = column.values[last]
        partial = ends_early[last]
    else:
        totals = np.add.reduceat(np.where(present, column.values, 0.0), starts)
        values = np.where(
            counts > 0, totals / np.maximum(counts, 1) if how == "mean" else totals, np.nan
        )
        partial = np.logical_or.reduceat(starts_late | ends_early, starts)
    flagged = np.zeros(len(present), bool)
    flagged[last[partial]] = True
    outcome = "has no sum" if how == "sum" else f"takes the {how} of the values that it has"
    report(
        draft,
        "incomplete_period",
        flagged,
        name,
        f"in {option}, this period is not whole and {outcome}.",
    )
    return Column(column.cells[last], np.where(partial & (how == "sum"), np.nan, values))
