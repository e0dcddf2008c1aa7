"""Which column has which role, judged by its name and by a sample of its cells."""

from collections.abc import Iterable

from seawall_jobs.tables.draft import Draft
from seawall_jobs.tables.layout.request import Request
from seawall_jobs.tables.names import SYNONYMS, fold
from seawall_jobs.tables.spellings.numbers import looks_like_number


class RoleFinder:
    """Looks up one file's columns by the names that show a role, such as bank or time.

    Attributes:
        number_names: The folded names of the columns of numbers that the job asks for.
        by_folded: The other columns, by the folded name that they have after any `rename` step.
    """

    def __init__(self, draft: Draft, request: Request) -> None:
        self.draft = draft
        self.request = request
        self.number_names = {fold(name) for name in request.numbers or ()}
        self.by_folded = {fold(name): name for name in reversed(draft.columns)}
        for step in draft.source.prepare:
            for old, new in (step.rename or {}).items():
                if fold(old) in self.by_folded:
                    self.by_folded[fold(new)] = self.by_folded.pop(fold(old))
        for name in self.number_names:
            self.by_folded.pop(name, None)

    def columns_named(self, words: Iterable[str]) -> list[str]:
        """The columns that have these folded names, in the order of the names."""
        return [self.by_folded[word] for word in words if word in self.by_folded]

    def column_for(self, role: str, stated: str | None) -> str | None:
        """The column that the config states for a role, or else the first with a name for it."""
        draft = self.draft
        if stated is not None:
            option = f"{draft.config_key}.{role}"
            return self.by_folded.get(fold(stated)) or draft.find([stated], option)[0]
        words = [fold(role), *SYNONYMS.get(role, ())]
        if role in self.request.key_names:
            words.insert(0, fold(self.request.key_names[role]))
        free = [name for name in self.columns_named(words) if name not in draft.keys.values()]
        return draft.match(free[:1])[0] if free else None

    def missing_keys(self) -> list[str]:
        """The required keys that have no column yet."""
        return [role for role in self.request.keys if role not in self.draft.keys]


def is_mostly_text(draft: Draft, name: str) -> bool:
    """Whether most of a sample of the column's cells do not look like numbers."""
    sample = draft.sample(name)
    return sum(not looks_like_number(text) for text in sample) * 2 > len(sample)
