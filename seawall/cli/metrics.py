"""Serving metrics: as a command of its own, and during a run."""

import contextlib
import sys
import time
from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated

import typer

import seawall
from seawall.cli import options as o
from seawall.terminal import printable
from seawall_jobs.errors import InputError

if TYPE_CHECKING:
    from seawall_cluster.metrics.server import MetricsServer

commands = typer.Typer()

LOOPBACK = "127.0.0.1"
# Two scrapes at the usual 15 seconds: a counter's zero, and its last value.
WAIT_SECONDS = 35.0
# As often as a driver writes its heartbeat.
_REFRESH_SECONDS_DURING_A_RUN = 2.0


def _print_notice(message: str) -> None:
    print(printable(message), file=sys.stderr, flush=True)


@commands.command()
def metrics(
    store: o.StoreUrl = None,
    port: Annotated[
        int, typer.Option(metavar="N", envvar="SEAWALL_METRICS_PORT", help="0 takes a free one.")
    ] = 9464,
    host: Annotated[
        str,
        typer.Option(
            metavar="ADDRESS", envvar="SEAWALL_METRICS_HOST", help="0.0.0.0 lets in other machines."
        ),
    ] = LOOPBACK,
    recent: Annotated[
        int,
        typer.Option(
            metavar="N", envvar="SEAWALL_METRICS_RECENT", help="How many past runs to show."
        ),
    ] = 20,
    figures: Annotated[
        bool, typer.Option(envvar="SEAWALL_METRICS_FIGURES", help="Whether to show risk figures.")
    ] = True,
    refresh: Annotated[
        float,
        typer.Option(
            metavar="SECONDS", envvar="SEAWALL_METRICS_REFRESH", help="How often to read the store."
        ),
    ] = 5.0,
) -> None:
    """Serve Prometheus metrics of a store's runs, until stopped."""
    with (
        seawall.serve_metrics(
            store,
            port=port,
            host=host,
            recent=recent,
            figures=figures,
            refresh=refresh,
            on_message=_print_notice,
        ) as server,
        _until_interrupted(),
    ):
        _print_notice(f"Serving metrics at {server.url}")
        while True:
            time.sleep(3600)


@contextlib.contextmanager
def _until_interrupted() -> Iterator[None]:
    """Lets Ctrl-C or SIGTERM end the block without failing the command."""
    try:
        yield
    except Exception:
        raise
    except BaseException:
        return


def _wait_for_last_scrape(server: "MetricsServer", seconds: float) -> None:
    if not seconds:
        return
    sys.stdout.flush()
    with _until_interrupted():
        _print_notice(f"Waiting up to {seconds:g} seconds for a last scrape. Ctrl-C skips this.")
        if not server.wait_for_scrape(seconds):
            _print_notice("No last scrape came. `seawall metrics` serves a stored run at any time.")


@contextlib.contextmanager
def serving(
    store: str | None, port: int | None, host: str, wait: float, run: str | None = None
) -> Iterator[None]:
    """Serves metrics during a run, if a port is given, and until its end has been scraped."""
    if port is None:
        yield
        return
    from seawall.locations import resolve_run
    from seawall_cluster.metrics.server import check_seconds

    check_seconds("--metrics-wait", wait)
    if run is not None:
        # A run that is named by its folder is in the store above that folder.
        store = resolve_run(run, store).store.url
    with seawall.serve_metrics(
        store, port=port, host=host, refresh=_REFRESH_SECONDS_DURING_A_RUN
    ) as server:
        _print_notice(f"Serving metrics at {server.url}")
        try:
            yield
        except Exception as error:
            # A failure should reach the alerts. A refused config has started nothing, unless the
            # driver has added a note to the error.
            if not isinstance(error, InputError) or hasattr(error, "__notes__"):
                _wait_for_last_scrape(server, wait)
            raise
        _wait_for_last_scrape(server, wait)
