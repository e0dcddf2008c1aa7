"""The first page's figures, chart, table and evidence."""

from collections.abc import Iterable, Iterator
from functools import partial

from seawall_jobs import formatting as show
from seawall_jobs.report import Chart, Headline, TextTable, cut_note
from seawall_jobs.study.report import charts as drawn
from seawall_jobs.study.report.market import Market
from seawall_jobs.study.report.view import Outcome, chance
from seawall_jobs.study.spec.study import Evidence
from seawall_jobs.summary import SYSTEM, matching

_MOST_BANKS = 15


def evidence(given: Evidence) -> Iterator[str]:
    for kind, sentences in given:
        if sentences:
            yield f"{kind.capitalize()}: {'; '.join(x.rstrip('.') for x in sentences)}."


def headlines(outcome: Outcome) -> list[Headline]:
    def amount(measure: str, statistic: str) -> str:
        return show.amount(outcome.figure(measure, statistic).value)

    def of_tail(measure: str, label: str) -> Headline:
        if not outcome.spec.is_stochastic:
            return Headline(amount(measure, "value"), label)
        mean = amount(measure, "mean")
        note = f"In its own worst {outcome.tail_share} of paths. The mean of all is {mean}."
        return Headline(amount(measure, outcome.tail), label, note)

    under, view = f"Under {outcome.scenario}, within {outcome.view.span}.", outcome.view
    if outcome.spec.is_stochastic:
        fails = chance(outcome.figure(outcome.failure, "probability")), "chance that any bank fails"
    else:
        count = outcome.figure("banks_in_breach", "value").value
        fails = f"{count:,.0f} of {len(outcome.banks):,}", "banks fail"
    opening = matching(
        view.tables["summary"], scenario=outcome.scenario, entity=SYSTEM, horizon=0
    ).set_index("measure")
    lowest = Headline(
        show.ratio(outcome.figure("min_capital_ratio", view.centre).value),
        f"the system's {view.mean}lowest ratio",
        f"It opens at {show.ratio(opening.value['capital_ratio'])}.",
    )
    shortfall = of_tail("capital_shortfall", "capital shortfall")
    return [Headline(*fails, under), shortfall, of_tail(outcome.loss, outcome.loss_name), lowest]


def charts(outcome: Outcome) -> list[Chart]:
    if outcome.reasons[1].empty:
        return []
    return [Chart("The loss, and what makes it", "", partial(drawn.first_page, outcome), 2.3)]


def bank_table(outcome: Outcome, market: Market | None) -> TextTable:
    spec, view, entities = outcome.spec, outcome.view, [*outcome.banks[:_MOST_BANKS], SYSTEM]

    def column(measure: str, statistic: str) -> list[object]:
        return [outcome.figure(measure, statistic, entity) for entity in entities]

    def values(measure: str, statistic: str) -> list[float]:
        return outcome.across(measure, statistic).value[entities].tolist()

    lowest = values("min_capital_ratio", view.centre)
    columns: dict[str, Iterable[str]] = {
        f"{view.mean}lowest ratio".capitalize(): map(show.ratio, lowest)
    }
    if spec.is_stochastic:
        ways = {"Fails on capital": "breach"}
        ways |= (
            {"On liquidity": "illiquid", "On both": "breach_and_illiquid"} if spec.liquidity else {}
        )
        columns |= {x: map(chance, column(y, "probability")) for x, y in ways.items()}
    lack = f"{view.mean}shortfall".capitalize()
    columns[lack] = show.amounts(values("capital_shortfall", view.centre))
    note = "The system fails when any bank does." if spec.is_stochastic else ""
    if outcome.parts is not None:
        columns["Shortfall in the tail"] = show.amounts(outcome.parts.value[entities])
        note += f" The tail is {outcome.worst} for the system."
    if market and len(market.srisk):
        unit = f", {market.spec.unit}" if market.spec.unit not in {None, spec.unit} else ""
        whole = market.srisk.reindex(outcome.banks).sum(skipna=False)
        srisk = market.srisk.reindex(entities).fillna({SYSTEM: whole})
        columns[f"SRISK{unit}"] = show.amounts(srisk)
    if market and len(market.delta_covar):
        columns["Delta-CoVaR"] = map(show.percent, market.delta_covar.reindex(entities))
        note += (
            f" Delta-CoVaR is how far a bank's distress lowers the market's bad {market.period}, "
            f"by {market.basis}."
        )
    rows = [list(row) for row in zip(entities, *columns.values(), strict=True)]
    note = f"{note}{cut_note(len(rows) - 1, len(outcome.banks), 'banks')}".strip()
    return TextTable(f"Banks under {outcome.scenario}", note, ["Bank", *columns], rows, 1, True)
