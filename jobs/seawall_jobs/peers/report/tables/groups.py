"""The report's tables of the groups, and of how they were formed."""

from functools import partial

from seawall_jobs import formatting as show
from seawall_jobs.peers.report.view import PeersView, show_ratio
from seawall_jobs.peers.results.groups import PERMUTATION_CAVEAT
from seawall_jobs.report import TextTable, cut_note
from seawall_jobs.report.figure_table import Column, field, figure_table
from seawall_jobs.summary import SYSTEM

_RATIOS_IN_A_TABLE, _NAMES_IN_A_GROUP = 6, 80


def groups_table(view: PeersView) -> TextTable:
    """Each group's typical bank, size, silhouette and stability."""

    def silhouette(group: str) -> str:
        return show.two_places(view.members[group].silhouette.mean())

    def stability(group: str) -> str:
        if group not in view.stability:
            return show.BLANK
        row = view.stability[group]
        return f"{show.two_places(row.value)} ±{show.two_places(row.std_error)}"

    return figure_table(
        "Groups",
        "A silhouette near 1 is a group that stands apart, and near 0 one that blends into its "
        "neighbour. Stability is its mean overlap, out of 1, with the nearest group in a resample; "
        "± is the Monte Carlo standard error.",
        view.groups,
        labels=[Column("Group", str), Column("Typical bank", view.typical_bank)],
        figures=[
            Column("Banks", lambda group: show.whole_number(len(view.members[group]))),
            Column("Silhouette", silhouette),
            Column("Stability", stability),
        ],
        on_terminal=True,
    )


def mean_ratios_table(view: PeersView) -> TextTable:
    """The mean of the first ratios in each group, and in all banks."""
    ratios = view.ratios[:_RATIOS_IN_A_TABLE]

    def mean(ratio: str, group: str) -> str:
        return show_ratio(view.mean_ratios[group][ratio])

    return figure_table(
        "Mean ratios",
        "Over the whole history." + cut_note(len(ratios), len(view.ratios), "ratios"),
        [*view.groups, SYSTEM],
        labels=[Column("Group", lambda group: "All banks" if group == SYSTEM else group)],
        figures=[Column(ratio, partial(mean, ratio)) for ratio in ratios],
        on_terminal=True,
    )


def members_table(view: PeersView) -> TextTable:
    """The names of the banks in each group, and of the outliers."""

    def names(group: str) -> str:
        banks = list(view.members[group].bank)
        if len(banks) > _NAMES_IN_A_GROUP:
            banks = [*banks[:_NAMES_IN_A_GROUP], f"and {len(banks) - _NAMES_IN_A_GROUP:,} more"]
        return "; ".join(banks)

    return figure_table(
        "Members",
        "The most typical come first.",
        [group for group, members in view.members.items() if len(members)],
        labels=[
            Column("Group", lambda group: group.replace(" ", "\N{NO-BREAK SPACE}")),
            Column("Banks", names),
        ],
    )


def permutation_table(view: PeersView) -> TextTable:
    """The permutation test of each pair of groups, if the config asks for it."""
    return figure_table(
        "Permutation tests of equal mean curves",
        f"From {view.spec.permutations:,} permutations. {PERMUTATION_CAVEAT}",
        view.rows("permutation_tests"),
        labels=[field("Group", "group"), field("Against", "other_group")],
        figures=[field("Largest t", "largest_t", show.number), field("p", "p_value", show.p_value)],
    )


def smoothing_table(view: PeersView) -> TextTable:
    """How each ratio was scaled and smoothed."""
    return figure_table(
        "Smoothing",
        "Each ratio is divided by its standard deviation, so that all count alike.",
        view.rows("smoothing"),
        labels=[field("Ratio", "ratio")],
        figures=[
            field("Basis functions", "size"),
            field("Penalty", "penalty", partial(show.number, digits=3)),
            field("Degrees of freedom", "degrees_of_freedom", "{:.1f}".format),
            field("Standard deviation", "scale", show_ratio),
        ],
    )
