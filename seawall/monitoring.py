"""Prometheus metrics of a store's runs."""

from collections.abc import Callable

from seawall.locations import Location, resolve_store
from seawall_cluster.metrics.server import MetricsServer


def serve_metrics(
    store: Location | None = None,
    *,
    port: int = 9464,
    host: str = "127.0.0.1",
    recent: int = 20,
    figures: bool = True,
    refresh: float = 5.0,
    on_message: Callable[[str], None] | None = None,
) -> MetricsServer:
    """Serves the metrics of every run in a store, from background threads, until it is closed.

        with seawall.serve_metrics("runs") as server:
            seawall.run("deposits.yaml", store="runs")
            server.wait_for_scrape(35)

    Args:
        store: A folder or an fsspec URL. By default `SEAWALL_STORE`, or `./runs`.
        port: The port to listen on. 0 takes any free one; see the server's `url`.
        host: The address to listen on.
        recent: How many past runs to show.
        figures: Whether the recent finished runs show their headline figures.
        refresh: The seconds between two readings of the store.
        on_message: A function that is called with a sentence when the store is lost or found.

    Raises:
        InputError: If the server cannot listen on the port.
    """
    return MetricsServer(
        resolve_store(store),
        host=host,
        port=port,
        recent=recent,
        figures=figures,
        refresh=refresh,
        on_message=on_message,
    )
