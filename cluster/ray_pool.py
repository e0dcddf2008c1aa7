"""A pool of Ray actors that follows the work, the cluster's size and the other runs on it."""

import itertools
import math
import secrets
import time
from collections import Counter, deque
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import ray
from ray.exceptions import RayError

from cluster import identity
from cluster.folder import RunFolder
from cluster.progress import Tracker
from cluster.ray_worker import Worker
from cluster.shards import Outcome, Task
from jobs.errors import SeawallError

NAMESPACE = "seawall"
_RESIZE_SECONDS = 0.5
# A run asks for more than the cluster has, which the autoscaler sees, once it has lasted so long.
_GROW_AFTER_SECONDS = 5.0
_IDLE_SECONDS = 10.0
_WAITING_NOTICE_SECONDS = 30.0
# An actor is sent its next shard ahead of time only if they are shorter than this.
_SHORT_SECONDS = 2.0
_LEAST_TIMEOUT_SECONDS, _TIMEOUT_FACTOR = 300.0, 20.0
_FAILED_STARTS = 6


def fair_share(cpus: int, wanted: int, others: Sequence[int]) -> int:
    """How many CPUs a run may hold: an even share, and what others leave of theirs."""
    claimants = len(others) + 1
    for demand in sorted(others):
        if demand * claimants > cpus:
            break
        cpus, claimants = cpus - demand, claimants - 1
    return min(wanted, max(math.ceil(cpus / claimants), 1))


def _cause(error: RayError) -> str:
    lines = [line.strip() for line in str(error).splitlines() if line.strip()]
    return lines[-1][:300] if lines else type(error).__name__


@dataclass(eq=False)
class _Actor:
    handle: Any
    memory: int
    joining: Any
    """The reference to its answer to `join`, until that has come."""
    tasks: deque[tuple[Any, Task]] = field(default_factory=deque)
    since: float = field(default_factory=time.monotonic)
    """When it began its present task, or fell idle."""
    leaving: bool = False


