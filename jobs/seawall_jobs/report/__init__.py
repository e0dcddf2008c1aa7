"""What a report says, apart from how it is shown. `page` makes HTML of it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

MOST_ROWS = 60


@dataclass(frozen=True)
class Headline:
    value: str
    label: str
    note: str = ""


@dataclass(frozen=True)
class Chart:
    title: str
    caption: str
    draw: Callable[[Any], None]
    """Draws on a matplotlib figure, which is only made when a page is."""
    height: float = 3.2
    """In inches."""


@dataclass(frozen=True)
class TextTable:
    title: str
    note: str
    columns: Sequence[str]
    rows: Sequence[Sequence[str]]
    labels: int = 1
    """How many of the first columns hold names, not figures."""
    on_terminal: bool = False


@dataclass(frozen=True)
class Report:
    """All of it is plain text, which is never taken as markup."""

    title: str
    findings: Sequence[str] = ()
    headlines: Sequence[Headline] = ()
    charts: Sequence[Chart] = ()
    tables: Sequence[TextTable] = ()
    assumptions: Sequence[str] = ()
    parts: Mapping[str, "Report"] = field(default_factory=dict)
    """A study's steps, by name. All the rest is then its first page."""


def cut_note(shown: int, total: int, things: str) -> str:
    """A sentence for a table or chart that leaves some out."""
    return (
        f" {shown} of {total:,} {things} are shown; the result tables hold all."
        if shown < total
        else ""
    )
