"""The first screen of a solvency report."""

import math
from collections.abc import Iterator

from seawall_jobs import formatting as show
from seawall_jobs.report import Headline
from seawall_jobs.solvency.model.scenario_sets import before_overlays
from seawall_jobs.solvency.report.charts import grid_shortfalls
from seawall_jobs.solvency.report.view import View, in_words
from seawall_jobs.summary import SYSTEM

# A trough is told if it lies this far under both ends.
_TROUGH = 0.0005


def _of_gdp(view: View, scenario: str, statistic: str) -> str:
    share = view.figure(scenario, "capital_shortfall_to_gdp", statistic)
    return f" ({show.percent(share.value, 2)} of GDP)" if share is not None and share.value else ""


def _failing(view: View, scenario: str) -> list[str]:
    breach = view.across(scenario, "breach", "value").value
    return [bank for bank in view.weakest(scenario) if breach[bank]]


def headlines(view: View) -> list[Headline]:
    lead, (_, high, _), stochastic = view.shown[0], view.tails, view.spec.is_stochastic
    mean, confidence = view.mean, show.level(view.spec.confidence)

    shocked = f"Scenario {lead}{', with random shocks' if stochastic else ''}."

    def headline(measure: str, label: str) -> Headline:
        tail = (
            f" At {confidence}: {view.text(lead, measure, high, show.amount)}."
            if stochastic
            else ""
        )
        return Headline(
            view.text(lead, measure, view.centre, show.amount), label, f"{shocked}{tail}"
        )

    return [
        Headline(
            f"{len(_failing(view, lead))} of {len(view.hurdles(lead)):,}",
            "banks fall below their hurdle",
            f"Scenario {lead}{', without random shocks' if stochastic else ''}.",
        ),
        headline("capital_shortfall", f"{mean}capital shortfall"),
        headline("loss", f"{mean}loss over {view.span}"),
        Headline(
            view.text(lead, "capital_ratio", view.centre, show.ratio),
            f"the system's {mean}final capital ratio",
            f"{shocked} It opens at {view.text(lead, 'opening_ratio', 'value', show.ratio)}.",
        ),
    ]


def _about(view: View, scenario: str) -> str:
    def amount(measure: str, statistic: str) -> str:
        return view.text(scenario, measure, statistic, show.amount)

    failing, (_, high, beyond) = _failing(view, scenario), view.tails
    calm = " and without random shocks" if view.spec.is_stochastic else ""
    ratios = (
        view.text(scenario, x, "value", show.ratio) for x in ("opening_ratio", "capital_ratio")
    )
    text = (
        f"Under {scenario}{calm}, the system's capital ratio goes from {' to '.join(ratios)} in "
        f"{view.span}"
    )
    opening, lowest, final = (
        view.figure(scenario, x, "value").value
        for x in ("opening_ratio", "min_capital_ratio", "capital_ratio")
    )
    has_trough = lowest < min(opening, final) - _TROUGH
    text += f", with a trough of {show.ratio(lowest)}. " if has_trough else ". "
    if failing:
        lack = amount("capital_shortfall", "value") + _of_gdp(view, scenario, "value")
        verbs = (
            "fall below the hurdle, and lack"
            if len(failing) > 1
            else "falls below the hurdle, and lacks"
        )
        text += f"{in_words(failing)} {verbs} {lack}."
    else:
        text += "No bank falls below the hurdle."
    opening, hurdles = view.across(scenario, "opening_ratio", "value").value, view.hurdles(scenario)
    if already := [bank for bank in failing if opening[bank] < hurdles[bank]]:
        text += f" {in_words(already)} started below it."
    if not view.spec.is_stochastic:
        return text
    return text + (
        " With random shocks, the chance that some bank breaches is "
        f"{view.text(scenario, 'breach', 'probability', show.percent)}. At "
        f"{show.level(view.spec.confidence)} the loss is {amount('loss', high)}, and "
        f"{amount('loss', beyond)} on average beyond that; the shortfall is "
        f"{amount('capital_shortfall', high)}{_of_gdp(view, scenario, high)}."
    )


