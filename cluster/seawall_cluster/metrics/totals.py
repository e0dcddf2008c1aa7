"""Counters that only rise, from drivers whose own counts each start at zero.

A series for each run would be born at its first value, which `increase()` cannot see, and a sum
over the store would fall when a run is resumed or deleted. So the totals are by kind, start at
zero with this process, and grow by what each driver has added since it was last seen.
"""

from collections import defaultdict
from datetime import datetime, timedelta
from typing import TypeAlias

from seawall_cluster.metrics.run_snapshot import RunSnapshot
from seawall_cluster.progress import Progress

ENDINGS = ("finished", "failed", "interrupted", "cancelled")
_RETENTION = timedelta(days=1)

Counts: TypeAlias = dict[tuple[str, str], float]
"""Totals, keyed by the kind and the name of what is counted."""


def _driver_counts(progress: Progress) -> dict[str, float]:
    counts: dict[str, float] = {
        "shards_computed": progress.shards_done - progress.shards_reused,
        "shards_reused": progress.shards_reused,
        "shards_failed": progress.shards_failed,
        "shards_retried": progress.shards_retried,
        "paths": progress.paths_done,
    }
    for name, latency in (("shard", progress.shard_latency), ("store", progress.store_latency)):
        counts[f"{name}_seconds"] = latency.seconds
        counts |= {f"{name}_bucket_{bucket}": n for bucket, n in enumerate(latency.counts)}
    return counts


class Totals:
    """Adds up, by kind, the work that has been done from the time `since` on."""

    def __init__(self, since: datetime) -> None:
        self._since = since
        self._counts: Counts = defaultdict(float)
        # For each driver and each ending: when it was last updated, and its counts so far.
        self._counted: dict[tuple[object, ...], tuple[datetime, dict[str, float]]] = {}

    def counts(self) -> Counts:
        """A copy of the totals."""
        return dict(self._counts)

    def add(self, run: RunSnapshot) -> None:
        """Adds what a run has done since its last snapshot. A repeated one adds nothing."""
        if run.updated_at < self._since and run.state != "running":
            return
        if run.progress and (started_at := run.driver_started_at):
            self._raise_to(run, ("driver", started_at), started_at, _driver_counts(run.progress))
        if run.state in ENDINGS:
            # A run can fail once for each driver, but finishes only once.
            driver = None if run.state == "finished" else run.driver_started_at
            self._raise_to(run, (run.state, driver), run.updated_at, {run.state: 1})

    def _raise_to(
        self,
        run: RunSnapshot,
        source: tuple[object, ...],
        began_at: datetime,
        counts: dict[str, float],
    ) -> None:
        key = (run.run_id, run.created_at, *source)
        # Work from before this process would show as a burst at its start.
        _, before = self._counted.get(key, (began_at, counts if began_at < self._since else {}))
        highest = {name: max(count, before.get(name, 0)) for name, count in counts.items()}
        for name, count in highest.items():
            self._counts[run.kind, name] += count - before.get(name, 0)
        self._counted[key] = run.updated_at, highest

    def forget_old_runs(self, clock: datetime) -> None:
        """Drops old runs, so that memory stays flat. They are then too old to be counted again."""
        cutoff = clock - _RETENTION
        self._since = max(self._since, cutoff)
        self._counted = {
            key: (updated_at, counts)
            for key, (updated_at, counts) in self._counted.items()
            if updated_at >= cutoff
        }
