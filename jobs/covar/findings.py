"""What a covar report says first."""

from collections.abc import Iterator

import pandas as pd

from jobs.covar.backtest_tables import SIGNIFICANCE, UNCONDITIONAL
from jobs.covar.view import View, by_name
from jobs.errors import listing
from jobs.report import Headline
from jobs.report import numbers as show
from jobs.summary import SYSTEM, figure, matching

# Newman's rule of thumb for a real division is 0.3, and a graph with every edge seldom nears it.
_WEAK_MODULARITY = 0.1


def _interval_note(text: str) -> str:
    return f" 95% interval: {text}." if text else ""


def headlines(view: View) -> Iterator[Headline]:
    if view.is_given:
        for measure, words in (("row_effect", "spreads"), ("column_effect", "suffers")):
            top = view.rows(measure).nsmallest(1, "value").iloc[0]
            mean = top.value + view.rows("grand_mean").value.iloc[0]
            yield Headline(top.entity, f"{words} the most", f"Mean ΔCoVaR {show.percent(mean)}.")
        return
    sides = (
        (view.contributions(view.lead), "in the system's VaR when {} is in distress"),
        (view.exposures(view.lead), "in the VaR of {} when the system is in distress"),
    )
    for rows, label in sides:
        top = rows.iloc[0]
        note = f"The deepest ΔCoVaR, by the {view.lead} model.{_interval_note(show.interval(top))}"
        yield Headline(show.percent(top.value), label.format(top.entity), note)
    for total in view.rows("srisk", entity=SYSTEM).itertuples():
        date = matching(view.tables["srisk"], is_headline=True).time.iloc[0]
        label = f"of capital lacking if the market falls {show.level(view.spec.srisk.market_fall)}"
        note = f"SRISK on {date}. Over the betas' intervals: {show.interval(total, show.amount)}."
        yield Headline(show.amount(total.value), label, note)


def _how_sure(view: View, measure: str, bank: str) -> str:
    ranks = view.rows(measure, model=view.lead)
    if len(ranks) < 2 or ranks.lower.isna().all():
        return ""
    rivals = [name for name in ranks.entity[ranks.lower <= 1] if name != bank]
    if not rivals:
        return " No other bank's interval of ranks reaches the first."
    own = show.interval(by_name(ranks)[bank], show.whole)
    return (
        f" That is not settled: its rank could be {own} of {len(ranks)}, and {listing(rivals, 5)} "
        "could be first."
    )


def _rankings(view: View) -> Iterator[str]:
    spreads, suffers = view.contributions(view.lead).iloc[0], view.exposures(view.lead).iloc[0]
    level, distress = show.level(view.spec.level), show.level(view.spec.distress)
    yield (
        f"{spreads.entity} spreads the most distress. When its return goes from its median to its "
        f"{distress} VaR, the system's {level} VaR for the {view.period} moves by "
        f"{show.with_interval(spreads)}.{_how_sure(view, 'contribution_rank', spreads.entity)}"
    )
    yield (
        f"{suffers.entity} suffers the most. Distress in the system moves its VaR by "
        f"{show.with_interval(suffers)}.{_how_sure(view, 'exposure_rank', suffers.entity)}"
    )


def _estimators(view: View) -> Iterator[str]:
    parts = []
    for model in view.spec.models:
        rows = view.contributions(model)
        width = (rows.upper - rows.lower).median()
        wide = f", with intervals about {100 * width:.1f} points wide" if width > 0 else ""
        parts.append(f"{show.percent(rows.value.mean())} by the {model} model{wide}")
    yield f"The average bank's ΔCoVaR on the system is {'; and '.join(parts)}."
    if "backtest_summary" not in view.tables:
        return
    tested = view.tables["backtest_summary"].sort_values("relative_loss", kind="stable")
    best, rest = tested.iloc[0], tested.iloc[1:]
    if best.model == UNCONDITIONAL:
        yield "Out of sample, no model beats the target's own historical VaR. Trust none of them."
        return
    worse, close = (
        rest.model[rest.p_value < SIGNIFICANCE],
        rest.model[~(rest.p_value < SIGNIFICANCE)],
    )
    yield (
        f"Trust the {best.model} model most on this data. Out of sample its pinball loss is "
        f"{show.percent(1 - best.relative_loss, 0)} below that of a VaR which ignores the source"
        + (f"; it clearly beats {listing(list(worse))}" if len(worse) else "")
        + (f"; its lead over {listing(list(close))} could be luck" if len(close) else "")
        + f". Its {show.level(view.spec.level)} quantile was breached in "
        f"{show.percent(best.breach_rate)} of periods, and in "
        f"{show.percent(best.distress_breach_rate)} of the source's worst."
        + " Even so, it fails the tests of coverage for most pairs."
        * bool(best.christoffersen_rejected > 0.5)
    )


