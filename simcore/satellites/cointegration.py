"""Pedroni's (1999) seven statistics, whose null is that no bank's y is cointegrated with its x.

Each bank's sums are scaled by its own number of periods, which for a balanced panel gives his
Table 1. Panel statistics weigh a bank by the inverse long-run variance of Δy given Δx.
"""

import numpy as np

from simcore.arrays import Floats
from simcore.satellites.nulls import Spells
from simcore.satellites.sample import inverse
from simcore.satellites.unit_roots import adf_regression, detrended, dot, long_run_variance

COINTEGRATION_TESTS = {
    "pedroni_panel_v": True,
    **{f"pedroni_{x}_{y}": False for x in ("panel", "group") for y in ("rho", "pp", "adf")},
}
"""For each test, whether it rejects above its critical value rather than below."""


def _residuals(y: Floats, x: Floats, deterministic: int) -> Floats:
    """The residuals of y, (..., banks, periods), on each bank's x, (banks, columns, periods)."""
    y, x = (detrended(v - v[..., :1] if deterministic else v, deterministic) for v in (y, x))
    slopes = inverse(x @ x.mT)[0] @ (x @ y[..., None])
    return y - (slopes.mT @ x)[..., 0, :]


def unexplained_changes(y: Floats, x: Floats, spells: Spells, trend: bool) -> Floats:
    """The residuals of each bank's regression of Δy on Δx.

    Args:
        y: (banks, periods) the series in levels.
        x: (banks, periods, columns) the regressors in levels. There may be no column.
        spells: The run of periods to use for each bank.
        trend: Whether the levels have a trend, which gives the regression a constant.

    Returns:
        (banks, periods), with NaN outside the spells and in each spell's first period.
    """
    residuals = np.full(y.shape, np.nan)
    for banks, periods in spells.groups():
        changes = np.diff(y[banks, periods]), np.diff(x[banks, periods].mT)
        residuals[banks, periods[:, 1:]] = _residuals(*changes, int(trend))
    return residuals


def _bank_terms(y: Floats, x: Floats, trend: bool, lags: int | None) -> tuple[Floats, ...]:
    """Each bank's terms in six weighted sums and in the three group statistics.

    y is (..., banks, periods) and x is (banks, columns, periods), without gaps. Each of the nine
    terms is (..., banks).
    """
    n = y.shape[-1] - 1
    e = _residuals(y, x, 1 + trend)
    weight = 1 / long_run_variance(_residuals(np.diff(y), np.diff(x), int(trend)))

    level, change = e[..., :-1], np.diff(e)
    squares, products = dot(level, level), dot(level, change)
    u = change - (products / squares)[..., None] * level
    variance = long_run_variance(u)
    squares = squares / n**2
    # Phillips and Perron's correction for the autocorrelation of u.
    products = products / n - (variance - dot(u, u) / n) / 2

    adf = adf_regression(e, 0, lags)
    adf_squares = adf.squares / adf.observations**2
    adf_products = adf.products / adf.observations
    adf_variance = adf.residual_squares / adf.observations

    pooled = squares, products, variance, adf_squares, adf_products, adf_variance
    return (
        *(weight * term for term in pooled),
        products / squares,
        products / np.sqrt(variance * squares),
        adf_products / np.sqrt(adf_squares * adf_variance),
    )


def pedroni_statistics(
    y: Floats, x: Floats, spells: Spells, trend: bool, lags: int | None
) -> Floats:
    """The statistics of Pedroni (1999), Table 1, before they are standardised.

    Args:
        y: (..., banks, periods) the series in levels. Leading axes may hold draws of the null.
        x: (banks, periods, columns) the terms of the long run.
        spells: The run of periods to use for each bank.
        trend: Whether each bank's regression has a trend besides its constant.
        lags: The lags of the Dickey-Fuller regressions, or None for each bank's by AIC.

    Returns:
        (..., 7), in the order of `COINTEGRATION_TESTS`.
    """
    sums = np.zeros((9, *y.shape[:-2]))
    for banks, periods in spells.groups():
        terms = _bank_terms(y[..., banks, periods], x[banks, periods].mT, trend, lags)
        sums += np.sum(terms, axis=-1)
    count = len(spells.banks)
    squares, products, variance, adf_squares, adf_products, adf_variance, *group = sums / count
    panel = (
        1 / squares,
        products / squares,
        products / np.sqrt(variance * squares),
        adf_products / np.sqrt(adf_variance * adf_squares),
    )
    return np.sqrt(count) * np.stack((*panel, *group), axis=-1)
