"""What a solvency report says."""

from collections.abc import Callable, Iterator

from jobs.equation import from_table
from jobs.protocol import Tables
from jobs.report import MOST_ROWS, Headline, Report, TextTable, cut_note
from jobs.report import numbers as show
from jobs.solvency.charts import charts, grid_shortfalls
from jobs.solvency.fitted import with_fitted
from jobs.solvency.spec import Sector, SolvencySpec
from jobs.solvency.view import View, in_words
from jobs.summary import SYSTEM, matching

Column = tuple[str, str, Callable[[float], str]]
_RWA_RULES = {
    "fixed": "stay as they are",
    "less_npl_inflow": "fall by the net inflow of non-performing loans, times a weight of {weight}",
    "less_credit_loss": "fall by credit losses",
}


def _of_gdp(view: View, scenario: str, statistic: str) -> str:
    share = view.figure(scenario, "capital_shortfall_to_gdp", statistic)
    return f" ({show.percent(share.value, 2)} of GDP)" if share is not None and share.value else ""


def _failing(view: View, scenario: str) -> list[str]:
    breach = view.across(scenario, "breach", "value").value
    return [bank for bank in view.weakest(scenario) if breach[bank]]


def _headlines(view: View) -> list[Headline]:
    lead, (_, high, _), stochastic = view.shown[0], view.tails, view.spec.is_stochastic
    mean, confidence = view.mean, show.level(view.spec.confidence)

    def headline(measure: str, label: str) -> Headline:
        tail = (
            f" At {confidence}: {view.text(lead, measure, high, show.amount)}."
            if stochastic
            else ""
        )
        return Headline(
            view.text(lead, measure, view.centre, show.amount), label, f"Scenario {lead}.{tail}"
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
            f"Scenario {lead}. It opens at "
            f"{view.text(lead, 'opening_ratio', 'value', show.ratio)}.",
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
        f"{view.span}. "
    )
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


def _findings(view: View) -> list[str]:
    findings = [_about(view, scenario) for scenario in view.shown[:4]]
    effects = view.drivers(view.shown[0], "value").sort_values(key=abs, ascending=False)
    if len(effects):
        moves = ", ".join(
            f"{name} ({100 * effect:+.2f})" for name, effect in effects.head(4).items()
        )
        findings.insert(
            1,
            f"What moves the system's ratio most under {view.shown[0]}, in percentage points: "
            f"{moves}.",
        )
    if view.spec.grid:
        shortfalls = grid_shortfalls(view).shortfall
        findings.append(
            f"Over the grid's {show.counted(len(shortfalls), 'cell')}, the {view.mean}shortfall "
            f"runs from {show.amount(shortfalls.min())} to {show.amount(shortfalls.max())}, which "
            f"is for {shortfalls.idxmax()}."
        )
    return findings


def _cells(view: View, scenario: str, entity: str, columns: dict[str, Column]) -> list[str]:
    found = (
        (view.figure(scenario, measure, statistic, entity), how)
        for measure, statistic, how in columns.values()
    )
    return [show.BLANK if row is None else show.with_error(row, how) for row, how in found]


def _distribution_tables(view: View) -> Iterator[TextTable]:
    (_, high, beyond), confidence = view.tails, show.level(view.spec.confidence)
    note = "Summed over banks on each path. ± is the Monte Carlo standard error."
    for measure, title in (
        ("loss", "The system's loss"),
        ("capital_shortfall", "The system's capital shortfall"),
    ):
        names = {
            "No shocks": "value",
            "Mean": "mean",
            "Median": "q0.5",
            f"VaR {confidence}": high,
            f"ES {confidence}": beyond,
        }
        columns: dict[str, Column] = {
            head: (measure, name, show.amount) for head, name in names.items()
        }
        rows = [[scenario, *_cells(view, scenario, SYSTEM, columns)] for scenario in view.shown]
        cut = cut_note(len(rows), len(view.scenarios), "scenarios")
        yield TextTable(title, note + cut, ["Scenario", *columns], rows, on_terminal=True)


def _bank_table(view: View, scenario: str) -> TextTable:
    (low, high, _), confidence = view.tails, show.level(view.spec.confidence)
    columns: dict[str, Column] = {"Opening ratio": ("opening_ratio", "value", show.ratio)}
    if view.spec.is_stochastic:
        note = (
            "The weakest come first. The system breaches when any bank does. ± is the standard "
            "error."
        )
        columns |= {
            "Mean final ratio": ("capital_ratio", "mean", show.ratio),
            f"Lowest ratio at {confidence}": ("min_capital_ratio", low, show.ratio),
            "Chance of breach": ("breach", "probability", show.percent),
            "Mean loss": ("loss", "mean", show.amount),
            "Mean shortfall": ("capital_shortfall", "mean", show.amount),
            f"Shortfall at {confidence}": ("capital_shortfall", high, show.amount),
        }
    else:
        note = "The weakest come first. A negative loss is a net gain."
        columns |= {
            "Lowest ratio": ("min_capital_ratio", "value", show.ratio),
            "Final ratio": ("capital_ratio", "value", show.ratio),
            "Loss": ("loss", "value", show.amount),
            "Shortfall": ("capital_shortfall", "value", show.amount),
        }
    banks = view.weakest(scenario)
    rows = [
        [entity, *_cells(view, scenario, entity, columns)]
        for entity in (*banks[:MOST_ROWS], SYSTEM)
    ]
    note += cut_note(len(rows) - 1, len(banks), "banks")
    return TextTable(
        f"Banks under {scenario}",
        note,
        ["Bank", *columns],
        rows,
        on_terminal=scenario == view.shown[0],
    )


