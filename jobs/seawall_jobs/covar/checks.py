"""What makes a covar job's figures less sure than they look."""

import numpy as np
import pandas as pd
from scipy.stats import rankdata

from seawall_jobs.covar.inputs.market import Market
from seawall_jobs.covar.model.design import Design
from seawall_jobs.covar.model.lead import leading_model
from seawall_jobs.covar.spec import CovarSpec
from seawall_jobs.errors import Notice, listing
from seawall_jobs.formatting import level, percent
from seawall_jobs.protocol import Tables
from seawall_jobs.summary import figure, matching
from simcore.arrays import Floats
from simcore.network.effects import correlation

_FEWEST_IN_A_TAIL = 10
_STALE_SHARE = 0.2
# A split of two for one, less what the market may have moved that day.
_SPLIT_LIKE = np.log(1.8)
_FEWEST_FOR_MOMENTS = 30
# Public holidays break about one daily return in 25, and another working week one in three.
_HOLED_SHARE = 0.1
_OUT_OF_STEP = 0.15


def about_returns(market: Market) -> list[Notice]:
    notices, labels, sizes = [], market.timeline.labels(), np.nan_to_num(np.abs(market.returns))
    zeros = np.sum(market.returns == 0, axis=1) / np.sum(~np.isnan(market.returns), axis=1)
    if stale := [x for x, share in zip(market.banks, zeros, strict=True) if share > _STALE_SHARE]:
        message = (
            f"Over a fifth of the returns of {listing(stale)} are zero. Stale prices hide "
            "dependence: use a longer `frequency`, or blank the days without trading."
        )
        notices.append(Notice("stale_prices", message))
    largest = sizes.argmax(axis=1)
    if moves := [
        f"{market.banks[bank]} ({np.expm1(market.returns[bank, largest[bank]]):+.0%}, "
        f"{labels[largest[bank]]})"
        for bank in np.argsort(-sizes.max(axis=1), kind="stable")
        if sizes[bank].max() > _SPLIT_LIKE
    ]:
        message = (
            f"Some prices nearly halve or double in one period, or move further: {listing(moves)}. "
            "They are used as they are, so check that none is a split or a wrong cell."
        )
        notices.append(Notice("extreme_return", message))
    twins = pd.DataFrame(market.returns).duplicated(keep=False)
    if twins.any():
        names = listing([market.banks[bank] for bank in np.flatnonzero(twins)])
        notices.append(Notice("same_returns", f"The returns of {names} repeat one another's."))
    return notices


def _is_out_of_step(bank: Floats, system: Floats) -> bool:
    """Whether the bank follows or leads the system by a period. Ranks, so that no crash decides."""
    bank, system = (rankdata(each, nan_policy="omit") for each in (bank, system))
    shared = int(np.count_nonzero(~np.isnan(bank + system)))
    least = max(_OUT_OF_STEP, 4 / np.sqrt(max(shared, 1)))
    return any(correlation(x[1:], y[:-1]) > least for x, y in ((bank, system), (system, bank)))


def about_dates(market: Market) -> list[Notice]:
    notices, holed, shifted = [], [], []
    for name, bank, system in zip(market.banks, market.returns, market.systems, strict=True):
        periods = np.flatnonzero(~np.isnan(bank + system))
        # One long absence loses no more than itself, while each short one also loses a return.
        if len(periods) and np.mean(np.diff(periods, prepend=periods[0]) > 1) > _HOLED_SHARE:
            holed.append(name)
        if _is_out_of_step(bank, system):
            shifted.append(name)
    if holed:
        message = (
            f"The returns of {listing(holed)}, or of the system beside them, are often broken by "
            "blanks, and none spans a blank. If the exchanges trade on different days, use a "
            "longer `frequency`."
        )
        notices.append(Notice("gap", message))
    if shifted:
        message = (
            f"The returns of {listing(shifted)} move with the system's of the period before or "
            "after, so their dependence is understated. If their exchanges close at different "
            "hours, use a longer `frequency`. If weekly or monthly prices are not their periods' "
            "last, set both `frequency` and `data.frequency: daily`."
        )
        notices.append(Notice("out_of_step", message))
    return notices


