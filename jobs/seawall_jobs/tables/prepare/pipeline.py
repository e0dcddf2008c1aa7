"""From a source to a prepared table: open, arrange, stack, then each step in turn."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
from pydantic import BaseModel

from seawall_jobs.errors import InputError
from seawall_jobs.tables.blocks import empty
from seawall_jobs.tables.checks.units import check_unit_columns
from seawall_jobs.tables.column import Column
from seawall_jobs.tables.draft import Draft
from seawall_jobs.tables.formats.grid import CELL_NUMBER
from seawall_jobs.tables.layout import columns, reshape
from seawall_jobs.tables.layout.arrange import LongForm, arrange
from seawall_jobs.tables.layout.prices import keep_one_price
from seawall_jobs.tables.layout.request import Request, TimeNeed
from seawall_jobs.tables.names import SYNONYMS, fold
from seawall_jobs.tables.periods import Calendar
from seawall_jobs.tables.prepare import arithmetic, combine, filters
from seawall_jobs.tables.prepare.bank_names import apply_aliases, latest_names, relabel
from seawall_jobs.tables.prepare.frequency import settle_calendar
from seawall_jobs.tables.prepare.mergers import merge_banks
from seawall_jobs.tables.prepare.resample import resample
from seawall_jobs.tables.provenance import Provenance
from seawall_jobs.tables.source import Source, Step
from seawall_jobs.tables.spellings.dates import parse_time

# Every step but `join` and `mergers`, which read another table and so stand in this module.
_STEPS: dict[str, Callable[[Draft, Any, str], None]] = {
    "select": filters.select,
    "rename": filters.rename,
    "keep": filters.keep,
    "drop": filters.drop,
    "dates": filters.dates,
    "scale": arithmetic.scale,
    "from_year_to_date": arithmetic.from_year_to_date,
    "resample": resample,
    "log": arithmetic.log,
    "difference": arithmetic.difference,
    "growth": arithmetic.growth,
    "lag": arithmetic.lag,
    "sum": arithmetic.add,
    "product": arithmetic.product,
    "ratio": arithmetic.ratio,
}
# The options that a stacked table takes from the first, unless it sets them.
_INHERITED = (
    *("sheet", "header_row", "delimiter", "encoding", "decimal", "date_order"),
    *("frequency", "missing", "bank", "time", "variable", "value"),
)
_MERGERS = Request(keys=("acquirer", "target"), time="optional", numbers=())


class _ArrangedFile(NamedTuple):
    """One file with its keys and time found. Its time is still in days."""

    draft: Draft
    long_form: LongForm | None
    remaining_steps: list[tuple[str, Step]]
    """The steps that have not run yet, each with its place in the config."""


def read(provenance: Provenance, source: Source, key: str, request: Request) -> Draft:
    """Reads a source, with all that is stacked on it or joined to it, and runs its steps.

    Args:
        provenance: Opens the files, and keeps the record of the reading.
        source: The table, as the config describes it.
        key: The source's place in the config, such as `data`.
        request: The keys, time and numbers to look for.

    Returns:
        The table with its periods numbered. Its rows may be unsorted, and its numbers unparsed.
    """
    draft, long_form, steps = _open_and_arrange(provenance, source, key, request)
    if source.stack:
        parts = [draft, *_read_stacked(provenance, source, key, request)]
        if long_form:
            _pivot_in_days(draft, long_form)
        draft = combine.stack(parts)
    settle_calendar(draft)
    if long_form and not source.stack:
        reshape.pivot(draft, *long_form)
    # The steps know banks by their identifiers, but may remove the column of names.
    bank_names = latest_names(draft)
    check_unit_columns(draft)
    _leave_out_unused(draft, request)
    for step_key, step in steps:
        _run_step(draft, step, step_key, request)
    if bank_names is not None:
        relabel(draft, draft.keys["bank"], bank_names)
    return draft


def _open_and_arrange(
    provenance: Provenance, source: Source, key: str, request: Request
) -> _ArrangedFile:
    draft = _open(provenance, source, key)
    steps = [(f"{key}.prepare.{index}", step) for index, step in enumerate(source.prepare)]
    # Leading filters see the rows as they are in the file, so they can remove unreadable ones.
    while steps and not source.stack and _filters_raw_rows(draft, steps[0][1]):
        step_key, step = steps.pop(0)
        _run_step(draft, step, step_key, request)
    long_form = arrange(draft, request)
    if request.numbers is None and not long_form and not _steps_name_columns(source):
        keep_one_price(draft)
    return _ArrangedFile(draft, long_form, steps)


def _open(provenance: Provenance, source: Source, key: str) -> Draft:
    """A draft with the file's columns as they stand, and the source's constants."""
    sheet = provenance.open(source, key)
    positions = np.array(list(sheet.columns.values()), CELL_NUMBER)
    cells = empty(len(positions) * len(sheet.rows), CELL_NUMBER).reshape(len(positions), -1)
    np.add((sheet.first_cell + positions * sheet.grid.height)[:, None], sheet.rows, out=cells)
    draft = Draft(provenance, sheet, dict(zip(sheet.columns, map(Column, cells), strict=True)))
    for name, text in (source.constants or {}).items():
        if draft.match([name])[0]:
            raise InputError(f"{key}.constants: {draft.origin} already has a column {name!r}.")
        draft.columns[name] = Column.of_text(np.full(len(draft), -1), pa.repeat(text, len(draft)))
    return draft


def _steps_name_columns(source: Source) -> bool:
    """Whether the steps choose among a download's columns themselves."""
    return any(
        step.action[0] not in ("join", "mergers", "resample", "dates") and any(_texts_in(step))
        for step in source.prepare
    )


