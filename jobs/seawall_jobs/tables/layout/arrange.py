"""Finds a table's keys and time, and reshapes it so that they run down."""

import re

from seawall_jobs.errors import InputError, listing
from seawall_jobs.tables.draft import Draft, LongForm
from seawall_jobs.tables.layout import keys, time
from seawall_jobs.tables.layout.request import Request
from seawall_jobs.tables.layout.roles import RoleFinder
from seawall_jobs.tables.names import SYNONYMS, first_of

_YEAR = re.compile(r"(?<!\d)(?:19|20)\d\d(?!\d)")


def arrange(draft: Draft, request: Request) -> None:
    """Sets the draft's keys and time, and its long form if it is in one."""
    finder = RoleFinder(draft, request)
    draft.may_have_banks = "bank" in request.all_keys
    time_columns, period_headings = _locate_time(finder)
    keys.find_keys(finder, {*time_columns, *period_headings})
    variable = finder.column_for("variable", draft.source.variable)
    value = None
    if period_headings:
        variable = keys.assign_row_labels(finder, period_headings, variable)
        value = time.read_time_across(finder, period_headings, variable)
    else:
        if time_columns:
            time.read_time_down(finder, time_columns)
        if request.is_panel and not draft.source.bank and not variable:
            keys.settle_bank_column(draft)
        if request.time == "required":
            time.refuse_second_time_column(finder)
        if melted := keys.melt_transposed(finder):
            variable, value = melted
        else:
            keys.melt_key_across(finder)
    keys.require_keys(finder)
    draft.sheet.facts.setdefault("layout", "rows")
    draft.sheet.facts["keys"] = dict(draft.keys)
    if any(step.pivot for step in draft.source.prepare):
        return
    if variable and not value and (stated := _stated_value_column(draft)):
        value = draft.sheet.facts["value"] = stated
    value = value or first_of(SYNONYMS["value"], finder.by_folded)
    if draft.source.variable and value is None:
        value = _only_number_column(draft, variable)
    if variable and value and variable in draft.data_columns:
        draft.long_form = LongForm(variable, value)


def _stated_value_column(draft: Draft) -> str | None:
    """The column that `value` names beside `variable`. Otherwise it names one of the variables."""
    source = draft.source
    return draft.match([source.value])[0] if source.variable and source.value else None


def _locate_time(finder: RoleFinder) -> tuple[list[str], list[str]]:
    """The columns that hold time, and the columns that periods head. One list at most has any."""
    draft = finder.draft
    if finder.request.time == "none":
        return [], []
    if time_columns := time.find_time_columns(finder):
        return time_columns, []
    period_headings = time.find_period_headings(draft)
    if period_headings or finder.request.time == "optional":
        return [], period_headings
    # Reading a column that has only a name for time will point at its first cell that is no date.
    if named := finder.columns_named(SYNONYMS["time"]):
        return named[:1], []
    with_years = [name for name in draft.columns if _YEAR.search(name)]
    if len(with_years) > 1:
        year = _YEAR.findall(with_years[0])[-1]
        raise InputError(
            f"{draft.origin} has years among other words in its headings, as in {with_years[0]!r}. "
            f"Leave only the year in each: in the file, or by starting {draft.config_key}.prepare "
            f"with `rename: {{{with_years[0]}: {year}, ...}}`."
        )
    raise InputError(
        f"{draft.origin} has no dates, in a column or in its header. Name the column "
        f"in {draft.config_key}.time. The columns are: {listing(list(draft.columns), 20)}."
    )


def _only_number_column(draft: Draft, variable: str | None) -> str:
    names = draft.number_columns()
    if len(names) != 1:
        raise InputError(
            f"{draft.config_key}.variable: {draft.origin} needs one column of values beside "
            f"{variable!r}. Set {draft.config_key}.value to one of: {listing(names)}."
        )
    return names[0]
