"""`manifest.json`: what a run was asked, what it read, where it ran and how it ended."""

import json
from datetime import UTC, datetime
from typing import Any, Literal, Self, TypeAlias

from pydantic import BaseModel, ValidationError

from seawall_cluster.identity import Environment, Release, environment, release
from seawall_jobs.errors import Notice, SeawallError

FORMAT_VERSION = 1

State: TypeAlias = Literal["submitted", "running", "finished", "failed", "interrupted", "cancelled"]


def now() -> datetime:
    return datetime.now(UTC)


class StoredFile(BaseModel, frozen=True):
    sha256: str
    size: int
    origin: str | None = None


class StageRecord(BaseModel, frozen=True):
    name: str
    step: str | None = None
    """In a study."""
    reused_from: str | None = None
    """The earlier run whose output it took."""
    key: str
    shards: int
    computed: int
    """By the driver that finished the run. The rest were found in the store."""
    retries: int
    worker_seconds: float
    optional_libraries: dict[str, str | None] = {}
    """The version of each optional library that the output depends on, or null if it was absent."""


class Submission(BaseModel, frozen=True):
    address: str
    job_id: str


class Manifest(BaseModel, frozen=True):
    format_version: int = FORMAT_VERSION
    run_id: str
    kind: str
    state: State
    error: str | None = None
    created_at: datetime
    finished_at: datetime | None = None
    release: Release
    environment: Environment | None = None
    """Null until a driver starts."""
    processors: tuple[str, ...] = ()
    """Every type on which a driver or a worker ran."""
    runner: str | None = None
    submission: Submission | None = None
    keeps_shards: bool = False
    spec: dict[str, Any]
    inputs: dict[str, StoredFile]
    """By name within `inputs/`."""
    readings: dict[str, dict[str, Any]]
    warnings: tuple[Notice, ...]
    stages: tuple[StageRecord, ...] = ()
    results: dict[str, StoredFile] = {}
    """By the table's name."""
    timings: dict[str, float] = {}
    """Seconds."""

    def changed(self, **fields: Any) -> Self:
        return self.model_copy(update=fields)

    def code_difference(self) -> tuple[str, str] | None:
        """The run's code and this process's, if they differ in what can change a result."""
        if self.release != release():
            return str(self.release), str(release())
        ours = environment().numeric_libraries
        if self.environment and self.environment.numeric_libraries != ours:
            return self.environment.numeric_libraries, ours
        return None

    def encode(self) -> bytes:
        return self.model_dump_json(indent=2).encode() + b"\n"

    @classmethod
    def decode(cls, content: bytes, origin: str) -> Self:
        try:
            raw = json.loads(content)
            if (version := raw["format_version"]) > FORMAT_VERSION:
                raise SeawallError(
                    f"{origin} is in format version {version}, and this Seawall reads up to "
                    f"{FORMAT_VERSION}. Upgrade Seawall to open it."
                )
            return cls.model_validate(raw)
        except (ValidationError, ValueError, KeyError, TypeError, RecursionError):
            raise SeawallError(f"{origin} is damaged, or is not a Seawall manifest.") from None
