"""Draws progress on standard error: a bar on a terminal, and plain lines anywhere else."""

import contextlib
import sys
import time
from collections.abc import Iterator

from rich import progress as bars
from rich.console import Console

from seawall.terminal import printable
from seawall_cluster.manifest import now
from seawall_cluster.progress import Event, Listener, Progress
from seawall_jobs.formatting import counted

_LINE_SECONDS = 10.0


def _scaled(rate: float) -> str:
    for size, suffix in ((1e9, " billion"), (1e6, " million"), (1e3, " thousand")):
        if rate >= size:
            return f"{rate / size:.1f}{suffix}"
    return f"{rate:.3g}"


def describe(progress: Progress) -> str:
    """Such as `12/40 shards, 3.1 million paths/s, 0:00:42 left`."""
    parts = [f"{progress.shards_done:,}/{progress.shards_total:,} shards"]
    if progress.paths_per_second:
        parts.append(f"{_scaled(progress.paths_per_second)} paths/s")
    elif progress.shards_per_second:
        parts.append(f"{_scaled(progress.shards_per_second)} shards/s")
    if progress.seconds_left is not None:
        minutes, seconds = divmod(round(progress.seconds_left), 60)
        parts.append(f"{minutes // 60}:{minutes % 60:02}:{seconds:02} left")
    return ", ".join(parts)


def _lines() -> Listener:
    due = time.monotonic() + _LINE_SECONDS

    def hear(news: Progress | Event) -> None:
        nonlocal due
        if isinstance(news, Progress):
            if news.phase != "computing" or time.monotonic() < due:
                return
            due = time.monotonic() + _LINE_SECONDS
            news = Event(
                at=now(),
                message=f"{news.stage}: {describe(news)}, {counted(news.workers, 'worker')}.",
            )
        print(printable(str(news)), file=sys.stderr, flush=True)

    return hear


@contextlib.contextmanager
def showing_progress() -> Iterator[Listener]:
    console = Console(stderr=True, markup=False, highlight=False)
    if not console.is_interactive:
        yield _lines()
        return
    columns = (
        bars.TextColumn("{task.description}"),
        bars.BarColumn(20),
        bars.TextColumn("{task.fields[figures]}"),
    )
    with bars.Progress(*columns, console=console, transient=True) as bar:
        task = bar.add_task("reading", total=None, figures="")

        def hear(news: Progress | Event) -> None:
            if isinstance(news, Progress):
                total = news.shards_total or None
                doing = news.stage if news.phase == "computing" else news.phase
                bar.update(
                    task,
                    description=doing,
                    total=total,
                    completed=news.shards_done,
                    figures=describe(news),
                )
            elif news.is_trouble:
                console.print(printable(news.message))

        yield hear
