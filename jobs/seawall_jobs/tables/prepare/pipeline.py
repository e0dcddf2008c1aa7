"""From a source to a prepared table: open, arrange, stack, then each step in turn."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
from pydantic import BaseModel

from seawall_jobs.errors import InputError
from seawall_jobs.tables.blocks import empty, in_blocks, look_up
from seawall_jobs.tables.checks import units
from seawall_jobs.tables.draft import Column, Draft
from seawall_jobs.tables.formats.grid import CELL_NUMBER
from seawall_jobs.tables.layout import columns, reshape
from seawall_jobs.tables.layout.arrange import Layout, Request
from seawall_jobs.tables.names import SYNONYMS, fold
from seawall_jobs.tables.periods import (
    LONGEST_FIRST,
    Calendar,
    infer_frequency,
    is_at_edge,
    is_dated_midway,
)
from seawall_jobs.tables.prepare import arithmetic as series
from seawall_jobs.tables.prepare import combine, filters
from seawall_jobs.tables.prepare.bank_names import rename_banks
from seawall_jobs.tables.provenance import Provenance
from seawall_jobs.tables.source import Source, Step
from seawall_jobs.tables.spellings.dates import read_moment

_STEPS: dict[str, Callable[[Draft, Any, str], None]] = {
    "select": filters.select,
    "rename": filters.rename,
    "keep": filters.keep,
    "drop": filters.drop,
    "dates": filters.dates,
    "scale": series.scale,
    "from_year_to_date": series.from_year_to_date,
    "resample": series.resample,
    "log": series.log,
    "difference": series.difference,
    "growth": series.growth,
    "lag": series.lag,
    "sum": series.add,
    "product": series.product,
    "ratio": series.ratio,
}
_INHERITED = (
    *("sheet", "header_row", "delimiter", "encoding", "decimal", "date_order"),
    *("frequency", "missing", "bank", "time", "variable", "value"),
)
_MERGERS = Request(keys=("acquirer", "target"), time="optional", numbers=())


def read(provenance: Provenance, source: Source, key: str, request: Request) -> Draft:
    draft, steps, long_form = _arrange(provenance, source, key, request)
    if source.stack:
        parts = [draft, *_stacked(provenance, source, key, request)]
        if long_form:
            _pivot(draft, long_form)
        draft, long_form = combine.stack(parts), None
    _settle_calendar(draft)
    if long_form:
        reshape.pivot(draft, *long_form)
    names = _bank_names(draft)
    units.warn_of_unit_column(draft)
    _leave_out_unused(draft, request)
    for index, step in steps:
        _run(draft, step, f"{key}.prepare.{index}", request)
    if names is not None:
        bank = draft.columns[draft.keys["bank"]]
        assert bank.labels is not None
        labels = [names.get(label, label) for label in bank.labels.to_pylist()]
        text = pa.array(labels, pa.string()).take(bank.values)
        draft.columns[draft.keys["bank"]], draft.is_sorted = Column.of_text(bank.cells, text), False
    return draft


def _arrange(
    provenance: Provenance, source: Source, key: str, request: Request
) -> tuple[Draft, list[tuple[int, Step]], tuple[str, str] | None]:
    """One file, with time in days; the steps still to run; and its long form's columns."""
    sheet = provenance.open(source, key)
    positions = np.array(list(sheet.columns.values()), CELL_NUMBER)
    cells = empty(len(positions) * len(sheet.rows), CELL_NUMBER).reshape(len(positions), -1)
    np.add((sheet.base + positions * sheet.grid.height)[:, None], sheet.rows, out=cells)
    draft = Draft(provenance, sheet, dict(zip(sheet.columns, map(Column, cells), strict=True)))
    for name, text in (source.constants or {}).items():
        if draft.match([name])[0]:
            raise InputError(f"{key}.constants: {draft.origin} already has a column {name!r}.")
        draft.columns[name] = Column.of_text(np.full(len(draft), -1), pa.repeat(text, len(draft)))
    steps = list(enumerate(source.prepare))
    # Leading filters see the rows as they are in the file, so they can remove unreadable ones.
    while steps and not source.stack and _applies_to_file(draft, steps[0][1]):
        index, step = steps.pop(0)
        _run(draft, step, f"{key}.prepare.{index}", request)
    long_form = Layout(draft, request).arrange()
    if request.numbers is None and not long_form and not _names_columns(source):
        columns.keep_prices(draft)
    return draft, steps, long_form


