"""A covar report's tables about the network."""

from collections.abc import Iterator

from seawall_jobs import formatting as show
from seawall_jobs.covar.report.network_charts import CHECK_NAMES, drawn_edges
from seawall_jobs.covar.report.view import CovarView, by_name
from seawall_jobs.report import MOST_ROWS, TextTable, cut_note
from seawall_jobs.summary import matching


def _fine(value: float) -> str:
    return show.percent(value, 2)


def _short(value: float) -> str:
    return show.number(value, 3)


def _edges(view: CovarView) -> TextTable:
    edges, models = drawn_edges(view), [view.lead, *view.other_models]
    pairs = list(zip(edges.entity, edges.counterparty, strict=True))
    found = [view.ties(x).set_index(["entity", "counterparty"]).loc[pairs] for x in models]
    return TextTable(
        "The ties that are drawn",
        "ΔCoVaR, with 95% intervals where there are any.",
        ["In distress", "Acts on", *map(str.capitalize, models)],
        [
            [*pair, *(show.with_interval(each.iloc[n]) for each in found)]
            for n, pair in enumerate(pairs)
        ],
        labels=2,
    )


def _nodes(view: CovarView) -> TextTable:
    columns = {
        "row_effect": _fine,
        "row_rank": show.whole_number,
        "column_effect": _fine,
        "column_rank": show.whole_number,
    }
    figures = {measure: by_name(view.rows(measure=measure)) for measure in columns}
    members = [
        by_name(rows) for _, rows in view.tables["communities"].groupby("method", sort=False)
    ]
    names = list(view.rows(measure="row_effect").sort_values("value", kind="stable").entity)

    def community(name: str, method: int) -> str:
        row = members[method][name]
        return (
            f"{row.community} ({row.stability:.2f})" if row.stability >= 0 else str(row.community)
        )

    rows = [
        [name, *(show.with_interval(figures[x][name], how) for x, how in columns.items())]
        + [community(name, method) for method in range(len(members))]
        for name in names[:MOST_ROWS]
    ]
    return TextTable(
        "Effects and communities",
        "An effect is a row's or a column's mean less the grand mean, so below zero is stronger. "
        "Beside a community is how much of its company the bank keeps over the bootstrap."
        + cut_note(len(rows), len(names), "banks"),
        ["Bank", "Row effect", "Rank", "Column effect", "Rank", "Louvain", "Infomap"],
        rows,
        on_terminal=view.is_given,
    )


def _anova(view: CovarView) -> TextTable:
    correlations = (
        view.rows(measure=x).iloc[0] for x in ("effect_correlation", "dyadic_correlation")
    )
    effects, dyads = (show.with_interval(row, "{:.2f}".format) for row in correlations)
    return TextTable(
        "Analysis of variance",
        "The tests take the ties as independent and known, so their p-values are too small. A "
        f"bank's two effects correlate at {effects}, and a pair's two residuals at {dyads}.",
        ["Term", "Sum of squares", "Degrees of freedom", "F", "p"],
        [
            [
                x.term,
                _short(x.sum_of_squares),
                show.whole_number(x.degrees_of_freedom),
                _short(x.statistic),
                show.p_value(x.p_value),
            ]
            for x in view.tables["anova"].itertuples()
        ],
    )


def _models(view: CovarView) -> Iterator[TextTable]:
    yield TextTable(
        "Models of the network",
        "Posterior means and 95% intervals, in the units of the data. R-hat should be near 1.",
        ["Model", "Term", "Estimate", "R-hat", "Bulk ESS", "Tail ESS"],
        [
            [
                x.model.upper(),
                x.term if ": " in x.term else x.term.replace("_", " "),
                show.with_interval(x, _short),
                show.number(x.r_hat, 3),
                *(show.number(round(ess, 0)) for ess in (x.ess_bulk, x.ess_tail)),
            ]
            for x in view.tables["network_models"].itertuples()
        ],
        labels=2,
    )
    checks = view.tables["network_checks"]
    yield TextTable(
        "Posterior predictive checks",
        "Two-sided p-values. A small one marks something that the model does not reproduce.",
        ["Model", *CHECK_NAMES.values()],
        [
            [model.upper(), *(show.number(p, 2) for p in matching(checks, model=model).p_value)]
            for model in checks.model.unique()
        ],
    )


def network_tables(view: CovarView) -> list[TextTable]:
    models = _models(view) if "network_models" in view.tables else ()
    return [_nodes(view), _edges(view), _anova(view), *models]
