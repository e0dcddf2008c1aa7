"""What a covar report says first."""

from collections.abc import Callable, Iterator

import pandas as pd

from seawall_jobs import formatting as show
from seawall_jobs.covar.model.lead import SIGNIFICANCE
from seawall_jobs.covar.model.pairs import LATEST
from seawall_jobs.covar.report.view import CovarView, by_name
from seawall_jobs.covar.results.backtest import UNCONDITIONAL
from seawall_jobs.errors import listing
from seawall_jobs.report import Headline
from seawall_jobs.summary import SYSTEM, figure, matching

# Newman's rule of thumb for a real division is 0.3, and a graph with every edge seldom nears it.
_WEAK_MODULARITY = 0.1


def _interval_note(text: str) -> str:
    return f" 95% interval: {text}." if text else ""


def _latest(view: CovarView, side: Callable[[str], pd.DataFrame], bank: str) -> str:
    """The scaled model's figure for the bank at the end of the data, if that model leads."""
    row = by_name(side(LATEST)).get(bank) if view.is_scaled else None
    if row is None:
        return ""
    date = figure(view.tables["pairs"], entity=bank, counterparty=SYSTEM).last
    return f" At the volatility after {date}, the figure is {show.with_interval(row)}."


def headlines(view: CovarView) -> Iterator[Headline]:
    if view.is_given:
        for measure, words in (("row_effect", "spreads"), ("column_effect", "suffers")):
            top = view.rows(measure=measure).nsmallest(1, "value").iloc[0]
            mean = top.value + view.rows(measure="grand_mean").value.iloc[0]
            yield Headline(top.entity, f"{words} the most", f"Mean ΔCoVaR {show.percent(mean)}.")
        return
    sides = (
        (view.contributions, "in the system's VaR when {} is in distress"),
        (view.exposures, "in the VaR of {} when the system is in distress"),
    )
    for side, label in sides:
        top = side(view.lead).iloc[0]
        note = (
            f"The deepest ΔCoVaR, by {view.basis}."
            f"{_interval_note(show.interval(top))}{_latest(view, side, top.entity)}"
        )
        yield Headline(show.percent(top.value), label.format(top.entity), note)
    for total in view.rows(measure="srisk", entity=SYSTEM).itertuples():
        date = matching(view.tables["srisk"], is_headline=True).time.iloc[0]
        label = f"of capital lacking if the market falls {show.level(view.spec.srisk.market_fall)}"
        note = f"SRISK on {date}. Over the betas' intervals: {show.interval(total, show.amount)}."
        yield Headline(show.amount(total.value), label, note)


def _how_sure(view: CovarView, measure: str, bank: str) -> str:
    ranks = view.rows(measure=measure, model=view.lead)
    if len(ranks) < 2 or ranks.lower.isna().all():
        return ""
    rivals = [name for name in ranks.entity[ranks.lower <= 1] if name != bank]
    if not rivals:
        return " No other bank's interval of ranks reaches the first."
    own = show.interval(by_name(ranks)[bank], show.whole_number)
    return (
        f" The order is not settled: its rank could be {own} of {len(ranks)}, and "
        f"{listing(rivals, 5)} could be first."
    )


def _rankings(view: CovarView) -> Iterator[str]:
    spreads, suffers = view.contributions(view.lead).iloc[0], view.exposures(view.lead).iloc[0]
    level, distress = show.level(view.spec.level), show.level(view.spec.distress)
    basis = " at average volatility" if view.is_scaled else ""
    yield (
        f"{spreads.entity} spreads the most distress. When its return goes from its median to its "
        f"{distress} VaR, the system's {level} VaR for the {view.period} moves by "
        f"{show.with_interval(spreads)}{basis}."
        + _how_sure(view, "contribution_rank", spreads.entity)
        + _latest(view, view.contributions, spreads.entity)
    )
    yield (
        f"{suffers.entity} suffers the most. Distress in the system moves its VaR by "
        f"{show.with_interval(suffers)}{basis}."
        + _how_sure(view, "exposure_rank", suffers.entity)
        + _latest(view, view.exposures, suffers.entity)
    )


