"""The steps that replace values: recoding, clipping, and filling blanks."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from seawall_jobs.errors import InputError, suggestion
from seawall_jobs.formatting import counted
from seawall_jobs.tables.blocks import to_flags
from seawall_jobs.tables.column import Column
from seawall_jobs.tables.draft import Draft
from seawall_jobs.tables.names import KEY_WORDS, UNIT_LABELS, fold
from seawall_jobs.tables.preparation.arithmetic import store, transform
from seawall_jobs.tables.preparation.filters import match_values
from seawall_jobs.tables.spellings.numbers import classify
from seawall_jobs.tables.steps import Change, Clip, Fill, First, Recode
from simcore.arrays import Flags, Floats


def gives_names(draft: Draft, step: Recode) -> bool:
    """Whether a recoding's result is a column of names or codes, and not one of numbers."""
    source, result = draft.source, step.into or step.column
    keys = [source.bank, source.variable, *(source.time or ()), *draft.index]
    is_key = fold(result) in KEY_WORDS or fold(result) in {fold(name) for name in keys if name}
    return is_key or any(isinstance(new, str) for new in step.values.values())


def recode(draft: Draft, step: Recode, option: str) -> None:
    """Replaces the listed values of a column, which are matched as those of `keep` are."""
    (name,) = draft.find(draft.for_roles([step.column]), option)
    into = step.into or name
    if draft.time in (name, into):
        raise InputError(f"{option}: to recode the dates, make this the first step.")
    # For each row, the position of its new value, or -1.
    choices = np.full(len(draft), -1)
    unmatched = []
    for position, old in enumerate(step.values):
        rows, absent = match_values(draft, name, [old], option)
        choices[rows] = position
        unmatched += absent
    if unmatched:
        known = pc.unique(draft.text(name)).drop_null()[:5000].to_pylist()
        draft.provenance.warn(
            "unmatched_filter",
            f"{option}: no row of {draft.origin} has {unmatched[0]!r} in {name!r}. "
            + suggestion(unmatched[0], known),
        )
    column, new_values = draft.columns[name], list(step.values.values())
    only_blanks_text = (
        not any(x is not None for x in new_values) and name not in draft.number_columns()
    )
    if gives_names(draft, step) or into in draft.index or only_blanks_text:
        labels = pa.array(["" if new is None else str(new) for new in new_values])
        text = pc.coalesce(
            labels.take(pa.array(choices, mask=choices < 0)), draft.current_text(name)
        )
        draft.columns[into] = Column.of_text(column.cells, text)
        draft.is_sorted = False
    else:
        numbers = np.array(new_values, float)[choices]
        others = _others(draft, name, choices < 0, option)
        store(draft, into, name, np.where(choices < 0, others, numbers), option)


def _others(draft: Draft, name: str, is_unlisted: Flags, option: str) -> Floats:
    """The numbers in the rows that a recoding into numbers leaves as they are."""
    column = draft.columns[name]
    if column.labels is not None or fold(name) in UNIT_LABELS:
        is_text = is_unlisted  # The 6 that stands for millions is a code, and no factor.
    elif column.values is not None:
        values: Floats = column.values
        return values
    else:
        is_text = is_unlisted & classify(draft.text(name), draft.source.missing)[1]
    if is_text.any():
        row = int(is_text.argmax())
        raise InputError(
            f"{draft.where(row, name)}: {option} has no number for {draft.text_at(row, name)!r}. "
            "Add it to `values`."
        )
    parsed = draft.provenance.numbers(np.where(is_unlisted, column.cells, -1), 1)
    assert parsed is not None
    return parsed


def clip(draft: Draft, step: Clip, option: str) -> None:
    """Moves the values that are beyond a bound to that bound."""

    def formula(name: str, values: Floats) -> Floats:
        clipped = np.clip(values, step.at_least, step.at_most)
        _record(draft, (clipped != values) & ~np.isnan(values), "value", name, option)
        return clipped

    transform(draft, step, option, formula)


def absolute(draft: Draft, step: Change, option: str) -> None:
    """Removes minus signs."""

    def formula(name: str, values: Floats) -> Floats:
        _record(draft, values < 0, "value", name, option)
        return abs(values)

    transform(draft, step, option, formula)


def fill(draft: Draft, step: Fill, option: str) -> None:
    """Fills blanks with a number, with the series' last earlier value, or with the cell above."""
    if step.filler == "above":
        _fill_down(draft, step, option)
        return
    if step.filler == "previous":
        draft.require_calendar(option)
        draft.sort()

    def formula(name: str, values: Floats) -> Floats:
        filled: Floats
        if step.filler == "previous":
            filled = pd.Series(values).groupby(draft.series_numbers()).ffill().to_numpy()
        else:
            filled = np.where(np.isnan(values), step.filler, values)
        _record(draft, np.isnan(values) & ~np.isnan(filled), "blank", name, option)
        return filled

    transform(draft, step, option, formula)


def _fill_down(draft: Draft, step: Fill, option: str) -> None:
    if "layout" in draft.sheet.facts:
        raise InputError(
            f"{option}: `with: above` needs the file's order of rows, so make it the first step."
        )
    for name in draft.find(step.columns or (), option):
        is_blank = to_flags(pc.equal(draft.text(name).fill_null(""), ""))
        rows = np.maximum.accumulate(np.where(is_blank, 0, np.arange(len(draft))))
        _record(draft, is_blank & ~is_blank[rows], "blank", name, option)
        draft.columns[step.into or name] = draft.columns[name].take(rows)


def first(draft: Draft, step: First, option: str) -> None:
    """Takes, in each row, the first of several columns that has a value."""
    names = draft.find(step.of, option)
    values = np.array(draft.numbers(names))
    chosen = (~np.isnan(values)).argmax(axis=0), np.arange(len(draft))
    cells = np.array([draft.columns[name].cells for name in names])[chosen]
    converted = np.array([draft.columns[name].is_converted() for name in names])[chosen]
    store(draft, step.into, names[0], values[chosen], option)
    draft.columns[step.into] = Column(cells, values[chosen], converted=converted, is_computed=True)


def _record(draft: Draft, is_changed: Flags, noun: str, name: str, option: str) -> None:
    if is_changed.any():
        draft.provenance.changed.append(
            f"{counted(is_changed.sum(), noun)} of {name!r}, by {option}"
        )
