"""Run folders that are written by hand, in any state and at any age."""

from datetime import timedelta

from prometheus_client import CollectorRegistry, generate_latest
from prometheus_client.parser import text_string_to_metric_families

from seawall_cluster.folder import RunFolder
from seawall_cluster.heartbeat import Beat
from seawall_cluster.identity import release, sha256
from seawall_cluster.manifest import Manifest, StoredFile, Submission, now
from seawall_cluster.metrics.collector import SnapshotCollector
from seawall_cluster.progress import Progress
from seawall_jobs.errors import Notice


class StagedRun:
    """`age` is how many seconds ago all that it writes seems to have happened."""

    def __init__(self, store, run_id, kind="deposits", age=0):
        self.folder, self.age = RunFolder(store, run_id), age
        self.started_at = self.clock()
        self.manifest = Manifest(
            run_id=run_id,
            kind=kind,
            state="submitted",
            created_at=self.clock(),
            release=release(),
            submission=Submission(address="http://127.0.0.1:1", job_id="job"),
            spec={},
            inputs={},
            readings={},
            warnings=(),
        )
        self._record()

    def clock(self):
        return now() - timedelta(seconds=self.age)

    def _write(self, name, content):
        self.folder.store.write(self.folder.path(name), content, durable=False)

    def _record(self, **fields):
        self.manifest = self.manifest.changed(**fields)
        self._write("manifest.json", self.manifest.encode())

    def new_driver(self):
        self.started_at = self.clock()
        return self

    def beat(self, phase="computing", **counts):
        if phase == "computing":
            self._record(state="running")
        progress = Progress(phase=phase, **counts)
        beat = Beat(
            at=self.clock(),
            started_at=self.started_at,
            host="h",
            pid=1,
            progress=progress,
            events=(),
        )
        self._write("status.json", beat.model_dump_json().encode())
        return self

    def stop(self, state, **counts):
        self._record(state=state)
        return self.beat("ended", **counts)

    def write_results(self, summary=None, codes=()):
        results = {}
        if summary is not None:
            content = summary.to_parquet(index=False)
            self._write("results/summary.parquet", content)
            results["summary"] = StoredFile(sha256=sha256(content), size=len(content))
        self._record(
            state="finished",
            finished_at=self.clock(),
            warnings=tuple(Notice(code, "A message.") for code in codes),
            results=results,
        )
        self._write("finished.json", self.manifest.encode())
        return self

    def finish(self, summary=None, codes=(), **counts):
        return self.write_results(summary, codes).beat("ended", **counts)


class Scrape:
    def __init__(self, text):
        self.text = text
        self.samples = [
            s for family in text_string_to_metric_families(text) for s in family.samples
        ]

    def find(self, name, **labels):
        full_name = f"seawall_{name}"
        return [
            s for s in self.samples if s.name == full_name and labels.items() <= s.labels.items()
        ]

    def value(self, name, **labels):
        (sample,) = self.find(name, **labels)
        return sample.value

    def states(self):
        return {s.labels["run_id"]: s.labels["state"] for s in self.find("run_state") if s.value}


def refreshed(watcher, thorough=False):
    """What a scrape would get after one more refresh."""
    watcher.refresh(thorough)
    registry, snapshot = CollectorRegistry(), watcher.snapshot
    registry.register(SnapshotCollector("store", snapshot, snapshot.error is None))
    return Scrape(generate_latest(registry).decode())
