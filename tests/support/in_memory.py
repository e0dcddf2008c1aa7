"""Runs a job's plan on this thread with no store, for tests whose subject is the results."""

import functools
from collections.abc import Mapping

from seawall_cluster.folder import as_stored
from seawall_cluster.scheduler import OrderedMerge
from seawall_cluster.shards import Task, compute
from seawall_jobs.kinds import find_kind
from seawall_jobs.prepared import prepare_config


def _output(stage):
    groups, shards = stage.shape()
    merge = OrderedMerge(stage)
    for number in range(groups * shards):
        merge.add(number, compute(Task(stage, "in memory", number)))
    return merge.output


def _outputs(batches):
    return {name: [_output(stage) for stage in stages] for name, stages in batches.items()}


class _StoredTables(Mapping):
    """Each table that a test asks for has the types that a user would read from the store."""

    def __init__(self, tables):
        self._tables = tables
        self._stored = functools.cache(lambda name: as_stored(tables[name]))

    def __getitem__(self, name):
        return self._stored(name).copy(deep=False)

    def __contains__(self, name):
        return name in self._tables

    def __iter__(self):
        return iter(self._tables)

    def __len__(self):
        return len(self._tables)


class InMemoryRun:
    """The members of `seawall.Run` that need no store."""

    def __init__(self, prepared):
        self._job = prepared.job
        results = prepared.results(_outputs)
        self.kind = prepared.spec.kind
        self.tables = _StoredTables(results.tables)
        self.warnings = list(dict.fromkeys([*prepared.notices, *results.notices]))
        # It is always made, so that every run in the tests also tries its report's text.
        self.report_text = find_kind(self.kind).report(prepared.spec, results.tables)
        self.findings = list(self.report_text.findings)

    @property
    def summary(self):
        return self.tables["summary"]

    def replay(self, path=None, **choice):
        chosen = {key: name for key, name in choice.items() if name is not None}
        return self._job.replay(self.tables, path, chosen)


def run_in_memory(config, overrides=None, data_dir=None):
    return InMemoryRun(prepare_config(config, overrides, data_dir))
