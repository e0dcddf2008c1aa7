"""What a job wants of a table."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal, TypeAlias

TimeNeed: TypeAlias = Literal["required", "optional", "none"]


@dataclass(frozen=True)
class Request:
    """The keys, time and numbers to look for, which guide the reading of a file's layout."""

    keys: Sequence[str] = ()
    """The roles, such as bank, that must each have a column of names."""
    optional_keys: Sequence[str] = ()
    time: TimeNeed = "none"
    numbers: Sequence[str] | None = None
    """The names of the columns of numbers, or None where the job takes whatever there are."""
    key_names: Mapping[str, str] = field(default_factory=dict)
    """For a joined table, the names that the keys have in the table that it joins."""
    is_panel: bool = False
    """Whether the table holds banks through time, with the banks in a column or in the header."""
    drops_unused: bool = True
    """Whether columns that neither the job nor the source's own steps name can be left out."""
    across: tuple[str, Sequence[str]] | None = None
    """A key and its known values, which may head columns of the first of `numbers`."""

    @property
    def all_keys(self) -> tuple[str, ...]:
        """The required keys, then the optional ones."""
        return (*self.keys, *self.optional_keys)
