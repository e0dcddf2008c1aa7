"""All that a covar job reads, on one timeline: the banks, the system and what describes them."""

from dataclasses import dataclass, replace

import numpy as np

from seawall_jobs.covar.inputs.returns import (
    log_returns,
    on_dates_of,
    read_quotes,
    without_failures,
    without_standstills,
)
from seawall_jobs.covar.inputs.timeline import Timeline, Wide
from seawall_jobs.covar.spec import CovarSpec
from seawall_jobs.errors import InputError, Notice, check_known, listing, suggestion
from seawall_jobs.summary import SYSTEM
from seawall_jobs.tables import Inputs, Source
from seawall_jobs.tables.refusals import refuse
from simcore.arrays import Floats
from simcore.covar.capital import portfolios

MOST_BANKS = 500


@dataclass(frozen=True)
class Market:
    """Arrays are (rows, periods), with NaN for what is missing. Returns are in logs."""

    banks: list[str]
    timeline: Timeline
    returns: Floats
    system: Floats
    """The index, or the portfolio of all the banks: (periods,)."""
    systems: Floats
    """The system that each bank faces: the index, or the portfolio of the others."""
    state_names: list[str]
    states: Floats
    """As they were known before each period."""
    market_values: Floats | None
    liabilities: Floats | None


def choose_banks(spec: CovarSpec, names: list[str]) -> list[str]:
    check_known(spec.banks, names, "banks: the data has no bank")
    banks = sorted(set(spec.banks or names))
    if len(banks) > MOST_BANKS:
        raise InputError(f"The data has {len(banks):,} banks. Choose up to {MOST_BANKS} `banks`.")
    return banks


