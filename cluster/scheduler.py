"""Runs a batch of stages: hands out shards, retries failures, and merges in shard order."""

import heapq
import time
from collections import Counter
from collections.abc import Callable, Sequence

import numpy as np

from cluster import codec
from cluster.folder import RunFolder
from cluster.identity import stage_key
from cluster.manifest import StageRecord, now
from cluster.progress import Tracker
from cluster.runner import Runner
from cluster.shards import Outcome, ShardFiles, Task
from jobs.errors import SeawallError
from jobs.protocol import Arrays, Stage

ATTEMPTS = 4
# How far dispatch may run ahead of a stage's first unmerged shard.
WINDOW_BYTES = 256 * 2**20
WINDOW_SHARDS = 8192
_POLL_SECONDS = 0.1


class _Fold:
    """A stage's shards, merged in order whatever the order in which they come."""

    def __init__(self, stage: Stage) -> None:
        self._stage, (self._groups, self._shards) = stage, stage.shape()
        self._early: dict[int, bytes] = {}
        self._total: Arrays = {}
        self.merged = self.largest = 0
        self.output: Arrays = {}
        self.digests = bytearray()

    def add(self, number: int, content: bytes) -> None:
        self._early[number] = content
        self.largest = max(self.largest, len(content))
        while self.merged in self._early:
            self._merge(self._early.pop(self.merged))
            self.merged += 1

    def _merge(self, content: bytes) -> None:
        self.digests += content[: codec.DIGEST_BYTES]
        (group, shard), part = divmod(self.merged, self._shards), codec.decode(content)
        self._total = self._stage.merge(self._total, part) if shard else part
        if shard < self._shards - 1:
            return
        rows = self._total if self._shards == 1 else self._stage.finish(group, self._total)
        self._total = {}
        layout = {name: (row.shape, row.dtype) for name, row in rows.items()}
        if not group:
            self.output = {
                name: np.empty((self._groups, *x), of) for name, (x, of) in layout.items()
            }
        if layout != {name: (array.shape[1:], array.dtype) for name, array in self.output.items()}:
            raise ValueError(
                f"the groups of stage {self._stage.name!r} differ in names, shape or type"
            )
        for name, row in rows.items():
            self.output[name][group] = row


class _Work:
    """One stage on its way through the runner."""

    def __init__(self, stage: Stage, key: str, folder: RunFolder, tracker: Tracker) -> None:
        self.stage, self.key, self._tracker = stage, key, tracker
        self.size = stage.shape()[0] * stage.shape()[1]
        self._files, self._fold = ShardFiles(folder, key), _Fold(stage)
        self._next = self._computed = self._retries = 0
        self._again: list[int] = []
        self._failures: Counter[int] = Counter()
        self._seconds = 0.0
        tracker.progress.shards_total += self.size
        found = self._files.read_output()
        self.output = found[0] if found else None
        self._stored = set() if found else {n for n in self._files.numbers() if n < self.size}
        self.unfinished = self.size
        if found:
            self._count(self.size, reused=True)
        elif not self.size:
            self._files.write_output({}, b"")
            self.output = {}

    def _count(self, shards: int, reused: bool) -> None:
        self.unfinished -= shards
        self._tracker.progress.shards_done += shards
        self._tracker.progress.shards_reused += shards if reused else 0

    def _window(self) -> int:
        return max(min(WINDOW_SHARDS, WINDOW_BYTES // max(self._fold.largest, 1)), 1)

    def _in_window(self) -> bool:
        return self._next - self._fold.merged < self._window()

    def demand(self) -> int:
        """The most shards that could be computed at once."""
        return min(self.unfinished - len(self._stored), self._window())

    def reuse(self) -> bool:
        """Takes the next shard from the store, if it is there."""
        if self._next not in self._stored or not self._in_window():
            return False
        number, self._next = self._next, self._next + 1
        self._stored.remove(number)
        self._tracker.progress.advanced_at = now()
        if content := self._files.read(number):
            self._count(1, reused=True)
            self._accept(number, content)
        else:
            self._tracker.complain(
                f"Stored shard {number} of {self.stage.name} is damaged; redoing."
            )
            heapq.heappush(self._again, number)
        return True

    def next_task(self) -> Task | None:
        if self._again:
            return Task(self.stage, self.key, heapq.heappop(self._again))
        waiting = self.output is None and self._next < self.size and self._next not in self._stored
        if not (waiting and self._in_window()):
            return None
        self._next += 1
        return Task(self.stage, self.key, self._next - 1)

    def receive(self, outcome: Outcome) -> None:
        if not outcome.content:
            return self._retry(outcome)
        progress, store_seconds = self._tracker.progress, outcome.store_seconds
        if store_seconds is None:
            start = time.perf_counter()
            self._files.write(outcome.number, outcome.content)
            store_seconds = time.perf_counter() - start
        progress.shard_latency.add(outcome.seconds)
        progress.store_latency.add(store_seconds)
        progress.paths_done += self.stage.paths(outcome.number % self.stage.shape()[1])
        self._computed, self._seconds = self._computed + 1, self._seconds + outcome.seconds
        self._count(1, reused=False)
        return self._accept(outcome.number, outcome.content)

    def _retry(self, outcome: Outcome) -> None:
        if outcome.failure is not None:
            shard = f"Shard {outcome.number} of {self.stage.name}"
            self._failures[outcome.number] += 1
            self._tracker.progress.shards_failed += 1
            if self._failures[outcome.number] == ATTEMPTS:
                raise SeawallError(
                    f"{shard} failed {ATTEMPTS} times. Last cause: {outcome.failure}"
                )
            self._retries += 1
            self._tracker.progress.shards_retried += 1
            self._tracker.complain(f"{shard} failed, and will be tried again: {outcome.failure}")
        heapq.heappush(self._again, outcome.number)

    def _accept(self, number: int, content: bytes) -> None:
        self._fold.add(number, content)
        if self._fold.merged == self.size:
            self._files.write_output(self._fold.output, bytes(self._fold.digests))
            self.output = self._fold.output
            self._tracker.say(f"Finished {self.stage.name}: {self.size:,} shard(s).")

    def record(self) -> StageRecord:
        return StageRecord(
            name=self.stage.name,
            key=self.key,
            shards=self.size,
            computed=self._computed,
            retries=self._retries,
            worker_seconds=round(self._seconds, 3),
        )


def run_batch(
    stages: Sequence[Stage],
    runner: Runner,
    folder: RunFolder,
    tracker: Tracker,
    check_for_stop: Callable[[], None],
) -> tuple[list[Arrays], list[StageRecord]]:
    """Each stage's output: from the store where it is there, and else from its shards."""
    keys = [stage_key(stage) for stage in stages]
    works = {
        key: _Work(s, key, folder, tracker)
        for key, s in dict(zip(keys, stages, strict=True)).items()
    }
    while open_works := [work for work in works.values() if work.output is None]:
        check_for_stop()
        memory = max(work.stage.memory for work in open_works)
        runner.expect(sum(work.demand() for work in open_works), memory)
        reused = False
        for work in open_works:
            reused |= work.reuse()
            while runner.has_room() and (task := work.next_task()):
                runner.submit(task)
        progress = tracker.progress
        progress.stage = open_works[0].stage.name
        progress.workers, progress.workers_busy = runner.workers, runner.busy
        tracker.tick()
        for outcome in runner.wait(0.0 if reused else _POLL_SECONDS):
            works[outcome.key].receive(outcome)
    return [works[key].output or {} for key in keys], [work.record() for work in works.values()]
