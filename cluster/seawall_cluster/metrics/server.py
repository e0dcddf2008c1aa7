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
from seawall_cluster.metrics.watcher import Snapshot, Watcher
from seawall_cluster.store import Store
from seawall_jobs.errors import InputError
from seawall_jobs.formatting import counted
from seawall_jobs.redact import redact

MOST_RECENT = 200
# A store that hangs raises no error, so a reading this much overdue counts as a failure.
_OVERDUE_SECONDS = 60.0
_LONGEST_SECONDS = 3600.0
# Prometheus and the agents that stand in for it send this. A browser or curl does not.
_SCRAPER_HEADER = "HTTP_X_PROMETHEUS_SCRAPE_TIMEOUT_SECONDS"


def check_seconds(what: str, seconds: float, least: float = 0.0) -> None:
    if not least <= seconds <= _LONGEST_SECONDS:
        raise InputError(
            f"{what} must be from {least:g} to {_LONGEST_SECONDS:g} seconds, not {seconds:g}."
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
    """Serves from the moment it is made until it is closed. It is a context manager."""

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
        check_seconds("The time between refreshes", refresh, least=0.1)
        if not 0 <= recent <= MOST_RECENT:
            raise InputError(f"Metrics can show 0 to {MOST_RECENT} recent runs, not {recent}.")
        self._store, self._interval = str(store), refresh
        self._say = on_message or (lambda message: None)
        self._watcher = Watcher(store, recent, figures)
        self._lock, self._wake = threading.Lock(), threading.Event()
        self._is_closed = self._was_scraped = False
        # Those who wait for a scrape: first for a new reading, and then for it to be served.
        self._unread: list[threading.Event] = []
        self._unserved: list[threading.Event] = []
        self._http = _listen(host, port)
        self._http.set_app(self._answer)
        self.port: int = self._http.server_port
        self.url = f"http://{f'[{host}]' if ':' in host else host}:{self.port}/metrics"
        threading.Thread(target=self._keep_refreshing, daemon=True).start()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    def close(self) -> None:
        self._is_closed = True
        self._wake.set()
        self._http.shutdown()
        self._http.server_close()

    def wait_for_scrape(self, seconds: float) -> bool:
        """Waits until a scrape has taken the store as it is now, and says whether one did."""
        check_seconds("The wait for a scrape", seconds)
        served = threading.Event()
        with self._lock:
            self._unread.append(served)
        self._wake.set()
        return served.wait(seconds)

    def _keep_refreshing(self) -> None:
        watcher = self._watcher
        while not self._is_closed:
            with self._lock:
                waiting, before = list(self._unread), watcher.snapshot
            try:
                watcher.refresh(thorough=bool(waiting))
            except Exception as error:  # Without this thread the metrics would freeze for good.
                trouble = redact(f"Cannot read {self._store}: {type(error).__name__}: {error}")
                watcher.snapshot = replace(before, trouble=trouble)
            if watcher.snapshot.trouble is None:
                with self._lock:
                    del self._unread[: len(waiting)]
                    self._unserved += waiting
            self._tell_of_change(before, watcher.snapshot)
            if self._wake.wait(self._interval):
                self._wake.clear()

    def _tell_of_change(self, before: Snapshot, after: Snapshot) -> None:
        if after.trouble and not before.trouble:
            self._say(f"{after.trouble.rstrip('.')}. Trying again.")
        elif not after.trouble and (before.trouble or not before.read_at):
            self._say(f"{self._store} holds {counted(sum(after.census.values()), 'run')}.")

    def _is_up(self, snapshot: Snapshot) -> bool:
        if snapshot.trouble or snapshot.read_at is None:
            return False
        return (now() - snapshot.read_at).total_seconds() < self._interval + _OVERDUE_SECONDS

    def _answer(self, request: dict[str, Any], respond: Callable[..., Any]) -> Iterable[bytes]:
        if request["PATH_INFO"] != "/metrics" or request["REQUEST_METHOD"] != "GET":
            status = "200 OK" if request["PATH_INFO"] == "/" else "404 Not Found"
            respond(status, [("Content-Type", "text/plain")])
            yield b"Seawall's metrics are at GET /metrics.\n"
            return
        with self._lock:
            snapshot, waiting = self._watcher.snapshot, list(self._unserved)
            if _SCRAPER_HEADER in request and not self._was_scraped:
                self._was_scraped = True
                if any(snapshot.counts.values()):
                    # `increase()` sees only what follows a series' first sample.
                    snapshot, waiting = replace(snapshot, counts={}), []
        registry = CollectorRegistry()
        registry.register(SnapshotCollector(label(self._store), snapshot, self._is_up(snapshot)))
        yield from make_wsgi_app(registry)(request, respond)
        # Only now is the answer written, so that the process may end.
        with self._lock:
            self._unserved = [served for served in self._unserved if served not in waiting]
        for served in waiting:
            served.set()
