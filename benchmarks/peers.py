"""Peer groups on one core: DTW beside dtaidistance, the twelve distances, and whole runs."""

from collections.abc import Iterable
from functools import partial

import numpy as np
import pandas as pd
from dtaidistance import dtw
from numpy.typing import NDArray
from threadpoolctl import threadpool_limits

from benchmarks.timing import best_seconds, header, row
from benchmarks.whole_run import whole_run
from simcore.peers.distances import DISTANCES, Distance, condensed, extract_features
from simcore.peers.smoothing import Curves, smooth

BANKS, YEARS = 1332, 15
# Banks and ratios.
WHOLE_RUNS = ((40, 1), (BANKS, 1), (BANKS, 4), (5000, 4))


def simulated(banks: int, ratios: int) -> NDArray[np.float64]:
    """Six groups, whose banks wander about their own random walk."""
    random = np.random.default_rng(0)
    centres = random.normal(size=(6, ratios, YEARS)).cumsum(axis=2)
    values = centres[random.integers(6, size=banks)]
    values += 0.3 * random.normal(size=values.shape).cumsum(axis=2)
    return values / values.std()


def matrix(name: Distance, values: NDArray[np.float64], curves: list[Curves]) -> object:
    return condensed(extract_features(name, values, curves))


def warping() -> None:
    values = simulated(BANKS, 1)
    theirs = partial(dtw.distance_matrix_fast, values[:, 0], compact=True, parallel=False)
    rivals = {
        "Seawall": partial(matrix, "dtw", values, []),
        "dtaidistance in C, absolute differences": partial(theirs, inner_dist="euclidean"),
        "dtaidistance in C, squared differences": theirs,
    }
    np.testing.assert_allclose(*(rival() for rival in list(rivals.values())[:2]), rtol=1e-12)
    seconds = best_seconds(rivals, 3)
    header(f"DTW, {BANKS:,} banks by {YEARS} years", "seconds", "times Seawall's")
    for name, time in seconds.items():
        row(name, f"{time:.3f}", f"{time / seconds['Seawall']:.1f}")


def all_distances() -> None:
    columns = []
    for ratios in (1, 4):
        values = simulated(BANKS, ratios)

        def smoothing(values: NDArray[np.float64] = values) -> list[Curves]:
            return [smooth(ratio) for ratio in values.swapaxes(0, 1)]

        curves = smoothing()
        rivals = {name: partial(matrix, name, values, curves) for name in DISTANCES}
        seconds = best_seconds({"smoothing": smoothing} | rivals, 2)
        columns.append(seconds | {"all": sum(seconds.values())})
    header(f"seconds for {BANKS:,} banks", "one ratio", "four ratios")
    for name in columns[0]:
        row(name, *(f"{column[name]:.3f}" for column in columns))


def whole_runs(sizes: Iterable[tuple[int, int]] = WHOLE_RUNS) -> None:
    """Times whole runs with every default."""
    header("whole run: banks", "ratios", "seconds", "CPU seconds", "peak memory, MB", "stored, MB")
    for banks, ratios in sizes:
        keys = pd.MultiIndex.from_product(
            ([f"Bank {n}" for n in range(banks)], range(1999, 1999 + YEARS)), names=("bank", "year")
        )
        values = simulated(banks, ratios).swapaxes(1, 2).reshape(-1, ratios)
        data = pd.DataFrame(values, keys).add_prefix("ratio_").reset_index()
        cost = whole_run({"kind": "peers", "data": data}, workers=1)
        seconds = (f"{x:.1f}" for x in (cost.seconds, cost.cpu_seconds))
        megabytes = (f"{x / 1e6:.0f}" for x in (cost.peak_bytes, cost.stored_bytes))
        row(f"{banks:,}", ratios, *seconds, *megabytes)


if __name__ == "__main__":
    whole_runs()
    with threadpool_limits(1):
        warping()
        all_distances()
