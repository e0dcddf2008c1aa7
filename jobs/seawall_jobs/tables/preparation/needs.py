"""Which of a file's columns the job and the steps need, so that the rest can be left out."""

from collections.abc import Iterator, Mapping
from typing import Any

from pydantic import BaseModel

from seawall_jobs.tables.draft import Draft
from seawall_jobs.tables.layout import columns
from seawall_jobs.tables.layout.request import Request
from seawall_jobs.tables.names import SYNONYMS, UNIT_LABELS, fold
from seawall_jobs.tables.source import Source, Step
from seawall_jobs.tables.spellings.dates import parse_time

# A file with more columns than this loads only those that are needed.
_WIDE = 200
# The layout of a table is judged by its first columns.
_ALWAYS_LOADED = 30
_ROLE_NAMES = UNIT_LABELS.union(*SYNONYMS.values())


def texts_in(value: Any) -> Iterator[str]:
    """Every piece of text in a step, and so every column that it names."""
    if isinstance(value, str):
        yield value
    elif isinstance(value, Mapping):
        yield from texts_in([*value, *value.values()])
    elif isinstance(value, list | tuple):
        for item in value:
            yield from texts_in(item)
    elif isinstance(value, BaseModel) and not isinstance(value, Source):
        yield from texts_in([item for _, item in value])


def named_columns(source: Source, request: Request) -> set[str]:
    """The folded names of the columns that the job, the source's options or its steps name."""
    options = [source.bank, source.bank_name, source.time, source.variable, source.value or "value"]
    return set(map(fold, texts_in([request.numbers, request.all_keys, options, source.prepare])))


def columns_to_load(source: Source, request: Request, headings: list[str]) -> list[int] | None:
    """The positions of the columns of a wide file that may be needed, or None for all.

    `headings` is the file's first row. Columns are left out only if it has one that was chosen by
    name, and so is the header of a table that needs no reshaping.
    """
    if len(headings) <= _WIDE or isinstance(source.header_row, tuple):
        return None
    folded = list(map(fold, headings))
    selects = [step.select for step in source.prepare if step.select]
    is_chosen = selects or (request.drops_unused and (source.value or request.numbers))
    if not is_chosen or any(map(parse_time, headings)):
        return None
    chosen = set(map(fold, texts_in([selects, source.value, request.numbers])))
    operands = [step.action[1] for step in source.prepare if not (step.keep or step.drop)]
    chosen |= set(map(fold, texts_in(operands)))
    if (chosen - _ROLE_NAMES).isdisjoint(folded) or (request.across and not selects):
        return None
    needed = named_columns(source, request) | _ROLE_NAMES
    return [i for i, name in enumerate(folded) if i < _ALWAYS_LOADED or name in needed]


def leave_out_unused(draft: Draft, request: Request) -> None:
    """Ignores the columns that nothing names, on which a step on every column might fail."""
    source = draft.source
    if not source.prepare or not request.drops_unused:
        return
    if request.numbers is None and not columns.is_value_pending(draft):
        return  # The job takes every column.
    needed = named_columns(source, request)
    unused = [name for name in draft.data_columns if fold(name) not in needed]
    if any(step.group for step in source.prepare):
        # A group must see whether a column of names holds a total, and whether it adds up dates.
        numbers = set(draft.number_columns())
        unused = [x for x in unused if x in numbers and fold(x) not in SYNONYMS["time"]]
    if len(unused) < len(draft.columns):  # Otherwise the job will say which column is missing.
        draft.ignore(unused)


def needs_time(step: Step) -> bool:
    """Whether a step works on periods, which a job without time then reads for it."""
    conditions = step.keep or step.drop or (step.group.by if step.group else ())
    is_carried_forward = step.fill is not None and step.fill.filler == "previous"
    on_periods = ("dates", "resample", "from_year_to_date", "difference", "growth", "lag")
    return step.action[0] in on_periods or "time" in conditions or is_carried_forward
