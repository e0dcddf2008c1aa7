"""Counter-based random numbers: any draw of any path can be made without those before it.

The generator is Philox4x32-10 (Salmon, Moraes, Dror and Shaw, 2011). Its key is a hash of the
seed, the purpose and the entity's name. Its counter is (low word of the path number, high word,
group of periods, draw). Its four output words serve four periods in a row, or eight when each
period only picks one of a few items.
"""

import hashlib
import json
import math

import numpy as np
from numpy.typing import NDArray

from simcore.compiled import inlined, kernel
from simcore.elementary import log, sine_cosine, to_float
from simcore.lanes import (
    WIDTH,
    Lanes,
    aligned,
    bits,
    counting,
    fill,
    fma,
    from_bits,
    load,
    padded,
    sqrt,
    store,
    where,
)

_LOW_WORD = 0xFFFFFFFF
# A word holds two choices among this many, and each pair's probability is right to 1 in 2**16.
_SMALL_CHOICE = 256
PATH_LIMIT = 2**62


def stream_key(seed: int, purpose: str, entity: str = "") -> int:
    """The 63-bit key of one stream of draws, the same on every machine and in every release.

    It is the first eight bytes of the SHA-256 of the JSON list of the arguments, read as a
    little-endian integer and shifted right by one bit.

    Args:
        seed: The run's seed.
        purpose: What the draws are for, such as `deposit shocks`.
        entity: The name of the bank, sector or variable that they belong to, if any.
    """
    text = json.dumps([int(seed), purpose, entity])
    return int.from_bytes(hashlib.sha256(text.encode()).digest()[:8], "little") >> 1


def generator(key: int, *numbers: int) -> np.random.Generator:
    """A NumPy generator for one numbered substream, such as a chain or a replicate.

    Args:
        key: The stream's key, from `stream_key`.
        *numbers: Up to three numbers that name the substream. They fill the high words of the
            counter, so substreams never overlap.
    """
    counter = np.array([0] * (4 - len(numbers)) + list(reversed(numbers)), np.uint64)
    return np.random.Generator(np.random.Philox(key=key, counter=counter))


