"""The banks' betas, LRMES and SRISK through time."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from seawall_jobs.covar.inputs.market import Market
from seawall_jobs.covar.spec import CovarSpec
from seawall_jobs.errors import under_key
from seawall_jobs.tables import Calendar
from simcore.arrays import Floats, Integers
from simcore.covar.capital import long_run_shortfall, rolling_beta, srisk

MEASURES = ("beta", "lrmes", "srisk")


def _betas(market: Market, window: int) -> Floats:
    """Each bank's rolling beta on its system, and its interval's ends, (banks, periods, 3)."""
    betas = np.full((*market.returns.shape, 3), np.nan)
    for bank, system, row in zip(market.returns, market.systems, betas, strict=True):
        both_known = ~np.isnan(bank + system)
        if len(periods := np.flatnonzero(both_known)):
            # A holiday or a suspension keeps the last beta, or the total would lose the bank.
            listed = slice(periods[0], periods[-1] + 1)
            when_traded = rolling_beta(bank[both_known], system[both_known], window)
            row[listed] = when_traded[np.cumsum(both_known[listed]) - 1]
    return betas


@dataclass(frozen=True)
class Srisk:
    """SRISK and the figures behind it. They are quick to compute, so no stage does."""

    window: int
    """The returns behind each beta."""
    figures: Floats
    """The `MEASURES`, each with the ends of its 95% interval, (banks, periods, measures, 3)."""
    leverage: Floats
    """Liabilities over market value, or NaN unless both are above zero, (banks, periods)."""
    is_known: NDArray[np.bool_]
    """Whether a bank has an SRISK in a period, (banks, periods)."""
    headline_periods: Integers
    """The periods within `srisk.date` in which a bank has an SRISK. The summary takes the last."""

    @classmethod
    def of(cls, spec: CovarSpec, market: Market) -> Self:
        """Computes SRISK in a market that has market values and liabilities."""
        values, liabilities, timeline = market.market_values, market.liabilities, market.timeline
        assert values is not None
        assert liabilities is not None
        window = spec.window_for(timeline.frequency)
        has_amounts = (values > 0) & (liabilities > 0)
        leverage = liabilities / np.where(has_amounts, values, np.nan)
        betas = _betas(market, window)
        betas[~has_amounts] = np.nan
        lrmes = long_run_shortfall(betas, spec.srisk.market_fall)
        shortfalls = srisk(lrmes, values[..., None], liabilities[..., None], spec.srisk.hurdle)
        is_known = ~np.isnan(shortfalls[..., 0])

        can_be_headline = is_known.any(axis=0)
        if spec.srisk.date is not None:
            with under_key("srisk.date"):
                first, last = Calendar(timeline.frequency).span(spec.srisk.date)
            can_be_headline &= (timeline.periods >= first) & (timeline.periods <= last)
        figures = np.stack((betas, lrmes, shortfalls), axis=2)
        return cls(window, figures, leverage, is_known, np.flatnonzero(can_be_headline))
