"""Which bank is which: the identifiers and the names under which tables know them."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from seawall_jobs.errors import InputError, listing
from seawall_jobs.tables.names import IDENTIFIERS, OWN_NUMBERINGS

_PUBLIC_REGISTERS = set(IDENTIFIERS.values()) - set(OWN_NUMBERINGS)


class Identifier(NamedTuple):
    """A bank's number in a register, such as the FDIC's."""

    register: str
    number: str
    """Without spaces, or the leading zeros and the `.0` that spreadsheets take away and add."""

    @classmethod
    def of(cls, register: str, text: str) -> "Identifier":
        text = text.replace(" ", "")
        digits = re.fullmatch(r"0*([0-9]+)(?:\.0+)?", text)
        return cls(register, digits[1] if digits else text.upper())


@dataclass
class Directory:
    """The banks of a table, or of all the tables that a run has read so far."""

    names: dict[Identifier, str] = field(default_factory=dict)
    """The name that each identifier has in the results."""
    as_written: dict[Identifier, str] = field(default_factory=dict)
    other_names: dict[str, set[str]] = field(default_factory=dict)
    """For each former name, shared name and identifier, the banks that it may mean."""

    def add(self, register: str, text: str, name: str) -> None:
        """Records that the identifier written as `text` is the bank `name`."""
        identifier = Identifier.of(register, text)
        self.names.setdefault(identifier, name)
        self.as_written.setdefault(identifier, text)
        self.other_names.setdefault(text, set()).add(name)

    def update(self, other: "Directory") -> None:
        """Takes in a table's banks, which have been given this directory's names."""
        for identifier, name in other.names.items():
            self.names.setdefault(identifier, name)
        self.as_written = other.as_written | self.as_written
        for text, names in other.other_names.items():
            self.other_names[text] = self.other_names.get(text, set()) | names

    def rename(self, new_names: Mapping[str, str]) -> None:
        """Follows a change of the banks' names."""
        self.names = {key: new_names.get(name, name) for key, name in self.names.items()}
        self.other_names = {
            text: {new_names.get(name, name) for name in names}
            for text, names in self.other_names.items()
        }

    def entity_ids(self) -> dict[str, str]:
        """Each bank's identifier as written, in the first register that has the bank."""
        registers: dict[str, str] = {}
        ids: dict[str, list[str]] = {}
        for identifier, name in self.names.items():
            if registers.setdefault(name, identifier.register) == identifier.register:
                ids.setdefault(name, []).append(self.as_written[identifier])
        return {name: "; ".join(texts) for name, texts in ids.items()}

    def names_for(self, labels: Iterable[str], other: "Directory", origin: str) -> dict[str, str]:
        """The names here of another table's banks, where they differ from its `labels`.

        An identifier decides where both have one of the same register, and else the name.

        Args:
            labels: The banks, as the other table calls them.
            other: That table's identifiers.
            origin: That table's name in messages.
        """
        if not self.names:
            return {}
        known = set(self.names.values())
        registered = {(name, identifier.register) for identifier, name in self.names.items()}
        identifiers: dict[str, list[Identifier]] = {}
        for identifier, label in other.names.items():
            identifiers.setdefault(label, []).append(identifier)
        new_names = {}
        for label in labels:
            its_own = identifiers.get(label, [])
            matched = next((x for x in its_own if x in self.names), None)
            meant = {label} if label in known else self.other_names.get(label, set())
            if matched is not None:
                new_names[label] = self.names[matched]
                is_a_name = label != other.as_written[matched]
                if is_a_name and label in known and new_names[label] != label:
                    raise InputError(
                        f"{origin} gives {label!r} the identifier {other.as_written[matched]}, "
                        f"which an earlier table gives to {new_names[label]!r}. Mend one of them, "
                        "or set this table's `bank` to the column that is right."
                    )
            elif meant and (register := self._foreign_register(label, its_own, other)):
                raise InputError(
                    f"{origin} knows its banks only by their {register.upper()} numbers, which "
                    f"earlier tables do not have, so {label!r} may be another bank there. Give "
                    "both a column of the same identifiers, or of names."
                )
            elif namesake := next(
                (x for x in its_own for name in meant if (name, x.register) in registered), None
            ):
                new_names[label] = f"{label} ({other.as_written[namesake]})"
            elif len(meant) > 1:
                raise InputError(
                    f"{origin} has {label!r}, which may be {listing(sorted(meant))}. Write one of "
                    "those, or add the column of identifiers."
                )
            elif meant:
                (new_names[label],) = meant
        return {label: name for label, name in new_names.items() if name != label}

    def _foreign_register(
        self, label: str, identifiers: list[Identifier], other: "Directory"
    ) -> str | None:
        """The register in which `label` is a number, if the banks here are in other public ones."""
        register = next((x.register for x in identifiers if other.as_written[x] == label), None)
        if register not in _PUBLIC_REGISTERS:
            return None
        registers = {identifier.register for identifier in self.names}
        return register if registers <= _PUBLIC_REGISTERS - {register} else None