def _in_brief(view: View, scenarios: list[str]) -> str:
    parts = (
        f"{view.text(name, 'min_capital_ratio', 'value', show.ratio)} under {name} "
        f"({len(_failing(view, name)) or 'none'} below the hurdle)"
        for name in scenarios
    )
    return f"The system's lowest ratio is {in_words(list(parts))}."


def _about_system(view: View, lead: str) -> Iterator[str]:
    if view.spec.interbank:
        first, later, fallen = (
            view.figure(lead, x, view.centre).value
            for x in ("first_round_loss", "later_round_loss", "failure_by_contagion")
        )
        if view.spec.is_stochastic:
            chance = view.text(lead, "failure_by_contagion", "probability", show.percent)
            fall = f"The chance that it brings down a bank is {chance}."
        else:
            fall = f"It brings down {show.counted(round(fallen), 'bank') if fallen else 'no bank'}."
        yield (
            f"Contagion adds {show.amount(first)} to the {view.mean}loss in its first round, and "
            f"{show.amount(later)} in later ones. {fall}"
            if first
            else "No bank's failure costs another anything."
        )
    parts = view.rows("contributions", scenario=lead, measure="capital_shortfall")
    if len(parts) and parts.value.any():
        shares = parts.set_index("entity").share[view.hurdles(lead).index].nlargest(3)
        largest = [
            f"{bank} ({show.percent(x, 0)})"
            for bank, x in shares.items()
            if x >= 0.005 or bank == shares.index[0]
        ]
        yield (
            f"Beyond {show.level(view.spec.confidence)}, the shortfall comes most from "
            f"{in_words(largest)}."
        )
    if view.figure(before := before_overlays(lead), "capital_ratio", "value") is not None:
        ratios, amounts = (
            " to ".join(view.text(name, measure, view.centre, how) for name in (before, lead))
            for measure, how in (("capital_ratio", show.ratio), ("capital_shortfall", show.amount))
        )
        yield (
            f"These figures include overlays, which take the {view.mean}final ratio from {ratios}, "
            f"and the shortfall from {amounts}."
        )


def _about_reverse(view: View) -> Iterator[str]:
    parts = []
    for row in view.tables["reverse"].head(3).itertuples() if view.spec.reverse else ():
        who = "the system" if row.entity == SYSTEM else row.entity
        hurdle = view.spec.reverse[row.scenario].hurdle
        aim = "its hurdle" if hurdle is None else show.level(hurdle)
        lowest = view.text(row.scenario, "min_capital_ratio", "value", show.ratio, row.entity)
        away = f"{row.distance:.1f} standard deviations"
        if math.isnan(row.distance):
            parts.append(f"no scenario was found that takes {who} to {aim}")
        elif row.aim == "worst":
            within = view.spec.reverse[row.scenario].distance
            parts.append(
                f"the worst scenario found within {within:g} standard deviations takes {who} to "
                f"{lowest}"
            )
        else:
            parts.append(f"the nearest scenario found that takes {who} to {aim} is {away} away")
    if parts:
        yield (
            f"Reverse stress, from {view.macro_centre}: {'; '.join(parts)}. The search is local, "
            "and may miss a nearer or worse one."
        )


def findings(view: View) -> list[str]:
    lead, *others = view.told
    found, further = [_about(view, lead)], [*_about_system(view, lead)]
    effects = view.drivers(lead, "value").sort_values(key=abs, ascending=False)
    if len(effects):
        moves = ", ".join(
            f"{name} ({show.points(effect)})" for name, effect in effects.head(4).items()
        )
        case = f"{lead} and without random shocks" if view.spec.is_stochastic else lead
        found.append(
            f"What moves the system's ratio most under {case}, in percentage points: {moves}."
        )
    if further or view.spec.reverse:
        found += further + ([_in_brief(view, others)] if others else [])
    else:
        found += [_about(view, scenario) for scenario in others]
    if view.spec.grid and "grid" in view.tables:
        shortfalls = grid_shortfalls(view).shortfall
        found.append(
            f"Over the grid's {show.counted(len(shortfalls), 'cell')}, the {view.mean}shortfall "
            f"runs from {show.amount(shortfalls.min())} to {show.amount(shortfalls.max())}, which "
            f"is for {shortfalls.idxmax()}."
        )
    return [*found, *_about_reverse(view)]
