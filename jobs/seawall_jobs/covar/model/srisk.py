"""LRMES and SRISK, through time and on one date."""

import numpy as np
import pandas as pd

from seawall_jobs.covar.inputs.market import Market
from seawall_jobs.covar.spec import CovarSpec
from seawall_jobs.errors import InputError, Notice, listing, under_key
from seawall_jobs.summary import SYSTEM, Axis, tidy
from seawall_jobs.tables import Calendar
from simcore.covar.capital import long_run_shortfall, rolling_beta, srisk

_MEASURES = ("beta", "lrmes", "srisk")
_ENDS = ("value", "lower", "upper")
# Liabilities over market value. Beyond these, one of the two is likely in other units.
_LEAST_LEVERAGE, _MOST_LEVERAGE = 0.2, 200


class Shortfalls:
    def __init__(self, spec: CovarSpec, market: Market) -> None:
        assert market.market_values is not None
        assert market.liabilities is not None
        self._market, self.notices = market, list[Notice]()
        values, debts = market.market_values, market.liabilities
        self._window = spec.window_for(market.timeline.frequency)
        betas = np.full((*values.shape, len(_ENDS)), np.nan)
        for bank, system, row in zip(market.returns, market.systems, betas, strict=True):
            both = ~np.isnan(bank + system)
            if len(periods := np.flatnonzero(both)):
                # A holiday or a suspension keeps the last beta, or the total would lose the bank.
                listed = slice(periods[0], periods[-1] + 1)
                found = rolling_beta(bank[both], system[both], self._window)
                row[listed] = found[np.cumsum(both[listed]) - 1]
        self._has_amounts = (values > 0) & (debts > 0)
        betas[~self._has_amounts] = np.nan
        lrmes = long_run_shortfall(betas, spec.srisk.market_fall)
        lack = srisk(lrmes, values[..., None], debts[..., None], spec.srisk.hurdle)
        self._figures, self._known = np.stack((betas, lrmes, lack), axis=2), ~np.isnan(lack[..., 0])
        self._period = self._find_period(spec.srisk.date)
        self._check_leverage(debts[self._known] / values[self._known])

    def _find_period(self, date: str | None) -> int:
        timeline, usable = self._market.timeline, np.flatnonzero(self._known.any(axis=0))
        if not len(usable):
            raise InputError(
                f"SRISK needs a period in which a bank has {self._window} returns behind it, a "
                "market value and liabilities. Check their dates, or shorten `window`."
            )
        labels, period = timeline.labels(), usable[-1]
        if date is not None:
            with under_key("srisk.date"):
                first, last = Calendar(timeline.frequency).span(date)
            within = usable[
                (timeline.periods[usable] >= first) & (timeline.periods[usable] <= last)
            ]
            if not len(within):
                raise InputError(
                    f"srisk.date: no bank has an SRISK in {date}. Name a period with prices, from "
                    f"{labels[usable[0]]} to {labels[usable[-1]]}."
                )
            period = within[-1]
        alive = ~np.isnan(self._market.returns[:, period]) | self._has_amounts[:, period]
        if lacking := [
            self._market.banks[x] for x in np.flatnonzero(alive & ~self._known[:, period])
        ]:
            message = (
                f"The SRISK of {labels[period]} leaves out {listing(lacking)}, for want of a "
                f"market value, liabilities or {self._window} returns that reach that date. "
                "Another `srisk.date` may have them."
            )
            self.notices.append(Notice("bank_left_out", message))
        return int(period)

    def _check_leverage(self, leverage: np.ndarray) -> None:
        if not _LEAST_LEVERAGE < (usual := np.median(leverage)) < _MOST_LEVERAGE:
            message = (
                f"Liabilities are typically {usual:.3g} times the market value. If the two are in "
                "different units, SRISK is wrong: add a `scale` step to one."
            )
            self.notices.append(Notice("implausible_ratio", message))

    def tables(self) -> tuple[pd.DataFrame, pd.DataFrame]:
        """The table through time, and the summary's rows."""
        market = self._market
        total = np.full_like(self._figures[:1], np.nan)
        some = self._known.any(axis=0)
        total[0, some, -1] = np.nansum(self._figures[:, some, -1], axis=0)
        labels = market.timeline.labels()
        axes: list[Axis] = [
            {"entity": [*market.banks, SYSTEM]},
            {"time": labels},
            {"measure": _MEASURES},
        ]
        table = tidy(np.r_[self._figures, total], axes, _ENDS).dropna(subset="value")
        table["is_headline"] = table.time == labels[self._period]
        rows = table[table.is_headline & (table.measure != "beta")].assign(statistic="value")
        return table.reset_index(drop=True), rows
