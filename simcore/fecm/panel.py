"""Makes a panel whole: gaps, ragged ends and seasons. Time runs down, and NaN is missing."""

import numpy as np
from numpy.typing import NDArray

_FILLING_FACTORS = 8
# In years. A shorter window would take a part of the noise for a change of season.
_SEASONAL_WINDOW = 13


def bridge(values: NDArray[np.float64]) -> NDArray[np.float64]:
    """A series with straight lines across its gaps. Missing ends stay missing."""
    known = np.flatnonzero(~np.isnan(values))
    return np.interp(np.arange(len(values)), known, values[known], left=np.nan, right=np.nan)


def fill(panel: NDArray[np.float64], usable: NDArray[np.bool_]) -> NDArray[np.float64]:
    """Bridges gaps, and extends each ragged end by the changes that the whole series predict.

    Those are the series' regression on the principal components of the whole series' changes.
    `usable` marks the periods whose change may enter a fit.
    """
    panel = np.column_stack([bridge(series) for series in panel.T])
    changes, rows = np.diff(panel, axis=0), usable[1:]
    whole = ~np.isnan(panel).any(axis=0)
    if whole.all():
        return panel
    scores = (changes[:, whole] - changes[rows][:, whole].mean(0)) / changes[rows][:, whole].std(0)
    count = min(_FILLING_FACTORS, int(whole.sum()), int(rows.sum()) // 8)
    weights = np.linalg.svd(scores[rows], full_matrices=False)[2][:count]
    common = np.column_stack((np.ones(len(scores)), scores @ weights.T))
    for column in np.flatnonzero(~whole):
        own = changes[:, column]
        known = ~np.isnan(own)
        fitted = common @ np.linalg.lstsq(common[known & rows], own[known & rows])[0]
        path = np.append(0.0, np.cumsum(np.where(known, own, fitted)))
        first = np.argmax(known)
        panel[:, column] = path + panel[first, column] - path[first]
    return panel


def seasonal_part(values: NDArray[np.float64], period: int) -> NDArray[np.float64]:
    """The seasonal component of a whole series, by robust STL (Cleveland and others, 1990)."""
    from statsmodels.tsa.seasonal import STL

    found = STL(values, period, seasonal=_SEASONAL_WINDOW, seasonal_deg=0, robust=True).fit()
    return np.asarray(found.seasonal)
