"""Tries a config as far as can be done without running it."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from seawall import terminal
from seawall_jobs.config import Config
from seawall_jobs.errors import Notice
from seawall_jobs.prepared import prepare_config
from seawall_jobs.protocol import named


@dataclass(frozen=True, repr=False)
class Check:
    """A config that would run. Printed, it is what `seawall check` shows."""

    spec: dict[str, Any]
    """With its defaults filled in."""
    readings: dict[str, dict[str, Any]]
    """How each table was read, by its key in the config."""
    outline: list[str]
    """What the job will do, in sentences."""
    stages: list[dict[str, Any]]
    """The `name`, `shards` and `paths` of the first stages, and in a study their `step`. Later ones
    depend on their output."""
    warnings: list[Notice]

    def __repr__(self) -> str:
        lines = *terminal.check_lines(self), *terminal.warning_lines(self.warnings)
        return "\n".join(lines).rstrip()


def check(
    config: Config,
    *,
    overrides: Mapping[str, Any] | None = None,
    data_dir: str | os.PathLike[str] | None = None,
) -> Check:
    """Validates a config and reads its inputs, as `run` would. Nothing is written."""
    prepared = prepare_config(config, overrides, data_dir)
    stages = []
    first: Any = next(prepared.job.plan())
    for step, batch in named(first).items():
        for stage in batch:
            groups, shards = stage.shape()
            paths = groups * sum(map(stage.paths, range(shards)))
            figures = {"name": stage.name, "shards": groups * shards, "paths": paths}
            stages.append(figures | {"step": step} if step else figures)
    return Check(
        spec=prepared.resolved_spec(),
        readings=prepared.descriptions(),
        outline=list(prepared.job.outline()),
        stages=stages,
        warnings=list(prepared.notices),
    )
