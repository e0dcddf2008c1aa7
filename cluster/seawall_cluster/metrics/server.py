"""Serves a store's metrics over HTTP, and reads the store in the background."""

import errno
import threading
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any, Self

from prometheus_client import CollectorRegistry, make_wsgi_app, start_http_server

from seawall_cluster.manifest import now
from seawall_cluster.metrics.collector import SnapshotCollector
from seawall_cluster.metrics.labels import label
from seawall_cluster.metrics.watcher import StoreSnapshot, Watcher
from seawall_cluster.store import Store
from seawall_jobs.errors import InputError
from seawall_jobs.formatting import counted
from seawall_jobs.redact import redact

MAX_RECENT_RUNS = 200
# A store that hangs raises no error, so a reading this much overdue counts as a failure.
_OVERDUE_SECONDS = 60.0
_MAX_SECONDS = 3600.0
# Prometheus and the agents that stand in for it send this. A browser or curl does not.
_SCRAPER_HEADER = "HTTP_X_PROMETHEUS_SCRAPE_TIMEOUT_SECONDS"


def check_seconds(name: str, seconds: float, minimum: float = 0.0) -> None:
    """Refuses a duration that is out of range. `name` starts the message."""
    if not minimum <= seconds <= _MAX_SECONDS:
        raise InputError(
            f"{name} must be from {minimum:g} to {_MAX_SECONDS:g} seconds, not {seconds:g}."
        )


def _listen(host: str, port: int) -> Any:
    if not 0 <= port <= 65535:
        raise InputError(f"The metrics port must be from 0 to 65535, not {port}.")
    try:
        return start_http_server(port, host, CollectorRegistry())[0]
    except (OSError, UnicodeError) as error:
        reason = f"{getattr(error, 'strerror', None) or error}. Check the host and the port."
        if getattr(error, "errno", None) == errno.EADDRINUSE:
            reason = (
                "the port is in use. Choose another; or, if Seawall serves the same store there, "
                "do without, since one server reports all of a store's runs."
            )
        raise InputError(redact(f"Cannot serve metrics on {host}:{port}: {reason}")) from None


class MetricsServer:
    """Serves a store's metrics from the moment it is made until it is closed.

    It is a context manager. `seawall.serve_metrics` makes one, and describes the arguments.
    """

    def __init__(
        self,
        store: Store,
        *,
        host: str,
        port: int,
        recent: int,
        figures: bool,
        refresh: float,
        on_message: Callable[[str], None] | None = None,
    ) -> None:
        check_seconds("The time between refreshes", refresh, minimum=0.1)
        if not 0 <= recent <= MAX_RECENT_RUNS:
            raise InputError(f"Metrics can show 0 to {MAX_RECENT_RUNS} recent runs, not {recent}.")
        self._store, self._interval = str(store), refresh
        self._on_message = on_message or (lambda message: None)
        self._watcher = Watcher(store, recent, figures)
        self._lock, self._wake = threading.Lock(), threading.Event()
        self._is_closed = self._was_scraped = False
        # A caller of `wait_for_scrape` waits first for a refresh, and then for a scrape of it.
        self._awaiting_refresh: list[threading.Event] = []
        self._awaiting_scrape: list[threading.Event] = []
        self._http = _listen(host, port)
        self._http.set_app(self._wsgi_app)
        self.port: int = self._http.server_port
        self.url = f"http://{f'[{host}]' if ':' in host else host}:{self.port}/metrics"
        threading.Thread(target=self._keep_refreshing, daemon=True).start()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    def close(self) -> None:
        """Stops serving, and frees the port."""
        self._is_closed = True
        self._wake.set()
        self._http.shutdown()
        self._http.server_close()

    def wait_for_scrape(self, seconds: float) -> bool:
        """Waits until a scrape has taken the store as it is now, and says whether one did."""
        check_seconds("The wait for a scrape", seconds)
        served = threading.Event()
        with self._lock:
            self._awaiting_refresh.append(served)
        self._wake.set()
        return served.wait(seconds)

    def _keep_refreshing(self) -> None:
        watcher = self._watcher
        while not self._is_closed:
            with self._lock:
                waiting, before = list(self._awaiting_refresh), watcher.snapshot
            try:
                watcher.refresh(thorough=bool(waiting))
            except Exception as error:  # Without this thread the metrics would freeze for good.
                message = redact(f"Cannot read {self._store}: {type(error).__name__}: {error}")
                watcher.snapshot = replace(before, error=message)
            if watcher.snapshot.error is None:
                with self._lock:
                    del self._awaiting_refresh[: len(waiting)]
                    self._awaiting_scrape += waiting
            self._report_change(before, watcher.snapshot)
            if self._wake.wait(self._interval):
                self._wake.clear()

    def _report_change(self, before: StoreSnapshot, after: StoreSnapshot) -> None:
        if after.error and not before.error:
            self._on_message(f"{after.error.rstrip('.')}. Trying again.")
        elif not after.error and (before.error or not before.read_at):
            self._on_message(
                f"{self._store} holds {counted(sum(after.run_counts.values()), 'run')}."
            )

    def _is_up(self, snapshot: StoreSnapshot) -> bool:
        if snapshot.error or snapshot.read_at is None:
            return False
        return (now() - snapshot.read_at).total_seconds() < self._interval + _OVERDUE_SECONDS

    def _wsgi_app(
        self, environ: dict[str, Any], start_response: Callable[..., Any]
    ) -> Iterable[bytes]:
        if environ["PATH_INFO"] != "/metrics" or environ["REQUEST_METHOD"] != "GET":
            status = "200 OK" if environ["PATH_INFO"] == "/" else "404 Not Found"
            start_response(status, [("Content-Type", "text/plain")])
            yield b"Seawall's metrics are at GET /metrics.\n"
            return
        with self._lock:
            snapshot, waiting = self._watcher.snapshot, list(self._awaiting_scrape)
            if _SCRAPER_HEADER in environ and not self._was_scraped:
                self._was_scraped = True
                if any(snapshot.counts.values()):
                    # `increase()` sees only what follows a series' first sample.
                    snapshot, waiting = replace(snapshot, counts={}), []
        registry = CollectorRegistry()
        registry.register(SnapshotCollector(label(self._store), snapshot, self._is_up(snapshot)))
        yield from make_wsgi_app(registry)(environ, start_response)
        # Only now is the answer written, so that the process may end.
        with self._lock:
            self._awaiting_scrape = [
                served for served in self._awaiting_scrape if served not in waiting
            ]
        for served in waiting:
            served.set()
