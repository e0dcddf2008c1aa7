"""The report's tables for the further risks, and for scenarios that were made or found."""

from collections.abc import Iterator

from seawall_jobs import formatting as show
from seawall_jobs.report import MOST_ROWS, TextTable, cut_note
from seawall_jobs.solvency.model.scenario_sets import before_overlays
from seawall_jobs.solvency.report.view import RATIO_NAMES, Column, View, line_name
from seawall_jobs.solvency.spec import GeneratedScenario, Overlay
from seawall_jobs.summary import SYSTEM, figure, matching

_INDICATORS = {
    "capital_ratio": "Capital ratio",
    **{f"{tier}_ratio": f"{name} ratio" for tier, name in RATIO_NAMES.items()},
    "npl_ratio": "Bad loans to loans",
    "npl_to_capital": "Bad loans to capital",
    "allowance_to_npl": "Allowance to bad loans",
    "return_on_capital": "Return on capital, a year",
    "return_on_assets": "Return on assets, a year",
}
_STOCKS = {"capital", "rwa", "allowance", "capital_shortfall"}


def _by_bank(view: View, lead: str, title: str, note: str, columns: dict[str, Column]) -> TextTable:
    banks = view.weakest(lead)
    rows = [[name, *view.cells(lead, name, columns)] for name in (*banks[:MOST_ROWS], SYSTEM)]
    note += cut_note(len(rows) - 1, len(banks), "banks")
    return TextTable(f"{title} under {lead}", note, ["Bank", *columns], rows)


def _ratios(view: View, lead: str) -> Iterator[TextTable]:
    columns: dict[str, Column] = {}
    for tier in view.tiers:
        columns[f"{RATIO_NAMES[tier]}, opening"] = f"opening_{tier}_ratio", "value", show.ratio
        columns[f"{RATIO_NAMES[tier]}, lowest"] = f"min_{tier}_ratio", "value", show.ratio
    if "buffer" in view.tables["banks"]:
        columns["Shortfall with the buffer"] = "buffer_shortfall", "value", show.amount
        if view.spec.is_stochastic:
            columns["Chance of using the buffer"] = "buffer_breach", "probability", show.percent
    if columns:
        note = "Ratios and amounts are without random shocks."
        yield _by_bank(view, lead, "Further ratios", note, columns)


def _contagion(view: View, lead: str) -> TextTable:
    columns: dict[str, Column] = {
        "First round": ("first_round_loss", view.centre, show.amount),
        "Later rounds": ("later_round_loss", view.centre, show.amount),
    }
    note = f"The {view.mean}losses from banks that fail unaided, and from what follows."
    if view.spec.is_stochastic:
        columns["Chance of failure"] = "failure", "probability", show.percent
        columns["Through contagion"] = "failure_by_contagion", "probability", show.percent
        note += " The system's chance is that of any bank."
    else:
        columns["Fail"] = "failure", "value", "{:.0f}".format
        columns["Through contagion"] = "failure_by_contagion", "value", "{:.0f}".format
    return _by_bank(view, lead, "Contagion", note, columns)


def _contributions(view: View, lead: str) -> TextTable:
    parts = view.rows("contributions", scenario=lead).set_index(["measure", "entity"]).sort_index()
    banks = parts.value.unstack(0).loc[view.hurdles(lead).index]
    order = banks.sort_values(["capital_shortfall", "loss"], ascending=False).index
    rows = [
        [entity]
        + [
            text
            for row in (parts.loc[x, entity] for x in ("loss", "capital_shortfall"))
            for text in (show.with_error(row, show.amount), show.percent(row.share))
        ]
        for entity in (*order[:MOST_ROWS], SYSTEM)
    ]
    note = (
        f"Each bank's mean on the paths where the system is beyond its "
        f"{show.level(view.spec.confidence)} quantile. They add up to its expected shortfall."
    )
    return TextTable(
        f"Who makes the tail under {lead}",
        note + cut_note(len(rows) - 1, len(order), "banks"),
        ["Bank", "Loss", "Share", "Capital shortfall", "Share"],
        rows,
    )


def _groups(view: View, lead: str) -> TextTable:
    columns: dict[str, Column] = {
        "Lowest ratio": ("min_capital_ratio", view.centre, show.ratio),
        "Final ratio": ("capital_ratio", view.centre, show.ratio),
        "Loss": ("loss", view.centre, show.amount),
        "Shortfall": ("capital_shortfall", view.centre, show.amount),
        "Chance of a breach": ("breach", "probability", show.percent),
    }
    groups, rows = view.rows("groups", scenario=lead).groupby("entity"), []
    for name, own in list(groups)[:MOST_ROWS]:
        cells = [
            show.with_error(figure(own, horizon=view.horizon, measure=x, statistic=y), how)
            for x, y, how in columns.values()
        ]
        rows.append(
            [name, show.ratio(figure(own, horizon=0, measure="capital_ratio").value), *cells]
        )
    note = "Summed over each group's banks" + (" on each path; means." if view.mean else ".")
    note += cut_note(len(rows), len(groups), "groups")
    return TextTable(f"Groups under {lead}", note, ["Group", "Opening ratio", *columns], rows)


def _change(overlay: Overlay) -> str:
    factor, amount = overlay.factor_and_amount
    if overlay.multiply is not None:
        return f"times {factor:g}"
    return f"{'set to' if overlay.add is None else 'plus'} {show.amount(amount)} a period"


