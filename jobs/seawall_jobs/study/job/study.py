"""A study's job: each step starts once those that it needs have ended, beside all the others."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from seawall_jobs.errors import InputError, check_known, listing
from seawall_jobs.protocol import BranchingPlan, Results, Stage, Tables
from seawall_jobs.study.job.steps import ReadyStep, of_step, ready, within
from seawall_jobs.study.results import StepTables, joined
from seawall_jobs.study.spec.joint import JointSpec
from seawall_jobs.study.spec.study import StudySpec, models_taken, tables_taken
from seawall_jobs.tables import Inputs, Reading


class StudyJob:
    def __init__(self, spec: StudySpec, inputs: Inputs) -> None:
        self._spec, self._files = spec, inputs.files
        # Steps whose tables others wait for go first, so that mistakes there are found early.
        feeding = {x for step in spec.steps.values() for x in tables_taken(step).values()}
        needed = {x for name in spec.steps for x in spec.needs(name)}
        self._order = sorted(spec.steps, key=lambda name: (name not in feeding, name not in needed))
        self._first: dict[str, ReadyStep] = {}
        self._read_what_can_be(self._first, {})
        first = [self._first[name] for name in spec.steps if name in self._first]
        self.notices = [notice for step in first for notice in step.notices]
        inputs.readings |= {key: x for step in first for key, x in step.readings.items()}

    def _read_what_can_be(self, steps: dict[str, ReadyStep], results: Mapping[str, Tables]) -> None:
        """A solvency step is read as soon as it has its tables, without waiting for any chain."""
        spec = self._spec
        for name in sorted(spec.steps, key=lambda name: bool(models_taken(spec.steps[name]))):
            has_tables = results.keys() >= set(tables_taken(spec.steps[name]).values())
            has_models = all(x in steps for x, _ in models_taken(spec.steps[name]).values())
            if name not in steps and has_tables and has_models:
                steps[name] = ready(spec, name, self._files, steps, results)

    def _job(self, name: str, steps: dict[str, ReadyStep], results: Mapping[str, Tables]) -> Any:
        """Once all that it needs has ended."""
        step = self._spec.steps[name]
        if isinstance(step, JointSpec) and step.revenue:
            steps[name] = ready(self._spec, name, self._files, steps, results)
        return steps[name].job

    def outline(self) -> list[str]:
        found = []
        for name, step in self._spec.steps.items():
            after = f", after {listing(needs)}" if (needs := self._spec.needs(name)) else ""
            lines = ["Its tables are read and checked then."]
            if name in self._first:
                lines = list(self._first[name].job.outline())
            found.append(f"{name} ({step.kind}{after}): {' '.join(lines)}")
        return found

    def plan(self) -> BranchingPlan:
        spec, steps = self._spec, dict(self._first)
        ended: dict[str, Results] = {}
        plans: dict[str, Any] = {}
        batches: dict[str, Sequence[Stage]] = {}
        answers: dict[str, Any] = {}
        while len(ended) < len(spec.steps):
            results = {name: x.tables for name, x in ended.items()}
            self._read_what_can_be(steps, results)
            for name in self._order:
                if name not in plans and ended.keys() >= set(spec.needs(name)):
                    plans[name], answers[name] = self._job(name, steps, results).plan(), None
            if not answers:
                answers = dict((yield {x: batches[x] for x in self._order if x in batches}))
            for name in list(answers):
                try:
                    with within(name):
                        batches[name] = plans[name].send(answers.pop(name))
                except StopIteration as end:
                    ended[name] = end.value
                    batches.pop(name, None)
        return self._results(steps, ended)

    def _results(self, steps: Mapping[str, ReadyStep], ended: Mapping[str, Results]) -> Results:
        notices, readings = [], dict[str, Reading]()
        for name in self._spec.steps:
            notices += [*steps[name].notices, *(of_step(name, x) for x in ended[name].notices)]
            readings |= {} if name in self._first else steps[name].readings
        return Results(joined({x: ended[x].tables for x in self._spec.steps}), notices, readings)

    def replay(self, tables: Tables, path: int | None, choice: Mapping[str, str]) -> pd.DataFrame:
        spec, own = self._spec, dict(choice)
        if (name := own.pop("step", spec.lead)) is None:
            raise InputError(f"Name the step to replay with --step: {listing(list(spec.steps))}.")
        check_known([name], spec.steps, "The study has no step")
        steps, results = dict(self._first), {x: StepTables(tables, x) for x in spec.steps}
        self._read_what_can_be(steps, results)
        with within(name):
            return self._job(name, steps, results).replay(results[name], path, own)
