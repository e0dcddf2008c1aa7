"""From tables of prices or returns to log returns on one timeline."""

from dataclasses import replace

import numpy as np

from seawall_jobs.covar.inputs.forms import check_holdings
from seawall_jobs.covar.inputs.timeline import Timeline, Wide
from seawall_jobs.covar.spec import CovarSpec
from seawall_jobs.errors import InputError, Notice, listing
from seawall_jobs.tables import Inputs, Source
from seawall_jobs.tables.refusals import refuse

_STANDSTILL = 10


def read_quotes(spec: CovarSpec, inputs: Inputs, key: str, source: Source) -> Wide:
    """Prices, in which 0 marks a failure; or log returns, in which minus infinity does."""
    table, holds = inputs.panel(key, source), spec.holds_of(key)
    quotes, values = Wide.of_panel(table), table.frame.value
    used = quotes.only(spec.banks) if key == "data" and spec.banks else quotes
    check_holdings(used, holds, key, table.where())
    if holds in ("prices", "gross_returns"):
        name = "price" if holds == "prices" else "gross return"
        remedy = "Mend the cell; or, if these are returns, set `holds` to say which."
        refuse(table, "value", values < 0, f"That cannot be a {name}. {remedy}")
    remedy = f"If returns are in percent, add `scale: {{by: 0.01}}` to {key}.prepare."
    if holds == "log_returns":
        refuse(table, "value", values.abs() > 30, f"That is no return. {remedy}")
    if holds == "simple_returns":
        refuse(table, "value", values < -1, f"That is a loss of more than everything. {remedy}")
    if holds in ("prices", "log_returns"):
        return quotes
    logarithm = np.log1p if holds == "simple_returns" else np.log
    with np.errstate(divide="ignore"):
        return replace(quotes, values=logarithm(quotes.values))


def without_failures(holds: str, quotes: Wide) -> tuple[Wide, list[Notice]]:
    """With each failure blank, and a warning, since the last and deepest fall is then left out."""
    nothing = quotes.values == (0 if holds == "prices" else -np.inf)
    values = np.where(nothing, np.nan, quotes.values)
    labels, failures, returning = quotes.timeline.labels(), list[str](), list[str]()
    for name, zero, row in zip(quotes.names, nothing, values, strict=True):
        # Vendors pad a dead share's returns with zeros, which are no sign of life.
        alive = np.flatnonzero(np.nan_to_num(row))
        if not len(alive):
            continue
        if len(within := np.flatnonzero(zero[alive[0] : alive[-1]])):
            returning.append(f"{name} ({labels[alive[0] + within[0]]})")
        if len(after := np.flatnonzero(zero[alive[-1] :])):
            failures.append(f"{name} ({labels[alive[-1] + after[0]]})")
            row[alive[-1] + after[0] :] = np.nan
    notices = []
    if failures:
        message = (
            f"The price of {listing(failures)} falls to zero. That last fall has no logarithm and "
            "is left out, of the system too, so the figures rest on the periods before it."
        )
        notices.append(Notice("bank_fails", message))
    if returning:
        message = (
            f"The price of {listing(returning)} falls to zero and comes back. Such a zero counts "
            "as blank. If the shares were wiped out, give the new ones another name."
        )
        notices.append(Notice("gap", message))
    return replace(quotes, values=values), notices


def without_standstills(returns: Wide) -> tuple[Wide, list[Notice]]:
    """The returns with every long run of zeros blank, and a warning that names the series.

    Vendors repeat the last price of a suspended or delisted share. As returns, those zeros would
    hide its dependence, and hold its volatility at that of its last days.
    """
    values, labels, still = returns.values.copy(), returns.timeline.labels(), list[str]()
    for name, row in zip(returns.names, values, strict=True):
        zeros = np.flatnonzero(row == 0)
        # Zeros are of one run if as many moves came before each, whatever blanks lie between.
        runs = np.cumsum(np.nan_to_num(row) != 0)[zeros]
        if len(blank := zeros[np.bincount(runs)[runs] >= _STANDSTILL]):
            row[blank] = np.nan
            still.append(f"{name} ({len(blank):,} periods, the first {labels[blank[0]]})")
    message = (
        f"The price of {listing(still)} stands still for {_STANDSTILL} periods or more in a row, "
        "as if it were suspended or delisted. Those periods count as blank."
    )
    return replace(returns, values=values), [Notice("stale_prices", message)] if still else []


def log_returns(spec: CovarSpec, key: str, quotes: Wide, timeline: Timeline) -> Wide:
    """At the timeline's frequency. Prices give one period fewer, and no return across a gap."""
    if not quotes.timeline.fits_in(timeline.frequency):
        raise InputError(
            f"{key} is {quotes.timeline.frequency}, so it cannot give {timeline.frequency} "
            f"returns. Set `frequency` to {quotes.timeline.frequency} or longer, if it has dates."
        )
    if spec.holds_of(key) != "prices":
        return quotes.summed_in_each(timeline.frequency).on(timeline)
    prices = quotes.last_in_each(timeline.frequency).on(timeline).values
    returns = np.where(timeline.follows, np.log(prices[:, 1:] / prices[:, :-1]), np.nan)
    return Wide(quotes.names, replace(timeline, periods=timeline.periods[1:]), returns)


def on_dates_of(holds: str, quotes: Wide, timeline: Timeline) -> Wide:
    """So that a longer period ends on the same day in both. Coarser quotes stay as they are."""
    if not quotes.timeline.fits_in(timeline.frequency):
        return quotes
    if holds != "prices":
        return quotes.summed_in_each(timeline.frequency)
    return quotes.last_in_each(timeline.frequency).on(timeline)
