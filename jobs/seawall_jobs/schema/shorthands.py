"""The shorter forms that the specs' before-validators take, which pydantic cannot see.

One value for a list needs no entry. A test tries every key, and fails if a form is missing here.
"""

from collections.abc import Callable
from typing import Any, TypeAlias

Schema: TypeAlias = dict[str, Any]

_TEXT: Schema = {"type": ["string", "number"]}
_NULL: Schema = {"type": "null"}


def _form(description: str, schema: Schema) -> Schema:
    return schema | {"description": description}


def _alone(mapping: Schema, key: str, description: str = "") -> Schema:
    """One key's value, in place of the mapping."""
    field = mapping["properties"][key]
    forms = [form for form in field.get("anyOf", [field]) if form != _NULL]
    return _form(description or f"the value of `{key}`", {"anyOf": forms})


def _of_a_table(table: Schema) -> list[Schema]:
    paths = {"type": "array", "minItems": 1, "prefixItems": [{"type": "string"}]}
    stack = _form("a list that starts with a path, for `path` and `stack`", paths)
    return [_alone(table, "path"), _alone(table, "rows"), stack]


def _of_a_step(step: Schema) -> list[Schema]:
    names = ["rename", "dates", "from_year_to_date", "log", "difference", "growth", "lag"]
    return [_form("the name of a step that needs no argument", {"enum": names})]


def _names_for_a_mapping(inner: Schema) -> Schema:
    mapping, *rest = inner.get("anyOf", [inner])
    values = {"additionalProperties": {"anyOf": [mapping["additionalProperties"], _NULL]}}
    return {"anyOf": [mapping | values, _TEXT, {"type": "array", "items": _TEXT}, *rest]}


def _condition(inner: Schema) -> Schema:
    bounds, values = inner["anyOf"]
    value = {"anyOf": [_TEXT, {"type": "boolean"}, _NULL]}
    return {"anyOf": [bounds, value, values | {"items": value}]}


# What may stand for a whole mapping, by the name of its class or of a base of that.
OF_MAPPINGS: dict[str, Callable[[Schema], list[Schema]]] = {
    "Source": _of_a_table,
    "Step": _of_a_step,
    "Change": lambda x: [] if "required" in x else [_alone(x, "columns")],
    "Regressor": lambda x: [] if "required" in x else [_alone(x, "variable")],
    "LeftOutPeriods": lambda x: [_alone(x, "from", "one period")],
    "EarningsLine": lambda x: [_alone(x, "equation")],
    "GeneratedScenario": lambda x: [_form("the word `forecast`", {"const": "forecast"})],
    "PriorSet": lambda x: [_alone(x, "base")],
    "MappedVariable": lambda x: [_alone(x, "series"), _form("no value", _NULL)],
}

# All that a key takes, from what it is turned into, by the name of its validator.
OF_VALUES: dict[str, Callable[[Schema], Schema]] = {
    "SolvencySpec._from_names": _names_for_a_mapping,
    "_as_condition": _condition,
}
