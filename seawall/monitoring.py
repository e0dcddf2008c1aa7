"""Prometheus metrics of a store's runs."""

from collections.abc import Callable

from seawall.api import Location, _store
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

    Port 0 takes any free port; see the server's `url`. The `recent` last finished runs show their
    headline figures, unless `figures` is false. The store is read every `refresh` seconds, and
    `on_message` hears when it is lost or found. Raises `InputError` if the port cannot be had.
    """
    return MetricsServer(
        _store(store),
        host=host,
        port=port,
        recent=recent,
        figures=figures,
        refresh=refresh,
        on_message=on_message,
    )
