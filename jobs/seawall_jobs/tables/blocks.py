"""Work on long columns, a block at a time.

A block's temporary arrays stay in the cache and reuse their memory. Arrays as long as the table
cost more in page faults than in arithmetic.
"""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

T = TypeVar("T")
BLOCK = 1 << 17


def in_blocks(length: int, work: Callable[[slice], T], size: int | None = None) -> list[T]:
    """The work's result for each block, in order. NumPy and Arrow let the threads run at once."""
    size = size or BLOCK
    blocks = [slice(start, min(start + size, length)) for start in range(0, max(length, 1), size)]
    threads = min(pa.cpu_count(), len(blocks) // 2)
    if threads < 2:
        return list(map(work, blocks))
    # NumPy's error settings belong to the thread.
    with ThreadPoolExecutor(threads, initializer=np.seterr, initargs=("ignore",)) as pool:
        return list(pool.map(work, blocks))


def empty(length: int, dtype: Any) -> NDArray[Any]:
    """As `np.empty`, from Arrow's pool, which still has the pages that parsing let go."""
    return np.frombuffer(pa.allocate_buffer(length * np.dtype(dtype).itemsize), dtype)


def run_starts(values: NDArray[Any]) -> NDArray[np.int64]:
    """The rows that differ from the one above, and the first."""
    changes = in_blocks(
        len(values) - 1,
        lambda rows: np.flatnonzero(values[rows] != values[1:][rows]) + rows.start + 1,
        8 * BLOCK,
    )
    return np.concatenate([np.arange(min(len(values), 1)), *changes])


def look_up(table: NDArray[Any], places: NDArray[Any]) -> NDArray[Any]:
    """`table[places]`."""
    found = empty(len(places), table.dtype)
    in_blocks(len(places), lambda rows: table.take(places[rows], out=found[rows], mode="wrap"))
    return found


def encode(text: pa.Array) -> tuple[NDArray[np.int32], pa.Array]:
    """Each cell's place among the distinct texts, and those in order of appearance. Null is ""."""
    text = text.fill_null("") if text.null_count else text
    codes = empty(len(text), np.int32)

    def encode_alone(rows: slice) -> tuple[slice, pa.Array]:
        encoded = pc.dictionary_encode(text[rows])
        codes[rows] = encoded.indices.to_numpy()
        return rows, encoded.dictionary

    parts = in_blocks(len(text), encode_alone, 4 * BLOCK)
    shared = pa.concat_arrays([own for _, own in parts]).dictionary_encode()
    places = shared.indices.to_numpy()
    for rows, own in parts:
        mine, places = places[: len(own)], places[len(own) :]
        if (mine != np.arange(len(own))).any():
            codes[rows] = mine.take(codes[rows])
    return codes, shared.dictionary