def _through_time(view: View) -> Iterator[str]:
    if view.on_system is not None:
        model = view.on_system.model.iloc[0]
        means = matching(view.on_system, model=model).groupby("time", sort=False).value.mean()
        yield (
            f"Through time, the banks' mean ΔCoVaR on the system is typically "
            f"{show.percent(means.median())}, and is deepest in the {view.period} of "
            f"{means.idxmin()}, at {show.percent(means.min())} ({model})."
        )
    if "srisk" in view.tables:
        totals = matching(view.tables["srisk"], entity=SYSTEM)
        now, peak = figure(totals, is_headline=True), totals.loc[totals.value.idxmax()]
        banks = view.rows("srisk")
        banks = banks[(banks.entity != SYSTEM) & (banks.value > 0)].nlargest(3, "value")
        most = ", ".join(f"{x.entity} {show.amount(x.value)}" for x in banks.itertuples())
        yield (
            f"On {now.time}, a fall of {show.level(view.spec.srisk.market_fall)} in the system "
            f"would leave the banks {show.amount(now.value)} short of a market value of "
            f"{show.level(view.spec.srisk.hurdle)} of their assets{most and f' (most: {most})'}. "
            f"That SRISK peaks on {peak.time}, at {show.amount(peak.value)}."
        )


def _network(view: View) -> Iterator[str]:
    ties = view.ties(view.spec.network_model)
    if len(ties):
        top = ties.iloc[0]
        clear = f" Of {len(ties):,} ties, {(ties.upper < 0).sum():,} have an interval below zero."
        yield (
            f"Between banks ΔCoVaR averages {show.percent(ties.value.mean())}. It is deepest from "
            f"{top.entity} to {top.counterparty}, at {show.with_interval(top)}."
            + (clear if ties.upper.notna().any() else "")
        )
    if "partitions" not in view.tables:
        return
    source, target = (
        view.rows(x).nsmallest(1, "value").iloc[0] for x in ("row_effect", "column_effect")
    )
    yield (
        f"In the network, {source.entity} acts most on the others, with a row effect of "
        f"{show.with_interval(source)}; {target.entity} is most acted on, with a column effect of "
        f"{show.with_interval(target)}."
    )
    parts = []
    for x in view.tables["partitions"].itertuples():
        stable = (
            f", with a stability of {x.stability:.2f} out of 1" if pd.notna(x.stability) else ""
        )
        found = f"{x.communities} communities{stable}" if x.communities > 1 else "no division"
        weak = x.communities > 1 and x.modularity < _WEAK_MODULARITY
        faint = f", though the division is faint (modularity {x.modularity:.2f})" if weak else ""
        parts.append(f"{x.method.capitalize()} finds {found}{faint}.")
    yield " ".join(parts)
    if "network_checks" in view.tables:
        verdicts = [
            f"{model.upper()} {(rows.p_value >= SIGNIFICANCE).sum()}"
            for model, rows in view.tables["network_checks"].groupby("model", sort=False)
        ]
        made = view.tables["network_checks"].dropna(subset="p_value").check.nunique()
        yield f"Of {made} posterior predictive checks, the models pass: {', '.join(verdicts)}."


def findings(view: View) -> list[str]:
    parts = [] if view.is_given else [_rankings, _estimators, _through_time]
    return [sentence for part in (*parts, _network) for sentence in part(view)]
