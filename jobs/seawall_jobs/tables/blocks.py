"""Work on long columns, a block at a time.

A block's temporary arrays stay in the cache and reuse their memory. Arrays as long as the table
cost more in page faults than in arithmetic.
"""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from simcore.arrays import Flags

T = TypeVar("T")
BLOCK = 1 << 17


def in_blocks(length: int, work: Callable[[slice], T], size: int | None = None) -> list[T]:
    """Calls `work` on each slice of `size` rows, by default `BLOCK`, and lists the results.

    The calls share threads, which NumPy and Arrow let run at once. A length of 0 makes one call.
    """
    size = size or BLOCK
    blocks = [slice(start, min(start + size, length)) for start in range(0, max(length, 1), size)]
    threads = min(pa.cpu_count(), len(blocks) // 2)
    if threads < 2:
        return list(map(work, blocks))
    # NumPy's error settings belong to the thread.
    with ThreadPoolExecutor(threads, initializer=np.seterr, initargs=("ignore",)) as pool:
        return list(pool.map(work, blocks))


def empty(length: int, dtype: Any) -> NDArray[Any]:
    """An unfilled array from Arrow's memory pool, which still has the pages that parsing freed."""
    return np.frombuffer(pa.allocate_buffer(length * np.dtype(dtype).itemsize), dtype)


def concatenate(arrays: Sequence[NDArray[Any]]) -> NDArray[Any]:
    """One-dimensional arrays end to end, in Arrow's memory pool. A single array is not copied."""
    if len(arrays) == 1:
        return arrays[0]
    dtype = np.result_type(*{array.dtype for array in arrays})
    return np.concatenate(arrays, out=empty(sum(map(len, arrays)), dtype))


def run_starts(values: NDArray[Any]) -> NDArray[np.int64]:
    """The positions at which runs of equal values start."""
    changes = in_blocks(
        len(values) - 1,
        lambda rows: np.flatnonzero(values[rows] != values[1:][rows]) + rows.start + 1,
        8 * BLOCK,
    )
    return np.concatenate([np.arange(min(len(values), 1)), *changes])


def look_up(table: NDArray[Any], positions: NDArray[Any]) -> NDArray[Any]:
    """`table[positions]`, for a short table and a long column of positions."""
    values = empty(len(positions), table.dtype)
    in_blocks(
        len(positions), lambda rows: table.take(positions[rows], out=values[rows], mode="wrap")
    )
    return values


def encode(text: pa.Array) -> tuple[NDArray[np.int32], pa.Array]:
    """Dictionary-encodes a column of text, in which null counts as "".

    Returns:
        Each cell's position among the distinct texts, and those texts in order of appearance.
    """
    text = text.fill_null("") if text.null_count else text
    codes = empty(len(text), np.int32)

    def encode_block(rows: slice) -> tuple[slice, pa.Array]:
        encoded = pc.dictionary_encode(text[rows])
        codes[rows] = encoded.indices.to_numpy()
        return rows, encoded.dictionary

    blocks = in_blocks(len(text), encode_block, 4 * BLOCK)
    # Each block has numbered its texts alone, so its codes are translated to one dictionary.
    shared = pa.concat_arrays([dictionary for _, dictionary in blocks]).dictionary_encode()
    shared_codes = shared.indices.to_numpy()
    start = 0
    for rows, dictionary in blocks:
        translation = shared_codes[start : start + len(dictionary)]
        start += len(dictionary)
        if (translation != np.arange(len(dictionary))).any():
            codes[rows] = translation.take(codes[rows])
    return codes, shared.dictionary


def to_flags(array: pa.Array) -> Flags:
    """Arrow's booleans as NumPy's, with null as false."""
    if not len(array):
        return np.zeros(0, bool)
    array = array.fill_null(False) if array.null_count else array
    bits = np.frombuffer(array.buffers()[1], np.uint8)
    unpacked = np.unpackbits(bits, count=array.offset + len(array), bitorder="little")
    return unpacked[array.offset :].view(bool)