def _names_columns(source: Source) -> bool:
    """Whether the steps choose among a download's columns themselves."""
    return any(
        step.action[0] not in ("join", "mergers", "resample", "dates") and any(_words(step))
        for step in source.prepare
    )


def _applies_to_file(draft: Draft, step: Step) -> bool:
    conditions = step.keep or step.drop
    if not conditions or not all(draft.match(conditions)):
        return False
    clock = {*SYNONYMS["time"], *map(fold, draft.sheet.source.time or ())}
    for name, wanted in conditions.items():
        # Periods are compared as periods, later. "Total" is compared as text, now.
        values = wanted if fold(name) in clock and isinstance(wanted, tuple) else ()
        if any(value and read_moment(value) for value in values):
            return False
    return True


def _stacked(provenance: Provenance, source: Source, key: str, request: Request) -> Iterator[Draft]:
    for index, part in enumerate(source.stack):
        options = {
            name: getattr(source, name) for name in _INHERITED if getattr(part, name) is None
        }
        part, part_key = part.model_copy(update=options), f"{key}.stack.{index}"
        if part.prepare or part.stack:
            draft = read(provenance, part, part_key, replace(request, prunes=False))
            if draft.time and draft.calendar:
                draft.columns[draft.time].values = draft.calendar.first_days(draft.periods)
                if draft.calendar.frequency == "daily":
                    draft.calendar = None
        else:
            draft, _, long_form = _arrange(provenance, part, part_key, request)
            if long_form:
                _pivot(draft, long_form)
        yield draft


def _pivot(draft: Draft, long_form: tuple[str, str]) -> None:
    """Pivots a part of a stack, whose time is still in days."""
    stated, draft.calendar = draft.calendar, Calendar("daily") if draft.time else None
    reshape.pivot(draft, *long_form)
    draft.calendar = stated


def _settle_calendar(draft: Draft) -> None:
    """Turns days into periods, now that every stacked file has had its say."""
    if draft.time is None:
        return
    stated, given = draft.calendar and draft.calendar.frequency, draft.sheet.source.frequency
    if stated and given and stated != given:
        finer = stated == "steps" or LONGEST_FIRST.index(given) > LONGEST_FIRST.index(stated)
        if finer:
            raise InputError(
                f"{draft.sheet.key}.frequency is {given}, but {draft.origin} is {stated}."
            )
    if stated == "steps":
        draft.columns[draft.time].values = draft.periods.astype(np.int64)
        return
    first, last = int(draft.periods.min()), int(draft.periods.max())
    # Days before 1970 are negative, and so count from the end of these tables.
    seen = np.zeros(max(last, 0) - min(first, 0) + 1, bool)
    in_blocks(len(draft), lambda rows: seen.put(draft.periods[rows], True))
    days = np.arange(first, last + 1)
    days = days[seen[days]]
    if first == last and not (given or stated) and is_at_edge(days, "monthly"):
        raise InputError(
            f"{draft.where(0, draft.time)}: {Calendar('daily').label(first)} is the only date, "
            f"and may stand for a day or for a longer period. Set {draft.sheet.key}.frequency."
        )
    draft.calendar = Calendar(given or stated or infer_frequency(days))
    lookup = np.zeros(len(seen), np.int64)
    lookup[days] = periods = draft.calendar.of_days(days)
    draft.columns[draft.time].values = look_up(lookup, draft.periods)
    if not stated and is_dated_midway(days, draft.calendar.frequency):
        draft.sheet.facts["dated_midway"] = True
    usual = 4 if draft.calendar.frequency == "daily" else 1
    if not (given or stated) and len(days) > 3 and np.median(np.diff(periods)) > usual:
        draft.provenance.warn(
            "irregular_dates",
            f"{draft.origin} is read as {draft.calendar.frequency}, but most such periods have no "
            f"row. Look for a stray date, or set {draft.sheet.key}.frequency.",
        )


