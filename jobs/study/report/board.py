"""The first page: who fails, by how much, why, and how sure that is."""

from collections.abc import Iterator
from functools import partial

from jobs.report import Chart, Headline, TextTable, cut_note
from jobs.report import numbers as show
from jobs.solvency.report.view import in_words
from jobs.study.report import charts as drawn
from jobs.study.report.market import Market
from jobs.study.report.outcome import CHANNEL_NAMES, Outcome, chance
from jobs.study.spec import Evidence
from jobs.summary import SYSTEM, matching

_MOST_BANKS, _BANKS_NAMED, _OTHER_SCENARIOS = 15, 3, 2
# A channel with less than this share of the largest is not named.
_NEGLIGIBLE = 0.005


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
        note = f"In {outcome.worst}. The mean of all is {amount(measure, 'mean')}."
        return Headline(amount(measure, outcome.tail), label, note)

    under, view = f"Under {outcome.scenario}, within {outcome.view.span}.", outcome.view
    if outcome.spec.is_stochastic:
        fails = chance(outcome.figure(outcome.failure, "probability")), "chance that a bank fails"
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


def _who(outcome: Outcome) -> str:
    def system(measure: str) -> str:
        return chance(outcome.figure(measure, "probability"))

    chances = outcome.across(outcome.failure, "probability").value
    failing, text = [x for x in outcome.banks if chances[x] > 0], f"Under {outcome.scenario}, "
    if not outcome.spec.is_stochastic:
        return f"{text}{in_words(failing) or 'no bank'} would fall below the hurdle."
    if not failing:
        return f"{text}no bank fails on any of {outcome.spec.paths:,} paths."
    if outcome.spec.liquidity:
        text += (
            f"the chance that some bank falls below its capital hurdle is {system('breach')}, that "
            f"one cannot meet its outflow of deposits {system('illiquid')}, and that one does both "
            f"{system('breach_and_illiquid')}."
        )
    else:
        text += f"the chance that some bank falls below its capital hurdle is {system('breach')}."
    named = [f"{x} ({show.percent(chances[x])})" for x in failing[:_BANKS_NAMED]]
    return f"{text} Most at risk: {in_words(named)}."


def _beside_the_market(outcome: Outcome, market: Market) -> str:
    if market.srisk.empty and market.delta_covar.empty:
        return f" The step {market.step} has none of these banks by name: see `aliases`."
    if market.srisk.empty:
        return ""
    count, everyone = len(market.srisk), len(outcome.banks)
    unit = f" {market.spec.unit}" if market.spec.unit not in {None, outcome.spec.unit} else ""
    whose = "" if count == everyone else f", for the {show.counted(count, 'bank')} with prices"
    fall = show.level(market.spec.srisk.market_fall)
    return (
        f" SRISK, what banks would lack at market values after a {fall} fall in the market, is "
        f"{show.amount(market.srisk.sum())}{unit} at {market.date}{whose}."
    )


def _how_much(outcome: Outcome, market: Market | None) -> str:
    lack = outcome.figure("capital_shortfall", outcome.tail).value
    where = f"In {outcome.worst}, the" if outcome.spec.is_stochastic else "The"
    text = f"{where} banks lack {show.amount(lack) if lack else 'no capital'}"
    text += " on average" if lack and outcome.spec.is_stochastic else ""
    if lack and outcome.parts is not None:
        shares = outcome.parts.share[outcome.banks].nlargest(_BANKS_NAMED)
        named = [f"{x} {show.percent(y, 0)}" for x, y in shares.items() if y >= _NEGLIGIBLE]
        text += f": {in_words(named)} of it" if named else ""
    return f"{text}.{_beside_the_market(outcome, market) if market else ''}"


def _why(outcome: Outcome) -> str:
    measure, parts = outcome.reasons
    if parts.empty:
        return "Nothing moves the banks' capital."
    parts = parts[parts.abs() >= _NEGLIGIBLE * parts.abs().max()].sort_values(key=abs)[::-1]
    how = (lambda x: f"{100 * x:.2f}") if measure == "capital_ratio" else show.amount
    costs, against = (
        in_words([f"{CHANNEL_NAMES[name]} ({how(abs(x))})" for name, x in side.items()], 9)
        for side in (parts[parts > 0], parts[parts < 0])
    )
    lead = {
        "capital_shortfall": "On those paths, the banks that fall short have",
        "capital_ratio": "In points of the system's capital ratio, the banks have",
    }.get(measure, f"In {outcome.worst} for their loss, the banks have")
    return f"{lead} {costs or 'no losses'}{f', against {against}' if against else ''}."