def _why_it_leads(view: CovarView) -> str:
    """Why the leading model leads. A stored run's backtest may have had no say in that."""
    spec = view.spec
    if not view.other_models:
        return f"The figures are the {view.lead} model's."
    if not view.backtest_chose:
        reason = "`lead` names it" if spec.lead else "it is the first of `models`"
        return f"The {view.lead} model leads this report, because {reason}."
    verdict = "no other to it" if view.lead == spec.models[0] else "it"
    text = f"The {view.lead} model leads this report, because the backtest prefers {verdict}."
    backtest = view.tables["backtest_summary"]
    loss = figure(backtest, model=view.lead).relative_loss
    others = backtest[backtest.model.isin(view.other_models)]
    is_clear = others.lead_p_value < SIGNIFICANCE
    if beaten := list(others.model[is_clear & (others.relative_loss > loss)]):
        text += f" It clearly beats the {' and the '.join(beaten)} model."
    if close := list(others.model[~is_clear]):
        text += f" Its loss is not clearly different from the {' or the '.join(close)} model's."
    if spec.models[0] in close:
        first = figure(backtest, model=spec.models[0])
        text += (
            f" The {first.model} model does not pass the backtest: its loss is "
            f"{first.relative_loss:.2f} times that of a VaR which ignores the source, and it fails "
            f"Kupiec's test for {show.percent(first.kupiec_rejected, 0)} of pairs."
        )
    for row in others[is_clear & (others.relative_loss < loss)].itertuples():
        text += (
            f" The {row.model} model has a lower loss, but fails Kupiec's test for "
            f"{show.percent(row.kupiec_rejected, 0)} of pairs."
        )
    return text


def _backtest(view: CovarView) -> Iterator[str]:
    if "backtest_summary" not in view.tables:
        yield f"{_why_it_leads(view)} No pair could be backtested."
        return
    backtest = view.tables["backtest_summary"]
    lead = figure(backtest, model=view.lead)
    if lead.relative_loss >= figure(backtest, model=UNCONDITIONAL).relative_loss:
        yield (
            f"The figures are the {view.lead} model's, and the backtest does not support them: out "
            "of sample it does not beat the target's own historical VaR, which ignores the source."
        )
        return
    yield (
        f"{_why_it_leads(view)} Out of sample, the {view.lead} model's pinball loss is "
        f"{show.percent(1 - lead.relative_loss, 0)} below that of a VaR which ignores the source. "
        f"Its {show.level(view.spec.level)} quantile was breached in "
        f"{show.percent(lead.breach_rate)} of periods, and in "
        f"{show.percent(lead.distress_breach_rate)} of the source's worst. It fails Kupiec's test "
        f"of that rate for {show.percent(lead.kupiec_rejected, 0)} of pairs."
    )


def _average_bank(view: CovarView) -> Iterator[str]:
    mean = view.contributions(view.lead).value.mean()
    text = f"The average bank's ΔCoVaR on the system is {show.percent(mean)}"
    text += " at average volatility." if view.is_scaled else "."
    if others := [
        f"{show.percent(view.contributions(model).value.mean())} by the {model} model"
        for model in view.other_models
    ]:
        text += f" For comparison, it is {' and '.join(others)}."
    if view.is_scaled and len(latest := view.contributions(LATEST)):
        text += (
            f" At the latest volatility, the scaled model gives {show.percent(latest.value.mean())}"
            f" for the {show.counted(len(latest), 'bank')} whose returns reach the data's end."
        )
    yield text


def _through_time(view: CovarView) -> Iterator[str]:
    if view.on_system is not None:
        means = view.on_system.groupby("time", sort=False).value.mean()
        yield (
            f"Through time, the banks' mean ΔCoVaR on the system is typically "
            f"{show.percent(means.median())}, and is deepest in the {view.period} of "
            f"{means.idxmin()}, at {show.percent(means.min())} ({view.lead_through_time})."
        )
    if "srisk" in view.tables:
        totals = matching(view.tables["srisk"], entity=SYSTEM)
        now, peak = figure(totals, is_headline=True), totals.loc[totals.value.idxmax()]
        banks = view.rows(measure="srisk")
        banks = banks[(banks.entity != SYSTEM) & (banks.value > 0)].nlargest(3, "value")
        most = ", ".join(f"{x.entity} {show.amount(x.value)}" for x in banks.itertuples())
        yield (
            f"On {now.time}, a fall of {show.level(view.spec.srisk.market_fall)} in the system "
            f"would leave the banks {show.amount(now.value)} short of a market value of "
            f"{show.level(view.spec.srisk.hurdle)} of their assets{most and f' (most: {most})'}. "
            f"That SRISK peaks on {peak.time}, at {show.amount(peak.value)}."
        )


def _network(view: CovarView) -> Iterator[str]:
    ties = view.ties(view.network_model)
    if len(ties):
        if view.network_model != view.lead:
            yield (
                f"The figures between banks are the {view.network_model} model's, because "
                "`network.model` names it."
            )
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
        view.rows(measure=x).nsmallest(1, "value").iloc[0] for x in ("row_effect", "column_effect")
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


def findings(view: CovarView) -> list[str]:
    parts = [] if view.is_given else [_rankings, _backtest, _average_bank, _through_time]
    return [sentence for part in (*parts, _network) for sentence in part(view)]
