"""Makes a step's job, and puts the step's name on its warnings and errors."""

import contextlib
from collections.abc import Mapping
from dataclasses import dataclass

from seawall_jobs.equation import check_equations, from_table
from seawall_jobs.errors import Notice, under_key
from seawall_jobs.kinds import find_kind
from seawall_jobs.protocol import Job, Tables
from seawall_jobs.spec import BaseSpec
from seawall_jobs.study.inputs.steps import step_inputs
from seawall_jobs.study.job.joint import JointJob
from seawall_jobs.study.spec import StudySpec
from seawall_jobs.study.spec.joint import JointSpec
from seawall_jobs.tables import GivenFile, Reading
from seawall_jobs.tables.banks import Directory


@dataclass(frozen=True)
class PreparedStep:
    """A step whose inputs are read and checked."""

    job: Job
    notices: list[Notice]
    readings: dict[str, Reading]
    """How its tables were read, by their keys in the study's config."""
    banks: Directory
    """The identifiers of its banks, and of those of the steps that it needs."""


def step_notice(name: str, notice: Notice) -> Notice:
    return Notice(notice.code, f"Step {name}: {notice.message}")


def step_errors(name: str) -> contextlib.AbstractContextManager[None]:
    """Puts the step's name on the errors that its job raises, since the job does not know it."""
    return under_key(f"Step {name}")


def _inherited_notices(step: BaseSpec, results: Mapping[str, Tables]) -> set[Notice]:
    """The warnings that equations from another step carry, which that step has given already."""
    source = step.equations if isinstance(step, JointSpec) else None
    if source is None or source.step is None:
        return set()
    return set(check_equations(from_table(results[source.step][source.table or "equations"])))


def prepare_step(
    study: StudySpec,
    name: str,
    files: Mapping[str, GivenFile],
    prepared: Mapping[str, PreparedStep],
    results: Mapping[str, Tables],
) -> PreparedStep:
    """Reads and checks a step's inputs, and makes its job.

    Args:
        study: The study's config.
        name: The step's name.
        files: The files that the study was given.
        prepared: The steps that are prepared already, whose models a solvency step may take.
        results: The tables of the steps that have ended. Without those of its `revenue` step, a
            solvency job serves only to check its inputs.
    """
    with step_errors(name):
        spec, inputs = step_inputs(study, name, files, results)
        for needed in study.needs(name):
            inputs.banks.update(prepared[needed].banks)
        if isinstance(spec, JointSpec):
            jobs = {other: step.job for other, step in prepared.items()}
            board_scenario = study.board.scenario if name == study.board_step else None
            job: Job = JointJob(spec, inputs, jobs, results, board_scenario)
        else:
            job = find_kind(spec.kind).prepare(spec, inputs)
    inherited = _inherited_notices(study.steps[name], results)
    notices = [step_notice(name, x) for x in (*inputs.notices, *job.notices) if x not in inherited]
    readings = {f"steps.{name}.{key}": reading for key, reading in inputs.readings.items()}
    return PreparedStep(job, notices, readings, inputs.banks)
