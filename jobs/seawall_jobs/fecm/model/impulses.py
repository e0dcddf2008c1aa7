"""The macro series and the dates for which impulse responses are asked."""

from dataclasses import dataclass

import numpy as np

from seawall_jobs.fecm.inputs.history import History
from seawall_jobs.fecm.model.economy import Economy, link_to_factors
from seawall_jobs.fecm.model.fitted import Fitted
from seawall_jobs.fecm.spec import ImpulseResponses
from simcore.arrays import Floats
from simcore.fecm.factors import Link


@dataclass(frozen=True)
class Impulses:
    """Surprises of one standard deviation in some macro series, at some dates."""

    series: list[str]
    logged: list[bool]
    link: Link
    dates: tuple[int, ...]
    """The periods of the surprises, as indices in the history."""
    horizon: int

    @property
    def loadings(self) -> Floats:
        """(series, factors), in standard deviations of each series' changes."""
        return self.link.loadings / self.link.change_sd[:, None]

    def rows(self, fitted: Fitted) -> tuple[int, ...]:
        """The rows of a target's sample that end at the dates. The factors' own model has none."""
        if fitted.target is None:
            return ()
        start = fitted.levels.start
        return tuple(date - start - 1 for date in self.dates if date > start)


def find_impulses(config: ImpulseResponses, history: History, economy: Economy) -> Impulses:
    """Links the series of `responses.to` to the factors, and finds the dates of `responses.at`."""
    series = list(dict.fromkeys(config.to))
    columns = [history.column(name, "responses.to") for name in series]
    changes = np.diff(economy.adjusted[:, columns], axis=0)
    link = link_to_factors(economy, changes, series, "responses.to")
    logged = [history.logged[column] for column in columns]
    dates = {history.index(label, "responses.at") for label in config.at}
    dates = dates or {len(history.usable) - 1}
    return Impulses(series, logged, link, tuple(sorted(dates)), config.horizon)
