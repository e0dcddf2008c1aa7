"""A study's tables: one summary with a `step` in each row, and the others as `STEP.TABLE`."""

from collections.abc import Iterator, Mapping
from functools import cached_property

import pandas as pd

from seawall_jobs.protocol import Tables
from seawall_jobs.summary import summary_table


def study_tables(steps: Mapping[str, Tables]) -> dict[str, pd.DataFrame]:
    """The tables of a study, from each step's."""
    summary = summary_table(tables["summary"].assign(step=step) for step, tables in steps.items())
    return {"summary": summary} | {
        f"{step}.{name}": table
        for step, tables in steps.items()
        for name, table in tables.items()
        if name != "summary"
    }


class StepTables(Mapping[str, pd.DataFrame]):
    """A step's tables, as it would have written them alone. Each is read when it is asked for."""

    def __init__(self, tables: Tables, step: str) -> None:
        self._tables, self._step = tables, step
        prefix = f"{step}."
        self._names = ["summary", *(x.removeprefix(prefix) for x in tables if x.startswith(prefix))]

    @cached_property
    def _summary(self) -> pd.DataFrame:
        summary = self._tables["summary"]
        return summary_table([summary[summary.step == self._step].drop(columns="step")])

    def __getitem__(self, name: str) -> pd.DataFrame:
        return self._summary if name == "summary" else self._tables[f"{self._step}.{name}"]

    def __contains__(self, name: object) -> bool:
        return name in self._names

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)
