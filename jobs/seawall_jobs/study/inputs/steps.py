"""Gives a step its tables, from the study's files and the results of the steps before it."""

from collections.abc import Mapping

from seawall_jobs.errors import InputError, suggestion
from seawall_jobs.protocol import Tables
from seawall_jobs.spec import BaseSpec
from seawall_jobs.study.spec import StudySpec
from seawall_jobs.tables import GivenFile, Inputs, Source
from seawall_jobs.tables.given import map_sources, save_frame


def _result_as_file(source: Source, key: str, results: Mapping[str, Tables]) -> GivenFile:
    """The table of another step that `source` names. By default it has the key's last name."""
    assert source.step is not None
    tables, name = results[source.step], source.table or key.rpartition(".")[2]
    if name not in tables:
        raise InputError(
            f"{key}: the step {source.step} has no table {name!r}. Name one in {key}.table. "
            f"{suggestion(name, tables)}"
        )
    return save_frame(tables[name], key, f"{source.step}.{name}")


def step_inputs(
    study: StudySpec, name: str, files: Mapping[str, GivenFile], results: Mapping[str, Tables]
) -> tuple[BaseSpec, Inputs]:
    """A step's spec and inputs, as a run of that step alone would have them.

    Args:
        study: The study, whose `aliases` go to each table that has none.
        name: The step's name.
        files: The files that the study was given.
        results: The tables of the steps that have ended. Those that this step takes become files.
    """
    step_files = dict(files)

    def resolve(source: Source, key: str) -> Source:
        changes: dict[str, object] = {}
        if study.aliases and source.aliases is None:
            changes["aliases"] = study.aliases
        if source.step is not None:
            step_files[key] = _result_as_file(source, key, results)
            changes |= {"path": key, "step": None, "table": None}
        return source.model_copy(update=changes)

    spec = map_sources(study.steps[name], resolve)
    return spec, Inputs(step_files)
