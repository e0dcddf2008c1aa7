"""What goes wrong, and what deserves a second look, in words meant for the user."""

import contextlib
import difflib
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass


class SeawallError(Exception):
    """A failure whose message is all that the user needs. The command exits with 1."""


class InputError(SeawallError):
    """A mistake in the user's config, data or arguments. The command exits with 2.

    The message names the file, the key or cell, the value found and the way to mend it.
    """


class SeawallWarning(UserWarning):
    """The category under which a run's warnings reach a Python program."""


@dataclass(frozen=True)
class Notice:
    """A warning that reaches the terminal, the manifest and the top of the report.

    `code` is one of a fixed set of snake_case words, so scripts and metrics can count it.
    """

    code: str
    message: str


def listing(names: Sequence[object], most: int = 8) -> str:
    """The first `most` names, joined for a sentence, and a count of the rest."""
    shown = ", ".join(str(name) for name in names[:most])
    return shown if len(names) <= most else f"{shown} and {len(names) - most} more"


def suggestion(name: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known name, or else lists them."""
    choices = sorted(known)
    folded = {choice.casefold(): choice for choice in choices}
    nearest = difflib.get_close_matches(name.casefold(), folded, n=1)
    if nearest:
        return f"Did you mean {folded[nearest[0]]!r}?"
    return f"Choose from: {listing(choices, 20)}." if choices else "There are none to choose from."


def check_known(names: Iterable[str] | None, known: Collection[str], prefix: str) -> None:
    """Refuses the first of the names that is not known, and suggests one that is.

    `prefix` is the message up to that name, such as "banks: there is no bank".
    """
    for name in names or ():
        if name not in known:
            raise InputError(f"{prefix} {name!r}. {suggestion(name, known)}")


@contextlib.contextmanager
def under_key(key: str) -> Iterator[None]:
    """Puts a place in the config before the message of any mistake that is found within."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{key}: {error}") from None