class MarketReader:
    """Reads the tables in turn, and keeps the warnings."""

    def __init__(self, spec: CovarSpec, inputs: Inputs) -> None:
        self._spec, self._inputs = spec, inputs
        quotes = read_quotes(spec, inputs, "data", spec.data)
        quotes = quotes.only(choose_banks(spec, quotes.names))
        quotes, self.notices = without_failures(spec.holds, quotes)
        self._quotes = quotes.during(quotes.has_values)
        how = inputs.readings["data"].describe()["files"][0]
        if "dated_midway" in how and (spec.states or spec.index or spec.market_values):
            message = (
                f"{how['origin']} is dated within its periods, and the other tables are read at "
                "their ends. Daily states would then look ahead, and a daily index be out of step. "
                f"Set `frequency: {quotes.timeline.frequency}` and `data.frequency: daily`."
            )
            self.notices.append(Notice("out_of_step", message))
        if not self._quotes.values.size:
            raise InputError("data has no price above zero.")
        frequency = spec.frequency or quotes.timeline.frequency
        self._grid = Timeline(frequency, np.unique(self._quotes.timeline.periods_of(frequency)))

    def read(self) -> Market:
        spec, banks = self._spec, self._returns("data", self._quotes)
        index = self._index(spec.index, banks.timeline) if spec.index else None
        banks = self._usable(banks, index)
        kept = banks.has_values
        banks, index = banks.during(kept), None if index is None else index[kept]
        timeline = banks.timeline
        ends = np.minimum(timeline.last_days, self._quotes.timeline.last_days[-1])
        values = self._amounts("market_values", banks.names) if spec.market_values else None
        if index is None:
            system, systems = portfolios(banks.values, self._weights(banks, values))
        else:
            system, systems = index, np.tile(index, (len(banks.names), 1))
        names, states = (
            self._states(spec.states, timeline) if spec.states else ([], banks.values[:0])
        )
        return Market(
            banks.names,
            timeline,
            banks.values,
            system,
            systems,
            names,
            states,
            None if values is None else values.as_of(ends),
            self._liabilities(banks.names).as_of(ends) if spec.has_srisk else None,
        )

    def _returns(self, key: str, quotes: Wide) -> Wide:
        returns, notices = without_standstills(log_returns(self._spec, key, quotes, self._grid))
        self.notices += notices
        return returns

    def _index(self, source: Source, timeline: Timeline) -> Floats:
        """The index's returns in the periods of the banks' returns."""
        holds = self._spec.holds_of("index")
        quotes, _ = without_failures(holds, read_quotes(self._spec, self._inputs, "index", source))
        if len(quotes.names) > 1:
            raise InputError(
                f"index has several series. Set index.value to one of: {listing(quotes.names, 20)}."
            )
        # So that an unfinished first or last period spans the same days as the banks'.
        own, data = quotes.timeline, self._quotes.timeline
        quotes = quotes.during(
            (own.last_days >= data.first_days[0]) & (own.first_days <= data.last_days[-1])
        )
        found = np.full(1, np.nan)
        if quotes.values.size:
            quotes = on_dates_of(holds, quotes, data)
            (found,) = self._returns("index", quotes).on(timeline).values
        if (count := np.count_nonzero(~np.isnan(found))) < self._spec.fewest_returns:
            raise InputError(
                f"index has {count} returns in the periods of `data`, and needs "
                f"{self._spec.fewest_returns}. Check the dates of both, or lower `min_overlap`."
            )
        return found

    def _usable(self, banks: Wide, index: Floats | None) -> Wide:
        """Without a series that is the index itself, or that has too little to estimate from."""
        fewest, names, unusable = self._spec.fewest_returns, list[str](), list[str]()
        for name, row in zip(banks.names, banks.values, strict=True):
            known = row[~np.isnan(row)]
            if index is not None and len(known) and np.array_equal(row, index, equal_nan=True):
                continue
            if name == SYSTEM:
                raise InputError(
                    f"data: the name {SYSTEM!r} is reserved. Rename that bank; or, if it is the "
                    f"index, add `index: {{path: ..., value: {SYSTEM}}}`."
                )
            (names if len(known) >= fewest and np.ptp(known) else unusable).append(name)
        lack = f"{listing(unusable)} have under {fewest} returns, or hardly move"
        if unusable and (self._spec.banks or len(names) < 1 + (index is None)):
            raise InputError(
                f"data: {lack}. Give more periods, a shorter `frequency` or a lower `min_overlap`."
            )
        if len(names) < 1 + (index is None):
            raise InputError("data needs two banks, or one bank and an `index`.")
        if unusable:
            self.notices.append(Notice("bank_left_out", f"Some banks are left out: {lack}."))
        return banks.only(names)

    def _check_clock(self, key: str, table: Wide) -> None:
        if (table.timeline.frequency == "steps") != (self._grid.frequency == "steps"):
            raise InputError(f"Of `data` and `{key}`, one has dates and one has numbered periods.")

    def _amounts(self, key: str, banks: list[str]) -> Wide:
        table = self._inputs.panel(key, getattr(self._spec, key))
        if key != "book_equity":
            rule = "That is negative. Mend the cell, or leave it blank."
            refuse(table, "value", table.frame.value < 0, rule)
        amounts = Wide.of_panel(table)
        self._check_clock(key, amounts)
        if absent := [bank for bank in banks if bank not in amounts.names]:
            hint = suggestion(absent[0], set(amounts.names) - set(banks) or amounts.names)
            if len(absent) == len(banks):
                raise InputError(f"{key} has none of the banks, such as {absent[0]!r}. {hint}")
            message = f"{key} lacks {listing(absent)}, so whatever needs it leaves them out."
            self.notices.append(Notice("bank_left_out", message))
        return amounts.only(banks)

    def _liabilities(self, banks: list[str]) -> Wide:
        if self._spec.liabilities:
            return self._amounts("liabilities", banks)
        assets, equity = self._amounts("assets", banks), self._amounts("book_equity", banks)
        if assets.timeline.frequency != equity.timeline.frequency:
            raise InputError("`assets` and `book_equity` must have the same frequency.")
        debts = assets.values - equity.on(assets.timeline).values
        for bank, period in np.argwhere(debts < 0)[:1]:
            raise InputError(
                f"The book_equity of {banks[bank]!r} exceeds its assets in "
                f"{assets.timeline.labels()[period]}. Are both in the same unit?"
            )
        return replace(assets, values=debts)

    def _known_before(self, table: Wide, timeline: Timeline) -> Floats:
        """The table's values when each period's return began, which a holiday makes earlier."""
        days, own = timeline.first_days - 1, self._quotes.timeline
        if table.timeline.frequency == "daily":
            before = np.searchsorted(own.periods_of(timeline.frequency), timeline.periods) - 1
            # Across a gap, only a return that is taken from prices reaches back to the row before.
            has_start = (before >= 0) & ((self._spec.holds == "prices") | own.follows[before])
            days = np.where(has_start, np.minimum(days, own.last_days[before]), days)
        return table.as_of(days)

    def _weights(self, banks: Wide, values: Wide | None) -> Floats:
        if values is None or self._spec.weights == "equal":
            return np.ones_like(banks.values)
        weights, known = self._known_before(values, banks.timeline), ~np.isnan(banks.values)
        if (share := np.mean(weights[known] > 0)) < 0.9:
            raise InputError(
                f"market_values has a value before only {share:.0%} of the banks' returns, too few "
                "to weight the system. Give more, or set `weights: equal`."
            )
        return weights

    def _states(self, source: Source, timeline: Timeline) -> tuple[list[str], Floats]:
        table = Wide.of_series(self._inputs.series("states", source))
        self._check_clock("states", table)
        states = self._known_before(table, timeline)
        known = ~np.isnan(states).any(axis=0)
        count, fewest = int(known.sum()), max(self._spec.fewest_returns, 10 * len(states))
        if count < fewest:
            raise InputError(
                f"The {len(states)} states are all known before {count} of the returns, and need "
                f"{fewest}. Check their dates, or choose fewer with a `select` step."
            )
        for name, row in zip(table.names, states[:, known], strict=True):
            if not np.ptp(row):
                raise InputError(f"states: {name!r} never changes. Leave it out.")
        if count < 0.9 * known.size:
            message = (
                f"The states are all known before only {count:,} of {known.size:,} periods. The "
                "backtest and the models with states rest on those."
            )
            self.notices.append(Notice("short_states", message))
        return table.names, states
