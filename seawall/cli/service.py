"""Commands for runs on a shared cluster."""

import sys
from typing import TYPE_CHECKING, Annotated

import typer

import seawall
from seawall import terminal
from seawall.cli import options as o

if TYPE_CHECKING:
    from seawall.stored import Run
    from seawall_cluster.status import Status

commands = typer.Typer()


def _print_status(status: "Status", as_json: bool) -> None:
    from seawall.display import describe

    if as_json:
        terminal.print_json(status.model_dump(mode="json"))
        return
    print(f"{status.run_id}: {status.state}")
    if (progress := status.progress) and progress.shards_total:
        parts = [describe(progress), f"{progress.shards_retried} retried"]
        if status.state == "running":
            parts.insert(1, f"{progress.workers_busy} of {progress.workers} workers busy")
        print(", ".join(parts))
    if status.detail:
        print(terminal.printable(status.detail))


def follow(run: "Run", wait: bool, as_json: bool) -> None:
    """Prints a submitted run's id, and if asked, its progress and then its findings."""
    from seawall.display import showing_progress

    if not as_json:
        print(run.id, flush=True)
    if not wait:
        status = run.status()
        if as_json:
            _print_status(status, as_json)
        terminal.print_warnings(run.warnings)
        if status.state not in {"submitted", "running", "finished"}:
            run.wait()  # It has ended without results, and this raises the reason.
        return
    try:
        with showing_progress() as listener:
            run.wait(on_progress=listener)
    except BaseException as error:
        if not isinstance(error, Exception):
            error.add_note(f"The run goes on. `seawall cancel {run.url}` stops it.")
        raise
    terminal.print_run(run, as_json)


@commands.command()
def submit(
    config: o.Config,
    address: o.Address = None,
    store: o.StoreUrl = None,
    run_id: o.RunId = None,
    settings: o.Settings = None,
    data_dir: o.DataDir = None,
    workers: o.Workers = None,
    keep_shards: o.KeepShards = False,
    shard_timeout: o.ShardTimeout = None,
    charts: o.Charts = None,
    wait: o.Wait = False,
    as_json: o.Json = False,
) -> None:
    """Hand a job to a Ray cluster, and print the run's id."""
    from seawall_jobs.config import parse_overrides

    submitted = seawall.submit(
        config,
        address=address,
        store=store,
        run_id=run_id,
        overrides=parse_overrides(settings or ()),
        data_dir=data_dir,
        workers=workers,
        keep_shards=keep_shards,
        shard_timeout=shard_timeout,
        charts=charts,
    )
    follow(submitted, wait, as_json)


@commands.command()
def status(
    name: o.RunName, store: o.StoreUrl = None, address: o.Address = None, as_json: o.Json = False
) -> None:
    """Say how far a run has come, and whether its driver is alive."""
    _print_status(seawall.open_run(name, store, address=address).status(), as_json)


@commands.command()
def logs(name: o.RunName, store: o.StoreUrl = None, address: o.Address = None) -> None:
    """Print a run's log."""
    sys.stdout.write(terminal.printable(seawall.open_run(name, store, address=address).logs()))


@commands.command()
def cancel(
    name: o.RunName, store: o.StoreUrl = None, address: o.Address = None, as_json: o.Json = False
) -> None:
    """Stop a run. It can be resumed."""
    _print_status(seawall.open_run(name, store, address=address).cancel(), as_json)


@commands.command(hidden=True)
def drive(
    run_id: str,
    store: Annotated[str, typer.Option()],
    job_id: Annotated[str, typer.Option()],
    workers: o.Workers = None,
    keep_shards: o.KeepShards = False,
    shard_timeout: o.ShardTimeout = None,
    charts: bool = True,
) -> None:
    """What `submit` starts on the cluster."""
    from seawall.api import drive_submitted
    from seawall.display import showing_progress
    from seawall_cluster.driver import Options

    options = Options(workers, "auto", keep_shards, shard_timeout, charts)
    with showing_progress() as listener:
        finished = drive_submitted(run_id, store, job_id, options, listener)
    terminal.print_run(finished, as_json=False)
