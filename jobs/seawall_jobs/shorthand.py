"""Declarations of the shorter forms that a spec's before-validators accept.

pydantic cannot see into a validator, so the JSON Schema learns of these forms from a `Kind`. One
value in place of a list needs no declaration. A test tries every key, and finds a missing one.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias


@dataclass(frozen=True)
class ValueOf:
    """The value of one key may stand for the whole mapping."""

    key: str
    description: str | None = None


@dataclass(frozen=True)
class OtherForm:
    """A value that fits this JSON Schema may stand for the whole mapping."""

    description: str
    schema: Mapping[str, Any]


@dataclass(frozen=True)
class NamesFor:
    """A key that maps names to options also takes a name or a list, and null for no options."""

    key: str


Shorthand: TypeAlias = ValueOf | OtherForm | NamesFor
