"""The steps that change what a row is: grouping, pivoting and unpivoting."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from seawall_jobs.errors import InputError
from seawall_jobs.tables.blocks import encode, to_flags
from seawall_jobs.tables.checks.units import refuse_mixed_units
from seawall_jobs.tables.column import Column
from seawall_jobs.tables.draft import Draft
from seawall_jobs.tables.layout import reshape
from seawall_jobs.tables.names import SYNONYMS, TOTALS, first_of, fold, fold_all
from seawall_jobs.tables.steps import Group, Pivot, Unpivot
from simcore.arrays import Integers

# How many rows with equal amounts are looked up in their files, which is slow.
_COMPARED_ROWS = 200


def pivot(draft: Draft, step: Pivot, option: str) -> None:
    """Turns a row for each variable into a column for each."""
    variable, value = draft.find([step.variable, step.value], option)
    if value in draft.index or variable == draft.time:
        raise InputError(f"{option} takes a column of names and one of numbers, and not the dates.")
    draft.keys = {role: name for role, name in draft.keys.items() if name != variable}
    reshape.pivot(draft, variable, value)


def unpivot(draft: Draft, step: Unpivot, option: str) -> None:
    """Turns several columns into a row for each, under a new key."""
    names = list(dict.fromkeys(draft.find(step.columns, option)))
    if in_index := [name for name in names if name in draft.index]:
        raise InputError(f"{option}: {in_index[0]!r} names the rows, so it cannot become rows.")
    new_names = [step.variable, step.value]
    if clashes := [x for x in draft.match(new_names) if x and x not in names]:
        raise InputError(f"{option}: {draft.origin} has a column {clashes[0]!r} already.")
    if step.variable == step.value:
        raise InputError(f"{option}: `variable` and `value` need different names.")
    draft.numbers(names)
    keys = dict(draft.keys)
    value = reshape.melt_into_key(draft, names, names, step.variable)
    variable = draft.keys[step.variable]
    draft.columns[step.value] = draft.columns.pop(value)
    draft.keys = keys | {step.variable: variable}


def group(draft: Draft, step: Group, option: str) -> None:
    """Leaves one row for each combination of the columns `by`, which become the keys."""
    by = list(dict.fromkeys(draft.find(draft.for_roles(step.by), option)))
    if isinstance(step.how, Mapping):
        statistics = dict(zip(draft.find(list(step.how), option), step.how.values(), strict=True))
    else:
        names = [draft.long_form.value] if draft.long_form else draft.number_columns()
        statistics = {name: (step.how,) for name in names if name not in by}
    draft.numbers(list(statistics))
    for name in by:
        if name not in draft.index:
            draft.make_key(name, name)
    codes = pd.factorize(draft.sort_codes(by), sort=True)[0]
    _refuse_totals(draft, codes, option)
    aggregates = {}
    for name, methods in statistics.items():
        refuse_mixed_units(draft, [name], option, codes)
        for how in methods:
            label = name if len(methods) == 1 else f"{name}_{how}"
            aggregates[label] = _aggregate(draft, name, how, codes, option)
    if draft.long_form and draft.long_form.value not in aggregates:
        raise InputError(
            f"{option}: a table with a row for each variable takes one statistic of "
            f"{draft.long_form.value!r}. For several, put a `pivot` step first."
        )
    if summed := [name for name, methods in statistics.items() if "sum" in methods]:
        _check_periods(draft, codes, option)
        _check_copies(draft, summed, codes, option)
    first_rows = np.unique(codes, return_index=True)[1]
    draft.ignored += [name for name in draft.columns if name not in (*by, *statistics)]
    draft.columns = {name: draft.columns[name].take(first_rows) for name in by} | aggregates
    variable = draft.long_form.variable if draft.long_form else None
    draft.keys = {role: x for role, x in draft.keys.items() if x in by and x != variable}
    if draft.time not in by:
        draft.time = draft.calendar = None
    draft.is_sorted = False


def _aggregate(draft: Draft, name: str, how: str, codes: Integers, option: str) -> Column:
    """A column's statistic for each group, with the address of the group's first value."""
    column = draft.columns[name]
    is_blank = np.isnan(column.values)
    # Sorting by value makes the rounding independent of the order of the file's rows.
    order = np.lexsort((column.values, codes))
    groups = pd.Series(column.values[order]).groupby(codes[order])
    if how == "sum":
        values = groups.sum(skipna=False)
        is_lost = is_blank & (groups.count().to_numpy() > 0)[codes]
        problem = f"it is blank, so its group has no sum in {option}. A `fill` step can make it 0."
        draft.warn_of_rows("incomplete_group", is_lost, name, problem)
    else:
        values = groups.mean() if how == "mean" else groups.std(ddof=1)
    first_values = order[np.unique(codes[order], return_index=True)[1]]
    return replace(column.take(first_values), values=values.to_numpy(), is_computed=True)


def _check_periods(draft: Draft, codes: Integers, option: str) -> None:
    """Warns of a sum over several dates, which is right for flows and wrong for balances."""
    by_folded = {fold(name): name for name in draft.data_columns}
    if draft.time:
        name, periods = draft.time, draft.periods
    elif column := first_of(SYNONYMS["time"], by_folded):
        name, periods = column, encode(draft.text(column))[0].astype(np.int64)
    else:
        return
    is_other_period = periods != pd.Series(periods).groupby(codes).transform("first").to_numpy()
    problem = f"{option} adds up several periods. For balances, first choose one with `keep`."
    draft.warn_of_rows("doubtful_sum", is_other_period, name, problem)


def _check_copies(draft: Draft, names: list[str], codes: Integers, option: str) -> None:
    """Warns of a row that its files have twice, as overlapping downloads do."""
    column, provenance = draft.columns[names[0]], draft.provenance
    rows = pd.DataFrame(np.array(draft.numbers(names)).T).assign(group=codes)
    rows = rows[(column.cells >= 0) & (abs(column.values) > 0)]
    first_rows: dict[tuple[object, ...], str] = {}
    for row in rows.index[rows.duplicated(keep=False)][:_COMPARED_ROWS]:
        content = (codes[row], *provenance.file_row(column.cells[row]).values())
        # The cells of one unpivoted row are no copies of each other.
        if first_rows.setdefault(content, draft.where(row)) != draft.where(row):
            provenance.warn(
                "doubtful_sum",
                f"{draft.where(row)} is a copy of another row, and {option} counts both.",
            )
            return


def _refuse_totals(draft: Draft, codes: Integers, option: str) -> None:
    """Refuses a group in which a row called Total stands beside its parts."""
    for name, text in _labels_in_files(draft):
        spellings, distinct = encode(text)
        is_total = to_flags(pc.is_in(fold_all(distinct), pa.array(TOTALS)))[spellings]
        is_beside_parts = is_total & np.isin(codes, codes[~is_total])
        if is_beside_parts.any():
            row = int(is_beside_parts.argmax())
            label = text[row].as_py()
            raise InputError(
                f"{draft.where(row, name)}: {label!r} stands beside its parts, so {option} would "
                f"count them twice. Put `drop: {{{name}: {label}}}` before it, or `keep` that row."
            )


def _labels_in_files(draft: Draft) -> list[tuple[str, pa.Array]]:
    """The text of each column that has not been read as numbers or dates."""
    return [
        (name, draft.text(name))
        for name, column in draft.columns.items()
        if column.labels is not None or column.values is None
    ]
