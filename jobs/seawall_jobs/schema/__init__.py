"""The JSON Schema of configs, made from the specs.

It is for editors, so it accepts whatever a run does. It lacks the rules that tie keys together.
"""

import json
from collections.abc import Mapping
from typing import Any

from pydantic.json_schema import GenerateJsonSchema, models_json_schema
from pydantic_core import core_schema

from seawall_jobs.kinds import KINDS, find_kind
from seawall_jobs.schema.shorthands import OF_MAPPINGS, OF_VALUES, Schema

# A number may be quoted, and an editor's YAML takes 1_000_000 for text.
_NUMBER = r"^\s*[-+]?[0-9_.]+([eE][-+]?[0-9]+)?\s*$"
_SWITCH = r"^([01]|[Yy]([Ee][Ss])?|[Nn][Oo]?|[Oo]([Nn]|[Ff]{2})|[Tt](rue|RUE)?|[Ff](alse|ALSE)?)$"


def _by_kind(choices: Mapping[str, Schema]) -> Schema:
    """Unlike `oneOf`, this has an editor complain of the named kind's keys alone."""
    cases = [
        {"if": {"properties": {"kind": {"const": kind}}, "required": ["kind"]}, "then": schema}
        for kind, schema in choices.items()
    ]
    kind = {"description": "The kind of job.", "enum": list(choices)}
    return {"type": "object", "required": ["kind"], "properties": {"kind": kind}, "allOf": cases}


class _AsWritten(GenerateJsonSchema):
    """Describes what a config may hold, where pydantic describes what that is turned into."""

    def field_title_should_be_set(self, schema: Any) -> bool:
        return False

    def generate_inner(self, schema: Any) -> Schema:
        found = super().generate_inner(schema)
        # pydantic takes a list behind a validator for text, and would limit a lone item's length.
        for bound in ("min", "max") if "anyOf" in found else ():
            if f"{bound}Length" in found:
                found["anyOf"][-1][f"{bound}Items"] = found.pop(f"{bound}Length")
        return found

    def str_schema(self, schema: core_schema.StringSchema) -> Schema:
        return super().str_schema(schema) | {"type": ["string", "number"]}

    def int_schema(self, schema: core_schema.IntSchema) -> Schema:
        return super().int_schema(schema) | {"type": ["integer", "string"], "pattern": _NUMBER}

    def float_schema(self, schema: core_schema.FloatSchema) -> Schema:
        return super().float_schema(schema) | {"type": ["number", "string"], "pattern": _NUMBER}

    def bool_schema(self, schema: core_schema.BoolSchema) -> Schema:
        words = {"pattern": _SWITCH, "minimum": 0, "maximum": 1}
        return {"type": ["boolean", "string", "integer"], **words}

    def tagged_union_schema(self, schema: core_schema.TaggedUnionSchema) -> Schema:
        if not set(schema["choices"]) <= set(KINDS):
            return super().tagged_union_schema(schema)
        return _by_kind({str(k): self.generate_inner(x) for k, x in schema["choices"].items()})

    def function_before_schema(self, schema: core_schema.BeforeValidatorFunctionSchema) -> Schema:
        inner, validator = super().function_before_schema(schema), schema["function"]
        function: Any = validator["function"]
        if widen := OF_VALUES.get(function.__qualname__):
            return widen(inner)
        is_plain = validator["type"] == "no-info"
        if is_plain and inner.get("type") == "array" and function("one") == ["one"]:
            return {"anyOf": [inner["items"], inner]}
        return inner

    def model_schema(self, schema: core_schema.ModelSchema) -> Schema:
        found, model = super().model_schema(schema), schema["cls"]
        keys = found["properties"]
        for name, field in model.model_fields.items():
            if field.alias and field.alias != name:
                keys[name] = keys[field.alias] | {"doNotSuggest": True}
                if field.is_required():
                    found["required"].remove(field.alias)
                    either = {"anyOf": [{"required": [field.alias]}, {"required": [name]}]}
                    found.setdefault("allOf", []).append(either)
        for base in model.__mro__:
            if shorthands := OF_MAPPINGS.get(base.__name__):
                about = {key: found.pop(key) for key in ("title", "description") if key in found}
                return about | {"anyOf": [found, *shorthands(found)]}
        return found


def config_schema() -> Schema:
    specs = {kind: find_kind(kind).spec for kind in KINDS}
    places, parts = models_json_schema(
        [(spec, "validation") for spec in specs.values()], schema_generator=_AsWritten
    )
    kinds = _by_kind({kind: places[spec, "validation"] for kind, spec in specs.items()})
    return {"$schema": _AsWritten.schema_dialect, "title": "A Seawall config", **kinds, **parts}


def schema_text() -> str:
    return json.dumps(config_schema(), indent=1) + "\n"
