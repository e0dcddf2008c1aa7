"""From tables of prices or returns to log returns on one timeline."""

from dataclasses import replace

import numpy as np

from seawall_jobs.covar.inputs.forms import check_form
from seawall_jobs.covar.inputs.timeline import Panel, Timeline
from seawall_jobs.covar.spec import CovarSpec
from seawall_jobs.errors import InputError, Notice, listing
from seawall_jobs.tables import Inputs, Source
from seawall_jobs.tables.refusals import refuse

_FEWEST_STALE_PERIODS = 10


def read_quotes(spec: CovarSpec, inputs: Inputs, key: str, source: Source) -> Panel:
    """Reads and checks the table under `key`, which is `data` or `index`.

    Returns:
        Prices, in which 0 marks a failure; or, from any form of returns, log returns, in which
        minus infinity does.
    """
    holds = spec.holds_of(key)
    table = inputs.panel(key, source, positive=holds == "prices" and source.nonpositive == "drop")
    quotes, values = Panel.from_panel_table(table), table.frame.value
    used = quotes.select(spec.banks) if key == "data" and spec.banks else quotes
    check_form(used, holds, key, table.where())
    if holds in ("prices", "gross_returns"):
        name = "price" if holds == "prices" else "gross return"
        remedy = "Mend the cell; or, if these are returns, set `holds` to say which."
        if holds == "prices":
            remedy += (
                " If a minus sign marks a bid-ask midpoint, as in CRSP's files, add the step "
                f"`absolute` to {key}.prepare."
            )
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


def blank_failures(holds: str, quotes: Panel) -> tuple[Panel, list[Notice]]:
    """Blanks prices that fall to zero, and warns that the last and deepest fall is left out."""
    is_failure = quotes.values == (0 if holds == "prices" else -np.inf)
    values = np.where(is_failure, np.nan, quotes.values)
    labels = quotes.timeline.labels()
    failures, recoveries = [], []
    for name, zero, row in zip(quotes.names, is_failure, values, strict=True):
        # Vendors pad a dead share's returns with zeros, which are no sign of life.
        alive = np.flatnonzero(np.nan_to_num(row))
        if not len(alive):
            continue
        if len(within := np.flatnonzero(zero[alive[0] : alive[-1]])):
            recoveries.append(f"{name} ({labels[alive[0] + within[0]]})")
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
    if recoveries:
        message = (
            f"The price of {listing(recoveries)} falls to zero and comes back. Such a zero counts "
            "as blank. If the shares were wiped out, give the new ones another name."
        )
        notices.append(Notice("gap", message))
    return replace(quotes, values=values), notices


def blank_stale_runs(returns: Panel) -> tuple[Panel, list[Notice]]:
    """Blanks every long run of zero returns, and warns of the series that have one.

    Vendors repeat the last price of a suspended or delisted share. As returns, those zeros would
    hide its dependence, and hold its volatility at that of its last days.
    """
    values, labels, stale = returns.values.copy(), returns.timeline.labels(), []
    for name, row in zip(returns.names, values, strict=True):
        zeros = np.flatnonzero(row == 0)
        # Zeros are of one run if as many moves came before each, whatever blanks lie between.
        runs = np.cumsum(np.nan_to_num(row) != 0)[zeros]
        if len(blank := zeros[np.bincount(runs)[runs] >= _FEWEST_STALE_PERIODS]):
            row[blank] = np.nan
            stale.append(f"{name} ({len(blank):,} periods, the first {labels[blank[0]]})")
    blanked = replace(returns, values=values)
    if not stale:
        return blanked, []
    message = (
        f"The price of {listing(stale)} stands still for {_FEWEST_STALE_PERIODS} periods or more "
        "in a row, as if it were suspended or delisted. Those periods count as blank."
    )
    return blanked, [Notice("stale_prices", message)]


def log_returns(spec: CovarSpec, key: str, quotes: Panel, timeline: Timeline) -> Panel:
    """Turns the output of `read_quotes` for the table under `key` into returns on a timeline.

    Prices give no return in the timeline's first period, which is dropped, and none across a gap.
    """
    if not quotes.timeline.fits_in(timeline.frequency):
        raise InputError(
            f"{key} is {quotes.timeline.frequency}, so it cannot give {timeline.frequency} "
            f"returns. Set `frequency` to {quotes.timeline.frequency} or longer, if it has dates."
        )
    if spec.holds_of(key) != "prices":
        return quotes.resample_sum(timeline.frequency).reindex(timeline)
    prices = quotes.resample_last(timeline.frequency).reindex(timeline).values
    returns = np.where(timeline.is_consecutive, np.log(prices[:, 1:] / prices[:, :-1]), np.nan)
    return Panel(quotes.names, replace(timeline, periods=timeline.periods[1:]), returns)


def align_quotes(holds: str, quotes: Panel, timeline: Timeline) -> Panel:
    """Resamples the index's quotes to the banks' timeline, so that longer periods end together.

    Quotes of a longer frequency than the timeline's stay as they are.
    """
    if not quotes.timeline.fits_in(timeline.frequency):
        return quotes
    if holds != "prices":
        return quotes.resample_sum(timeline.frequency)
    return quotes.resample_last(timeline.frequency).reindex(timeline)
