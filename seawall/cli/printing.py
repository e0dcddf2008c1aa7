"""What several commands print of a run: its results, its status, and its progress on a cluster."""

from typing import TYPE_CHECKING

from seawall import terminal

if TYPE_CHECKING:
    from seawall.stored import Run
    from seawall_cluster.status import Status


def print_run(run: "Run", as_json: bool) -> None:
    """Prints a finished run's findings, main tables, warnings and location."""
    from seawall.run_text import location_lines, result_lines

    if as_json:
        fields = {
            "run_id": run.id,
            "kind": run.kind,
            "state": "finished",
            "url": run.url,
            "report": run.report_url,
            "findings": run.findings,
            "warnings": run.manifest["warnings"],
            "tables": list(run.tables),
            "summary": terminal.records(run.summary),
        }
        terminal.print_json(fields)
        terminal.print_warnings(run.warnings)
        return
    print(*result_lines(run._report(), run._finished_manifest()), sep="\n")
    terminal.print_warnings(run.warnings)
    print(*location_lines(run.id, run.report_url), sep="\n")


def print_status(status: "Status", as_json: bool) -> None:
    """Prints a run's state, its progress, and any detail."""
    from seawall.display import describe_progress

    if as_json:
        terminal.print_json(status.model_dump(mode="json"))
        return
    print(f"{status.run_id}: {status.state}")
    if (progress := status.progress) and progress.shards_total:
        parts = [describe_progress(progress), f"{progress.shards_retried} retried"]
        if status.state == "running":
            parts.insert(1, f"{progress.workers_busy} of {progress.workers} workers busy")
        print(", ".join(parts))
    if status.detail:
        print(terminal.printable(status.detail))


def print_submitted(run: "Run", wait: bool, as_json: bool) -> None:
    """Prints a submitted run's id. With `wait`, shows its progress and then prints its results."""
    from seawall.display import showing_progress

    if not as_json:
        print(run.id, flush=True)
    if not wait:
        status = run.status()
        if as_json:
            print_status(status, as_json)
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
    print_run(run, as_json)
