"""What the libraries warn of, kept off the terminal and told once in Seawall's own words.

Only Seawall's own processes, the commands and the Ray workers, divert warnings. They replace the
function that shows one, which serves every thread, and leave the filters alone. So a Python program
and the tests get warnings as their own filters say, and `PYTHONWARNINGS=default` shows them raw.
"""

import contextlib
import logging
import queue
import sys
import traceback
import warnings
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from seawall_jobs.errors import Notice, SeawallWarning, listing
from seawall_jobs.redact import redact

_SEAWALL_PACKAGES = {"seawall", "seawall_cluster", "seawall_jobs", "simcore"}
_DRAWING = "seawall_jobs.report.page"


class Fault(NamedTuple):
    """A warning that may bear on a figure, and the line of Seawall that led to it."""

    message: str
    module: str
    line: int


_faults: queue.SimpleQueue[Fault] = queue.SimpleQueue()


def _record(message: Warning | str, category: type[Warning], *where: object) -> None:
    """Records a warning, unless it is about deprecation, speed or the looks of a chart."""
    if issubclass(category, SeawallWarning):
        return  # The commands print a run's own warnings themselves.
    stack = traceback.walk_stack(sys._getframe(1))
    callers = [(frame.f_globals.get("__name__", ""), line) for frame, line in stack]
    if issubclass(category, RuntimeWarning | UserWarning) and _DRAWING not in dict(callers):
        in_seawall = (
            caller for caller in callers if caller[0].partition(".")[0] in _SEAWALL_PACKAGES
        )
        text = str(message).strip().partition("\n")[0]
        _faults.put(Fault(text, *next(in_seawall, callers[-1])))


@contextlib.contextmanager
def diverted() -> Iterator[None]:
    """Records all threads' warnings for `take`, and silences the libraries' logs.

    Only one thread may use it at a time.
    """
    before = warnings.showwarning, logging.lastResort
    if not sys.warnoptions:
        warnings.showwarning = _record  # type: ignore[assignment]
        logging.lastResort = logging.NullHandler()
    try:
        yield
    finally:
        warnings.showwarning, logging.lastResort = before


def take() -> tuple[Fault, ...]:
    """The faults that were kept since the last call, each once."""
    return tuple(sorted({_faults.get() for _ in range(_faults.qsize())}))


def take_notices(worker_faults: Iterable[Fault] = ()) -> list[Notice]:
    """One warning for the faults that were kept here and those of a run's Ray workers, if any."""
    faults = sorted({*take(), *worker_faults})
    places = [f"{x.message.rstrip('.')} (in {x.module}, line {x.line})" for x in faults]
    if not places:
        return []
    message = (
        f"A calculation met trouble that Seawall did not foresee: {listing(places, 3)}. Figures "
        "that rest on it may be missing or wrong. Look for extreme or constant values in the data."
    )
    return [Notice("numerical_fault", redact(message))]
