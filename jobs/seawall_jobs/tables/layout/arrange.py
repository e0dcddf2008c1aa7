"""Finds a table's keys and time, and turns it so that time runs down."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
import pyarrow as pa

from seawall_jobs.errors import InputError, listing, suggestion
from seawall_jobs.tables.draft import Column, Draft
from seawall_jobs.tables.layout import reshape
from seawall_jobs.tables.names import KEY_WORDS, SYNONYMS, first_of, fold
from seawall_jobs.tables.periods import Calendar
from seawall_jobs.tables.spellings.dates import is_calendar_time, read_moment
from seawall_jobs.tables.values.dates import read_times
from seawall_jobs.tables.values.numbers import classify, looks_like_number

_YEARS = ("year", "fiscalyear", "jahr", "ano", "annee", "anno")
_NAMES_DATES = re.compile(r"(?i)(?<![a-z])(date|year|period|quarter|month)(?![a-z])")
_NAMES_DAYS = re.compile(r"(?i)(?<![a-z])date(?![a-z])|^(year|period|quarter|month)\W[\w ]*\d\)?$")
_YEAR = re.compile(r"(?<!\d)(19|20)\d\d(?!\d)")
_PARTS = {"quarter": "Q", "qtr": "Q", "q": "Q", "month": "M", "half": "H"}


@dataclass(frozen=True)
class Request:
    """What the job wants of a table."""

    keys: Sequence[str] = ()
    optional_keys: Sequence[str] = ()
    time: Literal["required", "optional", "none"] = "none"
    numbers: Sequence[str] | None = None
    """None where the job takes whatever columns there are."""
    hints: Mapping[str, str] = field(default_factory=dict)
    """For a joined table, the names that the keys have in the table that it joins."""
    is_panel: bool = False
    prunes: bool = True
    """Whether columns that neither the job nor the source's own steps name can go."""
    across: tuple[str, Sequence[str]] | None = None
    """A key and its known values, which may head columns of the first of `numbers`."""


