"""Pedroni's (1999) seven statistics, whose null is that no bank's y is cointegrated with its x.

Each bank's sums are scaled by its own number of periods, which for a balanced panel gives his
Table 1. Panel statistics weigh a bank by the inverse long-run variance of Δy given Δx.
"""

import numpy as np

from simcore.arrays import Floats
from simcore.satellites.nulls import Spells
from simcore.satellites.sample import inverse
from simcore.satellites.unit_roots import augmented, detrended, dot, long_run_variance

COINTEGRATION_TESTS = {
    "pedroni_panel_v": True,
    **{f"pedroni_{x}_{y}": False for x in ("panel", "group") for y in ("rho", "pp", "adf")},
}
"""Whether each rejects above its critical value."""


def _unexplained(y: Floats, x: Floats, deterministic: int) -> Floats:
    """The residuals of (..., banks, periods) on each bank's (columns, periods)."""
    y, x = (detrended(v - v[..., :1] if deterministic else v, deterministic) for v in (y, x))
    slopes = inverse(x @ x.mT)[0] @ (x @ y[..., None])
    return y - (slopes.mT @ x)[..., 0, :]


def unexplained_changes(y: Floats, x: Floats, spells: Spells, trend: bool) -> Floats:
    """(banks, periods): what Δx leaves of Δy, with NaN outside the spells."""
    found = np.full(y.shape, np.nan)
    for banks, periods in spells.groups():
        changes = np.diff(y[banks, periods]), np.diff(x[banks, periods].mT)
        found[banks, periods[:, 1:]] = _unexplained(*changes, int(trend))
    return found


def pedroni_statistics(
    y: Floats, x: Floats, spells: Spells, trend: bool, lags: int | None
) -> Floats:
    """(..., tests) for y of (..., banks, periods) and x of (banks, periods, columns)."""
    sums = np.zeros((9, *y.shape[:-2]))
    for banks, periods in spells.groups():
        own_y, own_x = y[..., banks, periods], x[banks, periods].mT
        e, n = _unexplained(own_y, own_x, 1 + trend), periods.shape[1] - 1
        weight = 1 / long_run_variance(_unexplained(np.diff(own_y), np.diff(own_x), int(trend)))
        level, change = e[..., :-1], np.diff(e)
        squares, products = dot(level, level), dot(level, change)
        u = change - (products / squares)[..., None] * level
        long = long_run_variance(u)
        squares, products = squares / n**2, products / n - (long - dot(u, u) / n) / 2
        adf = augmented(e, 0, lags)
        m = adf.observations
        adf_parts = adf.squares / m**2, adf.products / m, adf.residual_squares / m
        parts = (
            *(weight * part for part in (squares, products, long, *adf_parts)),
            products / squares,
            products / np.sqrt(long * squares),
            adf_parts[1] / np.sqrt(adf_parts[0] * adf_parts[2]),
        )
        sums += np.sum(parts, axis=-1)
    count = len(spells.banks)
    squares, products, long, adf_squares, adf_products, adf_variance, *group = sums / count
    panel = (
        1 / squares,
        products / squares,
        products / np.sqrt(long * squares),
        adf_products / np.sqrt(adf_variance * adf_squares),
    )
    return np.sqrt(count) * np.stack((*panel, *group), axis=-1)
