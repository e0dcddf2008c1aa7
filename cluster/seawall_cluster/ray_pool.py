"""A pool of Ray actors that follows the work, the cluster's size and the other runs on it."""

import itertools
import math
import queue
import secrets
import time
from collections import Counter, deque
from collections.abc import Sequence
from concurrent.futures import Future
from dataclasses import dataclass, field
from typing import Any

import ray
from ray.exceptions import OutOfMemoryError

from seawall_cluster import identity
from seawall_cluster.folder import RunFolder
from seawall_cluster.progress import Tracker
from seawall_cluster.ray_worker import Worker
from seawall_cluster.shards import Outcome, Task
from seawall_cluster.sharing import fair_share
from seawall_jobs.errors import SeawallError
from seawall_jobs.formatting import counted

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
_STAGES_KEPT = 64
# A call costs a millisecond or so, so very short shards travel together.
_PARCEL_SECONDS, _PARCEL_SHARDS = 0.02, 64


def _cause(error: BaseException) -> str:
    if isinstance(error, OutOfMemoryError):
        return "its node ran out of memory."
    lines = [line.strip() for line in str(error).splitlines() if line.strip()]
    return lines[-1][:300] if lines else type(error).__name__


@dataclass(eq=False)
class _Actor:
    handle: Any
    memory: int
    failed_starts: int
    """The pool's count when it was hired."""
    calls: deque[tuple[Any, Future[Any], Sequence[Task]]] = field(default_factory=deque)
    """Each with its reference and its answer. One without tasks asks whether it is there."""
    since: float = field(default_factory=time.monotonic)
    """When it began its present task, or fell idle."""
    joined: bool = False
    leaving: bool = False

    @property
    def task(self) -> Task | None:
        """The first of those that it is running."""
        return next(iter(self.calls[0][2]), None) if self.calls else None


