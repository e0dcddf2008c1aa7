"""The tables of a solvency report."""

from collections.abc import Iterator

from seawall_jobs import formatting as show
from seawall_jobs.report import MOST_ROWS, TextTable, cut_note
from seawall_jobs.solvency.report import risk_tables
from seawall_jobs.solvency.report.assumptions import meaning
from seawall_jobs.solvency.report.view import Column, View
from seawall_jobs.summary import SYSTEM, matching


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
        rows = [[scenario, *view.cells(scenario, SYSTEM, columns)] for scenario in view.shown]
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
        [entity, *view.cells(scenario, entity, columns)] for entity in (*banks[:MOST_ROWS], SYSTEM)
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
                [scenario, sector, meaning(view.spec.sectors[sector]), *map(show.ratio, figures)]
            )
    heads = ["Scenario", "Sector", "Rate", "First period", "Highest", "Last period"]
    return TextTable(
        "The sectors' rates", "As the equations give them, without shocks.", heads, rows, labels=3
    )


def text_tables(view: View) -> list[TextTable]:
    return [
        *(_distribution_tables(view) if view.spec.is_stochastic else ()),
        _bank_table(view, view.shown[0]),
        *risk_tables.of_the_system(view, view.shown[0]),
        *risk_tables.of_the_scenarios(view),
        *(_bank_table(view, scenario) for scenario in view.shown[1:]),
        *([_rate_table(view)] if view.spec.sectors else []),
    ]
