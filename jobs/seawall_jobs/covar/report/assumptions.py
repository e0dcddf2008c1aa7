"""What a covar report's figures assume."""

from collections.abc import Iterator

from seawall_jobs.covar.report.view import CovarView
from simcore.covar.bootstrap import default_block_length


def assumptions(view: CovarView) -> Iterator[str]:
    """A short paragraph for each assumption that this run makes."""
    if view.is_given:
        yield "The matrix is taken as given, so its figures have no interval."
    else:
        yield from _data_assumptions(view)
        yield from _model_assumptions(view)
    if view.has_network and "infomap" not in view.community_methods:
        yield (
            "The package infomap was not installed, so the communities are Louvain's alone. "
            "Louvain adds up a pair's two ties, and so ignores their direction."
        )
    if "network_checks" in view.tables:
        yield "The network's models take the matrix as known, without its intervals."


def _data_assumptions(view: CovarView) -> Iterator[str]:
    spec = view.spec
    yield (
        f"Returns are {view.frequency} and in logs, so -10% is a fall of 9.5%. Each pair "
        "uses the periods that it shares. ΔCoVaR measures how shares move together; it does not "
        "show that one bank causes another's distress."
    )
    if spec.index:
        yield (
            "The system is the given index. If it holds the bank, some of their dependence is its "
            "own."
        )
    else:
        is_weighted = spec.market_values and spec.weights != "equal"
        weights = "weighted by their last market values" if is_weighted else "in equal parts"
        yield f"For each bank, the system is a portfolio of the other banks, {weights}."
    if spec.replicates:
        periods = view.rows("statistics").observations.max()
        length = spec.block_length or f"about {default_block_length(periods)}"
        yield (
            f"Intervals hold the middle 95% of {spec.replicates:,} replicates, which redraw blocks "
            f"of {length} periods for all banks at once. Each stands alone: among many pairs, "
            "some will miss, and the deepest estimate tends to overstate."
        )


def _model_assumptions(view: CovarView) -> Iterator[str]:
    spec = view.spec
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
        if spec.forest.leaf_size:
            leaves = f"of {spec.forest.leaf_size} rows"
        else:
            sizes = view.rows("pairs").leaf_size.dropna()
            leaves = f"chosen out of sample for each pair, from {sizes.min()} to {sizes.max()} rows"
        yield (
            f"Forests have {spec.forest.trees:,} trees, and leaves {leaves}. A forest smooths, and "
            "cannot go beyond the returns that it has seen. Its intervals leave out that bias."
        )
    if spec.states and spec.models != ("scaled",):
        yield (
            "The models named _states also use each state's last value before the period. They "
            "give no ranks and no network, so they never lead, whatever their backtest."
        )
    if spec.states and "scaled" in spec.models:
        yield "The scaled model uses no states, since it follows volatility itself."
