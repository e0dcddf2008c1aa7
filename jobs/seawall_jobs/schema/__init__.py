"""The JSON Schema of configs, made from the specs.

It is for editors, so it accepts whatever a run does. It omits the rules that tie keys together.
"""

import json
from collections.abc import Mapping
from typing import Any

from pydantic.json_schema import GenerateJsonSchema, models_json_schema
from pydantic_core import core_schema

from seawall_jobs.kinds import KINDS, find_kind
from seawall_jobs.schema.shorthands import (
    SHARED_SHORTHANDS,
    Schema,
    condition_forms,
    with_shorthands,
)

# A number may be quoted, and an editor's YAML takes 1_000_000 for text.
_NUMBER = r"^\s*[-+]?[0-9_.]+([eE][-+]?[0-9]+)?\s*$"
_BOOLEAN = r"^([01]|[Yy]([Ee][Ss])?|[Nn][Oo]?|[Oo]([Nn]|[Ff]{2})|[Tt](rue|RUE)?|[Ff](alse|ALSE)?)$"


def _by_kind(choices: Mapping[str, Schema]) -> Schema:
    """A schema that picks one of the choices by `kind`.

    With `oneOf`, an editor would complain of every kind's keys, not just the named kind's.
    """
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
        generated = super().generate_inner(schema)
        if "anyOf" in generated:
            # pydantic takes a list behind a validator for text, and would limit an item's length.
            for bound in ("min", "max"):
                if f"{bound}Length" in generated:
                    generated["anyOf"][-1][f"{bound}Items"] = generated.pop(f"{bound}Length")
        return generated

    def str_schema(self, schema: core_schema.StringSchema) -> Schema:
        return super().str_schema(schema) | {"type": ["string", "number"]}

    def int_schema(self, schema: core_schema.IntSchema) -> Schema:
        return super().int_schema(schema) | {"type": ["integer", "string"], "pattern": _NUMBER}

    def float_schema(self, schema: core_schema.FloatSchema) -> Schema:
        return super().float_schema(schema) | {"type": ["number", "string"], "pattern": _NUMBER}

    def bool_schema(self, schema: core_schema.BoolSchema) -> Schema:
        types = ["boolean", "string", "integer"]
        return {"type": types, "pattern": _BOOLEAN, "minimum": 0, "maximum": 1}

    def tagged_union_schema(self, schema: core_schema.TaggedUnionSchema) -> Schema:
        choices = schema["choices"]
        if not set(choices) <= set(KINDS):
            return super().tagged_union_schema(schema)
        return _by_kind({str(kind): self.generate_inner(spec) for kind, spec in choices.items()})

    def function_before_schema(self, schema: core_schema.BeforeValidatorFunctionSchema) -> Schema:
        inner, validator = super().function_before_schema(schema), schema["function"]
        function: Any = validator["function"]
        if function.__qualname__ == "_as_condition":
            return condition_forms(inner)
        takes_only_the_value = validator["type"] == "no-info"
        if takes_only_the_value and inner.get("type") == "array" and function("one") == ["one"]:
            return {"anyOf": [inner["items"], inner]}
        return inner

    def model_schema(self, schema: core_schema.ModelSchema) -> Schema:
        mapping, model = super().model_schema(schema), schema["cls"]
        keys = mapping["properties"]
        for name, field in model.model_fields.items():
            if field.alias and field.alias != name:
                keys[name] = keys[field.alias] | {"doNotSuggest": True}
                if field.is_required():
                    mapping["required"].remove(field.alias)
                    either = {"anyOf": [{"required": [field.alias]}, {"required": [name]}]}
                    mapping.setdefault("allOf", []).append(either)
        declared = dict(SHARED_SHORTHANDS)
        for kind in KINDS:
            declared.update(find_kind(kind).shorthands)
        shorthands = [shorthand for base in model.__mro__ for shorthand in declared.get(base, ())]
        return with_shorthands(mapping, shorthands)


def config_schema() -> Schema:
    """The JSON Schema of a config of any kind."""
    specs = {kind: find_kind(kind).spec for kind in KINDS}
    references, definitions = models_json_schema(
        [(spec, "validation") for spec in specs.values()], schema_generator=_AsWritten
    )
    kinds = _by_kind({kind: references[spec, "validation"] for kind, spec in specs.items()})
    header = {"$schema": _AsWritten.schema_dialect, "title": "A Seawall config"}
    return header | kinds | definitions


def schema_text() -> str:
    """The schema as `seawall schema` prints it."""
    return json.dumps(config_schema(), indent=1) + "\n"
