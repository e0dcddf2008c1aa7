"""Columns that look as if they should count, and that no reading of their file uses."""

import re
from collections.abc import Collection, Iterable

from seawall_jobs.errors import Notice, listing
from seawall_jobs.tables.draft import Draft
from seawall_jobs.tables.names import fold

# The words by which a column shows a risk parameter or an amount that a stress test would use.
_RISK_WORDS = re.compile(
    r"(?<![a-z])(?:pds?|lgd|ead|ecl|hqla|npe|stage ?[123]|uninsured|loss rates?|default rates?"
    r"|probability of default|loss given default|impairment rates?|run ?off|outflow rates?)"
    r"(?![a-z])"
    r"|^(?:npls?|allowances?|interbank (?:assets|liabilities)|bonds|duration)$"
)


class UnusedColumns:
    """Follows all of a run's readings, since two may take different columns of one file."""

    def __init__(self) -> None:
        self._used: set[tuple[str, str]] = set()
        self._suspects: dict[str, dict[str, str]] = {}

    def add(self, draft: Draft, used: Iterable[str], named: Collection[str]) -> None:
        """Takes in a finished draft.

        Args:
            draft: The table.
            used: Its columns that the job took.
            named: The folded names of the columns that its steps and options name.
        """
        origin = draft.origin
        self._used |= {(origin, name) for name in (*map(fold, used), *named)}
        self._used |= {(origin, fold(name)) for name in draft.unselected}
        for name in (*draft.data_columns, *draft.ignored):
            if _RISK_WORDS.search(re.sub(r"[\W_]+", " ", name.lower()).strip()):
                self._suspects.setdefault(origin, {}).setdefault(name, draft.config_key)

    def notices(self) -> list[Notice]:
        """A warning for each file that has such columns."""
        notices = []
        for origin, suspects in self._suspects.items():
            if names := [name for name in suspects if (origin, fold(name)) not in self._used]:
                message = (
                    f"{origin} has {listing([repr(name) for name in names], 5)}, which this run "
                    "does not use: no figure depends on it. If that is meant, leave it out with a "
                    f"`select` step in {suspects[names[0]]}.prepare."
                )
                notices.append(Notice("unused_column", message))
        return notices
