"""The dependence of deposit shocks on the economy: as the config states it, and in history."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy import stats

from seawall_jobs.deposits.model.fitted import Fitted
from seawall_jobs.errors import InputError
from seawall_jobs.solvency.model.macro import Macro
from seawall_jobs.study.spec.joint import Liquidity
from simcore.arrays import Floats
from simcore.scenarios import paths

_FEWEST_PERIODS = 12


def stated_dependence(
    config: Liquidity, macro: Macro | None, horizon: int
) -> tuple[Floats, Floats]:
    """How the normal score of each period's deposit shock depends on the macro path.

    Returns:
        The weights, (horizon, values of the macro path), that give a score's conditional mean; and
        the share of its variance that the path explains, (horizon, 1).
    """
    if macro is None:
        return np.empty((horizon, 0)), np.zeros((horizon, 1))
    correlations = np.array([config.dependence.get(name, np.nan) for name in macro.names])
    weights, explained = paths.score_given_path(macro.distribution, correlations)
    if (largest := explained[:horizon].max()) > 1:
        raise InputError(
            "liquidity.dependence contradicts how the variables' own surprises correlate: together "
            f"they would explain {largest:.0%} of a deposit shock. Lower some, or name fewer."
        )
    return weights[:horizon], explained[:horizon, None]


def historical_dependence(config: Liquidity, macro: Macro, fits: Sequence[Fitted]) -> pd.DataFrame:
    """Each stated correlation, beside that of the deposit residuals' scores with the macro model's.

    The standard error is clustered by period. With too few common periods, the estimate is NaN.
    """
    factor = macro.model.factor / np.linalg.norm(macro.model.factor, axis=1, keepdims=True)
    surprises = pd.DataFrame(macro.model.residuals @ factor.T, macro.fitted_periods, macro.names)
    scores = pd.concat([pd.Series(fit.scores(), fit.sample.time) for fit in fits])
    scores = scores[scores.index.isin(surprises.index)]
    periods = scores.index.nunique()
    rows = []
    for name, stated in config.dependence.items():
        value, error = np.nan, np.nan
        if periods >= _FEWEST_PERIODS:
            x, y = stats.zscore(surprises[name][scores.index].to_numpy()), stats.zscore(scores)
            value = np.mean(x * y)
            influence = pd.Series(np.asarray(x * y - value * (x * x + y * y) / 2), scores.index)
            error = np.linalg.norm(influence.groupby(level=0).sum()) / len(scores)
        rows.append((name, stated, value, error, periods))
    return pd.DataFrame(rows, columns=["variable", "stated", "value", "std_error", "periods"])