def _filters_raw_rows(draft: Draft, step: Step) -> bool:
    """Whether the step is a `keep` or `drop` that can run before the layout is known."""
    conditions = step.keep or step.drop
    if not conditions or not all(draft.match(conditions)):
        return False
    time_names = {*SYNONYMS["time"], *map(fold, draft.source.time or ())}
    for name, condition in conditions.items():
        # Periods are compared as periods, later. "Total" is compared as text, now.
        lists_times = fold(name) in time_names and isinstance(condition, tuple)
        if lists_times and any(isinstance(x, str) and parse_time(x) for x in condition):
            return False
    return True


def _read_stacked(
    provenance: Provenance, source: Source, key: str, request: Request
) -> Iterator[Draft]:
    """The tables under the source's `stack`, each with its time in days."""
    for index, part in enumerate(source.stack):
        inherited = {
            name: getattr(source, name) for name in _INHERITED if getattr(part, name) is None
        }
        part = part.model_copy(update=inherited)
        part_key = f"{key}.stack.{index}"
        if part.prepare or part.stack:
            draft = read(provenance, part, part_key, replace(request, drops_unused=False))
            if draft.time and draft.calendar:
                draft.columns[draft.time].values = draft.calendar.first_days(draft.periods)
                if draft.calendar.frequency == "daily":
                    draft.calendar = None
        else:
            draft, long_form, _ = _open_and_arrange(provenance, part, part_key, request)
            if long_form:
                _pivot_in_days(draft, long_form)
        yield draft


def _pivot_in_days(draft: Draft, long_form: LongForm) -> None:
    """Pivots a part of a stack. A daily calendar stands in, so that a message can name a date."""
    calendar = draft.calendar
    draft.calendar = Calendar("daily") if draft.time else None
    reshape.pivot(draft, *long_form)
    draft.calendar = calendar


def _texts_in(value: Any) -> Iterator[str]:
    """Every piece of text in a step, and so every column that it names."""
    if isinstance(value, str):
        yield value
    elif isinstance(value, Mapping):
        yield from _texts_in([*value, *value.values()])
    elif isinstance(value, list | tuple):
        for item in value:
            yield from _texts_in(item)
    elif isinstance(value, BaseModel) and not isinstance(value, Source):
        yield from _texts_in([item for _, item in value])


def _leave_out_unused(draft: Draft, request: Request) -> None:
    """Ignores the columns that nothing names, on which a step on every column might fail."""
    source = draft.source
    if not source.prepare or not request.drops_unused:
        return
    if request.numbers is None and not columns.is_value_pending(draft):
        return  # The job takes every column.
    used = {*(request.numbers or ()), source.value or "value", *_texts_in(source.prepare)}
    folded = set(map(fold, used))
    unused = [name for name in draft.data_columns if fold(name) not in folded]
    if len(unused) < len(draft.columns):  # Otherwise the job will say which column is missing.
        draft.ignore(unused)


def _run_step(draft: Draft, step: Step, key: str, request: Request) -> None:
    action, argument = step.action
    option = f"{key}.{action}"
    if action == "join":
        _join(draft, argument, option)
    elif action == "mergers":
        _merge(draft, argument, option, request)
    else:
        _STEPS[action](draft, argument, option)
    draft.provenance.steps.append(option)


def _join(draft: Draft, source: Source, option: str) -> None:
    time: TimeNeed = "none"
    if draft.time:
        time = "optional" if draft.keys else "required"
    request = Request(optional_keys=list(draft.keys), time=time, key_names=draft.keys)
    other = read(draft.provenance, source, option, request)
    if source.value and columns.is_value_pending(other):
        filters.select(other, [source.value], f"{option}.value")
    if source.name and len(other.data_columns) == 1:
        filters.rename(other, {other.data_columns[0]: source.name}, f"{option}.name")
    name = draft.source.name
    if name and not draft.keys and len(draft.data_columns) == 1:
        filters.rename(draft, {draft.data_columns[0]: name}, f"{draft.config_key}.name")
    apply_aliases(draft, draft.source.aliases)
    apply_aliases(other, source.aliases or draft.source.aliases)
    combine.join(draft, other, option)


def _merge(draft: Draft, source: Source, option: str, request: Request) -> None:
    if request.is_panel and "bank" not in draft.keys:
        columns.into_panel(draft)
    if "bank" not in draft.keys or draft.time is None:
        raise InputError(f"{option} needs a table of banks through time.")
    # The dates of mergers have no frequency, so they are placed in the table's own calendar.
    mergers, _, steps = _open_and_arrange(draft.provenance, source, option, _MERGERS)
    if steps or source.stack:
        raise InputError(f"{option} takes no `stack`, and no steps but `keep` and `drop`.")
    if mergers.time:
        mergers.calendar = mergers.calendar or Calendar("daily")
        mergers.columns[mergers.time].values = mergers.calendar.of_days(mergers.periods)
    merge_banks(draft, mergers, option)
