"""What the rest of Seawall knows of a kind of job."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeAlias

import pandas as pd
from numpy.typing import ArrayLike

from seawall_jobs.protocol import Job, Tables
from seawall_jobs.report import Report
from seawall_jobs.shorthand import Shorthand
from seawall_jobs.spec import BaseSpec
from seawall_jobs.strict import Strict
from seawall_jobs.tables import Inputs

StoredSpec: TypeAlias = Mapping[str, Any]
"""A spec as a run's manifest holds it: plain JSON, which an earlier release may have written."""


@dataclass(frozen=True)
class Sampling:
    """How the figures of a summary depend on the seed, which `compare` needs to judge a change.

    An array has one value for each row of the summary, and a scalar holds for all rows. The
    defaults describe figures that no seed moves, whose `std_error` is one of estimation.
    """

    paths: ArrayLike = math.nan
    """The number of paths behind a Monte Carlo `std_error`. NaN marks any other figure."""
    batches: int | None = None
    """If the paths come from Markov chains, the number of batch means that give the errors."""
    has_sketched_quantiles: bool = False
    """Whether quantiles and expected shortfalls are read from sketches, as a `PathStage`'s are."""
    has_unmeasured_error: ArrayLike = False
    """Whether a figure moves with the seed by an amount that its `std_error` leaves out."""


def no_sampling(spec: StoredSpec, summary: pd.DataFrame) -> Sampling:
    """The `sampling` of a kind whose figures do not depend on the seed."""
    return Sampling()


def path_sampling(spec: StoredSpec, summary: pd.DataFrame) -> Sampling:
    """The `sampling` of a kind whose figures come from the independent paths of a `PathStage`."""
    return Sampling(paths=spec["paths"], has_sketched_quantiles=True)


@dataclass(frozen=True)
class Kind:
    """A kind of job. Its subpackage offers one as `KIND`."""

    spec: type[BaseSpec]
    """The model of its config."""
    prepare: Callable[[Any, Inputs], Job]
    """Reads and checks the inputs of a spec, and returns the job."""
    report: Callable[[Any, Tables], Report]
    """Makes the report from the spec and the result tables, and from nothing else."""
    sampling: Callable[[StoredSpec, pd.DataFrame], Sampling] = field(kw_only=True)
    """Describes the Monte Carlo error of a run's summary. It has no default, since the wrong one
    would have `compare` take noise for a change, or a change for noise."""
    has_amounts: bool = False
    """Whether its results are amounts of money, so that as a step it takes the study's `unit`."""
    is_stress_test: bool = False
    """Whether a study's other steps serve this one, so that a comparison lists it first."""
    grid_table: str | None = None
    """The result table that lists a grid's scenarios, which a comparison puts after the others."""
    shorthands: Mapping[type[Strict], Sequence[Shorthand]] = field(default_factory=dict)
    """The shorter forms that parts of its spec accept, for the JSON Schema."""
