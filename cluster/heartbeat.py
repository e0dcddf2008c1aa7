"""`status.json`: a driver's sign of life. It informs readers, and locks nothing."""

import contextlib
import os
import socket
import threading
from datetime import datetime
from typing import Self

from pydantic import BaseModel

from cluster.folder import RunFolder
from cluster.manifest import now
from cluster.progress import Event, Progress, Tracker
from cluster.store import Store, StoreError

BEAT_SECONDS = 2.0
_STATUS, _CANCEL = "status.json", "cancel"


class Beat(BaseModel, frozen=True):
    at: datetime
    started_at: datetime
    host: str
    pid: int
    progress: Progress
    events: tuple[Event, ...]


def last_beat(folder: RunFolder) -> Beat | None:
    try:
        return Beat.model_validate_json(folder.store.read(folder.path(_STATUS)) or b"")
    except ValueError:
        return None


def ask_to_stop(folder: RunFolder) -> None:
    folder.store.write(folder.path(_CANCEL), f"{now().isoformat()}\n".encode())


def is_asked_to_stop(folder: RunFolder) -> bool:
    return folder.store.read(folder.path(_CANCEL)) is not None


def allow_to_run(folder: RunFolder) -> None:
    """Withdraws a request to stop."""
    if is_asked_to_stop(folder):
        folder.store.remove([folder.path(_CANCEL)])


class Heartbeat:
    """Writes the driver's progress from a thread of its own, and looks out for reasons to stop."""

    def __init__(self, folder: RunFolder, tracker: Tracker) -> None:
        # A store without patience: a missed beat is followed by the next.
        self._folder, self._tracker = RunFolder(Store(folder.store.url), folder.run_id), tracker
        self._started_at, self._ending = now(), threading.Event()
        self._thread = threading.Thread(target=self._keep_beating, daemon=True)
        self.cancelled = self.finished_elsewhere = False

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *error: object) -> None:
        self._ending.set()
        self._thread.join()
        self._tracker.enter("ended")
        self._beat()

    def _beat(self) -> None:
        beat = Beat(
            at=now(),
            started_at=self._started_at,
            host=socket.gethostname(),
            pid=os.getpid(),
            progress=self._tracker.progress,
            events=tuple(self._tracker.events.copy()),
        )
        with contextlib.suppress(StoreError):
            content = beat.model_dump_json().encode()
            self._folder.store.write(self._folder.path(_STATUS), content, durable=False)

    def _keep_beating(self) -> None:
        while True:
            self._beat()
            with contextlib.suppress(StoreError):
                self.cancelled = is_asked_to_stop(self._folder)
                self.finished_elsewhere = self._folder.is_finished()
            if self._ending.wait(BEAT_SECONDS):
                return
