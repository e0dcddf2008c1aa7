"""What a run costs from its config to its report, in a process of its own."""

import tempfile
import time
import warnings
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import seawall
from benchmarks.memory import in_fresh_process, peak_bytes


class Cost(NamedTuple):
    seconds: float
    cpu_seconds: float
    peak_bytes: int
    stored_bytes: int
    paths_per_second: float
    """Through the middle of the config's `paths`, which leaves out start-up and the report."""


def _run(config: dict[str, Any], options: dict[str, Any]) -> Cost:
    marks, paths = [], config.get("paths", 0)

    def hear(news: object) -> None:
        if isinstance(news, seawall.Progress) and 0.25 * paths < news.paths_done < 0.95 * paths:
            marks.append((time.perf_counter(), news.paths_done))

    warnings.simplefilter("ignore", seawall.SeawallWarning)
    with tempfile.TemporaryDirectory() as store:
        start, cpu = time.perf_counter(), time.process_time()
        seawall.run(config, store=store, on_progress=hear, **options)
        seconds, cpu = time.perf_counter() - start, time.process_time() - cpu
        stored = sum(path.stat().st_size for path in Path(store).rglob("*"))
    rate = np.polyfit(*np.transpose(marks), 1)[0] if len(marks) > 1 else np.nan
    return Cost(seconds, cpu, peak_bytes(), stored, rate)


def whole_run(config: dict[str, Any], **options: Any) -> Cost:
    """`options` are those of `seawall.run`."""
    return in_fresh_process(_run, config, options)
