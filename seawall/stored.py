"""A run in a store, as a program sees it."""

import contextlib
import math
import os
import time
import warnings
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self, TypeVar

import pandas as pd

from seawall import terminal
from seawall_cluster import heartbeat
from seawall_cluster.folder import REPORT, RunFolder
from seawall_cluster.identity import release
from seawall_cluster.jobs_api import ClusterError, JobsApi
from seawall_cluster.manifest import Manifest
from seawall_cluster.progress import Listener
from seawall_cluster.status import ENDED, Status, read_status
from seawall_cluster.store import Store
from seawall_cluster.submission import NO_JOB, status_with_job
from seawall_cluster.verify import Verification, verify
from seawall_jobs.errors import InputError, Notice, SeawallError, SeawallWarning, suggestion
from seawall_jobs.export import export
from seawall_jobs.kinds import find_kind
from seawall_jobs.report.page import render

if TYPE_CHECKING:
    from seawall_jobs.report import Report

RunT = TypeVar("RunT", bound="Run")

_POLL_SECONDS, _CANCEL_SECONDS, _WAITING_PATIENCE = 1.0, 20.0, 300.0
# After the store has been away, a living driver needs a moment to be heard again.
_DOUBT_SECONDS = 20.0


class _StillRunningError(SeawallError, TimeoutError):
    """A wait ran out before the run did."""


def with_warnings(finished: RunT) -> RunT:
    """Issues a finished run's warnings to the caller of the function that returns it."""
    for notice in finished.warnings:
        warnings.warn(notice.message, SeawallWarning, stacklevel=3)
    return finished


class _Tables(Mapping[str, pd.DataFrame]):
    """Each table is read when first asked for, and checked against its hash."""

    def __init__(self, folder: RunFolder, manifest: Manifest) -> None:
        self._folder, self._manifest = folder, manifest
        self._read: dict[str, pd.DataFrame] = {}

    def __getitem__(self, name: str) -> pd.DataFrame:
        if name not in self:
            raise KeyError(f"There is no table {name!r}. {suggestion(str(name), self)}")
        if name not in self._read:
            self._read[name] = self._folder.table(self._manifest, name)
        return self._read[name].copy(deep=False)

    def __contains__(self, name: object) -> bool:
        return name in self._manifest.results

    def __iter__(self) -> Iterator[str]:
        return iter(self._manifest.results)

    def __len__(self) -> int:
        return len(self._manifest.results)

    def __repr__(self) -> str:
        return f"<tables: {', '.join(self)}>"


