"""Where a run stands, from what its folder holds."""

from concurrent.futures import ThreadPoolExecutor
from datetime import datetime
from typing import Literal, TypeAlias

from pydantic import BaseModel, Field

from seawall_cluster.folder import RunFolder, run_ids
from seawall_cluster.heartbeat import Beat, last_beat
from seawall_cluster.manifest import Manifest, State, now
from seawall_cluster.progress import Progress
from seawall_cluster.store import Store
from seawall_jobs.errors import InputError, SeawallError

SILENCE_SECONDS = 30.0
_SLOW_SECONDS = 60.0

Standing: TypeAlias = State | Literal["dead", "unreadable"]
ENDED: frozenset[Standing] = frozenset({"finished", "failed", "interrupted", "cancelled", "dead"})


class Status(BaseModel, frozen=True):
    """A run's state. `dead` is a run whose driver went silent without saying why."""

    run_id: str
    kind: str | None = None
    state: Standing
    detail: str = ""
    created_at: datetime | None = None
    warning_count: int = 0
    progress: Progress | None = None
    # The rest is internal.
    manifest: Manifest | None = Field(default=None, exclude=True, repr=False)
    beat: Beat | None = Field(default=None, exclude=True, repr=False)
    job_state: str | None = Field(default=None, exclude=True, repr=False)
    """Ray's word for the driver's job, if the state rests on it."""


def _state_and_detail(
    manifest: Manifest, beat: Beat | None, clock: datetime
) -> tuple[Standing, str]:
    """The run's state from its manifest and its driver's heartbeat, with a sentence on it."""
    if manifest.state == "finished":
        return "finished", ""
    silent = (clock - (beat.at if beat else manifest.created_at)).total_seconds()
    if beat and beat.progress.phase != "ended" and silent < SILENCE_SECONDS:
        detail = f"The driver is process {beat.pid} on {beat.host}."
        if (still := (clock - beat.progress.advanced_at).total_seconds()) > _SLOW_SECONDS:
            detail += f" It is alive but slow: no shard has ended for {still:.0f} seconds."
        return "running", detail
    # Without a submission, the process that made the run is the one that would have driven it.
    if manifest.state != "running" and (manifest.state != "submitted" or manifest.submission):
        return manifest.state, manifest.error or ""
    if beat is None and silent < SILENCE_SECONDS:
        return "running", "The driver is starting."
    if beat and beat.progress.phase == "ended":
        return "dead", "The driver has ended, and could not record how. See its log."
    return "dead", (
        f"The driver has been silent for {silent:.0f} seconds: it has died, or cannot reach the "
        "store."
    )


def read_status(folder: RunFolder, with_progress: bool = True) -> Status:
    """A run's status. Without `with_progress`, a finished run costs one read."""
    manifest = folder.manifest()
    beat = last_beat(folder) if with_progress or manifest.state != "finished" else None
    if beat and beat.progress.phase == "ended" and manifest.state == "running":
        # The driver ended between the two reads.
        manifest = folder.manifest()
    state, detail = _state_and_detail(manifest, beat, now())
    return Status(
        run_id=folder.run_id,
        kind=manifest.kind,
        state=state,
        detail=detail,
        created_at=manifest.created_at,
        warning_count=len(manifest.warnings),
        progress=beat.progress if beat else None,
        manifest=manifest,
        beat=beat,
    )


def list_statuses(store: Store) -> list[Status]:
    """Every run in the store, oldest first. Whatever else it holds is passed over."""

    def status_of(run_id: str) -> Status | None:
        try:
            return read_status(RunFolder(store, run_id), with_progress=False)
        except InputError:
            return None
        except SeawallError as error:
            return Status(run_id=run_id, state="unreadable", detail=str(error))

    with ThreadPoolExecutor(16) as pool:
        statuses = [status for status in pool.map(status_of, run_ids(store)) if status]
    return sorted(statuses, key=lambda status: (status.created_at or now(), status.run_id))
