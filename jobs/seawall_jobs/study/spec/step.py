"""The spec of a study's step, which may be of any other kind."""

from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import GetCoreSchemaHandler, GetJsonSchemaHandler
from pydantic.json_schema import JsonSchemaValue
from pydantic_core import CoreSchema, core_schema

from seawall_jobs.kinds import KINDS, find_kind
from seawall_jobs.spec import BaseSpec
from seawall_jobs.study.spec.joint import JointSpec


def step_kinds() -> list[str]:
    """The names of the kinds that a step can be."""
    return sorted(KINDS.keys() - {"study"})


def kind_of(step: Any) -> Any:
    """The `kind` of a step, whether or not it has been validated, or None if it has none."""
    return step.get("kind") if isinstance(step, Mapping) else getattr(step, "kind", None)


def step_spec_type(kind: str) -> type[BaseSpec]:
    """The model of a step of this kind. A solvency test takes more keys as a step than alone."""
    return JointSpec if kind == "solvency" else find_kind(kind).spec


class _OfItsOwnKind:
    """Has pydantic treat a step as the spec that its `kind` names.

    A union of the specs would import every kind, whichever of them a study uses.
    """

    def __get_pydantic_core_schema__(self, _: Any, handler: GetCoreSchemaHandler) -> CoreSchema:
        return core_schema.no_info_plain_validator_function(
            lambda step: step_spec_type(kind_of(step)).model_validate(step)
        )

    def __get_pydantic_json_schema__(
        self, _: CoreSchema, handler: GetJsonSchemaHandler
    ) -> JsonSchemaValue:
        choices = {kind: step_spec_type(kind).__pydantic_core_schema__ for kind in step_kinds()}
        return handler(core_schema.tagged_union_schema(choices, discriminator="kind"))


StepSpec = Annotated[BaseSpec, _OfItsOwnKind()]
