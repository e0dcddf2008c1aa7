"""Equations to and from the result table `equations`.

The table has a row for each number and text of an equation, under the key that a config would give
it: `terms[0].coefficient`, or `banks["M&T Bank"].intercept`.
"""

import json
import re
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd
from pydantic import ValidationError

from seawall_jobs.equation.model import Equation
from seawall_jobs.errors import InputError
from seawall_jobs.tables import Inputs, Source

_NO_TEXT = "-"
_WORD = re.compile(r"[A-Za-z_]\w*", re.ASCII)
_STEP = re.compile(r'\.?([A-Za-z_]\w*)|\[(\d{1,9}|"(?:[^"\\]|\\.)*")\]', re.ASCII)
_DEEPEST = 6


def _leaves(value: Any, key: str) -> Iterator[tuple[str, str, float]]:
    """The key, text and number of each scalar in nested mappings and tuples."""
    if isinstance(value, Mapping):
        for name, item in value.items():
            quoted = f"[{json.dumps(name, ensure_ascii=False)}]"
            yield from _leaves(item, key + (f".{name}" if _WORD.fullmatch(name) else quoted))
    elif isinstance(value, tuple):
        for index, item in enumerate(value):
            yield from _leaves(item, f"{key}[{index}]")
    elif isinstance(value, str):
        yield key[1:], value, np.nan
    else:
        yield key[1:], _NO_TEXT, value


def to_table(equations: Mapping[str, Equation]) -> pd.DataFrame:
    """Named equations as a table with the columns `equation`, `key`, `text` and `value`."""
    rows = []
    for name, equation in equations.items():
        # A number comes first, or a saved copy's first rows could be taken for its header.
        leading = {"intercept": equation.intercept, "role": equation.role, "link": equation.link}
        content = leading | equation.model_dump(exclude_defaults=True)
        rows += [(name, *leaf) for leaf in _leaves(content, "")]
    types = {"equation": "str", "key": "str", "text": "str", "value": "float64"}
    return pd.DataFrame(rows, columns=list(types)).astype(types)


def _put(tree: dict[Any, Any], key: str, value: object) -> None:
    """Stores a value in nested dicts, under a key such as `terms[0].coefficient`."""
    matches = list(_STEP.finditer(key))
    if "".join(match[0] for match in matches) != key or not 0 < len(matches) <= _DEEPEST:
        raise ValueError(f"{key!r} is not a key of an equation")
    *steps, last = (match[1] or json.loads(match[2]) for match in matches)
    for step in steps:
        tree = tree.setdefault(step, {})
        if not isinstance(tree, dict):
            raise ValueError(f"{key} lies inside a value")
    if last in tree:
        raise ValueError(f"{key} is given twice")
    tree[last] = value


def _with_lists(tree: Any, key: str = "") -> Any:
    """Nested dicts, with a list in place of each one whose keys are 0, 1, 2 and so on."""
    if not isinstance(tree, dict):
        return tree
    if not all(isinstance(step, int) for step in tree):
        return {name: _with_lists(tree[name], f"{key}.{name}") for name in sorted(tree, key=str)}
    for index in range(len(tree)):
        if index not in tree:
            raise ValueError(f"{key[1:]}[{index}] is missing")
    return [_with_lists(tree[index], f"{key}[{index}]") for index in range(len(tree))]


def from_table(table: pd.DataFrame, where: str = "equations") -> dict[str, Equation]:
    """Reads what `to_table` wrote, sorted by name. `where` names the table in messages."""
    equations = {}
    for name, rows in table.groupby("equation"):
        tree: dict[Any, Any] = {}
        try:
            for key, text, value in zip(rows.key, rows.text, rows.value, strict=True):
                # An export to CSV guards the dash with a quote, lest it be taken for a formula.
                if np.isnan(value) == (text.lstrip("'") == _NO_TEXT):
                    raise ValueError(f"{key} needs either a text, or {_NO_TEXT!r} and a value")
                _put(tree, key, text if np.isnan(value) else value)
            equations[name] = Equation.model_validate(_with_lists(tree))
        except ValueError as error:
            reason = str(error)
            if isinstance(error, ValidationError):
                first = error.errors()[0]
                message = first["msg"].removeprefix("Value error, ")
                reason = ": ".join(filter(None, (".".join(map(str, first["loc"])), message)))
            raise InputError(
                f"{where}, equation {name!r}: {reason.rstrip('.')}. Give the table `equations` as "
                "a satellites run wrote it."
            ) from None
    return equations


def read_equations(inputs: Inputs, key: str, source: Source) -> dict[str, Equation]:
    """The equations in a config's table. `key` is the source's place in the config."""
    # An equation may well be called "total", and two keys may differ only in a sign.
    harmless = {"total_row", "similar_names"}
    try:
        table = inputs.records(
            key, source, keys=["equation", "key", "text"], numbers=["value"], harmless=harmless
        )
    except InputError as error:
        raise InputError(f"{error} `{key}` takes a run's results/equations.parquet.") from None
    return from_table(table.frame, table.where())
