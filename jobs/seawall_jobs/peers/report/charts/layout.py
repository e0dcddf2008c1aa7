"""The grid of panels, the axis of dates and the groups' colours that the charts share."""

import math
from collections.abc import Sequence
from typing import Any

from seawall_jobs.peers.report.view import PeersView
from seawall_jobs.report import cut_note, drawing
from seawall_jobs.report.drawing import BLUE, RED

MOST_GROUPS = 11
RATIOS_WITH_A_CHART = 4
# Grey is left for what is in no group.
_COLOURS = (BLUE, RED, "#2e7d5b", "#b07d12", "#6b4c9a", "#12838f", "#b0478a")


def group_style(label: int) -> dict[str, str]:
    """The colour and dashes of a group's line."""
    return drawing.line_style(label) | {"color": _COLOURS[label % len(_COLOURS)]}


def groups_note(view: PeersView) -> str:
    """A sentence for a caption if the run has more groups than a chart shows, else nothing."""
    return cut_note(MOST_GROUPS, len(view.groups), "groups")


def label_dates(axis: Any, times: Sequence[str]) -> None:
    """Labels a few of the periods on the x axis: the longer the labels, the fewer."""
    if len(times[0]) <= len("2024"):
        most_labels = 4
    elif len(times[0]) <= len("2024-01"):
        most_labels = 3
    else:
        most_labels = 2
    periods = range(0, len(times), math.ceil(len(times) / most_labels))
    axis.set_xticks(periods, [times[period] for period in periods])


def _column_count(panels: int) -> int:
    return 2 if panels in (2, 4) else 3


def panel_grid(figure: Any, titles: Sequence[str]) -> list[Any]:
    """Lays out a panel for each title, and returns their axes."""
    return drawing.panels(figure, titles, _column_count(len(titles)))


def grid_height(panels: int, margin: float) -> float:
    """The height in inches of a `panel_grid`, with a margin for a legend or labels."""
    return 2.1 * drawing.row_count(panels, _column_count(panels)) + margin
