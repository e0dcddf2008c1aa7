"""Follows a store. A refresh costs one listing, the live runs, and a fixed number of others."""

import heapq
import itertools
import time
from collections import Counter, defaultdict
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta

from seawall_cluster.folder import RunFolder, run_ids
from seawall_cluster.manifest import now
from seawall_cluster.metrics.headlines import Headlines, choose_headlines
from seawall_cluster.metrics.sighting import Sighting, sight
from seawall_cluster.metrics.totals import Counts, Totals
from seawall_cluster.store import Store, StoreError

MOST_CURRENT = 100
# As long as the alerts on failed and dead runs last.
_CURRENT_FOR = timedelta(hours=1)
# How many of each sort are read again in one refresh, by turns. A stopped run may be resumed,
# and a name without a manifest may get one. A finished run changes only if it is deleted and its
# id is used again.
_TURNS = {"stopped": 16, "stranger": 4, "shown": 2, "finished": 2}
_READERS = 8


@dataclass(frozen=True)
class Snapshot:
    """All that a scrape needs. Its size does not grow with the store."""

    read_at: datetime | None = None
    seconds: float = 0.0
    trouble: str | None = None
    """Why the last refresh failed. All else is then from the one before."""
    census: dict[tuple[str, str], int] = field(default_factory=dict)
    """Runs by kind and state."""
    counts: Counts = field(default_factory=dict)
    runs: tuple[Sighting, ...] = ()
    headlines: dict[str, Headlines] = field(default_factory=dict)


def _latest(most: int, runs: Iterable[Sighting]) -> list[Sighting]:
    return heapq.nlargest(most, runs, key=lambda run: (run.updated_at, run.run_id))


def _current(runs: Iterable[Sighting], clock: datetime) -> list[Sighting]:
    """The runs of the last hour. If there are too many, those that an alert may need come first."""
    current = (run for run in runs if clock - run.updated_at < _CURRENT_FOR)
    return heapq.nlargest(
        MOST_CURRENT,
        current,
        key=lambda run: (run.state == "running", run.state in {"failed", "dead"}, run.updated_at),
    )


def _is_live(run: Sighting, is_shown: bool) -> bool:
    return run.state in {"running", "finished"} or (is_shown and run.state == "submitted")


class Watcher:
    """One thread at a time may call `refresh`. Any may read `snapshot`."""

    def __init__(self, store: Store, recent: int, with_figures: bool = True) -> None:
        self.snapshot = Snapshot()
        self._store, self._recent, self._with_figures = store, recent, with_figures
        self._totals = Totals(since=now())
        # By name, the longest unread first. None stands for what is not a run.
        self._known: dict[str, Sighting | None] = {}
        self._headlines: dict[tuple[str, datetime], Headlines | None] = {}

    def refresh(self, thorough: bool = False) -> None:
        """If `thorough`, no unfinished run has to wait for its turn."""
        start = time.perf_counter()
        try:
            self._read(run_ids(self._store), thorough)
        except StoreError as error:
            self.snapshot = replace(self.snapshot, trouble=str(error))
            return
        clock, runs = now(), [run for run in self._known.values() if run]
        self._totals.forget_the_old(clock)
        finished = _latest(self._recent, (run for run in runs if run.state == "finished"))
        others = _latest(self._recent, (run for run in runs if run.state != "finished"))
        shown = {run.run_id: run for run in (*_current(runs, clock), *finished, *others)}
        self.snapshot = Snapshot(
            read_at=clock,
            census=Counter((run.kind, run.state) for run in runs),
            counts=self._totals.counts(),
            runs=tuple(shown.values()),
            headlines=self._headlines_of(finished if self._with_figures else []),
            seconds=time.perf_counter() - start,
        )

    def _due(self, thorough: bool) -> list[str]:
        shown, sorts = {run.run_id for run in self.snapshot.runs}, defaultdict(list)
        for name, run in self._known.items():
            if run and run.is_final:
                sort = "shown" if name in shown else "finished"
            elif thorough or (run and _is_live(run, name in shown)):
                sort = "live"
            else:
                sort = "stopped" if run else "stranger"
            sorts[sort].append(name)
        return list(itertools.chain(*(names[: _TURNS.get(sort)] for sort, names in sorts.items())))

    def _look(self, name: str) -> Sighting | StoreError | None:
        folder = RunFolder(self._store, name)
        try:
            # Asking for a missing run's status would list the store again, for a suggestion.
            if self._known.get(name) is None and folder.find_manifest() is None:
                return None
            return sight(folder)
        except StoreError as error:
            return error
        except Exception:  # Whatever is wrong with one run's files must not hide the others.
            return Sighting(name)

    def _read(self, names: list[str], thorough: bool) -> None:
        listed = set(names)
        self._known = {name: run for name, run in self._known.items() if name in listed}
        due = [*self._due(thorough), *(name for name in names if name not in self._known)]
        with ThreadPoolExecutor(_READERS) as pool:
            found = list(pool.map(self._look, due))
        failures = [run for run in found if isinstance(run, StoreError)]
        if failures and len(failures) == len(found):
            raise failures[0]
        for name, run in zip(due, found, strict=True):
            before = self._known.pop(name, None)
            if isinstance(run, StoreError):
                # How it stood is kept, unless that claims a live driver.
                run = before or Sighting(name)
                if run.state == "running":
                    run = replace(run, state="unreadable", progress=None)
            elif run:
                self._totals.add(run)
            self._known[name] = run

    def _headlines_of(self, runs: list[Sighting]) -> dict[str, Headlines]:
        kept = {}
        for key in ((run.run_id, run.created_at) for run in runs):
            try:
                kept[key] = self._headlines[key] if key in self._headlines else self._choose(key[0])
            except StoreError:
                continue
        self._headlines = kept
        return {run_id: chosen for (run_id, _), chosen in kept.items() if chosen}

    def _choose(self, run_id: str) -> Headlines | None:
        folder = RunFolder(self._store, run_id)
        try:
            stored = folder.manifest().results["summary"]
            return choose_headlines(folder.read_checked("results/summary.parquet", stored))
        except StoreError:
            raise
        except Exception:  # A table that was altered or is malformed shows no figures.
            return None
