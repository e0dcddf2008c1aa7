"""What a solvency report says of the fits behind it: their failed checks, and the pandemic."""

from collections.abc import Iterator

from seawall_jobs import formatting as show
from seawall_jobs.report import MOST_ROWS, TextTable, cut_note
from seawall_jobs.solvency.inputs.equations import typed_equations
from seawall_jobs.solvency.report.view import View, in_words

_FIT_USED = {"left_out": "without", "fitted": "with"}


def failed_checks(view: View) -> Iterator[str]:
    """A sentence that names the equations that failed checks, if any did."""
    parts = []
    for name, equation in typed_equations(view.spec).items():
        checks = equation.fit.checks if equation.fit else ()
        codes = dict.fromkeys(check.code for check in checks if not check.others)
        if codes:
            parts.append(f"{name} ({', '.join(codes).replace('_', ' ')})")
    if parts:
        yield (
            "These results rest on equations that failed checks when they were fitted: "
            f"{in_words(parts, 4)}. The warnings have the details."
        )


def _pandemic(view: View) -> Iterator[str]:
    rows = view.rows("pandemic", scenario=view.shown[0])
    if rows.empty:
        return
    row = rows.loc[(rows.with_pandemic - rows.without_pandemic).abs().idxmax()]
    figures = [show.ratio(row.without_pandemic), show.ratio(row.with_pandemic)]
    verb, other = "leaves out", "with"
    if row.treatment == "fitted":
        figures.reverse()
        verb, other = "is fitted on", "without"
    most = " No other sector's figure moves as far." if len(rows) > 1 else ""
    yield (
        f"The equation of {row.sector} {verb} the pandemic, {row.periods}. Under {row.scenario} "
        f"and without shocks its {row.measure} is {figures[0]}; fitted {other} those periods, it "
        f"would be {figures[1]}.{most}"
    )


def findings(view: View) -> list[str]:
    return [*_pandemic(view), *failed_checks(view)]


def _sector_table(view: View) -> TextTable:
    table = view.tables["pandemic"]
    shown = table[table.scenario.isin(view.shown)].head(MOST_ROWS)
    rows = [
        [
            *(row.sector, row.scenario, row.measure, _FIT_USED[row.treatment]),
            *map(show.ratio, (row.without_pandemic, row.with_pandemic)),
        ]
        for row in shown.itertuples()
    ]
    note = f"Over {view.span}, without shocks, from each equation's two fits."
    note += cut_note(len(rows), len(table), "rows")
    heads = ["Sector", "Scenario", "Figure", "Fit used", "Without", "With"]
    return TextTable("The sectors, fitted without the pandemic and with it", note, heads, rows, 4)


def _macro_table(view: View) -> Iterator[TextTable]:
    table = view.rows("macro_model")
    if "other_value" not in table or table.other_value.isna().all():
        return
    variances = table[table.term == "covariance with " + table.variable].set_index("variable")
    own_lags = table[table.term.str.rpartition("[")[0] == table.variable].groupby("variable")
    used = table.treatment.iloc[0]
    fits = ["value", "other_value"] if used == "left_out" else ["other_value", "value"]
    rows = [
        [
            str(name),
            *(show.number(variances[fit][name] ** 0.5, 3) for fit in fits),
            *(show.two_places(lags[fit].sum()) for fit in fits),
        ]
        for name, lags in own_lags
    ]
    note = (
        f"The run uses the fit {_FIT_USED[used]} {table.pandemic.iloc[0]}. A shock is the standard "
        "deviation of one period's surprise, in the variable's modelled form. Own lags are the sum "
        "of the coefficients on its own past."
    )
    heads = ["Variable", "Shock, without", "Shock, with", "Own lags, without", "Own lags, with"]
    yield TextTable("The macro model, fitted without the pandemic and with it", note, heads, rows)


def text_tables(view: View) -> Iterator[TextTable]:
    if "pandemic" in view.tables:
        yield _sector_table(view)
    yield from _macro_table(view)
