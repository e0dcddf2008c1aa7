"""A job with its inputs fetched, read and checked: all that can fail before work starts."""

import functools
import os
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from threadpoolctl import threadpool_limits

from seawall_jobs.config import Config, load
from seawall_jobs.errors import Notice
from seawall_jobs.kinds import find_kind
from seawall_jobs.protocol import Job
from seawall_jobs.spec import BaseSpec
from seawall_jobs.tables import GivenFile, Inputs, Reading, gather


@dataclass(frozen=True)
class Prepared:
    spec: BaseSpec
    """With its paths turned into keys of `files`."""
    files: Mapping[str, GivenFile]
    readings: Mapping[str, Reading]
    notices: tuple[Notice, ...]
    job: Job

    def resolved_spec(self) -> dict[str, Any]:
        """As JSON, with its defaults written out."""
        return self.spec.model_dump(mode="json", exclude_none=True)

    def descriptions(self) -> dict[str, dict[str, Any]]:
        """How each table was read."""
        return {key: reading.describe() for key, reading in self.readings.items()}


@functools.cache
def pin_blas() -> None:
    """Holds BLAS to one thread for the rest of the process: on two it gives other bits."""
    import scipy.linalg  # noqa: F401  (SciPy brings its own BLAS, which must be loaded to be held.)

    threadpool_limits(1, user_api="blas")


def prepare(spec: BaseSpec, files: Mapping[str, GivenFile]) -> Prepared:
    pin_blas()
    inputs = Inputs(files)
    job = find_kind(spec.kind).prepare(spec, inputs)
    return Prepared(spec, files, inputs.readings, (*inputs.notices, *job.notices), job)


def prepare_config(
    config: Config,
    overrides: Mapping[str, Any] | None = None,
    data_dir: str | os.PathLike[str] | None = None,
) -> Prepared:
    spec, folder = load(config, overrides)
    return prepare(*gather(spec, folder if data_dir is None else os.fspath(data_dir)))
