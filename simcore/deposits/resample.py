"""Resampling a fitted panel: its residuals as shocks, and its rows for the error of estimation."""

import numpy as np
from numpy.typing import NDArray

from simcore.arrays import Floats
from simcore.deposits.panel import Estimator, Fit, Sample, fit, place_in_spell, spell_starts

_ATTEMPTS = 100


def rows_of_blocks(sample: Sample, length: int) -> NDArray[np.int64]:
    """The `length` consecutive rows from each row on: (rows, length).

    A block never leaves its bank or crosses a gap. It wraps round to the start of the same spell,
    so that every row is as likely as any other.
    """
    starts = spell_starts(sample.bank, sample.time)
    spell, place = np.cumsum(starts) - 1, place_in_spell(starts)[:, None]
    first, size = np.flatnonzero(starts)[spell, None], np.bincount(spell)[spell, None]
    return first + (place + np.arange(length)) % size


def residual_blocks(sample: Sample, residuals: Floats, length: int = 1) -> Floats:
    """One block of `length` consecutive residuals from each row on, centred on zero.

    The blocks are those of `rows_of_blocks`, and the shape is (rows, length).
    """
    return (residuals - residuals.mean())[rows_of_blocks(sample, length)]


def _draw_rows(sample: Sample, by_bank: bool, random: np.random.Generator) -> NDArray[np.int64]:
    if not by_bank:
        return random.integers(len(sample.y), size=len(sample.y))
    _, first, counts = np.unique(sample.bank, return_index=True, return_counts=True)
    return np.repeat(first, counts) + random.integers(np.repeat(counts, counts))


def refit(
    sample: Sample, estimator: Estimator, length: int, random: np.random.Generator
) -> tuple[Fit, Floats]:
    """The fit and the residual blocks of a sample redrawn with replacement.

    Rows are redrawn whole, within each bank if banks have effects. So both the coefficients and
    the shocks vary as they might have: a lone extreme residual is missing from 37% of refits.
    """
    for _ in range(_ATTEMPTS):
        rows = _draw_rows(sample, estimator != "pooled", random)
        try:
            again = fit(sample.take(rows), estimator)
        except ValueError:
            continue
        residuals = sample.y - again.coefficients[0] - sample.x @ again.coefficients[1:]
        if estimator != "pooled":
            residuals -= again.effects[np.searchsorted(again.banks, sample.bank)]
        blocks = residual_blocks(sample, residuals, length)[rows]
        return again, blocks - blocks.mean(axis=0)
    raise ValueError(f"{_ATTEMPTS} redrawn samples in a row could not be fitted")