class ActorPool:
    """A `Runner` on Ray. An actor that dies or hangs is replaced, and its tasks reported.

    Answers come through a queue, so a shard costs the driver the same however many actors there
    are, and signals reach Python's handlers, which they do not inside `ray.wait`.
    """

    def __init__(
        self, folder: RunFolder, tracker: Tracker, most: int | None, timeout: float | None
    ) -> None:
        self._run = folder.store.url, folder.run_id, folder.manifest().created_at.isoformat()
        self._tracker, self._most, self._timeout = tracker, most, timeout
        self._class: Any = ray.remote(Worker)
        self._name, self._serial = f"{folder.run_id}:{secrets.token_hex(4)}", itertools.count()
        # Dictionaries serve as ordered sets.
        self._actors: dict[_Actor, None] = {}
        self._idle: dict[_Actor, None] = {}
        self._with_one_task: dict[_Actor, None] = {}
        self._answered: queue.SimpleQueue[_Actor] = queue.SimpleQueue()
        self._stages: dict[str, Any] = {}
        self._parcel: list[Task] = []
        self._last_called: Any = None
        self._latest: dict[str, float] = {}
        self._troubled: set[str] = set()
        self._longest: dict[str, float] = {}
        self._timeouts: Counter[tuple[str, int]] = Counter()
        self._shards = self._memory = self._failed_starts = 0
        self.workers = self.busy = 0
        self._last_seconds = math.inf
        clock = self._resize_at = self._look_at = time.monotonic()
        self._grow_at = clock + _GROW_AFTER_SECONDS
        self._notice_at = clock + _WAITING_NOTICE_SECONDS

    def _file(self, actor: _Actor) -> None:
        """Puts an actor where `submit` finds it, if it can take a task."""
        self._idle.pop(actor, None)
        self._with_one_task.pop(actor, None)
        if not actor.leaving and not actor.calls:
            self._idle[actor] = None
        elif not actor.leaving and len(actor.calls) == 1 and actor.task:
            self._with_one_task[actor] = None

    def _call(self, actor: _Actor, reference: Any, tasks: Sequence[Task] = ()) -> None:
        if not actor.calls:
            actor.since = time.monotonic()
            self.busy += bool(tasks)
        answer = reference.future()
        actor.calls.append((reference, answer, tasks))
        answer.add_done_callback(lambda _: self._answered.put(actor))
        self._file(actor)

    def expect(self, shards: int, memory: int) -> None:
        has_grown, self._shards, self._memory = memory > self._memory, shards, memory
        if has_grown or time.monotonic() >= self._resize_at:
            self._resize()
            self._resize_at = time.monotonic() + _RESIZE_SECONDS

    def _survey(self) -> tuple[int, Counter[str]]:
        """How many actors the cluster could hold, and how many each other run has or awaits."""
        nodes = [node["Resources"] for node in ray.nodes() if node["Alive"]]
        places = sum(
            min(x.get("CPU", 0), x.get("memory", 0) // max(self._memory, 1)) for x in nodes
        )
        named: Any = ray.util.list_named_actors(all_namespaces=True)
        pools = Counter(x["name"].rpartition(":")[0] for x in named if x["namespace"] == NAMESPACE)
        del pools[self._name]
        return int(places), pools

    def _resize(self) -> None:
        clock, (places, others) = time.monotonic(), self._survey()
        wanted = min(self._shards, self._most or self._shards)
        allowed = fair_share(places, self._name, others)

        ready = [actor for actor in self._actors if actor.joined and not actor.leaving]
        leaving = [actor for actor in ready if actor.memory < self._memory]
        if others and len(ready) > allowed:
            leaving += ready[allowed:]
            # Its own waiting actors must not take the CPUs that it frees.
            self._grow_at = clock + 2 * _GROW_AFTER_SECONDS
        idle = [actor for actor in self._idle if clock - actor.since > _IDLE_SECONDS]
        for actor in leaving + idle[: max(len(ready) - wanted, 0)]:
            actor.leaving = True
            self._file(actor)

        target = min(wanted, allowed + (max(allowed, 4) if clock >= self._grow_at else 0))
        for actor in [x for x in self._actors if not x.joined and x.memory < self._memory]:
            self._dismiss(actor)
        staying = [actor for actor in self._actors if not actor.leaving]
        waiting = [actor for actor in reversed(staying) if not actor.joined]
        surplus = waiting[: max(len(staying) - target, 0)]
        for actor in surplus + [x for x in self._actors if x.leaving and not x.task]:
            self._dismiss(actor)
        for _ in range(target - len(staying)):
            self._hire()

        if self.workers or not wanted:
            self._notice_at = clock + _WAITING_NOTICE_SECONDS
        elif clock > self._notice_at:
            self._notice_at = clock + 2 * _WAITING_NOTICE_SECONDS
            self._tracker.complain(
                f"Waiting for a node with a free CPU and {self._memory / 2**20:,.0f} MiB of "
                f"memory. The cluster has room for {counted(places, 'worker')}, and holds "
                f"{counted(len(others), 'other run')}."
            )

    def _hire(self) -> None:
        name = f"{self._name}:{next(self._serial)}"
        options = {"num_cpus": 1, "memory": self._memory, "name": name, "namespace": NAMESPACE}
        handle = self._class.options(**options, enable_task_events=False).remote()
        actor = _Actor(handle, self._memory, self._failed_starts)
        self._actors[actor] = None
        self._call(actor, actor.handle.join.remote(*self._run))

    def _dismiss(self, actor: _Actor, failure: str | None = None) -> list[Outcome]:
        """Ends an actor. Only the task that it was running is to blame."""
        ray.kill(actor.handle)
        del self._actors[actor]
        actor.leaving = True
        self._file(actor)
        self.workers -= actor.joined
        self.busy -= actor.task is not None
        tasks = [task for _, _, parcel in actor.calls for task in parcel]
        actor.calls.clear()
        return [
            Outcome(task.key, task.number, failure=None if place else failure)
            for place, task in enumerate(tasks)
        ]

    def _lose(self, actor: _Actor, failure: str) -> list[Outcome]:
        if actor.task:
            # Its shards now travel alone, so that the blame falls on the right one.
            self._troubled.add(actor.task.key)
            # Its node may be gone, and a shard must not spend its attempts on the neighbours.
            for other in list(self._idle):
                self._call(other, other.handle.join.remote(*self._run))
        return self._dismiss(actor, failure)

    def has_room(self) -> bool:
        ahead = self._last_seconds < _SHORT_SECONDS and self._shards > 2 * self.workers
        return bool(self._idle or (ahead and self._with_one_task))

    def _parcel_size(self, key: str) -> int:
        if key in self._troubled or not self._latest.get(key):
            return 1
        even = self._shards // (4 * max(self.workers, 1))
        return min(int(_PARCEL_SECONDS / self._latest[key]), _PARCEL_SHARDS, even)

    def submit(self, task: Task) -> None:
        if self._parcel and self._parcel[0].key != task.key:
            self._send()
        self._parcel.append(task)
        if len(self._parcel) >= self._parcel_size(task.key):
            self._send()

    def _send(self) -> None:
        tasks, self._parcel, key = self._parcel, [], self._parcel[0].key
        if key not in self._stages:
            if len(self._stages) == _STAGES_KEPT:
                del self._stages[next(iter(self._stages))]
            self._stages[key] = ray.put(tasks[0].stage)
            self._last_seconds = math.inf
        # Where the stage changed within a parcel, the last place may have been taken since.
        actor = next(iter(self._idle or self._with_one_task), self._last_called)
        numbers, self._last_called = [task.number for task in tasks], actor
        self._call(actor, actor.handle.run.remote(key, [self._stages[key]], numbers), tasks)

    def wait(self, seconds: float) -> list[Outcome]:
        if self._parcel:
            self._send()
        try:
            answered = [self._answered.get(timeout=seconds)]
        except queue.Empty:
            answered = []
        answered += [self._answered.get() for _ in range(self._answered.qsize())]
        outcomes = []
        for actor in answered:
            while actor.calls and actor.calls[0][1].done():
                outcomes += self._collect(actor)
        if time.monotonic() >= self._look_at:
            self._look_at = time.monotonic() + _RESIZE_SECONDS
            outcomes += [x for actor in list(self._actors) for x in self._give_up_if_hung(actor)]
        return outcomes

    def _collect(self, actor: _Actor) -> list[Outcome]:
        _, answer, tasks = actor.calls[0]
        if error := answer.exception():
            # Those that were hired together count once, since one lost node takes them all.
            self._failed_starts += not actor.joined and actor.failed_starts == self._failed_starts
            if self._failed_starts == _FAILED_STARTS:
                raise SeawallError(
                    f"Ray's workers keep failing to start: {_cause(error).rstrip('.')}. "
                    "Every node needs the same Seawall installed."
                )
            return self._lose(actor, f"its worker was lost: {_cause(error)}")
        actor.calls.popleft()
        actor.since = time.monotonic()
        self._file(actor)
        if not tasks:
            self._welcome(actor, *answer.result())
            return []
        outcomes, key = answer.result(), tasks[0].key
        self.busy -= not actor.calls
        self._last_seconds = sum(x.seconds + (x.store_seconds or 0.0) for x in outcomes)
        self._latest[key] = self._last_seconds / len(outcomes)
        self._longest[key] = max(self._longest.get(key, 0.0), self._last_seconds)
        return outcomes

    def _welcome(self, actor: _Actor, code: str, processor: str) -> None:
        if code != identity.code():
            raise SeawallError(
                f"A Ray node has {code}, and the driver has {identity.code()}. "
                "Install the same on both."
            )
        self._tracker.processors.add(processor)
        self.workers += not actor.joined
        actor.joined, self._failed_starts = True, 0

    def _give_up_if_hung(self, actor: _Actor) -> list[Outcome]:
        if (task := actor.task) is None or actor.calls[0][1].done():
            return []
        limit = self._timeout or max(
            _LEAST_TIMEOUT_SECONDS, _TIMEOUT_FACTOR * self._longest.get(task.key, 0.0)
        )
        # It may only be slow, so each further attempt gets twice as long.
        limit *= 2 ** self._timeouts[task.key, task.number]
        if time.monotonic() - actor.since < limit:
            return []
        self._timeouts[task.key, task.number] += 1
        return self._lose(actor, f"it gave no answer in {limit:g} seconds")

    def close(self) -> None:
        # The newest first, so that none that is waiting starts on a CPU that another frees.
        for actor in reversed(list(self._actors)):
            self._dismiss(actor)
        self._stages.clear()
