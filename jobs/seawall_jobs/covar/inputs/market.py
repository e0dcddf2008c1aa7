"""All that a covar job reads, on one timeline: the banks, the system and what describes them."""

from dataclasses import dataclass, replace

import numpy as np

from seawall_jobs.covar.inputs.returns import (
    align_quotes,
    blank_failures,
    blank_stale_runs,
    log_returns,
    read_quotes,
)
from seawall_jobs.covar.inputs.timeline import Panel, Timeline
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
    """The banks' log returns and the data that goes with them. NaN marks what is missing."""

    banks: list[str]
    timeline: Timeline
    returns: Floats
    """The banks' returns, (banks, periods)."""
    system: Floats
    """The returns of the index, or of a portfolio of all the banks, (periods,)."""
    systems: Floats
    """The system that each bank faces: the index, or a portfolio of the rest, (banks, periods)."""
    state_names: list[str]
    states: Floats
    """The state variables as they were known before each period, (variables, periods)."""
    market_values: Floats | None
    """The banks' latest market values at the end of each period, (banks, periods)."""
    liabilities: Floats | None
    """The banks' latest liabilities at the end of each period, (banks, periods)."""


def choose_banks(spec: CovarSpec, names: list[str]) -> list[str]:
    """The banks that the spec chooses among the `names` in the data, sorted."""
    check_known(spec.banks, names, "banks: the data has no bank")
    banks = sorted(set(spec.banks or names))
    if len(banks) > MOST_BANKS:
        raise InputError(f"The data has {len(banks):,} banks. Choose up to {MOST_BANKS} `banks`.")
    return banks