class ActorPool:
    """A `Runner` on Ray. An actor that dies or hangs is replaced, and its tasks reported."""

    def __init__(
        self, folder: RunFolder, tracker: Tracker, most: int | None, timeout: float | None
    ) -> None:
        self._run = folder.store.url, folder.run_id, folder.manifest().created_at.isoformat()
        self._tracker, self._most, self._timeout = tracker, most, timeout
        self._class: Any = ray.remote(Worker)
        self._name, self._serial = f"{folder.run_id}:{secrets.token_hex(4)}", itertools.count()
        self._actors: list[_Actor] = []
        self._stages: dict[str, Any] = {}
        self._longest: dict[str, float] = {}
        self._timeouts: Counter[tuple[str, int]] = Counter()
        self._shards = self._memory = self._failed_starts = 0
        self._last_seconds = math.inf
        clock = time.monotonic()
        self._resize_at, self._grow_at = clock, clock + _GROW_AFTER_SECONDS
        self._notice_at = clock + _WAITING_NOTICE_SECONDS

    def _ready(self) -> list[_Actor]:
        return [actor for actor in self._actors if actor.joining is None and not actor.leaving]

    @property
    def workers(self) -> int:
        return sum(actor.joining is None for actor in self._actors)

    @property
    def busy(self) -> int:
        return sum(bool(actor.tasks) for actor in self._actors)

    def expect(self, shards: int, memory: int) -> None:
        self._shards, self._memory = shards, memory
        if time.monotonic() >= self._resize_at:
            self._resize()
            self._resize_at = time.monotonic() + _RESIZE_SECONDS

    def _resize(self) -> None:
        clock, cpus = time.monotonic(), int(ray.cluster_resources().get("CPU", 0))
        named: Any = ray.util.list_named_actors(all_namespaces=True)
        pools = Counter(x["name"].rpartition(":")[0] for x in named if x["namespace"] == NAMESPACE)
        others = [size for name, size in pools.items() if name != self._name]
        wanted = min(self._shards, self._most or self._shards)
        share = fair_share(cpus, wanted, others)

        ready = self._ready()
        if others and len(ready) > (allowed := fair_share(cpus, cpus, others)):
            for actor in ready[allowed:]:
                actor.leaving = True
            # Its own waiting actors must not take the CPUs that it frees.
            self._grow_at = clock + 2 * _GROW_AFTER_SECONDS
        for actor in ready[wanted:]:
            actor.leaving |= not actor.tasks and clock - actor.since > _IDLE_SECONDS
        for actor in list(self._actors):
            actor.leaving |= actor.memory < self._memory
            if actor.leaving and not actor.tasks:
                self._dismiss(actor)

        target = min(wanted, share + max(share, 4)) if clock >= self._grow_at else share
        staying = [actor for actor in self._actors if not actor.leaving]
        waiting = [actor for actor in staying if actor.joining is not None]
        for actor in waiting[::-1][: max(len(staying) - target, 0)]:
            self._dismiss(actor)
        for _ in range(target - len(staying)):
            self._hire()

        if self.workers:
            self._notice_at = clock + _WAITING_NOTICE_SECONDS
        elif clock > self._notice_at:
            self._notice_at = clock + 2 * _WAITING_NOTICE_SECONDS
            self._tracker.complain(
                f"Waiting for a node with a free CPU and {self._memory / 2**20:,.0f} MiB of memory. "
                f"The cluster has {cpus} CPUs, and {len(others)} other run(s)."
            )

    def _hire(self) -> None:
        name = f"{self._name}:{next(self._serial)}"
        options = {"num_cpus": 1, "memory": self._memory, "name": name, "namespace": NAMESPACE}
        handle = self._class.options(**options).remote()
        self._actors.append(_Actor(handle, self._memory, handle.join.remote(*self._run)))

    def _dismiss(self, actor: _Actor, failure: str | None = None) -> list[Outcome]:
        """Ends an actor. Only the task that it was running is to blame."""
        ray.kill(actor.handle)
        self._actors.remove(actor)
        return [
            Outcome(task.key, task.number, failure=None if place else failure)
            for place, (_, task) in enumerate(actor.tasks)
        ]

    def has_room(self) -> bool:
        ready = self._ready()
        ahead = self._last_seconds < _SHORT_SECONDS and self._shards > 2 * len(ready)
        return any(len(actor.tasks) <= ahead for actor in ready)

    def submit(self, task: Task) -> None:
        if task.key not in self._stages:
            self._stages[task.key] = ray.put(task.stage)
            self._last_seconds = math.inf
        actor = min(self._ready(), key=lambda actor: len(actor.tasks))
        if not actor.tasks:
            actor.since = time.monotonic()
        answer = actor.handle.run.remote(task.key, [self._stages[task.key]], task.number)
        actor.tasks.append((answer, task))

    def wait(self, seconds: float) -> list[Outcome]:
        awaited = {
            actor.tasks[0][0] if actor.tasks else actor.joining: actor
            for actor in self._actors
            if actor.tasks or actor.joining is not None
        }
        if not awaited:
            time.sleep(seconds)
            return []
        answers, rest = ray.wait(list(awaited), timeout=seconds)
        if answers and rest:
            answers += ray.wait(rest, num_returns=len(rest), timeout=0)[0]
        outcomes = [x for answer in answers for x in self._collect(awaited.pop(answer), answer)]
        return outcomes + [x for actor in awaited.values() for x in self._give_up_if_hung(actor)]

    def _collect(self, actor: _Actor, answer: Any) -> list[Outcome]:
        try:
            result = ray.get(answer)
        except RayError as error:
            self._failed_starts += actor.joining is not None
            if self._failed_starts >= _FAILED_STARTS + len(self._actors):
                raise SeawallError(
                    f"Ray's workers keep failing to start: {_cause(error)} "
                    "Every node needs the same Seawall installed."
                ) from None
            return self._dismiss(actor, f"its worker was lost: {_cause(error)}")
        actor.since = time.monotonic()
        if actor.joining is not None:
            code, processor = result
            self._tracker.processors.add(processor)
            if code != identity.code():
                raise SeawallError(
                    f"A Ray node has {code}, and the driver has {identity.code()}. "
                    "Install the same on both."
                )
            actor.joining, self._failed_starts = None, 0
            return []
        actor.tasks.popleft()
        self._last_seconds = result.seconds
        self._longest[result.key] = max(self._longest.get(result.key, 0.0), result.seconds)
        return [result]

    def _give_up_if_hung(self, actor: _Actor) -> list[Outcome]:
        if not actor.tasks:
            return []
        task = actor.tasks[0][1]
        limit = self._timeout or max(
            _LEAST_TIMEOUT_SECONDS, _TIMEOUT_FACTOR * self._longest.get(task.key, 0.0)
        )
        # It may only be slow, so each further attempt gets twice as long.
        limit *= 2 ** self._timeouts[task.key, task.number]
        if time.monotonic() - actor.since < limit:
            return []
        self._timeouts[task.key, task.number] += 1
        return self._dismiss(actor, f"it gave no answer in {limit:g} seconds")

    def close(self) -> None:
        for actor in list(self._actors):
            self._dismiss(actor)
        self._stages.clear()
