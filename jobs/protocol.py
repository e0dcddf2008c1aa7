"""What a kind of job gives the driver. Retries, storage and progress are the driver's alone."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Generator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Protocol, TypeAlias

import pandas as pd
from numpy.typing import NDArray

from jobs.errors import Notice
from jobs.report import Report
from jobs.spec import Spec
from jobs.tables import Inputs

Arrays: TypeAlias = dict[str, NDArray[Any]]
Tables: TypeAlias = Mapping[str, pd.DataFrame]


@dataclass(frozen=True)
class Stage(ABC):
    """Work that splits into groups of shards.

    A subclass's fields are its inputs, and all that its output may depend on: arrays, scalars,
    and tuples, mappings and records of those. The output is stored under their hash.
    """

    name: ClassVar[str]

    @property
    def memory(self) -> int:
        """The bytes that a worker needs to run one shard, its libraries included."""
        return 512 * 2**20

    @abstractmethod
    def shape(self) -> tuple[int, int]:
        """The number of groups, and of shards in each. Neither may depend on the workers."""

    def paths(self, shard: int) -> int:
        """How many paths a group's shard simulates, for showing the rate."""
        return 0

    @abstractmethod
    def run(self, group: int, shard: int) -> Arrays:
        """One shard: a pure function of the fields and these two numbers."""

    def merge(self, total: Arrays, part: Arrays) -> Arrays:
        """Folds a group's next shard into its earlier ones. The driver keeps to shard order."""
        raise TypeError(f"stage {self.name!r} has several shards in a group, so it must merge them")

    def finish(self, group: int, total: Arrays) -> Arrays:
        """A whole group's rows. The stage's output stacks them, with the group as first axis."""
        return total


@dataclass(frozen=True)
class Results:
    """A job's tables, `summary` among them, and the warnings that computing them raised."""

    tables: Tables
    notices: Sequence[Notice] = ()


Plan: TypeAlias = Generator[Sequence[Stage], Sequence[Arrays], Results]


def follow(plan: Plan, compute: Callable[[Sequence[Stage]], Sequence[Arrays]]) -> Results:
    """Takes a plan to its end, with `compute` giving each batch's outputs."""
    try:
        batch = next(plan)
        while True:
            batch = plan.send(compute(batch))
    except StopIteration as end:
        return end.value


class Job(Protocol):
    """A spec with its inputs read and checked."""

    @property
    def notices(self) -> Sequence[Notice]:
        """The warnings that are known before any work starts."""

    def outline(self) -> Sequence[str]:
        """What it will do, in a few sentences."""

    def plan(self) -> Plan:
        """Yields batches of independent stages, is sent their outputs, and returns the results."""

    def replay(self, tables: Tables, path: int | None, choice: Mapping[str, str]) -> pd.DataFrame:
        """One path, by default the worst, for the chosen `model`, `scenario` and `bank`."""


@dataclass(frozen=True)
class Kind:
    """A kind of job. Its subpackage offers one as `KIND`."""

    spec: type[Spec]
    prepare: Callable[[Any, Inputs], Job]
    report: Callable[[Any, Tables], Report]
    """From the spec and the tables, and nothing else."""
