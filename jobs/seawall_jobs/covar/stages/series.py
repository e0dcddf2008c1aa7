"""The stages whose items are single series of returns: the banks and the system."""

from dataclasses import dataclass

import numpy as np
from scipy import stats

from seawall_jobs.covar.stages.base import BootstrapStage, ItemStage
from simcore.arrays import Floats, Integers
from simcore.covar import value_at_risk
from simcore.verdicts import dickey_fuller, jarque_bera

DESCRIPTIONS = (
    *("mean", "sd", "lowest", "highest", "skewness", "excess_kurtosis"),
    *("jarque_bera", "jarque_bera_p_value", "adf", "adf_p_value"),
)


@dataclass(frozen=True)
class Descriptions(ItemStage):
    """Each series' moments and tests, in the order of `DESCRIPTIONS`."""

    name = "descriptions"

    returns: Floats
    """The series, (series, periods)."""

    def figures(self, item: int) -> Floats:
        returns = self.returns[item][~np.isnan(self.returns[item])]
        moments = returns.mean(), returns.std(ddof=1), returns.min(), returns.max()
        shape = stats.skew(returns), stats.kurtosis(returns)
        return np.array([*moments, *shape, *jarque_bera(returns), *dickey_fuller(returns)])


@dataclass(frozen=True)
class ValueAtRisk(BootstrapStage):
    """Each series' VaR and expected shortfall by each method, (methods, 2)."""

    name = "value at risk"

    returns: Floats
    """The series, (series, periods)."""
    level: float

    def periods(self, item: int) -> Integers:
        return np.flatnonzero(~np.isnan(self.returns[item]))

    def figures(self, item: int, copies: Integers) -> Floats:
        returns = self.returns[item, self.periods(item)]
        return np.array([value_at_risk(np.repeat(returns, row), self.level) for row in copies])
