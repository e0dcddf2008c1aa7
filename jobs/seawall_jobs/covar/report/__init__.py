"""What a covar report holds."""

from collections.abc import Iterator

from seawall_jobs.covar.report import charts
from seawall_jobs.covar.report.findings import findings, headlines
from seawall_jobs.covar.report.network_charts import checks_chart, heat_maps, network_chart
from seawall_jobs.covar.report.network_tables import network_tables
from seawall_jobs.covar.report.tables import bank_tables
from seawall_jobs.covar.report.view import CovarView
from seawall_jobs.covar.spec import CovarSpec
from seawall_jobs.protocol import Tables
from seawall_jobs.report import Report, TextTable
from simcore.covar.bootstrap import usual_block_length


def _assumptions(view: CovarView) -> Iterator[str]:
    spec, pairs = view.spec, view.tables["pairs"]
    yield (
        f"Returns are {view.frequency} and in logs, so -10% is a fall of 9.5%. Each pair "
        "uses the periods that it shares. ΔCoVaR measures how shares move together; it does not "
        "show that one bank causes another's distress."
    )
    by_value = spec.market_values and spec.weights != "equal"
    weights = "weighted by their last market values" if by_value else "in equal parts"
    yield (
        "The system is the given index. If it holds the bank, some of their dependence is its own."
        if spec.index
        else f"For each bank, the system is a portfolio of the other banks, {weights}."
    )
    if spec.replicates:
        periods = view.tables["statistics"].observations.max()
        length = spec.block_length or f"about {usual_block_length(periods)}"
        yield (
            f"Intervals hold the middle 95% of {spec.replicates:,} replicates, which redraw blocks "
            f"of {length} periods for all banks at once. Each stands alone: among many pairs, "
            "some will miss, and the deepest estimate tends to overstate."
        )
    if "scaled" in spec.models:
        yield (
            "The scaled model divides both returns by their exponentially weighted volatility "
            f"(decay {spec.decay_for(view.frequency):g}), follows their correlation likewise, and "
            "lets the slope steepen in the tail. Its figure for a pair is the mean over the pair's "
            "periods, so it is at their average volatility and correlation. Its latest figure is "
            f"for the {view.period} after the data. The intervals take each period's volatility "
            "and correlation as known."
        )
    if view.backtest_chose:
        yield (
            "A model passes the backtest if it beats a VaR that ignores the source, and fails "
            "Kupiec's test for at most a quarter of the pairs, rounded up. The first model, "
            f"{spec.models[0]}, leads unless another has a lower pinball loss. That is enough if "
            "only the other passes. Otherwise the loss must be significantly lower, and the other "
            "must pass, or fail the test no more often."
        )
    if "forest" in spec.models:
        sizes = pairs.leaf_size.dropna()
        chosen = f"chosen out of sample for each pair, from {sizes.min()} to {sizes.max()} rows"
        yield (
            f"Forests have {spec.forest.trees:,} trees, and leaves "
            f"{f'of {spec.forest.leaf_size} rows' if spec.forest.leaf_size else chosen}. A forest "
            "smooths, and cannot go beyond the returns that it has seen. Its intervals leave out "
            "that bias."
        )
    if spec.states:
        if spec.models != ("scaled",):
            yield (
                "The models named _states also use each state's last value before the period. They "
                "give no ranks and no network, so they never lead, whatever their backtest."
            )
        if "scaled" in spec.models:
            yield "The scaled model uses no states, since it follows volatility itself."


def report(spec: CovarSpec, tables: Tables) -> Report:
    view, has_network = CovarView(spec, tables), "communities" in tables
    drawn = [*heat_maps(view), *([network_chart(view)] if has_network else [])]
    text_tables: list[TextTable] = []
    assumptions = ["The matrix is taken as given, so its figures have no interval."]
    if not view.is_given:
        drawn = [charts.ranking_chart(view), *drawn, *charts.time_charts(view)]
        text_tables += bank_tables(view)
        assumptions = list(_assumptions(view))
    if "network_checks" in tables:
        drawn.append(checks_chart(tables["network_checks"]))
        assumptions.append("The network's models take the matrix as known, without its intervals.")
    return Report(
        spec.title or "Which banks spread distress",
        findings(view),
        list(headlines(view)),
        drawn,
        [*text_tables, *(network_tables(view) if has_network else ())],
        assumptions,
    )
