"""Resampling a fitted panel: its residuals as shocks, and its rows for the error of estimation."""

import numpy as np
from numpy.typing import NDArray

from simcore.arrays import Floats
from simcore.deposits.panel import Estimator, Fit, Sample, fit, place_in_spell, spell_starts

_ATTEMPTS = 100


def rows_of_blocks(sample: Sample, length: int) -> NDArray[np.int64]:
    """The row numbers of a circular block bootstrap, with one block from each row on.

    A block never leaves its bank or crosses a gap. It wraps round to the start of the same spell,
    so that every row is as likely as any other.

    Args:
        sample: Gives each row's bank and period.
        length: The number of consecutive rows in a block.

    Returns:
        (rows, length).
    """
    starts = spell_starts(sample.bank, sample.time)
    spell = np.cumsum(starts) - 1
    first_row = np.flatnonzero(starts)[spell, None]
    spell_length = np.bincount(spell)[spell, None]
    return first_row + (place_in_spell(starts)[:, None] + np.arange(length)) % spell_length


def residual_blocks(sample: Sample, residuals: Floats, length: int = 1) -> Floats:
    """Blocks of consecutive residuals, centred on zero, for `deposit_model` to draw from.

    A block starts at each row, and wraps round within that row's bank and unbroken spell.

    Args:
        sample: Gives each residual's bank and period.
        residuals: (rows,).
        length: The number of residuals in a block.

    Returns:
        (rows, length).
    """
    return (residuals - residuals.mean())[rows_of_blocks(sample, length)]


def _draw_rows(sample: Sample, by_bank: bool, random: np.random.Generator) -> NDArray[np.int64]:
    """Row numbers drawn with replacement: from all rows, or within each bank."""
    if not by_bank:
        return random.integers(len(sample.y), size=len(sample.y))
    _, first, counts = np.unique(sample.bank, return_index=True, return_counts=True)
    return np.repeat(first, counts) + random.integers(np.repeat(counts, counts))


def refit(
    sample: Sample, estimator: Estimator, length: int, random: np.random.Generator
) -> tuple[Fit, Floats]:
    """One replicate of a pairs bootstrap: the fit to rows that are redrawn with replacement.

    Rows are redrawn whole, within each bank if banks have effects. So both the coefficients and
    the shocks vary as they might have: a lone extreme residual is missing from 37% of refits.

    Args:
        sample: The original sample.
        estimator: The estimator to fit again.
        length: The number of residuals in a block.
        random: Draws the rows.

    Returns:
        The new fit, and its centred blocks of residuals: (rows, length).

    Raises:
        ValueError: If 100 redrawn samples in a row cannot be fitted.
    """
    for _ in range(_ATTEMPTS):
        rows = _draw_rows(sample, estimator != "pooled", random)
        try:
            refitted = fit(sample.take(rows), estimator)
        except ValueError:
            continue
        residuals = sample.y - refitted.coefficients[0] - sample.x @ refitted.coefficients[1:]
        if estimator != "pooled":
            residuals -= refitted.effects[np.searchsorted(refitted.banks, sample.bank)]
        blocks = residual_blocks(sample, residuals, length)[rows]
        return refitted, blocks - blocks.mean(axis=0)
    raise ValueError(f"{_ATTEMPTS} redrawn samples in a row could not be fitted")
