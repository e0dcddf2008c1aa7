"""The report's tables of single banks: those that stand out, were dropped, or are in focus."""

from typing import Any

from seawall_jobs import formatting as show
from seawall_jobs.bank_groups import OUTLIERS
from seawall_jobs.errors import listing
from seawall_jobs.peers.report.view import MODEL_NAMES, PeersView, show_ratio
from seawall_jobs.report import TextTable
from seawall_jobs.report.figure_table import Column, field, figure_table


def extremes_table(view: PeersView) -> TextTable:
    """The most extreme value of each bank that has one."""

    def fences(row: Any) -> str:
        return f"{show_ratio(row.lower_fence)} to {show_ratio(row.upper_fence)}"

    return figure_table(
        "Banks with extreme values",
        "Each bank's most extreme value, as it was given. The table `extremes` lists them all.",
        view.extremes,
        labels=[
            field("Bank", "bank"),
            Column("Group", lambda row: view.bank_groups.get(row.bank, "Dropped")),
            field("Ratio", "ratio"),
            field("Period", "time"),
        ],
        figures=[
            field("Value", "value", show_ratio),
            Column("Extreme outside", fences),
            field("Extreme values", "count", show.whole_number),
        ],
    )


def edge_table(view: PeersView) -> TextTable:
    """The outliers, and then the banks that fit their group badly, the worst first."""
    members = view.tables["members"]
    members = members.assign(has_group=members.group != OUTLIERS)
    rows = members[~members.has_group | members.unusual_in.notna() | (members.silhouette < 0)]
    rows = rows.sort_values(["has_group", "silhouette"])
    return figure_table(
        "Outliers, and banks at the edge of their group",
        "Those in no group, those whose curve of a ratio strays far from their group's, and "
        "those nearer to another group (a negative silhouette). Stability is how often a "
        "resample puts the bank in the same place.",
        rows.fillna({"unusual_in": show.BLANK, "nearest_other_group": show.BLANK}),
        labels=[
            field("Bank", "bank"),
            field("Group", "group"),
            field("Unusual in", "unusual_in"),
            field("Nearest other group", "nearest_other_group"),
        ],
        figures=[
            field("Silhouette", "silhouette", show.two_places),
            field("Stability", "stability", show.two_places),
        ],
    )


def dropped_table(view: PeersView) -> TextTable:
    """The banks that screening removed, with the reasons."""
    return figure_table(
        "Banks that were dropped",
        "They are in no group and no forecast.",
        view.rows("dropped"),
        labels=[field("Bank", "bank"), Column("Why", lambda row: f"{row.ratio} {row.detail}")],
    )


def _forecast_column(view: PeersView) -> Column:
    """A bank's forecast of the first ratio at the horizon, with its interval and its model."""
    ratio, time = view.forecast_ratios[0], view.tables["forecasts"].time.iloc[-1]
    forecasts = view.rows_by("bank", "bank_forecasts", ratio=ratio, time=time)

    def cell(bank: str) -> str:
        if bank not in forecasts:
            return show.BLANK
        # Seawall 0.1 stored no model, and always used the bank's ARX.
        model = getattr(forecasts[bank], "model", "bottom_up")
        return f"{show.with_interval(forecasts[bank], show_ratio)}, by {MODEL_NAMES[model]}"

    return Column(f"{ratio} in {time}", cell)


def focus_table(view: PeersView) -> TextTable:
    """The nearest peers and the forecast of each bank in `focus`, or else of each typical one."""
    note, figures = "The nearest come first.", []
    if view.forecast_ratios:
        note += " The forecast has a 95% interval."
        figures.append(_forecast_column(view))
    return figure_table(
        "Banks in focus" if view.spec.focus else "Typical banks",
        note,
        view.spec.focus or [view.typical_bank(group) for group in view.groups],
        labels=[
            Column("Bank", str),
            Column("Group", lambda bank: view.bank_groups[bank]),
            Column(
                "Nearest peers", lambda bank: listing(list(view.rows("nearest", bank=bank).peer))
            ),
        ],
        figures=figures,
    )
