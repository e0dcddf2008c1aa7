"""What makes a covar job's figures less sure than they look."""

import numpy as np
import pandas as pd

from jobs.covar.design import Design
from jobs.covar.market import Market
from jobs.covar.spec import CovarSpec
from jobs.errors import Notice, listing
from jobs.protocol import Tables
from jobs.report.numbers import level, percent
from jobs.summary import figure, matching

_FEWEST_IN_A_TAIL = 10
_STALE_SHARE, _FROZEN = 0.2, 10
# A split of two for one, less what the market may have moved that day.
_SPLIT_LIKE = np.log(1.8)
_FEWEST_FOR_MOMENTS = 30


def doubts_of_returns(market: Market) -> list[Notice]:
    notices, labels, sizes = [], market.timeline.labels(), np.nan_to_num(np.abs(market.returns))
    zeros = np.sum(market.returns == 0, axis=1) / np.sum(~np.isnan(market.returns), axis=1)
    if stale := [x for x, share in zip(market.banks, zeros, strict=True) if share > _STALE_SHARE]:
        message = (
            f"Over a fifth of the returns of {listing(stale)} are zero. Stale prices hide "
            "dependence: use a longer `frequency`, or blank the days without trading."
        )
        notices.append(Notice("stale_prices", message))
    if frozen := [
        f"{bank} (from {labels[start]})"
        for bank, row in zip(market.banks, market.returns, strict=True)
        for start in np.flatnonzero(np.convolve(row == 0, np.ones(_FROZEN), "valid") == _FROZEN)[:1]
        if bank not in stale
    ]:
        message = (
            f"The price of {listing(frozen)} stands still for {_FROZEN} periods or more, which "
            "count as returns of zero. If the share was suspended or delisted, blank them."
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


def doubts_of_overlaps(design: Design) -> list[Notice]:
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
    tail = min(spec.level, spec.distress)
    if (thin := ~short & (sizes * tail < _FEWEST_IN_A_TAIL)).any():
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


def doubts_of_results(design: Design, tables: Tables) -> list[Notice]:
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
    return notices + (_doubts_of_backtest(spec, tables) if "backtest" in tables else [])


def _doubts_of_backtest(spec: CovarSpec, tables: Tables) -> list[Notice]:
    notices, lead = [], figure(tables["backtest_summary"], model=spec.models[0])
    if lead.christoffersen_rejected > 0.5:
        message = (
            f"Out of sample, the {lead.model} model fails Christoffersen's test for "
            f"{percent(lead.christoffersen_rejected, 0)} of the pairs tested: its breaches are "
            "too many, too few or bunched. Read its figures as averages over the sample."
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