class Layout:
    """Decides the part that each column plays."""

    def __init__(self, draft: Draft, request: Request) -> None:
        self.draft, self.request = draft, request
        self.source, self.key = draft.sheet.source, draft.sheet.key
        self.wanted = {fold(name) for name in request.numbers or ()}
        self.folded = {fold(name): name for name in reversed(draft.columns)}
        # A step may give a column the name that shows its part.
        for step in self.source.prepare:
            for old, new in (step.rename or {}).items():
                if fold(old) in self.folded:
                    self.folded[fold(new)] = self.folded.pop(fold(old))
        for name in self.wanted:
            self.folded.pop(name, None)

    def arrange(self) -> tuple[str, str] | None:
        """Sets keys and time, and returns the columns of variables and values, if it has them."""
        draft, request = self.draft, self.request
        draft.may_have_banks = "bank" in (*request.keys, *request.optional_keys)
        clock = self._time_columns() if request.time != "none" else []
        timeline = self._timeline() if request.time != "none" and not clock else []
        if request.time == "required" and not clock and not timeline:
            clock = self._named(SYNONYMS["time"])[:1]
            if not clock:
                raise InputError(
                    f"{draft.origin} has no dates, in a column or in its header. Name the column "
                    f"in {self.key}.time. The columns are: {listing(list(draft.columns), 20)}."
                )
        self._find_keys({*clock, *timeline})
        variable = self._column("variable", self.source.variable)
        value = None
        if timeline:
            variable = self._label_rows(timeline, variable)
            value = self._turn(timeline, variable)
        elif clock:
            self._read_clock(clock)
        if request.is_panel and not timeline:
            self._check_bank(variable)
        if request.time == "required" and not timeline:
            self._refuse_second_clock()
        if not timeline and (turned := self._turn_banks()):
            variable, value = turned
        elif not timeline:
            self._turn_key()
        self._require_keys()
        draft.sheet.facts.setdefault("layout", "rows")
        draft.sheet.facts["keys"] = dict(draft.keys)
        value = value or first_of(SYNONYMS["value"], self.folded)
        if self.source.variable and value is None:
            numbers = draft.number_columns()
            if len(numbers) != 1:
                raise InputError(
                    f"{self.key}.variable: {draft.origin} needs one column called 'value' beside "
                    f"{variable!r}. Its columns of numbers are: {listing(numbers)}."
                )
            value = numbers[0]
        return (variable, value) if variable in draft.others and variable and value else None

    def _named(self, words: Sequence[str]) -> list[str]:
        return [self.folded[word] for word in words if word in self.folded]

    def _column(self, role: str, given: str | None) -> str | None:
        draft = self.draft
        if given is not None:
            return self.folded.get(fold(given)) or draft.find([given], f"{self.key}.{role}")[0]
        hint = [fold(self.request.hints[role])] if role in self.request.hints else []
        named = self._named([*hint, fold(role), *SYNONYMS.get(role, ())])
        free = [name for name in named if name not in draft.keys.values()]
        return draft.match(free[:1])[0] if free else None

    def _find_keys(self, taken: set[str]) -> None:
        for role in (*self.request.keys, *self.request.optional_keys):
            name = self._column(role, self.source.bank if role == "bank" else None)
            if name is not None and name not in taken:
                self.draft.make_key(role, name)

    def _require_keys(self) -> None:
        draft = self.draft
        for role in self.request.keys:
            if role in draft.keys:
                continue
            first = next(iter(draft.columns))
            if first in draft.sheet.unnamed and first in draft.others and self._is_wordy(first):
                draft.make_key(role, first)
                continue
            advice = (
                f"Name it in {self.key}.bank"
                if role == "bank"
                else f"Give it that name with a `rename` step in {self.key}.prepare"
            )
            raise InputError(
                f"{draft.origin} has no column {role!r}. {advice}. "
                + suggestion(role, draft.columns)
            )
        roles = (*self.request.keys, *self.request.optional_keys)
        draft.keys = {role: draft.keys[role] for role in roles if role in draft.keys}

    def _is_wordy(self, name: str) -> bool:
        sample = self.draft.sample(name)
        return sum(not looks_like_number(text) for text in sample) * 2 > len(sample)

    def _holds_time(self, name: str, *, by_look: bool = False) -> bool:
        sample = self.draft.sample(name)
        test = is_calendar_time if by_look else read_moment
        return sum(bool(test(text)) for text in sample) * 2 > len(sample)

    def _holds_dates(self, name: str) -> bool:
        """Prices near 2000 look like years, so plain numbers count only under a name for time."""
        is_named = fold(name) in KEY_WORDS or bool(_NAMES_DAYS.search(name))
        is_marked = not all(map(looks_like_number, self.draft.sample(name)))
        return (is_named or is_marked) and self._holds_time(name, by_look=True)

    def _time_columns(self) -> list[str]:
        draft = self.draft
        if self.source.time:
            names = [self._column("time", name) for name in self.source.time]
            return [name for name in names if name]
        year, part = first_of(_YEARS, self.folded), first_of(_PARTS, self.folded)
        named = self._named(SYNONYMS["time"])
        dated = [name for name in named if self._holds_time(name, by_look=True)]
        if year and part and dated[:1] == [year]:
            return [year, part]
        if dated:
            return [name for name in draft.match(dated[:1]) if name]
        if counted := [name for name in named if self._holds_time(name)]:
            return counted[:1]
        if self._timeline(steps=False):
            return []
        first = next(iter(draft.columns))
        if first in draft.sheet.unnamed and any(t.startswith("-") for t in draft.sample(first)):
            return [first]  # Period numbers; row numbers are never negative.
        for place, name in enumerate(list(draft.columns)[:10]):
            free = fold(name) not in self.wanted and name != self.source.bank
            # Amounts can look like years, so only the first columns count unless they have marks.
            marked = not all(map(looks_like_number, draft.sample(name)))
            early = place < 2 and self.request.time == "required"
            if free and (marked or early) and self._holds_time(name, by_look=True):
                return [name]
        return []

    def _timeline(self, *, steps: bool = True) -> list[str]:
        """The columns whose names are periods."""
        repeated = self.draft.sheet.repeated
        names = list(self.draft.columns)[1:]
        moments = {name: read_moment(repeated.get(name, name)) for name in names}
        timed = [name for name, moment in moments.items() if moment]
        if not steps:
            timed = [name for name in timed if is_calendar_time(repeated.get(name, name))]
        return timed if len(timed) > 1 or (timed and timed == names[-1:]) else []

    def _read_clock(self, names: list[str]) -> None:
        draft, sheet = self.draft, self.draft.sheet
        sheet.labels.update(sheet.columns[name] for name in names if name in sheet.columns)
        text = draft.text(names[0])
        if len(names) == 2:
            pairs = zip(text.to_pylist(), draft.text(names[1]).to_pylist(), strict=True)
            letter = _PARTS.get(
                fold(names[1]), "Q" if self.source.frequency == "quarterly" else "M"
            )
            text = pa.array([_period(year, part, letter) for year, part in pairs], pa.string())
            del draft.columns[names[1]]
        days, stated = read_times(
            sheet, text, lambda row: draft.where(row, names[0]), draft.provenance.warn
        )
        draft.time, draft.calendar = names[0], Calendar(stated) if stated else None
        draft.columns[names[0]] = Column(draft.columns[names[0]].cells, days)
        sheet.facts.update(layout="time down", time=" and ".join(names))
        if self.request.numbers is None and self.request.time == "required":
            # The ECB gives both a date and a period; neither is a series.
            spare = [name for name in self._named(SYNONYMS["time"]) if name in draft.others]
            parts = {*_PARTS, "day", "week"}
            draft.ignore(n for n in spare if fold(n) in parts or self._holds_dates(n))

    def _label_rows(self, timeline: list[str], variable: str | None) -> str | None:
        """With time across, an unrecognised first column names the banks or the variables."""
        draft, dated = self.draft, set(timeline)
        rest = [name for name in draft.others if name not in dated and name != variable]
        last = list(draft.columns).index(timeline[0])
        before = set(list(draft.columns)[:last])
        for name in rest:
            could_be_period = name not in before or _YEAR.search(name)
            if could_be_period and not self._is_wordy(name) and draft.sample(name):
                draft.provenance.warn(
                    "ignored_column",
                    f"{draft.origin}: the column {name!r} holds numbers, but its name is no "
                    "period, so it is left out.",
                )
        labels = [name for name in rest if name in before and draft.sample(name)]
        labels = [name for name in labels if name not in draft.sheet.unnamed] or labels
        absent = [role for role in self.request.keys if role not in draft.keys]
        if self.request.is_panel and not draft.keys and not variable:
            absent = ["bank"]
        if labels and absent:
            draft.make_key(absent[0], labels.pop(0))
        if labels and not variable and not self.request.is_panel:
            named = [n for n in labels if self.wanted & {fold(text) for text in draft.sample(n)}]
            # A job that wants one number can take the values as they are.
            variable = next(iter(named if len(self.wanted) == 1 else named or labels), None)
        return variable

    def _turn(self, timeline: list[str], variable: str | None) -> str:
        draft, sheet = self.draft, self.draft.sheet
        sheet.labels.update(
            sheet.columns[n] for n in draft.columns.keys() - set(timeline) if n in sheet.columns
        )
        cells = reshape.header_cells(draft, timeline)
        text = pa.array([sheet.repeated.get(name, name) for name in timeline], pa.string())
        days, stated = read_times(
            sheet, text, lambda i: draft.provenance.addresses.of(cells[i]), draft.provenance.warn
        )
        # Sorting now, while the table is small, spares a sort of every cell.
        if not draft.is_in_order():
            draft.take(np.argsort(draft.codes(draft.index), kind="stable"))
        if self.request.is_panel and not variable:
            draft.parse(timeline, plain_only=True)  # Faster down the columns than along the rows.
        order = np.argsort(days, kind="stable")
        heading = Column(cells[order], days[order])
        headings, value = reshape.melt(draft, [timeline[i] for i in order], heading, by_row=True)
        draft.time = reshape.call(draft, headings, "time")
        draft.calendar = Calendar(stated) if stated else None
        sheet.facts["layout"] = "time across"
        return value

    def _check_bank(self, variable: str | None) -> None:
        """Tells a long panel from a wide one where no name, or a chance name, points the way."""
        draft = self.draft
        if self.source.bank or variable:
            return
        name = draft.keys.get("bank")
        if name is not None and (fold(name) == "bank" or self._is_wordy(name)):
            return
        # More rows than days spares a long table the count.
        repeats = len(draft) > np.ptp(draft.periods) + 1 or len(set(draft.periods)) < len(draft)
        if name is not None:
            sample = draft.sample(name)
            if not repeats and len(set(sample)) > max(len(sample) / 2, 1):
                draft.columns[name] = Column(draft.columns[draft.keys.pop("bank")].cells)
        elif repeats or len(draft.others) == 2:
            numbers = set(draft.number_columns())
            wordy = [other for other in draft.others if other not in numbers]
            if repeats and not wordy:  # Some names, such as 007 and NA, pass for numbers.
                wordy = [n for n in draft.others[:1] if classify(draft.text(n), None)[1].any()]
            if len(wordy) != 1 or (text := draft.text(wordy[0])).null_count:
                return
            # With one row for each period, a mix of text and numbers is a damaged series.
            if repeats or not classify(text, None)[0].any():
                draft.make_key("bank", wordy[0])

    def _refuse_second_clock(self) -> None:
        """Series pasted side by side, each with its own dates, would take the first one's."""
        draft = self.draft
        if draft.keys or draft.time is None or self.source.time:
            return
        spellings = self._named(SYNONYMS["time"])
        for name in draft.others:
            if name in spellings or not (_NAMES_DATES.search(name) or name in draft.sheet.unnamed):
                continue
            if self._holds_dates(name) and draft.text(name) != draft.text(draft.time):
                raise InputError(
                    f"{draft.origin} has dates in both {draft.time!r} and {name!r}. Give each "
                    "series a file and `join` them or, "
                    f"if one dates them all, set {self.key}.time."
                )

    def _turn_banks(self) -> tuple[str, str] | None:
        """Takes a sheet with a column for each bank and a row for each item."""
        draft = self.draft
        absent = [role for role in self.request.keys if role not in draft.keys]
        if not self.wanted or any(fold(name) in self.wanted for name in draft.columns):
            return None
        first = next(iter(draft.columns))
        if len(self.request.keys) == 1 and draft.keys.get(self.request.keys[0]) == first:
            absent = list(self.request.keys)  # The corner cell names the row of banks.
        if len(absent) != 1 or first == draft.time:
            return None
        items = {fold(text or "") for text in draft.text(first, slice(1000)).to_pylist()}
        names = [name for name in draft.others if name != first]
        if not self.wanted & items or not names:
            return None
        draft.keys.pop(absent[0], None)
        labels = [draft.sheet.repeated.get(name, name) for name in names]
        draft.sheet.facts["layout"] = f"{absent[0]}s across"
        return first, reshape.melt_into_key(draft, names, labels, absent[0])

    def _turn_key(self) -> None:
        """Takes a sheet with a column for each of a key's values, such as each sector's loans."""
        draft, request = self.draft, self.request
        if not (request.across and request.numbers) or request.across[0] in draft.keys:
            return
        role, known = request.across
        spelling = {fold(label): label for label in known}
        headings = {name: draft.sheet.repeated.get(name, name) for name in draft.others}
        folded = set(map(fold, headings.values()))
        if folded & self.wanted or not folded & spelling.keys():
            return
        # Numbers under an unknown heading stay, so that the job refuses them and loses none.
        numbers = {*draft.number_columns(), *(x for x in headings if _has_a_number(draft, x))}
        names = [name for name, x in headings.items() if name in numbers or fold(x) in spelling]
        labels = [spelling.get(fold(headings[name]), headings[name]) for name in names]
        draft.sheet.facts["layout"] = f"{role}s across"
        reshape.call(draft, reshape.melt_into_key(draft, names, labels, role), request.numbers[0])


def _has_a_number(draft: Draft, name: str) -> bool:
    cells = draft.text(name, slice(1000)).to_pylist()
    return any(looks_like_number(cell) for cell in cells if cell)


def _period(year: str | None, part: str | None, letter: str) -> str:
    year, part = (year or "").removesuffix(".0"), (part or "?").removesuffix(".0")
    return f"{year} {letter}{part}" if part.isdigit() else f"{year} {part}"