class Run:
    """Get one from `run`, `submit`, `resume` or `open_run`.

    Its results exist once it is finished; before that, asking for them raises `SeawallError`.
    """

    def __init__(self, folder: RunFolder, address: str | None = None) -> None:
        self._folder, self._address = folder, address
        self._latest = folder.manifest()
        self._tables: _Tables | None = None
        self._connected: JobsApi | None = None

    def __repr__(self) -> str:
        return f"<Run {self.url}>"

    def _repr_mimebundle_(self, **_: object) -> dict[str, str]:
        """What a notebook shows. In a list, or unfinished, a run keeps its short form."""
        if self._current().state != "finished":
            return {"text/plain": repr(self)}
        lines = *terminal.result_lines(self), *terminal.warning_lines(self.warnings)
        return {"text/plain": "\n".join([*lines, *terminal.whereabouts(self)])}

    def _current(self) -> Manifest:
        if self._latest.state != "finished":
            self._latest = self._folder.manifest()
        return self._latest

    def _finished(self) -> Manifest:
        if self._current().state != "finished":
            status = self.status()
            ended = status.state in ENDED
            advice = f" `seawall resume {self.url}` goes on with it." if ended else ""
            state = " ".join(filter(None, (f"its state is {status.state}.", status.detail)))
            if status.state == "finished":
                return self._current()
            raise SeawallError(f"{self.id} has no results: {state}{advice}")
        return self._latest

    def _api(self) -> JobsApi | None:
        if self._connected is None and self._address and self._current().submission:
            self._connected = JobsApi(self._address)
        return self._connected

    @property
    def id(self) -> str:
        return self._folder.run_id

    @property
    def kind(self) -> str:
        return self._latest.kind

    @property
    def url(self) -> str:
        """Of its folder, without credentials."""
        return str(self._folder)

    @property
    def report_url(self) -> str:
        return f"{self.url}/{REPORT}"

    @property
    def manifest(self) -> dict[str, Any]:
        return self._current().model_dump(mode="json")

    @property
    def warnings(self) -> list[Notice]:
        return list(self._current().warnings)

    @property
    def tables(self) -> Mapping[str, pd.DataFrame]:
        """Every result table, by name."""
        if self._tables is None:
            self._tables = _Tables(self._folder, self._finished())
        return self._tables

    def table(self, name: str) -> pd.DataFrame:
        if name not in self.tables:
            raise InputError(f"{self.id} has no table {name!r}. {suggestion(name, self.tables)}")
        return self.tables[name]

    @property
    def summary(self) -> pd.DataFrame:
        """The headline figures, one to a row."""
        return self.tables["summary"]

    def _report(self) -> "Report":
        return find_kind(self.kind).report(self._folder.spec(self._finished()), self.tables)

    @property
    def findings(self) -> list[str]:
        """The sentences that open the report."""
        return list(self._report().findings)

    def report(self, path: str | os.PathLike[str] | None = None) -> str:
        """Makes the report again from the stored tables, and returns where it was written.

        With no path, that is the run's own `report.html`.
        """
        page = render(self._report(), self.manifest).encode()
        if path is None:
            self._folder.store.write(self._folder.path(REPORT), page)
            return self.report_url
        target = Path(path) / f"{self.id}.html" if Path(path).is_dir() else Path(path)
        Store(target.parent).write(target.name, page)
        return str(target)

    def export(
        self,
        path: str | os.PathLike[str] | None = None,
        *,
        format: str = "xlsx",
        overwrite: bool = False,
    ) -> str:
        """Writes the tables and assumptions as a workbook or a folder of CSV files, and says where.

        `format` is "xlsx" or "csv". With no path, it writes `ID.xlsx` or `ID-csv` here.
        """
        return str(export(self._report(), self.manifest, self.tables, path, format, overwrite))

    def replay(
        self,
        path: int | None = None,
        *,
        model: str | None = None,
        scenario: str | None = None,
        bank: str | None = None,
        step: str | None = None,
    ) -> pd.DataFrame:
        """Simulates one path again, by its number, and returns its periods.

        By default the path is the worst, and in a study the `step` is that of its first page.
        """
        manifest = self._finished()
        if step is not None and "steps" not in manifest.spec:
            raise InputError(f"Only a study has steps, and {self.id} is a {self.kind} run.")
        if manifest.release != release():
            message = f"{manifest.release} made this run, and {release()} replays it."
            warnings.warn(
                f"{message} A correction since then would show.", SeawallWarning, stacklevel=2
            )
        choice = {"model": model, "scenario": scenario, "bank": bank, "step": step}
        job = self._folder.prepared(manifest).job
        return job.replay(self.tables, path, {key: x for key, x in choice.items() if x is not None})

    def verify(self, shards: int = 16) -> Verification:
        """Checks the stored hashes, and recomputes about so many shards."""
        if shards < 0:
            raise InputError(f"The number of shards cannot be {shards}.")
        return verify(self._folder, self._finished(), shards)

    def status(self) -> Status:
        """Where it stands. If the cluster cannot be asked, the store alone answers."""
        try:
            api = self._api() if self._current().state != "finished" else None
            return status_with_job(self._folder, api) if api else read_status(self._folder)
        except ClusterError as error:
            status = read_status(self._folder)
            return status.model_copy(update={"detail": f"{status.detail} {error}".strip()})

    def logs(self) -> str:
        """The Ray job's output, if its cluster can be asked. Otherwise the driver's events."""
        lines = []
        try:
            submission, api = self._current().submission, self._api()
            if api and submission and api.state(submission.job_id):
                return api.logs(submission.job_id)
        except ClusterError as error:
            lines.append(f"{error} These are the events in the store.")
        if beat := heartbeat.last_beat(self._folder):
            lines += map(str, beat.events)
        return "".join(f"{line}\n" for line in lines)

    def cancel(self) -> Status:
        """Stops the run, wherever its driver is. What it has stored can be resumed.

        The state is still `running` if the driver has not answered within 20 seconds.
        """
        if (status := self.status()).state in ENDED - {"dead"}:
            return status
        heartbeat.ask_to_stop(self._folder)
        # The driver also finds the request in the store.
        with contextlib.suppress(ClusterError):
            if (api := self._api()) and self._latest.submission:
                api.stop(self._latest.submission.job_id)
        deadline = time.monotonic() + _CANCEL_SECONDS
        while (status := self.status()).state == "running" and time.monotonic() < deadline:
            time.sleep(_POLL_SECONDS / 4)
        if status.state in {"submitted", "dead"}:
            self._folder.update(self._current().changed(state="cancelled"))
            heartbeat.mark_ended(self._folder)
        return self.status()

    def wait(self, timeout: float | None = None, on_progress: Listener | None = None) -> Self:
        """Returns when the run has finished. Raises `SeawallError` if it ends in another way."""
        deadline = time.monotonic() + (math.inf if timeout is None else timeout)
        store, heard, doubt_until = self._folder.store, None, math.inf
        store.patience = min(_WAITING_PATIENCE, deadline - time.monotonic())
        try:
            while True:
                status = self.status()
                if on_progress and status.beat:
                    for event in status.beat.events:
                        if heard is None or event.at > heard:
                            on_progress(event)
                            heard = event.at
                    on_progress(status.beat.progress)
                is_lost = status.job_state == NO_JOB
                is_silent = is_lost or (status.state == "dead" and status.job_state is None)
                doubt_until = min(doubt_until, time.monotonic() + _DOUBT_SECONDS)
                if not is_silent:
                    doubt_until = math.inf
                if time.monotonic() > doubt_until or (status.state in ENDED and not is_silent):
                    self._finished()
                    return with_warnings(self)
                if time.monotonic() > deadline:
                    raise _StillRunningError(
                        f"{self.id} is still {status.state} after {timeout:g} seconds."
                    )
                time.sleep(_POLL_SECONDS)
        finally:
            store.patience = 0.0