def about_overlaps(design: Design) -> list[Notice]:
    spec, pairs, sizes = design.spec, design.all_pairs, design.spans[:, 0]
    notices, labels = [], pairs.labels()

    def named(chosen: np.ndarray) -> str:
        once = np.flatnonzero(chosen & (pairs.nodes[:, 0] < pairs.nodes[:, 1]))
        return listing([f"{labels['entity'][p]} and {labels['counterparty'][p]}" for p in once], 3)

    if (short := sizes < spec.fewest_returns).any():
        message = (
            f"{short.sum():,} of {len(sizes):,} ordered pairs share under {spec.fewest_returns} "
            f"returns, and have no estimate: {named(short)}. They count as no tie in finding "
            "communities, which may then only mark the banks' eras."
        )
        notices.append(Notice("short_overlap", message))
    if (still := ~short & ~design.is_estimated).any():
        message = (
            f"In {still.sum():,} ordered pairs the two prices move together in too few periods to "
            f"have a volatility, so there is no estimate: {named(still)}. Use a longer `frequency`."
        )
        notices.append(Notice("stale_prices", message))
    tail = min(spec.level, spec.distress)
    if (thin := design.is_estimated & (sizes * tail < _FEWEST_IN_A_TAIL)).any():
        message = (
            f"{thin.sum():,} ordered pairs have under {_FEWEST_IN_A_TAIL} returns beyond the "
            f"quantile {tail:g}, so their figures and intervals are unreliable: {named(thin)}."
        )
        notices.append(Notice("thin_tail", message))
    own = sizes[pairs.nodes[:, 1] == len(pairs.returns)]
    if partial := [pairs.names[bank] for bank in np.flatnonzero(own < 0.8 * own.max())]:
        message = (
            f"The returns of {listing(partial)} cover under 80% of the longest history. Each pair "
            "uses its own overlap, so ranks and the network also compare calm times with rough."
        )
        notices.append(Notice("unequal_samples", message))
    return notices


def about_results(design: Design, tables: Tables) -> list[Notice]:
    spec, window, notices = design.spec, design.window, []
    whole = matching(tables["summary"], measure="var", model="cornish_fisher")
    if len(blank := whole.entity[whole.value.isna()]):
        message = (
            f"The Cornish-Fisher expansion is no quantile function at the skewness and kurtosis of "
            f"{listing(list(blank))}, so that VaR is left blank. Nothing else rests on it."
        )
        notices.append(Notice("cornish_fisher_invalid", message))
    if "rolling" in tables and window < max(_FEWEST_FOR_MOMENTS, 1 / spec.level):
        rolling = matching(tables["rolling"], model="cornish_fisher")
        message = (
            f"A window of {window} returns hardly tells a quantile, a skewness or a kurtosis. The "
            f"rolling Cornish-Fisher VaR is blank in {percent(rolling['var'].isna().mean(), 0)} of "
            "windows, where it is no quantile."
        )
        notices.append(Notice("short_window", message))
    if not spec.replicates:
        message = "With `replicates: 0` no estimate has an interval. Tail estimates are very noisy."
        notices.append(Notice("no_intervals", message))
    return notices + (_about_backtest(spec, tables) if "backtest" in tables else [])


def _about_backtest(spec: CovarSpec, tables: Tables) -> list[Notice]:
    notices, lead = [], figure(tables["backtest_summary"], model=leading_model(spec, tables))
    if lead.christoffersen_rejected > 0.5:
        message = (
            f"Out of sample, the {lead.model} model fails Christoffersen's test for "
            f"{percent(lead.christoffersen_rejected, 0)} of the pairs tested: its breaches are "
            "too many, too few or bunched. Its figures for a single period are not reliable."
        )
        notices.append(Notice("backtest_failed", message))
    breaches = matching(tables["backtest"], model=lead.model).distress_breaches.sum()
    if lead.distress_breach_rate > 2 * spec.level and breaches >= _FEWEST_IN_A_TAIL:
        message = (
            f"Out of sample and with the source in distress, the {lead.model} model's quantile was "
            f"breached in {percent(lead.distress_breach_rate, 0)} of periods, where "
            f"{level(spec.level)} is due. Its CoVaR likely understates the risk."
        )
        notices.append(Notice("backtest_failed", message))
    return notices
