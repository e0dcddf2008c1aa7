"""The macro series and dates for which impulse responses are wanted."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from seawall_jobs.errors import Notice, listing
from seawall_jobs.fecm.inputs.history import History
from seawall_jobs.fecm.model.fitted import Economy, Fitted
from seawall_jobs.fecm.model.parameters import BAND
from seawall_jobs.fecm.model.scenarios import past_link
from seawall_jobs.fecm.spec import ImpulseResponses
from seawall_jobs.summary import Axis, tidy

_LEAST_R_SQUARED = 0.2


@dataclass(frozen=True)
class Impulses:
    """By default none."""

    labels: Axis = field(default_factory=dict)
    loadings: NDArray[np.float64] = field(default_factory=lambda: np.empty(0))
    """(series, factors), in deviations of each series' changes."""
    places: tuple[int, ...] = ()
    horizon: int = 0

    def rows(self, fitted: Fitted) -> tuple[int, ...]:
        """Of the dates that a target's sample covers."""
        start = fitted.series.start
        return tuple(place - start - 1 for place in self.places if fitted.target and place > start)

    def table(self, history: History, fitted: Fitted, found: NDArray[np.float64]) -> pd.DataFrame:
        times = history.labels(fitted.series.start + 1 + row for row in self.rows(fitted))
        horizons: Axis = {"horizon": range(self.horizon + 1)}
        return tidy(found, [fitted.labels, {"time": times}, self.labels, horizons], BAND)


def find_impulses(
    asked: ImpulseResponses | None, history: History, economy: Economy
) -> tuple[Impulses, list[Notice]]:
    if asked is None:
        return Impulses(), []
    series, notices = list(dict.fromkeys(asked.to)), []
    columns = [history.column(name, "responses.to") for name in series]
    link = past_link(economy, np.diff(economy.adjusted[:, columns], axis=0), series, "responses.to")
    if weak := np.array(series)[link.r_squared < _LEAST_R_SQUARED].tolist():
        message = (
            f"The factors explain under {_LEAST_R_SQUARED:.0%} of the changes in {listing(weak)}. "
            "They must move far to make its impulse, so the responses to it are too large."
        )
        notices.append(Notice("weak_loadings", message))
    logged = [history.logged[column] for column in columns]
    labels: Axis = {"impulse": series, "size": link.deviation.tolist(), "logged": logged}
    places = {history.place(label, "responses.at") for label in asked.at}
    dates = tuple(sorted(places or [len(history.usable) - 1]))
    return Impulses(labels, link.loadings / link.deviation[:, None], dates, asked.horizon), notices