def _uncertain(outcome: Outcome) -> dict[str, bool]:
    """Each estimate that the test uses, and whether its paths draw the error of estimation."""
    spec, found = outcome.spec, {}
    if spec.all_equations:
        found["the equations"] = spec.coefficient_uncertainty
    if spec.revenue:
        found["the revenue model"] = spec.revenue.model == "tvc_fecm"
    if spec.liquidity:
        found["the deposit model"] = bool(outcome.view.tables["liquidity"].draws_coefficients.any())
    return found | ({"the macro model": False} if spec.macro and spec.macro.paths else {})


def _how_sure(outcome: Outcome) -> str:
    view, spec = outcome.view, outcome.spec
    if not spec.is_stochastic:
        return "Nothing is drawn at random, so these figures are one outcome, with no range."
    fails = outcome.figure(outcome.failure, "probability")
    measure = "capital_shortfall" if outcome.reasons[0] == "capital_shortfall" else outcome.loss
    tail = outcome.figure(measure, outcome.tail)
    text = (
        f"Simulation error alone ({spec.paths:,} paths, 95%) puts the chance at "
        f"{show.percent(fails.lower)} to {show.percent(fails.upper)}, and the tail's "
        f"{'shortfall' if measure == 'capital_shortfall' else 'loss'} at {show.amount(tail.lower)} "
        f"to {show.amount(tail.upper)}."
    )
    estimates = _uncertain(outcome)
    drawn, known = ([x for x, y in estimates.items() if y is wanted] for wanted in (True, False))
    text += f" The paths include the error in estimating {in_words(drawn)}." if drawn else ""
    text += f" They take {in_words(known)} as known." if known else ""
    rows = matching(view.system, measure=outcome.failure, statistic="probability")
    others = [x for x in view.scenarios if x != outcome.scenario and x not in spec.reverse]
    told = [
        f"{chance(rows.set_index('scenario').loc[x])} under {x}" for x in others[-_OTHER_SCENARIOS:]
    ]
    return text + (f" The chance is {in_words(told)}." if told else "")


def findings(outcome: Outcome, market: Market | None) -> list[str]:
    return [
        f"Who fails? {_who(outcome)}",
        f"By how much? {_how_much(outcome, market)}",
        f"Why? {_why(outcome)}",
        f"How sure is this? {_how_sure(outcome)}",
    ]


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

    columns = {"Lowest ratio": map(show.ratio, values("min_capital_ratio", view.centre))}
    if spec.is_stochastic:
        ways = {"Fails on capital": "breach"}
        ways |= (
            {"On liquidity": "illiquid", "On both": "breach_and_illiquid"} if spec.liquidity else {}
        )
        columns |= {x: map(chance, column(y, "probability")) for x, y in ways.items()}
    lack = f"{view.mean}shortfall".capitalize()
    columns[lack] = map(show.amount, values("capital_shortfall", view.centre))
    note = "The system fails when any bank does." if spec.is_stochastic else ""
    if outcome.parts is not None:
        columns["Shortfall in the tail"] = map(show.amount, outcome.parts.value[entities])
        note += f" The tail is {outcome.worst} for the system."
    if market and len(market.srisk):
        unit = f", {market.spec.unit}" if market.spec.unit not in {None, spec.unit} else ""
        srisk = market.srisk.reindex(entities).fillna({SYSTEM: market.srisk.sum()})
        columns[f"SRISK{unit}"] = map(show.amount, srisk)
    if market and len(market.delta_covar):
        columns["Delta-CoVaR"] = map(show.percent, market.delta_covar.reindex(entities))
        note += (
            f" Delta-CoVaR is how far a bank's distress lowers the market's bad {market.period}."
        )
    rows = [list(row) for row in zip(entities, *columns.values(), strict=True)]
    note = f"{note}{cut_note(len(rows) - 1, len(outcome.banks), 'banks')}".strip()
    return TextTable(f"Banks under {outcome.scenario}", note, ["Bank", *columns], rows, 1, True)