def _rate_table(view: View) -> TextTable:
    rates, rows = view.tables["rates"], []
    for scenario in view.shown:
        for sector, own in matching(rates, scenario=scenario).groupby("sector"):
            figures = own.rate.iloc[0], own.rate.max(), own.rate.iloc[-1]
            rows.append(
                [scenario, sector, _meaning(view.spec.sectors[sector]), *map(show.ratio, figures)]
            )
    heads = ["Scenario", "Sector", "Rate", "First period", "Highest", "Last period"]
    return TextTable(
        "The sectors' rates", "As the equations give them, without shocks.", heads, rows, labels=3
    )


def _meaning(sector: Sector) -> str:
    return (
        "NPL ratio"
        if sector.rate == "npl_ratio"
        else f"{sector.rate.replace('_', ' ')} a {sector.per}"
    )


def _describe(name: str, sector: Sector) -> str:
    equation = sector.equation.plain()
    labels = [f"itself[t-{n + 1}]" for n in range(len(equation.lags))]
    labels += [term.label for term in equation.terms]
    terms = "".join(
        f" {'-' if value < 0 else '+'} {abs(value):g} {label}"
        for value, label in zip(equation.coefficients[1:], labels, strict=True)
    )
    left = f"log-odds of the {_meaning(sector)}" if equation.link == "logit" else _meaning(sector)
    text = f"Sector {name}: the {left} = {equation.intercept:g}{terms}."
    if equation.fit:
        text += (
            f" It was fitted on {equation.fit.observations:,} observations. The uncertainty of "
            "its coefficients is not simulated."
        )
    if sector.rate != "loss_rate":
        lgd = (
            "as in the exposures"
            if sector.lgd is None
            else f"{show.level(sector.lgd)} unless the exposures say otherwise"
        )
        text += (
            f" Loss given default is {lgd}; {show.level(sector.write_off_rate)} of bad loans are "
            "written off a year."
        )
    if sector.opening_ratio is not None:
        text += f" It opens at {show.level(sector.opening_ratio)}."
    if sector.shock:
        text += (
            f" Its shock has a deviation of {sector.shock.sd:g} and a persistence of "
            f"{sector.shock.persistence:g}."
        )
    return text


def _assumptions(view: View) -> Iterator[str]:
    spec, hurdles = view.spec, view.tables["banks"].hurdle
    hurdle = " to ".join(dict.fromkeys(map(show.level, (hurdles.min(), hurdles.max()))))
    yield (
        f"The hurdle is {hurdle}. A shortfall is the capital that would have kept a bank at it in "
        "every projected period, and one bank's surplus never offsets it. A loss is credit and "
        "market losses, before income."
    )
    rule = _RWA_RULES[spec.rwa_rule].format(weight=show.level(spec.npl_risk_weight))
    yield (
        "Gross loans stay as they are, nothing is paid out, and no capital is raised. "
        f"Risk-weighted assets {rule}."
    )
    if spec.income_basis:
        basis = (
            "net of provisions and tax"
            if spec.income_basis == "net"
            else "before provisions and tax"
        )
        yield (
            f"Income is {basis}. The tax rate is {show.level(spec.tax_rate)} unless a bank has "
            "its own."
        )
    if spec.amounts:
        yield "The lines in `amounts` are taken as given, in place of their models."
    yield from (_describe(name, sector) for name, sector in spec.sectors.items())
    if spec.is_stochastic:
        correlation = (
            "pair by pair, as fitted or as listed in the config"
            if isinstance(spec.correlation, dict)
            else f"at {spec.correlation or 0:g}"
        )
        yield (
            f"Sectors' shocks are correlated {correlation}, and hit all banks alike. Every "
            f"scenario uses the same {spec.paths:,} paths. The coefficients are taken as known, "
            "so the errors shown are those of simulation alone. A quantile is resolved to 0.1% "
            "of its value, or to a millionth of risk-weighted assets."
        )
    else:
        yield "No sector has a shock, so the test is deterministic."


def report(spec: SolvencySpec, tables: Tables) -> Report:
    if spec.equations is not None:
        spec = with_fitted(spec, from_table(tables["equations"]))
    view = View(spec, tables)
    text_tables = [*_distribution_tables(view)] if spec.is_stochastic else []
    text_tables += [_bank_table(view, scenario) for scenario in view.shown]
    text_tables += [_rate_table(view)] if spec.sectors else []
    title = spec.title or "Solvency stress test"
    return Report(
        title, _findings(view), _headlines(view), charts(view), text_tables, [*_assumptions(view)]
    )
