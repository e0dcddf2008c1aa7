"""What a run costs from its config to its report, in a process of its own."""

import multiprocessing
import resource
import tempfile
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from typing import Any, NamedTuple

import seawall


class Cost(NamedTuple):
    seconds: float
    cpu_seconds: float
    peak_mib: float


def _run(config: Any, options: dict[str, Any]) -> Cost:
    warnings.simplefilter("ignore", seawall.SeawallWarning)
    start, cpu = time.perf_counter(), time.process_time()
    with tempfile.TemporaryDirectory() as store:
        seawall.run(config, store=store, **options)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    return Cost(time.perf_counter() - start, time.process_time() - cpu, peak)


def whole_run(config: Any, **options: Any) -> Cost:
    with ProcessPoolExecutor(1, multiprocessing.get_context("forkserver")) as process:
        return process.submit(_run, config, options).result()
