"""When each step runs: on the file's own rows, on a long table, or on the arranged table."""

from collections.abc import Iterable, Sequence
from typing import TypeAlias

from seawall_jobs.tables.draft import Draft
from seawall_jobs.tables.names import SYNONYMS, fold
from seawall_jobs.tables.preparation.replacements import gives_names
from seawall_jobs.tables.source import Step
from seawall_jobs.tables.spellings.dates import parse_time

KeyedStep: TypeAlias = tuple[str, Step]
"""A step, and its place in the config."""


def runs_on_file_rows(draft: Draft, step: Step) -> bool:
    """Whether a step at the start can run before the layout is known, and so mend what hides it."""
    if step.fill:
        return step.fill.filler == "above"
    if step.rename:
        return all(map(parse_time, step.rename.values())) and all(draft.match(step.rename))
    if step.recode:
        return gives_names(draft, step.recode) and all(draft.match([step.recode.column]))
    conditions = step.keep or step.drop
    if not conditions or not all(draft.match(conditions)):
        return False
    for name, condition in conditions.items():
        # Periods are compared as periods, later. "Total" is compared as text, now.
        lists_times = _is_time(draft, name) and isinstance(condition, tuple)
        if lists_times and any(isinstance(x, str) and parse_time(x) for x in condition):
            return False
    return True


def runs_on_each_file(draft: Draft, step: Step) -> bool:
    """Whether a step at the start runs on each stacked file, which could not be read without it.

    The others wait for the whole stack, since one file need not have the values that they list.
    """
    drops_bad_dates = step.drop is not None and any(_is_time(draft, name) for name in step.drop)
    return bool(step.fill or step.rename or drops_bad_dates) and runs_on_file_rows(draft, step)


def _is_time(draft: Draft, name: str) -> bool:
    return fold(name) in (*SYNONYMS["time"], *map(fold, draft.source.time or ()))


def split_at_pivot(
    draft: Draft, steps: Sequence[KeyedStep]
) -> tuple[KeyedStep | None, list[KeyedStep]]:
    """The next step that runs before a long table is pivoted, if any, and the steps that remain.

    Those are the first steps, while they name only the long table's columns, and every filter on
    a column that the pivot would remove. So filters run before duplicates are judged.
    """
    assert draft.long_form is not None
    if not steps:
        return None, []
    (key, step), *rest = steps
    if step.rename:
        # One step may rename both columns of the long table and its variables.
        now = {old: new for old, new in step.rename.items() if _has(draft, [old])}
        later = {old: new for old, new in step.rename.items() if old not in now}
        if now:
            return (key, Step(rename=now)), [*([(key, Step(rename=later))] if later else []), *rest]
    elif _suits_long_table(draft, step):
        return (key, step), rest
    for position, (key, step) in enumerate(steps):
        conditions = step.keep or step.drop
        if conditions and _has(draft, conditions):
            columns = draft.match(draft.for_roles(conditions))
            # A filter on the values keeps its place, since the steps before it may change them.
            if not set(columns) <= set(draft.index) and draft.long_form.value not in columns:
                return (key, step), [*steps[:position], *steps[position + 1 :]]
    return None, list(steps)


def _suits_long_table(draft: Draft, step: Step) -> bool:
    assert draft.long_form is not None
    argument = step.action[1]
    if step.keep or step.drop:
        return _has(draft, argument)
    if step.recode:
        return _has(draft, [step.recode.column])
    if step.ratio:
        return _has(draft, [step.ratio.of, step.ratio.over])
    if step.group:
        return draft.long_form.variable in draft.match(step.group.by)
    if step.product or step.scale or step.clip or step.fill or step.absolute:
        names = step.product.of if step.product else argument.columns
        is_by_row = not (step.fill and step.fill.filler == "previous")
        return is_by_row and names is not None and _has(draft, names)
    return step.dates is not None


def _has(draft: Draft, names: Iterable[str]) -> bool:
    return all(draft.match(draft.for_roles(names)))