class MarketReader:
    """Reads a job's tables into a `Market`, and collects the warnings in `notices`."""

    def __init__(self, spec: CovarSpec, inputs: Inputs) -> None:
        self._spec, self._inputs = spec, inputs
        quotes = read_quotes(spec, inputs, "data", spec.data)
        quotes = quotes.select(choose_banks(spec, quotes.names))
        quotes, self.notices = blank_failures(spec.holds, quotes)
        self._quotes = quotes.select_periods(quotes.has_values)
        file = inputs.readings["data"].describe()["files"][0]
        if "dated_midway" in file and (spec.states or spec.index or spec.market_values):
            message = (
                f"{file['origin']} is dated within its periods, and the other tables are read at "
                "their ends. Daily states would then look ahead, and a daily index be out of step. "
                f"Set `frequency: {quotes.timeline.frequency}` and `data.frequency: daily`."
            )
            self.notices.append(Notice("out_of_step", message))
        if not self._quotes.values.size:
            raise InputError("data has no price above zero.")
        frequency = spec.frequency or quotes.timeline.frequency
        self._grid = Timeline(frequency, np.unique(self._quotes.timeline.periods_of(frequency)))

    def read(self) -> Market:
        """Reads the other tables, and aligns them with the periods in which a bank has a return."""
        spec, banks = self._spec, self._returns("data", self._quotes)
        index = self._index(spec.index, banks.timeline) if spec.index else None
        banks = self._usable_banks(banks, index)
        has_returns = banks.has_values
        banks = banks.select_periods(has_returns)
        timeline = banks.timeline
        ends = np.minimum(timeline.last_days, self._quotes.timeline.last_days[-1])
        values = self._amounts("market_values", banks.names) if spec.market_values else None
        if index is None:
            system, systems = portfolios(banks.values, self._weights(banks, values))
        else:
            system = index[has_returns]
            systems = np.tile(system, (len(banks.names), 1))
        state_names, states = (
            self._states(spec.states, timeline) if spec.states else ([], banks.values[:0])
        )
        return Market(
            banks=banks.names,
            timeline=timeline,
            returns=banks.values,
            system=system,
            systems=systems,
            state_names=state_names,
            states=states,
            market_values=None if values is None else values.as_of(ends),
            liabilities=self._liabilities(banks.names).as_of(ends) if spec.has_srisk else None,
        )

    def _returns(self, key: str, quotes: Panel) -> Panel:
        returns, notices = blank_stale_runs(log_returns(self._spec, key, quotes, self._grid))
        self.notices += notices
        return returns

    def _index(self, source: Source, timeline: Timeline) -> Floats:
        """The index's returns in the periods of the banks' returns."""
        holds = self._spec.holds_of("index")
        quotes, _ = blank_failures(holds, read_quotes(self._spec, self._inputs, "index", source))
        if len(quotes.names) > 1:
            raise InputError(
                f"index has several series. Set index.value to one of: {listing(quotes.names, 20)}."
            )
        # An unfinished first or last period must span the same days as the banks'.
        index, data = quotes.timeline, self._quotes.timeline
        quotes = quotes.select_periods(
            (index.last_days >= data.first_days[0]) & (index.first_days <= data.last_days[-1])
        )
        returns = np.full(1, np.nan)
        if quotes.values.size:
            quotes = align_quotes(holds, quotes, data)
            (returns,) = self._returns("index", quotes).reindex(timeline).values
        if (count := np.count_nonzero(~np.isnan(returns))) < self._spec.fewest_returns:
            raise InputError(
                f"index has {count} returns in the periods of `data`, and needs "
                f"{self._spec.fewest_returns}. Check the dates of both, or lower `min_overlap`."
            )
        return returns

    def _usable_banks(self, banks: Panel, index: Floats | None) -> Panel:
        """Drops a series that is the index itself, and any with too few returns for an estimate."""
        fewest = self._spec.fewest_returns
        usable, unusable = [], []
        for name, row in zip(banks.names, banks.values, strict=True):
            known = row[~np.isnan(row)]
            if index is not None and len(known) and np.array_equal(row, index, equal_nan=True):
                continue
            if name == SYSTEM:
                raise InputError(
                    f"data: the name {SYSTEM!r} is reserved. Rename that bank; or, if it is the "
                    f"index, add `index: {{path: ..., value: {SYSTEM}}}`."
                )
            if len(known) >= fewest and np.ptp(known):
                usable.append(name)
            else:
                unusable.append(name)
        has_too_few_banks = len(usable) < (2 if index is None else 1)
        reason = f"{listing(unusable)} have under {fewest} returns, or hardly move"
        if unusable and (self._spec.banks or has_too_few_banks):
            raise InputError(
                f"data: {reason}. Give more periods, a shorter `frequency` or a lower "
                "`min_overlap`."
            )
        if has_too_few_banks:
            raise InputError("data needs two banks, or one bank and an `index`.")
        if unusable:
            self.notices.append(Notice("bank_left_out", f"Some banks are left out: {reason}."))
        return banks.select(usable)

    def _check_calendar(self, key: str, table: Panel) -> None:
        if (table.timeline.frequency == "steps") != (self._grid.frequency == "steps"):
            raise InputError(f"Of `data` and `{key}`, one has dates and one has numbered periods.")

    def _amounts(self, key: str, banks: list[str]) -> Panel:
        table = self._inputs.panel(key, getattr(self._spec, key), amounts=True)
        if key != "book_equity":
            rule = "That is negative. Mend the cell, or leave it blank."
            refuse(table, "value", table.frame.value < 0, rule)
        amounts = Panel.from_panel_table(table)
        self._check_calendar(key, amounts)
        if absent := [bank for bank in banks if bank not in amounts.names]:
            hint = suggestion(absent[0], set(amounts.names) - set(banks) or amounts.names)
            if len(absent) == len(banks):
                raise InputError(f"{key} has none of the banks, such as {absent[0]!r}. {hint}")
            message = f"{key} does not have {listing(absent)}, so what needs it leaves them out."
            self.notices.append(Notice("bank_left_out", message))
        return amounts.select(banks)

    def _liabilities(self, banks: list[str]) -> Panel:
        if self._spec.liabilities:
            return self._amounts("liabilities", banks)
        assets, equity = self._amounts("assets", banks), self._amounts("book_equity", banks)
        if assets.timeline.frequency != equity.timeline.frequency:
            raise InputError("`assets` and `book_equity` must have the same frequency.")
        liabilities = assets.values - equity.reindex(assets.timeline).values
        if (liabilities < 0).any():
            bank, period = np.argwhere(liabilities < 0)[0]
            raise InputError(
                f"The book_equity of {banks[bank]!r} exceeds its assets in "
                f"{assets.timeline.labels()[period]}. Are both in the same unit?"
            )
        return replace(assets, values=liabilities)

    def _known_before(self, table: Panel, timeline: Timeline) -> Floats:
        """The table's values when each period's return began, which a holiday makes earlier."""
        days, quoted = timeline.first_days - 1, self._quotes.timeline
        if table.timeline.frequency == "daily":
            before = np.searchsorted(quoted.periods_of(timeline.frequency), timeline.periods) - 1
            # Across a gap, only a return that is taken from prices reaches back to the row before.
            reaches_back = (self._spec.holds == "prices") | quoted.is_consecutive[before]
            has_start = (before >= 0) & reaches_back
            days = np.where(has_start, np.minimum(days, quoted.last_days[before]), days)
        return table.as_of(days)

    def _weights(self, banks: Panel, values: Panel | None) -> Floats:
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
        table = Panel.from_series_table(self._inputs.series("states", source))
        self._check_calendar("states", table)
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
