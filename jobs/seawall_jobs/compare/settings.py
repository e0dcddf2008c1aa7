"""The keys in which two specs differ, named as `--set` takes them."""

import difflib
import json
from collections.abc import Iterator, Mapping
from typing import Any, TypeAlias

import pandas as pd

from seawall_jobs.formatting import counted

Change: TypeAlias = tuple[str, str, Any, Any]

_PLAIN_READING = {"nonpositive": "refuse", "stack": [], "prepare": []}


class _Table(dict[str, Any]):
    """A table's options, and a name for its contents, which are compared as they were read."""

    name: str


def _marked(value: Any, origins: Mapping[str, str]) -> Any:
    if isinstance(value, list):
        return [_marked(item, origins) for item in value]
    if not isinstance(value, dict):
        return value
    path, rows = value.get("path"), value.get("rows")
    is_file = isinstance(path, str) and path in origins
    if not (is_file or (isinstance(rows, list) and "nonpositive" in value)):
        return {key: _marked(item, origins) for key, item in value.items()}
    table = _Table({k: _marked(x, origins) for k, x in value.items() if k not in ("path", "rows")})
    table.name = origins[value["path"]] if is_file else counted(len(value["rows"]), "row")
    return table


def _shown(value: Any) -> Any:
    if isinstance(value, _Table):
        options = {k: _shown(x) for k, x in value.items() if _PLAIN_READING.get(k) != x}
        return {"path": value.name} | options if options else value.name
    if isinstance(value, dict):
        return {key: _shown(item) for key, item in value.items()}
    return [_shown(item) for item in value] if isinstance(value, list) else value


def _item_changes(a: list[Any], b: list[Any], prefix: str) -> Iterator[Change]:
    """One item put into a list moves the rest, and they are no change."""
    texts = [[json.dumps(_shown(item), sort_keys=True) for item in items] for items in (a, b)]
    matcher = difflib.SequenceMatcher(None, texts[0], texts[1], autojunk=False)
    for _, a_start, a_end, b_start, b_end in matcher.get_opcodes():
        in_a, in_b = range(a_start, a_end), range(b_start, b_end)
        for i, j in zip(in_a, in_b, strict=False):
            yield from _changes(a[i], b[j], f"{prefix}{j}")
        for i in in_a[len(in_b) :]:
            yield from _changes(a[i], None, f"{prefix}{i}")
        for j in in_b[len(in_a) :]:
            yield from _changes(None, b[j], f"{prefix}{j}")


def _changes(a: Any, b: Any, key: str) -> Iterator[Change]:
    prefix = f"{key}." if key else ""
    if isinstance(a, dict) and isinstance(b, dict):
        for name in a | b:
            yield from _changes(a.get(name), b.get(name), prefix + name)
    elif isinstance(a, list) and isinstance(b, list) and any(isinstance(x, dict) for x in a + b):
        yield from _item_changes(a, b, prefix)
    elif a != b:
        change = "added" if a is None else "removed" if b is None else "changed"
        yield key, change, _shown(a), _shown(b)


def key_changes(
    a: Mapping[str, Any],
    b: Mapping[str, Any],
    origins: tuple[Mapping[str, str], Mapping[str, str]] = ({}, {}),
) -> pd.DataFrame:
    """The columns key, change, a and b. `origins` has each run's names for its stored files."""
    found = _changes(_marked(dict(a), origins[0]), _marked(dict(b), origins[1]), "")
    table = pd.DataFrame(list(found), columns=["key", "change", "a", "b"], dtype=object)
    return table.astype({"key": "str", "change": "str"})


def contents(spec: Any, key: str, hashes: Mapping[str, str]) -> list[Any]:
    """What was given for the table at a dotted key: its files' hashes, and its inline rows."""

    def visit(value: Any, place: str) -> Iterator[Any]:
        is_inside = place.startswith(f"{key}.")
        if is_inside and isinstance(value, str) and value in hashes:
            yield hashes[value]
        elif is_inside and isinstance(value, list) and place.endswith(".rows."):
            yield value
        elif isinstance(value, dict | list) and (is_inside or f"{key}.".startswith(place)):
            for name, item in value.items() if isinstance(value, dict) else enumerate(value):
                yield from visit(item, f"{place}{name}.")

    return list(visit(spec, ""))