def _overlays(view: View) -> Iterator[TextTable]:
    rows = [
        [
            x.line,
            _change(x),
            ", ".join(x.bank or ["all"]),
            ", ".join(x.scenario or ["all"]),
            f"{x.since or 'the start'} to {x.until or 'the end'}",
            x.reason,
        ]
        for x in view.spec.overlays
    ]
    heads = ["Line", "Change", "Banks", "Scenarios", "Periods", "Reason"]
    yield TextTable("Overlays", "They are applied in this order.", heads, rows, labels=6)
    columns: dict[str, Column] = {
        "Lowest ratio": ("min_capital_ratio", view.centre, show.ratio),
        "Loss": ("loss", view.centre, show.amount),
        "Shortfall": ("capital_shortfall", view.centre, show.amount),
    }
    rows, touched = [], {bank: None for x in view.spec.overlays for bank in x.bank or ()}
    for name in view.shown:
        for entity in (*touched, SYSTEM):
            if view.figure(before_overlays(name), "loss", "value", entity) is not None:
                pairs = (view.cells(x, entity, columns) for x in (before_overlays(name), name))
                rows.append([name, entity, *(x for pair in zip(*pairs, strict=True) for x in pair)])
    heads = [text for name in columns for text in (f"{name} before", "after")]
    note = "Means over the same paths." if view.mean else "All else is the same."
    note += cut_note(min(len(rows), MOST_ROWS), len(rows), "rows")
    title, heads = "Before and after the overlays", ["Scenario", "Bank", *heads]
    yield TextTable(title, note, heads, rows[:MOST_ROWS], labels=2)


def of_the_system(view: View, lead: str) -> Iterator[TextTable]:
    yield from _ratios(view, lead)
    if view.spec.interbank:
        yield _contagion(view, lead)
    if "contributions" in view.tables:
        yield _contributions(view, lead)
    if view.spec.groups:
        yield _groups(view, lead)
    if view.spec.overlays:
        yield from _overlays(view)


def _account(view: View) -> TextTable:
    accounts = view.rows("accounts", entity=SYSTEM).drop(columns=["entity", "horizon", "time"])
    totals = accounts.groupby("scenario").sum().loc[view.told]
    flows = [x for x in totals if x not in _STOCKS and not x.endswith("_ratio") and totals[x].any()]
    rows = [[line_name(x).capitalize(), *map(show.amount, totals[x])] for x in flows]
    note = f"Over {view.span}, without random shocks. Costs are positive."
    return TextTable("The system's account", note, ["Line", *view.told], rows)


def _soundness(view: View) -> TextTable:
    table, rows = view.rows("soundness", entity=SYSTEM), []
    for indicator, name in _INDICATORS.items():
        own = matching(table, indicator=indicator).set_index("scenario").reindex(view.told)
        if own.after.notna().any():
            rows.append([name, *map(show.ratio, (own.before.iloc[0], *own.after))])
    note = f"The system's, before {view.told[0]} and after each scenario, without random shocks."
    return TextTable("Soundness indicators", note, ["Indicator", "Before", *view.told], rows)


def _made(way: GeneratedScenario) -> str:
    if way.shock:
        shock = way.shock
        return f"{shock.variable} at {shock.sd:+g} deviations of its {shock.of}"
    if way.dial:
        return f"{way.dial.severity:g} of the way from {way.dial.first} to {way.dial.to}"
    if way.worst:
        return f"the worst moves of {', '.join(way.worst)}"
    if way.conditional:
        return f"given paths of {', '.join(way.conditional)}"
    return f"history from {way.replay}" if way.replay else "the macro model's forecast"


def _yardstick(view: View) -> str:
    """For scenarios that set every variable in every period."""
    spec = view.spec
    if not (spec.macro and (spec.scenarios or any(x.replay for x in spec.generated.values()))):
        return ""
    size, length = len(spec.macro.variables), view.tables["variables"].horizon.max()
    span = show.periods(length, view.tables["scenarios"].frequency.iloc[0])
    return (
        f" It sums the surprises in {show.counted(size, 'variable')} over {span}, harmful or not, "
        f"so ordinary history lies about {(size * length) ** 0.5:.0f} away, and crises much "
        "further. Set a scenario from a table or from history against that, and not against a "
        "shock or a search, which has no needless surprise."
    )


def _scenarios(view: View) -> TextTable:
    spec, rows = view.spec, []
    origins = {name: _made(way) for name, way in spec.generated.items()}
    for name, target in spec.reverse.items():
        hurdle = "its hurdle" if target.hurdle is None else show.level(target.hurdle)
        origins[name] = (
            f"the nearest with {target.bank} at {hurdle}"
            if target.distance is None
            else f"the worst for {target.bank} within {target.distance:g}"
        )
    distances = view.tables["plausibility"].set_index("scenario").distance
    figures = matching(view.system, statistic="value").set_index(["scenario", "measure"]).value
    for name in sorted(view.scenarios, key=lambda x: x not in origins)[:MOST_ROWS]:
        origin = origins.get(name, "the table" if spec.scenarios else "the macro model's forecast")
        ratio, lack = figures[name, "min_capital_ratio"], figures[name, "capital_shortfall"]
        rows.append([name, origin, f"{distances[name]:.2f}", show.ratio(ratio), show.amount(lack)])
    note = (
        f"The distance is that of the whole path from {view.macro_centre}, in standard "
        f"deviations. The nearer, the more plausible.{_yardstick(view)} The results are the "
        "system's, without random shocks."
    )
    heads = ["Scenario", "Made from", "Distance", "Lowest ratio", "Shortfall"]
    note += cut_note(len(rows), len(view.scenarios), "scenarios")
    return TextTable("How plausible the scenarios are", note, heads, rows, 2, on_terminal=True)


def of_the_scenarios(view: View) -> Iterator[TextTable]:
    if view.spec.macro:
        yield _scenarios(view)
    yield _account(view)
    if "soundness" in view.tables:
        yield _soundness(view)
