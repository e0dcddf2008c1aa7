"""Makes a step's job, from the study's files and the results of the steps before it."""

import contextlib
from collections.abc import Mapping
from dataclasses import dataclass

from seawall_jobs.equation import check_equations, from_table
from seawall_jobs.errors import InputError, Notice, suggestion, under_key
from seawall_jobs.kinds import find_kind
from seawall_jobs.protocol import Job, Tables
from seawall_jobs.spec import BaseSpec
from seawall_jobs.study.job.joint import JointJob
from seawall_jobs.study.spec import StudySpec
from seawall_jobs.study.spec.joint import JointSpec
from seawall_jobs.tables import GivenFile, Inputs, Reading, Source
from seawall_jobs.tables.given import map_sources, save_frame


@dataclass(frozen=True)
class ReadyStep:
    job: Job
    notices: list[Notice]
    readings: dict[str, Reading]
    """By their keys in the study."""


def of_step(name: str, notice: Notice) -> Notice:
    return Notice(notice.code, f"Step {name}: {notice.message}")


def within(name: str) -> contextlib.AbstractContextManager[None]:
    """A step's job knows its keys without the step's name."""
    return under_key(f"Step {name}")


def _result(source: Source, key: str, results: Mapping[str, Tables]) -> GivenFile:
    assert source.step is not None
    tables, name = results[source.step], source.table or key.rpartition(".")[2]
    if name not in tables:
        raise InputError(
            f"{key}: the step {source.step} has no table {name!r}. Name one in {key}.table. "
            f"{suggestion(name, tables)}"
        )
    return save_frame(tables[name], key, f"{source.step}.{name}")


def _told_already(step: BaseSpec, results: Mapping[str, Tables]) -> set[Notice]:
    """The checks that equations from another step carry, of which that step has warned."""
    source = step.equations if isinstance(step, JointSpec) else None
    if source is None or source.step is None:
        return set()
    return set(check_equations(from_table(results[source.step][source.table or "equations"])))


def ready(
    study: StudySpec,
    name: str,
    files: Mapping[str, GivenFile],
    earlier: Mapping[str, ReadyStep],
    results: Mapping[str, Tables],
) -> ReadyStep:
    """Without the results of its `revenue` step, a solvency job serves only to check its inputs."""
    own = dict(files)

    def resolved(source: Source, key: str) -> Source:
        changes: dict[str, object] = {}
        if study.aliases and source.aliases is None:
            changes["aliases"] = study.aliases
        if source.step is not None:
            own[key] = _result(source, key, results)
            changes |= {"path": key, "step": None, "table": None}
        return source.model_copy(update=changes)

    with within(name):
        spec, inputs = map_sources(study.steps[name], resolved), Inputs(own)
        if isinstance(spec, JointSpec):
            jobs = {other: step.job for other, step in earlier.items()}
            shown = study.board.scenario if name == study.lead else None
            job: Job = JointJob(spec, inputs, jobs, results, shown)
        else:
            job = find_kind(spec.kind).prepare(spec, inputs)
    told = _told_already(study.steps[name], results)
    notices = [of_step(name, x) for x in (*inputs.notices, *job.notices) if x not in told]
    return ReadyStep(job, notices, {f"steps.{name}.{x}": y for x, y in inputs.readings.items()})
