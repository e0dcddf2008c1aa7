"""Checks of the returns, of the pairs that they allow, and of SRISK's data, before any work."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.stats import rankdata

from seawall_jobs import limits
from seawall_jobs.covar.inputs.market import Market
from seawall_jobs.covar.model.design import Design
from seawall_jobs.covar.model.pairs import Pairs
from seawall_jobs.covar.model.srisk import Srisk
from seawall_jobs.covar.spec import CovarSpec
from seawall_jobs.errors import InputError, Notice, check_known, listing
from simcore.arrays import Floats
from simcore.covar import MEASURES
from simcore.network.effects import correlation

FEWEST_IN_A_TAIL = 10
_STALE_SHARE = 0.2
# The log return of a two-for-one split, less what the market may have moved that day.
_SPLIT_LIKE_RETURN = np.log(1.8)
# Public holidays break about one daily return in 25, and another working week one in three.
_MOST_BROKEN_SHARE = 0.1
_MOST_LAGGED_CORRELATION = 0.15
# Liabilities over market value. Beyond these, one of the two is likely in other units.
_LEAST_LEVERAGE, _MOST_LEVERAGE = 0.2, 200


def check_returns(market: Market) -> list[Notice]:
    """Warns of stale prices, of moves that look like splits, and of duplicated series."""
    banks, returns, notices = market.banks, market.returns, []
    zero_shares = np.sum(returns == 0, axis=1) / np.sum(~np.isnan(returns), axis=1)
    if stale := [banks[bank] for bank in np.flatnonzero(zero_shares > _STALE_SHARE)]:
        message = (
            f"Over a fifth of the returns of {listing(stale)} are zero. Stale prices hide "
            "dependence: use a longer `frequency`, or blank the days without trading."
        )
        notices.append(Notice("stale_prices", message))

    labels, sizes, moves = market.timeline.labels(), np.nan_to_num(np.abs(returns)), []
    for bank in np.argsort(-sizes.max(axis=1), kind="stable"):
        period = sizes[bank].argmax()
        if sizes[bank, period] > _SPLIT_LIKE_RETURN:
            change = np.expm1(returns[bank, period])
            moves.append(f"{banks[bank]} ({change:+.0%}, {labels[period]})")
    if moves:
        message = (
            f"Some prices nearly halve or double in one period, or move further: {listing(moves)}. "
            "They are used as they are, so check that none is a split or a wrong cell."
        )
        notices.append(Notice("extreme_return", message))

    # Rows are compared as bytes, which is quick. So NaN and zero must each have one form.
    comparable = np.where(np.isnan(returns), np.nan, returns + 0.0)
    is_duplicate = pd.Index([row.tobytes() for row in comparable]).duplicated(keep=False)
    if is_duplicate.any():
        names = listing([banks[bank] for bank in np.flatnonzero(is_duplicate)])
        notices.append(Notice("same_returns", f"The returns of {names} repeat one another's."))
    return notices


def _is_out_of_step(bank: Floats, system: Floats) -> bool:
    """Whether the bank lags or leads the system by a period, by ranks so that no crash decides."""
    bank, system = rankdata(bank, nan_policy="omit"), rankdata(system, nan_policy="omit")
    overlap = int(np.count_nonzero(~np.isnan(bank + system)))
    limit = max(_MOST_LAGGED_CORRELATION, 4 / np.sqrt(max(overlap, 1)))
    return correlation(bank[1:], system[:-1]) > limit or correlation(system[1:], bank[:-1]) > limit


def check_dates(market: Market) -> list[Notice]:
    """Warns of banks that trade on other days, or close at other hours, than their system."""
    notices, broken, out_of_step = [], [], []
    for name, bank, system in zip(market.banks, market.returns, market.systems, strict=True):
        periods = np.flatnonzero(~np.isnan(bank + system))
        # One long absence loses no more than itself, while each short one also loses a return.
        if len(periods) and np.mean(np.diff(periods, prepend=periods[0]) > 1) > _MOST_BROKEN_SHARE:
            broken.append(name)
        if _is_out_of_step(bank, system):
            out_of_step.append(name)
    if broken:
        message = (
            f"The returns of {listing(broken)}, or of the system beside them, are often broken by "
            "blanks, and none spans a blank. If the exchanges trade on different days, use a "
            "longer `frequency`."
        )
        notices.append(Notice("gap", message))
    if out_of_step:
        message = (
            f"The returns of {listing(out_of_step)} move with the system's of the period before or "
            "after, so their dependence is understated. If their exchanges close at different "
            "hours, use a longer `frequency`. If weekly or monthly prices are not their periods' "
            "last, set both `frequency` and `data.frequency: daily`."
        )
        notices.append(Notice("out_of_step", message))
    return notices


def check_design(design: Design) -> list[Notice]:
    """Refuses options that the data is too short for, and warns of pairs with few returns."""
    spec, periods = design.spec, len(design.times)
    banks = design.exposures.labels()["counterparty"]
    if not banks:
        raise InputError(
            f"No bank shares {spec.fewest_returns} returns with the system, or their prices "
            "hardly move. Check the dates, or lower `min_overlap`."
        )
    check_known(spec.focus, banks, "focus: the run has no bank")
    if spec.block_length and 4 * spec.block_length > periods:
        raise InputError(
            f"block_length is {spec.block_length}, and there are {periods} periods. "
            "Give at most a quarter of that."
        )
    if spec.window and spec.window > periods:
        raise InputError(f"window is {spec.window}, and there are {periods} periods. Shorten it.")
    limits.check_result_rows(
        len(design.detailed) * len(spec.models) * periods * len(MEASURES),
        "Set `detailed_pairs: system`, a longer `frequency`, or fewer `banks` or `models`.",
    )
    return _check_overlaps(design)


def _name_pairs(pairs: Pairs, mask: NDArray[np.bool_]) -> str:
    """The first few of the marked pairs, each in one order only."""
    nodes = pairs.nodes[mask & (pairs.nodes[:, 0] < pairs.nodes[:, 1])]
    return listing(
        [f"{pairs.names[first]} and {pairs.names[second]}" for first, second in nodes], 3
    )


def _check_overlaps(design: Design) -> list[Notice]:
    spec, pairs, sizes, notices = design.spec, design.all_pairs, design.spans.sizes, []
    if (is_short := sizes < spec.fewest_returns).any():
        message = (
            f"{is_short.sum():,} of {len(sizes):,} ordered pairs share under {spec.fewest_returns} "
            f"returns, and have no estimate: {_name_pairs(pairs, is_short)}. They count as no tie "
            "in finding communities, which may then only show when the banks were listed."
        )
        notices.append(Notice("short_overlap", message))
    if (is_stale := ~is_short & ~design.is_estimated).any():
        message = (
            f"In {is_stale.sum():,} ordered pairs the two prices move together in too few periods "
            f"to have a volatility, so there is no estimate: {_name_pairs(pairs, is_stale)}. Use a "
            "longer `frequency`."
        )
        notices.append(Notice("stale_prices", message))
    tail = min(spec.level, spec.distress)
    if (is_thin := design.is_estimated & (sizes * tail < FEWEST_IN_A_TAIL)).any():
        message = (
            f"{is_thin.sum():,} ordered pairs have under {FEWEST_IN_A_TAIL} returns beyond the "
            f"quantile {tail:g}, so their figures and intervals are unreliable: "
            f"{_name_pairs(pairs, is_thin)}."
        )
        notices.append(Notice("thin_tail", message))
    # A bank's history is its overlap with the system.
    histories = sizes[pairs.nodes[:, 1] == len(pairs.returns)]
    is_partial = histories < 0.8 * histories.max()
    if partial := [pairs.names[bank] for bank in np.flatnonzero(is_partial)]:
        message = (
            f"The returns of {listing(partial)} cover under 80% of the longest history. Each pair "
            "uses its own overlap, so ranks and the network also compare calm times with volatile."
        )
        notices.append(Notice("unequal_samples", message))
    return notices


def check_srisk(spec: CovarSpec, market: Market, srisk: Srisk) -> list[Notice]:
    """Refuses an SRISK that no bank has, and warns of banks left out and of mismatched units."""
    labels, periods = market.timeline.labels(), np.flatnonzero(srisk.is_known.any(axis=0))
    if not len(periods):
        raise InputError(
            f"SRISK needs a period in which a bank has {srisk.window} returns behind it, a "
            "market value and liabilities. Check their dates, or shorten `window`."
        )
    if not len(srisk.headline_periods):
        raise InputError(
            f"srisk.date: no bank has an SRISK in {spec.srisk.date}. Name a period with prices, "
            f"from {labels[periods[0]]} to {labels[periods[-1]]}."
        )
    notices, period = [], srisk.headline_periods[-1]
    is_active = ~np.isnan(market.returns[:, period]) | ~np.isnan(srisk.leverage[:, period])
    is_left_out = is_active & ~srisk.is_known[:, period]
    if left_out := [market.banks[bank] for bank in np.flatnonzero(is_left_out)]:
        message = (
            f"The SRISK of {labels[period]} leaves out {listing(left_out)}, which would need a "
            f"market value, liabilities and {srisk.window} returns that reach that date. "
            "Another `srisk.date` may have them."
        )
        notices.append(Notice("bank_left_out", message))
    leverage = np.median(srisk.leverage[srisk.is_known])
    if not _LEAST_LEVERAGE < leverage < _MOST_LEVERAGE:
        message = (
            f"Liabilities are typically {leverage:.3g} times the market value. If the two are in "
            "different units, SRISK is wrong: add a `scale` step to one."
        )
        notices.append(Notice("implausible_ratio", message))
    return notices
