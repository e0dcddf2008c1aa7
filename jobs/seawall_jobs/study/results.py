"""A study's tables: one summary with a `step` in each row, and the others as `STEP.TABLE`."""

from collections.abc import Iterator, Mapping
from functools import cached_property

import pandas as pd

from seawall_jobs.protocol import Tables
from seawall_jobs.summary import summary_table


def joined(steps: Mapping[str, Tables]) -> dict[str, pd.DataFrame]:
    summary = summary_table(own["summary"].assign(step=step) for step, own in steps.items())
    return {"summary": summary} | {
        f"{step}.{name}": table
        for step, own in steps.items()
        for name, table in own.items()
        if name != "summary"
    }


class StepTables(Mapping[str, pd.DataFrame]):
    """One step's, as it would have written them alone. None is read before it is asked for."""

    def __init__(self, tables: Tables, step: str) -> None:
        self._tables, self._step = tables, step
        own = (name.partition(".") for name in tables)
        self._names = ["summary", *(name for owner, dot, name in own if dot and owner == step)]

    @cached_property
    def _summary(self) -> pd.DataFrame:
        whole = self._tables["summary"]
        return summary_table([whole[whole.step == self._step].drop(columns="step")])

    def __getitem__(self, name: str) -> pd.DataFrame:
        return self._summary if name == "summary" else self._tables[f"{self._step}.{name}"]

    def __contains__(self, name: object) -> bool:
        return name in self._names

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)
