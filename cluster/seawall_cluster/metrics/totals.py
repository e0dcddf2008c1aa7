"""Counters that only rise, from drivers whose own counts each start at zero.

A series for each run would be born at its first value, which `increase()` cannot see, and a sum
over the store would fall when a run is resumed or deleted. So the totals are by kind, start at
zero with this process, and grow by what each driver has added since it was last seen.
"""

from collections import defaultdict
from datetime import datetime, timedelta
from typing import TypeAlias

from seawall_cluster.metrics.sighting import Sighting
from seawall_cluster.progress import Progress

ENDINGS = ("finished", "failed", "interrupted", "cancelled")
_MEMORY = timedelta(days=1)

Counts: TypeAlias = dict[tuple[str, str], float]
"""By kind, and then by the name of what is counted."""


def _counts(progress: Progress) -> dict[str, float]:
    counts: dict[str, float] = {
        "shards_computed": progress.shards_done - progress.shards_reused,
        "shards_reused": progress.shards_reused,
        "shards_failed": progress.shards_failed,
        "shards_retried": progress.shards_retried,
        "paths": progress.paths_done,
    }
    for name, latency in (("shard", progress.shard_latency), ("store", progress.store_latency)):
        counts[f"{name}_seconds"] = latency.seconds
        counts |= {f"{name}_bucket_{place}": n for place, n in enumerate(latency.counts)}
    return counts


class Totals:
    def __init__(self, since: datetime) -> None:
        self._since = since
        self._counts: Counts = defaultdict(float)
        # For each driver and each ending: when it was last heard of, and what is counted of it.
        self._seen: dict[tuple[object, ...], tuple[datetime, dict[str, float]]] = {}

    def counts(self) -> Counts:
        return dict(self._counts)

    def add(self, run: Sighting) -> None:
        if run.updated_at < self._since and run.state != "running":
            return
        if run.progress and (started_at := run.driver_started_at):
            self._raise_to(run, ("driver", started_at), started_at, _counts(run.progress))
        if run.state in ENDINGS:
            # A run can fail once for each driver, but finishes only once.
            driver = None if run.state == "finished" else run.driver_started_at
            self._raise_to(run, (run.state, driver), run.updated_at, {run.state: 1})

    def _raise_to(
        self, run: Sighting, what: tuple[object, ...], began: datetime, counts: dict[str, float]
    ) -> None:
        key = (run.run_id, run.created_at, *what)
        # Work from before this process would show as a burst at its start.
        _, before = self._seen.get(key, (began, counts if began < self._since else {}))
        highest = {name: max(count, before.get(name, 0)) for name, count in counts.items()}
        for name, count in highest.items():
            self._counts[run.kind, name] += count - before.get(name, 0)
        self._seen[key] = run.updated_at, highest

    def forget_the_old(self, clock: datetime) -> None:
        """Keeps memory flat. What is forgotten is then too old to be counted again."""
        self._since = max(self._since, clock - _MEMORY)
        self._seen = {key: seen for key, seen in self._seen.items() if seen[0] >= clock - _MEMORY}
