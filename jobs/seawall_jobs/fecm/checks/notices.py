"""The one warning that names all the series, models or scenarios that fail a check."""

from collections.abc import Sequence

from seawall_jobs.errors import Notice, listing


def warn_of(code: str, names: Sequence[object], message: str) -> list[Notice]:
    """A warning with the first few names in place of the message's `{}`, or none if no names."""
    if not len(names):
        return []
    return [Notice(code, message.replace("{}", listing(names, 5)))]
