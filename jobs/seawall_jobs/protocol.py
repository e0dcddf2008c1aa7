"""What a kind of job gives the driver. Retries, storage and progress are the driver's alone."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Generator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar, Protocol, TypeAlias

import pandas as pd
from numpy.typing import NDArray

from seawall_jobs.errors import Notice
from seawall_jobs.tables import Reading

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

    @property
    def optional_libraries(self) -> dict[str, str | None]:
        """The version of each optional library that the output depends on, or None if it is absent.

        The versions must be among the fields too, so that they are part of the hash.
        """
        return {}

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
    readings: Mapping[str, Reading] = field(default_factory=dict)
    """Of the inputs that could only be read once the work had begun."""


Plan: TypeAlias = Generator[Sequence[Stage], Sequence[Arrays], Results]
# Several plans side by side: it yields each one's batch by name, and is sent the outputs of one or
# more. The others go on meanwhile, and it yields them again.
Batches: TypeAlias = Mapping[str, Sequence[Stage]]
Outputs: TypeAlias = Mapping[str, Sequence[Arrays]]
BranchingPlan: TypeAlias = Generator[Batches, Outputs, Results]


def named(batch: Sequence[Stage] | Batches) -> Batches:
    """The one branch of a plain plan has an empty name."""
    return batch if isinstance(batch, Mapping) else {"": batch}


def follow(plan: Generator[Any, Any, Results], compute: Callable[[Batches], Outputs]) -> Results:
    """Takes a plan of either sort to its end."""
    try:
        batch = next(plan)
        while True:
            batch = plan.send(compute(batch) if named(batch) is batch else compute({"": batch})[""])
    except StopIteration as end:
        return end.value


class Job(Protocol):
    """A spec with its inputs read and checked."""

    @property
    def notices(self) -> Sequence[Notice]:
        """The warnings that are known before any work starts."""

    def outline(self) -> Sequence[str]:
        """What it will do, in a few sentences."""

    def plan(self) -> Plan | BranchingPlan:
        """Yields batches of independent stages, is sent their outputs, and returns the results."""

    def replay(self, tables: Tables, path: int | None, choice: Mapping[str, str]) -> pd.DataFrame:
        """One path, by default the worst, for the chosen `model`, `scenario` and `bank`."""
