"""Starting, resuming and finding runs."""

import os
from collections.abc import Mapping
from typing import Any, TypeAlias

from pydantic import TypeAdapter, ValidationError

from seawall.stored import Run, with_warnings
from seawall_cluster import submission
from seawall_cluster.driver import Options, check_code, drive, tidy_up
from seawall_cluster.folder import RunFolder, new_run_id
from seawall_cluster.heartbeat import allow_to_run
from seawall_cluster.jobs_api import JobsApi
from seawall_cluster.progress import Listener
from seawall_cluster.status import Status, list_statuses
from seawall_cluster.store import Store
from seawall_jobs.config import Config
from seawall_jobs.errors import InputError
from seawall_jobs.prepared import prepare_config

Location: TypeAlias = str | os.PathLike[str]


def _store(store: Location | None) -> Store:
    return Store(store or os.environ.get("SEAWALL_STORE") or "runs")


def _folder(run: Location, store: Location | None) -> RunFolder:
    """With no store named, a run may be given by the path or URL of its folder."""
    parent, slash, run_id = os.fspath(run).replace(os.sep, "/").rstrip("/").rpartition("/")
    if slash and store is None:
        return RunFolder(Store(parent or "/"), run_id)
    return RunFolder(_store(store), os.fspath(run))


def _address(address: str | None) -> str | None:
    return address or os.environ.get("SEAWALL_ADDRESS") or None


def _draws_charts(charts: bool | None) -> bool:
    if charts is not None:
        return charts
    setting = os.environ.get("SEAWALL_CHARTS") or "true"
    try:
        return TypeAdapter(bool).validate_python(setting)
    except ValidationError:
        raise InputError(f"SEAWALL_CHARTS is {setting!r}. Set it to true or false.") from None


def run(
    config: Config,
    *,
    store: Location | None = None,
    run_id: str | None = None,
    overrides: Mapping[str, Any] | None = None,
    data_dir: Location | None = None,
    workers: int | None = None,
    ray: str | None = None,
    keep_shards: bool = False,
    shard_timeout: float | None = None,
    charts: bool | None = None,
    on_progress: Listener | None = None,
) -> Run:
    """Runs a job, and returns when it has finished.

    `config` is a YAML or JSON file, or a mapping in which a DataFrame may stand for any table.
    `overrides` sets dotted keys. `store` is a folder or an fsspec URL: by default `SEAWALL_STORE`,
    or `./runs`. Shards run on threads unless `ray` is "local", "auto" or a cluster's address.
    `charts=False` leaves the charts out of the report, until `Run.report` makes it again; by
    default `SEAWALL_CHARTS` decides. `on_progress` is called with each `Progress` and `Event`.

    Raises `InputError` for a mistake in the config or data, before anything is written. The run's
    warnings are also issued as `SeawallWarning`.
    """
    options = Options(workers, ray, keep_shards, shard_timeout, _draws_charts(charts))
    prepared = prepare_config(config, overrides, data_dir)
    folder = RunFolder(_store(store), new_run_id(prepared.spec.kind) if run_id is None else run_id)
    drive(folder, folder.create(prepared), prepared, options, on_progress)
    return with_warnings(Run(folder))


def submit(
    config: Config,
    *,
    address: str | None = None,
    store: Location | None = None,
    run_id: str | None = None,
    overrides: Mapping[str, Any] | None = None,
    data_dir: Location | None = None,
    workers: int | None = None,
    keep_shards: bool = False,
    shard_timeout: float | None = None,
    charts: bool | None = None,
) -> Run:
    """Hands a job to a Ray cluster, and returns once the cluster has taken it; see `Run.wait`.

    `address` is that of Ray's dashboard: by default `SEAWALL_ADDRESS`. The store must be one that
    the cluster shares. The same job under the same `run_id` is started only once.
    """
    flags = Options(workers, None, keep_shards, shard_timeout, _draws_charts(charts)).flags()
    prepared = prepare_config(config, overrides, data_dir)
    folder = RunFolder(_store(store), new_run_id(prepared.spec.kind) if run_id is None else run_id)
    if (address := _address(address)) is None:
        raise InputError(
            "No cluster is named. Give --address http://HOST:8265, or set SEAWALL_ADDRESS."
        )
    submission.submit(folder, prepared, JobsApi(address), flags)
    return Run(folder, address)


def resume(
    run: Location,
    *,
    store: Location | None = None,
    address: str | None = None,
    workers: int | None = None,
    ray: str | None = None,
    keep_shards: bool = False,
    shard_timeout: float | None = None,
    charts: bool | None = None,
    on_progress: Listener | None = None,
) -> Run:
    """Goes on with an unfinished run, from its stored inputs and shards.

    With an `address` it is handed to that cluster, as by `submit`. `SEAWALL_ADDRESS` stands in
    for that if the run was submitted and `ray` is not given. Otherwise it runs as by `run`.
    """
    options = Options(workers, ray, keep_shards, shard_timeout, _draws_charts(charts))
    folder = _folder(run, store)
    manifest = folder.manifest()
    if address and ray:
        raise InputError(
            "Give either --address, to submit the run, or --ray, to drive it from here."
        )
    if manifest.state == "finished":
        # Its driver may have been killed between finishing and tidying up.
        folder.update(manifest)
        tidy_up(folder, manifest.changed(keeps_shards=manifest.keeps_shards or keep_shards))
        return with_warnings(Run(folder))
    if address := _address(address) if manifest.submission and not ray else address:
        submission.resubmit(folder, JobsApi(address), options.flags())
        return Run(folder, address)
    check_code(folder, manifest)
    prepared = folder.prepared(manifest)
    allow_to_run(folder)
    drive(folder, manifest.changed(submission=None), prepared, options, on_progress)
    return with_warnings(Run(folder))


def drive_submitted(
    run_id: str, store: str, job_id: str, options: Options, listener: Listener
) -> Run:
    """What a submitted job does on the cluster."""
    folder = RunFolder(Store(store), run_id)
    manifest = submission.accept(folder, job_id)
    if manifest.state != "finished":
        check_code(folder, manifest)
        drive(folder, manifest, folder.prepared(manifest), options, listener)
    return Run(folder)


def open_run(run: Location, store: Location | None = None, *, address: str | None = None) -> Run:
    """A stored run, finished or not, by its id or by the path or URL of its folder.

    With its cluster's `address`, a submitted run's status, logs and cancelling also use Ray.
    """
    return Run(_folder(run, store), _address(address))


def list_runs(store: Location | None = None) -> list[Status]:
    """The status of every run in a store, oldest first."""
    return list_statuses(_store(store))
