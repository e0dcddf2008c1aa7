"""The keys in which two specs differ, named as `--set` takes them."""

import difflib
import json
from collections.abc import Iterator, Mapping
from typing import Any, TypeAlias

import pandas as pd

from seawall_jobs.formatting import counted

KeyChange: TypeAlias = tuple[str, str, Any, Any]
"""A dotted key, its change, and its values in A and in B."""

_DEFAULT_TABLE_OPTIONS = {"nonpositive": "refuse", "stack": [], "prepare": []}


class _TableOptions(dict[str, Any]):
    """A table's options without its path or rows, since its contents are compared as read."""

    name: str
    """The name of its file, or the number of its rows."""


def _without_table_contents(value: Any, file_names: Mapping[str, str]) -> Any:
    """A copy of a part of a spec, in which each table is a `_TableOptions`."""
    if isinstance(value, list):
        return [_without_table_contents(item, file_names) for item in value]
    if not isinstance(value, dict):
        return value
    path, rows = value.get("path"), value.get("rows")
    is_file = isinstance(path, str) and path in file_names
    is_inline_table = isinstance(rows, list) and "nonpositive" in value
    if not (is_file or is_inline_table):
        return {key: _without_table_contents(item, file_names) for key, item in value.items()}
    options = {key: item for key, item in value.items() if key not in ("path", "rows")}
    table = _TableOptions(_without_table_contents(options, file_names))
    table.name = file_names[value["path"]] if is_file else counted(len(value["rows"]), "row")
    return table


def _display_value(value: Any) -> Any:
    """A part of a spec as a user would write it: a table is its name, and any chosen options."""
    if isinstance(value, _TableOptions):
        options = {
            key: _display_value(item)
            for key, item in value.items()
            if _DEFAULT_TABLE_OPTIONS.get(key) != item
        }
        return {"path": value.name} | options if options else value.name
    if isinstance(value, dict):
        return {key: _display_value(item) for key, item in value.items()}
    return [_display_value(item) for item in value] if isinstance(value, list) else value


def _item_changes(a: list[Any], b: list[Any], prefix: str) -> Iterator[KeyChange]:
    """Aligns two lists first, so that an inserted item does not count as a change to the rest."""
    texts_a, texts_b = (
        [json.dumps(_display_value(item), sort_keys=True) for item in items] for items in (a, b)
    )
    matcher = difflib.SequenceMatcher(None, texts_a, texts_b, autojunk=False)
    for _, a_start, a_end, b_start, b_end in matcher.get_opcodes():
        in_a, in_b = range(a_start, a_end), range(b_start, b_end)
        for i, j in zip(in_a, in_b, strict=False):
            yield from _changes(a[i], b[j], f"{prefix}{j}")
        for i in in_a[len(in_b) :]:
            yield from _changes(a[i], None, f"{prefix}{i}")
        for j in in_b[len(in_a) :]:
            yield from _changes(None, b[j], f"{prefix}{j}")


def _changes(a: Any, b: Any, key: str) -> Iterator[KeyChange]:
    prefix = f"{key}." if key else ""
    are_lists = isinstance(a, list) and isinstance(b, list)
    if isinstance(a, dict) and isinstance(b, dict):
        for name in a | b:
            yield from _changes(a.get(name), b.get(name), prefix + name)
    elif are_lists and any(isinstance(item, dict) for item in a + b):
        yield from _item_changes(a, b, prefix)
    elif a != b:
        change = "added" if a is None else "removed" if b is None else "changed"
        yield key, change, _display_value(a), _display_value(b)


def key_changes(
    a: Mapping[str, Any],
    b: Mapping[str, Any],
    file_names: tuple[Mapping[str, str], Mapping[str, str]] = ({}, {}),
) -> pd.DataFrame:
    """Lists the dotted keys in which two nested mappings differ.

    Args:
        a: The spec of run A, as plain JSON, or any such mapping.
        b: The same for run B.
        file_names: For each run, the user's name of each stored file, by its path in the spec.

    Returns:
        A table with the columns `key`, `change`, `a` and `b`.
    """
    old = _without_table_contents(dict(a), file_names[0])
    new = _without_table_contents(dict(b), file_names[1])
    rows = list(_changes(old, new, ""))
    table = pd.DataFrame(rows, columns=["key", "change", "a", "b"], dtype=object)
    return table.astype({"key": "str", "change": "str"})


def table_fingerprint(spec: Any, key: str, hashes: Mapping[str, str]) -> list[Any]:
    """Identifies what a user supplied for a table, before it was read.

    Args:
        spec: A run's spec, as plain JSON.
        key: The table's dotted key.
        hashes: The hash of each stored file, by its path in the spec.

    Returns:
        The hashes of the table's files and its inline rows, in the spec's order.
    """

    def visit(value: Any, prefix: str) -> Iterator[Any]:
        is_inside = prefix.startswith(f"{key}.")
        if is_inside and isinstance(value, str) and value in hashes:
            yield hashes[value]
        elif is_inside and isinstance(value, list) and prefix.endswith(".rows."):
            yield value
        elif isinstance(value, dict | list) and (is_inside or f"{key}.".startswith(prefix)):
            for name, item in value.items() if isinstance(value, dict) else enumerate(value):
                yield from visit(item, f"{prefix}{name}.")

    return list(visit(spec, ""))