def rows_for_normals(periods: int) -> int:
    """The rows that `fill_normals` needs: `periods`, rounded up to a multiple of 4."""
    return -(-periods // 4) * 4


def rows_for_indices(periods: int) -> int:
    """The rows that `fill_indices` needs: `periods`, rounded up to a multiple of 8."""
    return -(-periods // 8) * 8


def check_paths(first: int, count: int) -> None:
    """Raises ValueError unless the counter can hold `count` path numbers from `first` on."""
    if first < 0 or count < 0 or first + count > PATH_LIMIT:
        raise ValueError(f"paths {first} to {first + count} are not within 0 to 2**62")


@inlined
def _round(state: tuple[Lanes, ...], key: int, number: int) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """One round of Philox. The words' high halves hold stale bits, which products mask for free."""
    c0, c1, c2, c3 = state
    k0, k1 = key + number * 0x9E3779B9, (key >> 32) + number * 0xBB67AE85
    p0, p1 = (c0 & _LOW_WORD) * 0xD2511F53, (c2 & _LOW_WORD) * 0xCD9E8D57
    return (p1 >> 32) ^ (c1 ^ k0), p1, (p0 >> 32) ^ (c3 ^ k1), p0


@inlined
def philox(key: int, paths: Lanes, period: int, draw: int) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """Four random 32-bit words for each path, by Philox4x32-10.

    Args:
        key: The stream's key.
        paths: Each lane's path number, which is the counter's first two words.
        period: The number of the group of periods, which is its third word.
        draw: Its fourth word.
    """
    # Written out, since LLVM would keep a loop, and broadcast the keys anew in each round.
    state = paths, paths >> 32, fill(period), fill(draw)
    state = _round(_round(state, key, 0), key, 1)
    state = _round(_round(state, key, 2), key, 3)
    state = _round(_round(state, key, 4), key, 5)
    state = _round(_round(state, key, 6), key, 7)
    c0, c1, c2, c3 = _round(_round(state, key, 8), key, 9)
    return c0 & _LOW_WORD, c1 & _LOW_WORD, c2 & _LOW_WORD, c3 & _LOW_WORD


@inlined
def fill_high_indices(key: int, first: int, size: int, out: NDArray[np.uint64]) -> None:
    """Draws as `fill_indices` does, but leaves each integer in the high half of its word."""
    paths, bound = counting(first), fill(size) & _LOW_WORD
    # Counting along the first row makes the distance between rows a constant.
    if size > _SMALL_CHOICE:
        for group in range(len(out) // 4):
            for place, word in enumerate(philox(key, paths, group, 0)):
                store(out, (0, (4 * group + place) * WIDTH), word * bound)
        return
    for group in range(len(out) // 8):
        for place, word in enumerate(philox(key, paths, group, 0)):
            scaled, at = word * bound, (8 * group + 2 * place) * WIDTH
            store(out, (0, at), scaled)
            store(out, (0, at + WIDTH), (scaled & _LOW_WORD) * bound)


@inlined
def fill_indices(key: int, first: int, size: int, out: NDArray[np.uint64]) -> None:
    """Draws integers that are uniform on [0, size), for one tile of paths.

    Args:
        key: The stream's key.
        first: The number of the tile's first path.
        size: The number of items to choose from, below 2**32.
        out: (rows_for_indices(periods), WIDTH). It is written.
    """
    fill_high_indices(key, first, size, out)
    for row in range(len(out)):
        store(out, row, load(out, row) >> 32)


@inlined
def _squared_radius(radial: Lanes) -> Lanes:
    """The squared length of a pair of standard normals, from a random 32-bit word."""
    return -2.0 * log(fma(to_float(radial), 2.0**-32, 2.0**-33))


@inlined
def _box_muller(radius: Lanes, angular: Lanes) -> tuple[Lanes, Lanes]:
    """Two independent standard normals, from their length and a random 32-bit word."""
    # 30 bits place the angle in a quarter circle; two reflections reach the other three.
    step = math.pi / 2 * 2.0**-30
    sine, cosine = sine_cosine(fma(to_float(angular >> 2), step, step / 2 - math.pi / 4))
    cosine = from_bits(bits(cosine) ^ (angular << 63))
    swap = to_float(angular & 2) > 0.0
    return radius * where(swap, sine, cosine), radius * where(swap, cosine, sine)


@inlined
def fill_normals(key: int, first: int, out: NDArray[np.float64]) -> None:
    """Draws standard normals for one tile of paths.

    Args:
        key: The stream's key.
        first: The number of the tile's first path.
        out: (rows_for_normals(periods), WIDTH). It is written.
    """
    # Each loop is a chain of steps that is short enough for the processor to overlap its turns.
    paths, groups = counting(first), len(out) // 4
    for group in range(groups):
        for place, word in enumerate(philox(key, paths, group, 0)):
            store(out, 4 * group + place, from_bits(word))
    for row in range(0, 4 * groups, 4):
        one, other = bits(load(out, row)), bits(load(out, row + 2))
        store(out, row, _squared_radius(one))
        store(out, row + 2, _squared_radius(other))
    for row in range(0, 4 * groups, 2):
        x, y = _box_muller(sqrt(load(out, row)), bits(load(out, row + 1)))
        store(out, row, x)
        store(out, row + 1, y)


@kernel
def normals_into(key: int, first: int, tile: NDArray[np.float64], out: NDArray[np.float64]) -> None:
    """Writes the draws of `normals` into the caller's array.

    Args:
        key: The stream's key.
        first: The number of the first path.
        tile: (rows_for_normals(periods), WIDTH). Scratch space.
        out: (periods, paths), where the paths are a multiple of `WIDTH`. It is written.
    """
    for column in range(0, out.shape[1], WIDTH):
        fill_normals(key, first + column, tile)
        for period in range(len(out)):
            store(out, (period, column), load(tile, period))


def normals(key: int, first: int, count: int, periods: int) -> NDArray[np.float64]:
    """The standard normals that kernels draw from a stream.

    They come from 32-bit words by the Box-Muller transform, so none exceeds 6.77 in size. A draw
    depends only on the key, its path's number and its period.

    Args:
        key: The stream's key, from `stream_key`.
        first: The number of the first path.
        count: The number of paths.
        periods: The number of draws on each path.

    Returns:
        (periods, count).

    Raises:
        ValueError: If a path's number is negative, or 2**62 or more.
    """
    check_paths(first, count)
    out = aligned(periods, padded(count))
    normals_into(key, first, aligned(rows_for_normals(periods), WIDTH), out)
    return out[:, :count]
