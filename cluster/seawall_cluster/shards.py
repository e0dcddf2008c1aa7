"""A stage's shards: running one, and keeping them in the run's folder."""

import socket
import time
import traceback
from typing import NamedTuple

import numpy as np

from seawall_cluster import codec
from seawall_cluster.folder import RunFolder
from seawall_cluster.library_warnings import Fault
from seawall_cluster.store import StoreError
from seawall_jobs.errors import SeawallError
from seawall_jobs.protocol import Arrays, Stage
from seawall_jobs.redact import redact
from seawall_jobs.version import installed_version

_OUTPUT, _DIGESTS = "output", "shard digests"
_REMOVED_AT_ONCE = 1000


class Task(NamedTuple):
    """One shard to run. Shards are numbered through the whole stage, group by group."""

    stage: Stage
    key: str
    number: int


class Outcome(NamedTuple):
    """What came of a task: its encoded arrays, or else why there are none."""

    key: str
    number: int
    content: bytes = b""
    seconds: float = 0.0
    store_seconds: float | None = None
    """How long storing the shard took, or None if the worker did not store it."""
    failure: str | None = None
    """Why the task failed. With neither this nor content, it never started and is not to blame."""
    faults: tuple[Fault, ...] = ()
    """What libraries warned of in a worker that is a process of its own."""


def _require_optional_libraries(stage: Stage) -> None:
    """Refuses a stage whose hash names another version of a library than this worker has."""
    for library, version in stage.optional_libraries.items():
        if version and version != (installed := installed_version(library)):
            raise SeawallError(
                f"The driver has {library} {version}, but on {socket.gethostname()} it is "
                f"{installed or 'not installed'}. Install the same on every node."
            )


def compute(task: Task) -> bytes:
    """A shard's encoded arrays. The only shard of a group is finished too, so it travels small."""
    _require_optional_libraries(task.stage)
    shards = task.stage.shape()[1]
    group, shard = divmod(task.number, shards)
    arrays = task.stage.run(group, shard)
    if shards == 1:
        arrays = task.stage.finish(group, arrays)
    return codec.encode(arrays, f"{task.key}/{task.number}")


def perform(task: Task, folder: RunFolder | None) -> Outcome:
    """Computes a shard, and stores it if it can. Otherwise the driver will."""
    start = time.perf_counter()
    try:
        content = compute(task)
    except Exception as error:  # The driver decides what a failure means.
        origin = traceback.extract_tb(error.__traceback__)[-1]
        cause = f"{type(error).__name__}: {error} (in {origin.name}, line {origin.lineno})"
        failure = str(error) if isinstance(error, SeawallError) else cause
        return Outcome(task.key, task.number, failure=redact(failure))
    computed, store_seconds = time.perf_counter(), None
    if folder is not None:
        try:
            ShardFiles(folder, task.key).write(task.number, content)
            store_seconds = time.perf_counter() - computed
        except StoreError:
            pass
    return Outcome(task.key, task.number, content, computed - start, store_seconds)


class ShardFiles:
    """The stored shards and output of one stage."""

    def __init__(self, folder: RunFolder, key: str) -> None:
        self._store, self._key, self._prefix = folder.store, key, folder.path(f"shards/{key}")

    def numbers(self) -> set[int]:
        """The numbers of the shards that have a file, intact or not."""
        return {int(name) for name in self._store.names(self._prefix) if name.isdecimal()}

    def read(self, name: int | str) -> bytes | None:
        """The file, unless it is missing, damaged, or was written for something else."""
        content = self._store.read(f"{self._prefix}/{name}")
        return content if content and codec.is_intact(content, f"{self._key}/{name}") else None

    def write(self, number: int, content: bytes) -> None:
        """Stores a shard's encoded arrays."""
        # Its digest catches a shard that a power cut damaged, so it need not wait for the disk.
        self._store.write(f"{self._prefix}/{number}", content, durable=False)

    def read_output(self) -> tuple[Arrays, bytes] | None:
        """The stage's output, and its shards' digests, one after another."""
        if (content := self.read(_OUTPUT)) is None:
            return None
        arrays = codec.decode(content)
        return arrays, arrays.pop(_DIGESTS).tobytes()

    def write_output(self, output: Arrays, digests: bytes) -> None:
        """Stores the stage's output, with its shards' digests."""
        arrays = output | {_DIGESTS: np.frombuffer(digests, np.uint8)}
        self._store.write(
            f"{self._prefix}/{_OUTPUT}", codec.encode(arrays, f"{self._key}/{_OUTPUT}")
        )

    def drop_shards(self) -> None:
        """Removes all but the output, which keeps the shards' digests."""
        names = self._store.names(self._prefix)
        for start in range(0, len(names), _REMOVED_AT_ONCE):
            batch = names[start : start + _REMOVED_AT_ONCE]
            self._store.remove([f"{self._prefix}/{name}" for name in batch if _OUTPUT not in name])
