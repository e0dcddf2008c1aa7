"""Environment variables, changed for a while: many of Ray's settings have no other way in."""

import contextlib
import os
from collections.abc import Iterator, Mapping


def _apply(variables: Mapping[str, str | None]) -> None:
    for name, value in variables.items():
        if value is None:
            os.environ.pop(name, None)
        else:
            os.environ[name] = value


@contextlib.contextmanager
def changed_variables(variables: Mapping[str, str | None]) -> Iterator[None]:
    """Sets environment variables, and restores them afterwards. A value of None unsets one."""
    before = {name: os.environ.get(name) for name in variables}
    _apply(variables)
    try:
        yield
    finally:
        _apply(before)
