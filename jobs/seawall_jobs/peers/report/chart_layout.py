"""The grid of panels and the axis of dates that the charts of a peers report share."""

from typing import Any

from seawall_jobs.report import drawing

MOST_GROUPS, RATIOS_IN_FULL = 11, 4


def date_axis(axis: Any, times: list[str]) -> None:
    most = 4 if len(times[0]) <= 4 else 3 if len(times[0]) <= 7 else 2
    places = range(0, len(times), -(-len(times) // most))
    axis.set_xticks(places, [times[place] for place in places])


def columns_for(panels: int) -> int:
    return 2 if panels in (2, 4) else 3


def height_for(panels: int, extra: float = 0.4) -> float:
    return 2.1 * drawing.row_count(panels, columns_for(panels)) + extra
