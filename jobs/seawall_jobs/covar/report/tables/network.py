"""A covar report's tables about the network."""

import math
from collections.abc import Iterator
from functools import partial
from typing import Any

from seawall_jobs import formatting as show
from seawall_jobs.covar.report.tables.banks import BANK, interval_column
from seawall_jobs.covar.report.view import CHECK_NAMES, CovarView
from seawall_jobs.report import TextTable
from seawall_jobs.report.figure_table import Column, field, figure_table

_three_digits = partial(show.number, digits=3)


def _tie_column(view: CovarView, model: str) -> Column:
    ties = view.ties(model).set_index(["entity", "counterparty"])
    ties = ties.loc[list(zip(view.drawn_ties.entity, view.drawn_ties.counterparty, strict=True))]
    by_pair = {tie.Index: tie for tie in ties.itertuples()}
    return Column(
        model.capitalize(), lambda tie: show.with_interval(by_pair[tie.entity, tie.counterparty])
    )


def _ties(view: CovarView) -> TextTable:
    return figure_table(
        "The ties that are drawn",
        "ΔCoVaR, with 95% intervals where there are any.",
        view.drawn_ties,
        labels=[field("In distress", "entity"), field("Acts on", "counterparty")],
        figures=[_tie_column(view, model) for model in (view.lead, *view.other_models)],
        most_rows=len(view.drawn_ties),
    )


def _community_column(view: CovarView, method: str) -> Column:
    members = view.rows_by("entity", "communities", method=method)

    def cell(node: Any) -> str:
        member = members[node.entity]
        if math.isnan(member.stability):
            return str(member.community)
        return f"{member.community} ({member.stability:.2f})"

    return Column(method.capitalize(), cell)


def _nodes(view: CovarView) -> TextTable:
    by_node, percent = partial(view.rows_by, "entity"), partial(show.percent, digits=2)
    return figure_table(
        "Effects and communities",
        "An effect is a row's or a column's mean less the grand mean, so below zero is stronger. "
        "Beside a community is its stability: its mean overlap with the bank's community in the "
        "bootstrap.",
        view.rows(measure="row_effect").sort_values("value", kind="stable"),
        labels=[BANK],
        figures=[
            interval_column("Row effect", by_node(measure="row_effect"), percent),
            interval_column("Rank", by_node(measure="row_rank"), show.whole_number),
            interval_column("Column effect", by_node(measure="column_effect"), percent),
            interval_column("Rank", by_node(measure="column_rank"), show.whole_number),
            *(_community_column(view, method) for method in view.community_methods),
        ],
        things="banks",
        on_terminal=view.is_given,
    )


def _anova(view: CovarView) -> TextTable:
    effects = show.with_interval(view.row(measure="effect_correlation"), "{:.2f}".format)
    dyads = show.with_interval(view.row(measure="dyadic_correlation"), "{:.2f}".format)
    return figure_table(
        "Analysis of variance",
        "The tests take the ties as independent and known, so their p-values are too small. A "
        f"bank's two effects correlate at {effects}, and a pair's two residuals at {dyads}.",
        view.rows("anova"),
        labels=[field("Term", "term")],
        figures=[
            field("Sum of squares", "sum_of_squares", _three_digits),
            field("Degrees of freedom", "degrees_of_freedom", show.whole_number),
            field("F", "statistic", _three_digits),
            field("p", "p_value", show.p_value),
        ],
    )


def _term(name: str) -> str:
    """A term in words. A covariate's, such as `source: log_assets`, keeps the user's spelling."""
    return name if ": " in name else name.replace("_", " ")


def _effective_draws(count: float) -> str:
    return show.number(round(count, 0))


def _models(view: CovarView) -> TextTable:
    terms = view.rows("network_models")
    return figure_table(
        "Models of the network",
        "Posterior means and 95% intervals, in the units of the data. R-hat should be near 1.",
        terms,
        labels=[field("Model", "model", str.upper), field("Term", "term", _term)],
        figures=[
            Column("Estimate", lambda term: show.with_interval(term, _three_digits)),
            field("R-hat", "r_hat", _three_digits),
            field("Bulk ESS", "ess_bulk", _effective_draws),
            field("Tail ESS", "ess_tail", _effective_draws),
        ],
        most_rows=len(terms),
    )


def _check_column(view: CovarView, check: str) -> Column:
    by_model = view.rows_by("model", "network_checks", check=check)
    return Column(CHECK_NAMES[check], lambda model: show.number(by_model[model].p_value, 2))


def _predictive_checks(view: CovarView) -> TextTable:
    return figure_table(
        "Posterior predictive checks",
        "Two-sided p-values. A small one marks something that the model does not reproduce.",
        view.rows("network_checks").model.unique(),
        labels=[Column("Model", str.upper)],
        figures=[_check_column(view, check) for check in CHECK_NAMES],
    )


def network_tables(view: CovarView) -> Iterator[TextTable]:
    """The tables of the network and its models, if the run has them."""
    if view.has_network:
        yield from (_nodes(view), _ties(view), _anova(view))
    if "network_models" in view.tables:
        yield from (_models(view), _predictive_checks(view))
