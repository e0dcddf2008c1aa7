"""The tie between deposits and the economy: as it is stated, and as it has been."""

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


def tie(config: Liquidity, macro: Macro | None, horizon: int) -> tuple[Floats, Floats]:
    """A channel's `weights` and `explained`."""
    if macro is None:
        return np.empty((horizon, 0)), np.zeros((horizon, 1))
    correlations = np.array([config.dependence.get(name, np.nan) for name in macro.names])
    weights, explained = paths.score_given_path(macro.distribution, correlations)
    if (most := explained[:horizon].max()) > 1:
        raise InputError(
            "liquidity.dependence contradicts how the variables' own surprises correlate: together "
            f"they would explain {most:.0%} of a deposit shock. Lower some, or name fewer."
        )
    return weights[:horizon], explained[:horizon, None]


def in_history(config: Liquidity, macro: Macro, fits: Sequence[Fitted]) -> pd.DataFrame:
    """How the residuals' normal scores have moved with the macro model's, beside what is stated.

    The error treats a period's banks as one observation.
    """
    factor = macro.model.factor / np.linalg.norm(macro.model.factor, axis=1, keepdims=True)
    surprises = pd.DataFrame(macro.model.residuals @ factor.T, macro.fitted_periods, macro.names)
    scores = pd.concat([pd.Series(fitted.scores(), fitted.sample.time) for fitted in fits])
    scores, rows = scores[scores.index.isin(surprises.index)], []
    for name, stated in config.dependence.items():
        value, error, periods = np.nan, np.nan, scores.index.nunique()
        if periods >= _FEWEST_PERIODS:
            x, y = stats.zscore(surprises[name][scores.index].to_numpy()), stats.zscore(scores)
            value = np.mean(x * y)
            influence = pd.Series(np.asarray(x * y - value * (x * x + y * y) / 2), scores.index)
            error = np.linalg.norm(influence.groupby(level=0).sum()) / len(scores)
        rows.append((name, stated, value, error, periods))
    return pd.DataFrame(rows, columns=["variable", "stated", "value", "std_error", "periods"])
