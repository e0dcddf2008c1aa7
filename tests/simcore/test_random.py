import hashlib

import numba
import numpy as np
import pytest
import randomgen
from scipy import stats

from simcore.lanes import WIDTH, aligned, counting, store
from simcore.random import fill_indices, normals, philox, stream_key
from tests.support.checks import assert_within_errors


@numba.njit
def _words(key, path, period, draw, out):
    for row, word in enumerate(philox(key, counting(path), period, draw)):
        store(out, row, word)


def words(key, path, period, draw):
    out = aligned(4, WIDTH, dtype=np.uint64)
    _words(np.uint64(key).view(np.int64), np.uint64(path).view(np.int64), period, draw, out)
    return out


@numba.njit
def _indices(key, size, out):
    for tile in range(len(out)):
        fill_indices(key, tile * WIDTH, size, out[tile])


def indices(size, tiles):
    out = aligned(tiles, 8, WIDTH, dtype=np.uint64)
    _indices(stream_key(0, "test"), size, out)
    return out.transpose(1, 0, 2).reshape(8, -1).astype(np.int64)


# The known-answer vectors of Random123 (kat_vectors, philox4x32 with 10 rounds).
@pytest.mark.parametrize(
    ("counter", "key", "expected"),
    [
        ([0] * 4, [0] * 2, [0x6627E8D5, 0xE169C58D, 0xBC57AC4C, 0x9B00DBD8]),
        ([0xFFFFFFFF] * 4, [0xFFFFFFFF] * 2, [0x408F276D, 0x41C83B0E, 0xA20BC7C6, 0x6D5451FD]),
        (
            [0x243F6A88, 0x85A308D3, 0x13198A2E, 0x03707344],
            [0xA4093822, 0x299F31D0],
            [0xD16CFE09, 0x94FDCCEB, 0x5001E420, 0x24126EA1],
        ),
    ],
)
def test_philox_gives_the_published_vectors(counter, key, expected):
    lanes = words(key[0] | key[1] << 32, counter[0] | counter[1] << 32, counter[2], counter[3])
    assert lanes[:, 0].tolist() == expected


def test_every_lane_agrees_with_randomgen_across_the_32_bit_boundary():
    key, first = stream_key(3, "test"), 2**32 - 7
    # randomgen steps its counter before each block of four words.
    peer = randomgen.Philox(counter=(first | 5 << 64 | 9 << 96) - 1, key=key, number=4, width=32)
    assert np.array_equal(words(key, first, 5, 9).T.ravel(), peer.random_raw(4 * WIDTH))


def test_keys_and_draws_are_pinned_to_their_stated_recipe():
    """Worked from SHA-256, randomgen's Philox and the C library. A change moves every result."""
    digest = hashlib.sha256(b'[7, "sector shocks", "corporate"]').digest()
    key = int.from_bytes(digest[:8], "little") >> 1
    assert stream_key(7, "sector shocks", "corporate") == key

    peer = randomgen.Philox(counter=(12345 | 1 << 64) - 1, key=key, number=4, width=32)
    expected = []
    for radial, angular in peer.random_raw(4).reshape(2, 2).tolist():
        radius = np.sqrt(-2 * np.log((radial + 0.5) / 2**32))
        angle = ((angular >> 2) + 0.5) / 2**30 * np.pi / 2 - np.pi / 4
        pair = [radius * np.cos(angle) * (-1) ** (angular & 1), radius * np.sin(angle)]
        expected += pair[::-1] if angular & 2 else pair
    np.testing.assert_allclose(normals(key, 12345, 1, 8)[4:, 0], expected, rtol=1e-13)


def test_indices_are_pinned_to_their_stated_recipe():
    raw = words(stream_key(0, "test"), 0, 0, 0)[:, 0].tolist()
    assert indices(1000, 1)[:4, 0].tolist() == [word * 1000 >> 32 for word in raw]
    pairs = [divmod(word * 111 * 111 >> 32, 111) for word in raw]
    assert indices(111, 1)[:, 0].tolist() == [index for pair in pairs for index in pair]


def test_a_key_depends_on_each_of_its_parts():
    parts = [(0, "a", "b"), (1, "a", "b"), (0, "ab", ""), (0, "b", "a")]
    assert len({stream_key(*arguments) for arguments in parts}) == len(parts)


def test_a_path_does_not_depend_on_its_block_or_its_length():
    whole = normals(5, 0, 200, 9)
    assert np.array_equal(normals(5, 37, 3, 6), whole[:6, 37:40])


def test_normals_are_standard_and_independent():
    draws = normals(stream_key(0, "test"), 0, 500_000, 8)
    assert stats.kstest(draws.ravel(), "norm").pvalue > 1e-3
    beyond = 2 * stats.norm.sf(4)
    assert_within_errors(np.mean(abs(draws) > 4), beyond, np.sqrt(beyond / draws.size), cap=5e-6)
    for power in (1, 2):
        across = np.corrcoef(draws**power)[np.triu_indices(8, 1)]
        assert_within_errors(across, 0, 500_000**-0.5, cap=0.002)


@pytest.mark.parametrize("size", [7, 256, 257])
def test_pairs_of_indices_are_uniform(size):
    drawn = indices(size, 20_000)
    pairs = (drawn[0::2] * size + drawn[1::2]).ravel()
    assert stats.chisquare(np.bincount(pairs, minlength=size**2)).pvalue > 1e-3


def test_path_numbers_beyond_the_counter_are_refused():
    with pytest.raises(ValueError, match="not within"):
        normals(0, -1, 4, 4)
