"""Times rivals in turn, so that a busy moment of the machine favours none of them."""

import time
from collections.abc import Callable, Mapping
from typing import TypeVar

Name = TypeVar("Name")


def best_seconds(rivals: Mapping[Name, Callable[[], object]], rounds: int) -> dict[Name, float]:
    """Each rival's shortest time, after one call to warm it up."""
    best = dict.fromkeys(rivals, float("inf"))
    for turn in range(rounds + 1):
        for name, rival in rivals.items():
            start = time.perf_counter()
            rival()
            if turn:
                best[name] = min(best[name], time.perf_counter() - start)
    return best


def row(*cells: object) -> None:
    """Prints one row of a Markdown table."""
    print("|", " | ".join(str(cell) for cell in cells), "|", flush=True)


def header(*cells: str) -> None:
    """Starts a Markdown table."""
    print()
    row(*cells)
    row(*["---"] * len(cells))
