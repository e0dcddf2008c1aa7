"""What the rest of Seawall knows of a kind of job."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from seawall_jobs.protocol import Job, Tables
from seawall_jobs.report import Report
from seawall_jobs.spec import BaseSpec
from seawall_jobs.tables import Inputs


@dataclass(frozen=True)
class Kind:
    """A kind of job. Its subpackage offers one as `KIND`."""

    spec: type[BaseSpec]
    prepare: Callable[[Any, Inputs], Job]
    report: Callable[[Any, Tables], Report]
    """From the spec and the tables, and nothing else."""