def _bank_names(draft: Draft) -> dict[str, str] | None:
    """Each identifier's latest name, with the identifier added where two banks share one."""
    source, option = draft.sheet.source, f"{draft.sheet.key}.bank_name"
    if source.bank_name is None:
        return None
    if "bank" not in draft.keys:
        raise InputError(f"{option} needs a column of identifiers in {draft.sheet.key}.bank.")
    (name,) = draft.find([source.bank_name], option)
    frame = pd.DataFrame(
        {"bank": draft.text(draft.keys["bank"]).to_pandas(), "name": draft.text(name).to_pandas()}
    )
    if draft.time:
        frame = frame.iloc[np.argsort(draft.periods, kind="stable")]
    latest = frame[frame["bank"] != ""].dropna().drop_duplicates("bank", keep="last")
    names = latest["name"].str.split().str.join(" ")
    names = names.where(~names.duplicated(keep=False), names + " (" + latest["bank"] + ")")
    return dict(zip(latest["bank"], names, strict=True))


def _words(value: Any) -> Iterator[str]:
    """Every piece of text in a step, and so every column that it names."""
    if isinstance(value, str):
        yield value
    elif isinstance(value, Mapping):
        yield from _words([*value, *value.values()])
    elif isinstance(value, list | tuple):
        for item in value:
            yield from _words(item)
    elif isinstance(value, BaseModel) and not isinstance(value, Source):
        yield from _words([item for _, item in value])


def _leave_out_unused(draft: Draft, request: Request) -> None:
    """A step on every column must not stumble over one that nothing uses."""
    source = draft.sheet.source
    chosen = source.value and "value" not in draft.sheet.facts
    if not source.prepare or not request.prunes or (request.numbers is None and not chosen):
        return
    used = {*(request.numbers or ()), source.value or "value", *_words(source.prepare)}
    folded = set(map(fold, used))
    unused = [name for name in draft.others if fold(name) not in folded]
    if len(unused) < len(draft.columns):  # Otherwise the job will say which column it lacks.
        draft.ignore(unused)


def _run(draft: Draft, step: Step, key: str, request: Request) -> None:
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
    time = "optional" if draft.keys else "required"
    request = Request(
        optional_keys=list(draft.keys),
        time=time if draft.time else "none",  # type: ignore[arg-type]
        hints=draft.keys,
    )
    other = read(draft.provenance, source, option, request)
    if source.value and "value" not in other.sheet.facts:
        filters.select(other, [source.value], f"{option}.value")
    if source.name and len(other.others) == 1:
        filters.rename(other, {other.others[0]: source.name}, f"{option}.name")
    name = draft.sheet.source.name
    if name and not draft.keys and len(draft.others) == 1:
        filters.rename(draft, {draft.others[0]: name}, f"{draft.sheet.key}.name")
    rename_banks(draft, draft.sheet.source.aliases)
    rename_banks(other, source.aliases or draft.sheet.source.aliases)
    combine.join_columns(draft, other, option)


def _merge(draft: Draft, source: Source, option: str, request: Request) -> None:
    if request.is_panel and "bank" not in draft.keys:
        columns.into_panel(draft)
    if "bank" not in draft.keys or draft.time is None:
        raise InputError(f"{option} needs a table of banks through time.")
    # The dates of mergers have no rhythm, so they are placed in the table's own calendar.
    mergers, steps, _ = _arrange(draft.provenance, source, option, _MERGERS)
    if steps or source.stack:
        raise InputError(f"{option} takes no `stack`, and no steps but `keep` and `drop`.")
    if mergers.time:
        mergers.calendar = mergers.calendar or Calendar("daily")
        mergers.columns[mergers.time].values = mergers.calendar.of_days(mergers.periods)
    combine.merge_banks(draft, mergers, option)
