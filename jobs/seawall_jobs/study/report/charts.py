"""The picture on a study's first page."""

from typing import Any

from seawall_jobs import formatting as show
from seawall_jobs.report import drawing
from seawall_jobs.study.report.view import Outcome
from seawall_jobs.summary import SYSTEM

_MOST_SCENARIOS = 3
_SHORT_NAMES = {"tax_and_payouts": "tax, payouts", "rwa": "risk weights"}


def _losses(outcome: Outcome, axis: Any) -> None:
    view = outcome.view
    others = [x for x in view.told if x != outcome.scenario][1 - _MOST_SCENARIOS :]
    # As in the step's own charts.
    places = {
        name: place for place, name in enumerate(dict.fromkeys((*view.told, outcome.scenario)))
    }
    for name in (outcome.scenario, *others):
        bins = view.rows("distributions", scenario=name, entity=SYSTEM, measure=outcome.loss)
        drawing.density(
            axis, bins, label=drawing.shorten(name, 30), **drawing.line_style(places[name])
        )
    tail = outcome.figure(outcome.loss, view.tails[1]).value
    label = f"{show.level(outcome.spec.confidence)} quantile"
    axis.axvline(tail, 0, 0.3, color=drawing.INK, linewidth=1, linestyle=":", label=label)
    axis.set_ylim(0, 1.45 * axis.get_ylim()[1])
    axis.grid(False)
    axis.legend(loc="upper right", fontsize=8, labelspacing=0.2)
    drawing.as_amount(axis.xaxis)


def _reasons(outcome: Outcome, axis: Any) -> None:
    """A waterfall, from nothing to the whole."""
    (measure, every), parts = outcome.reasons, outcome.main_reasons.sort_values(ascending=False)
    names = [*(_SHORT_NAMES.get(x, x.replace("_", " ")) for x in parts.index), "in all"]
    widths, lefts = [*parts, every.sum()], [*(parts.cumsum() - parts), 0.0]
    colours = [*(drawing.RED if x > 0 else drawing.BLUE for x in parts), drawing.INK]
    axis.barh(names, widths, 0.7, lefts, color=colours)
    how = show.ratio if measure == "capital_ratio" else show.amount
    for place, (left, width) in enumerate(zip(lefts, widths, strict=True)):
        end, near = (max(left, left + width), place), {"textcoords": "offset points"}
        axis.annotate(how(width), end, (3, 0), va="center", fontsize=8.5, **near)
    axis.use_sticky_edges = False
    axis.margins(x=0.14)
    axis.invert_yaxis()
    axis.grid(False)
    axis.set_xticks([])
    axis.spines["bottom"].set_visible(False)


def first_page(outcome: Outcome, figure: Any) -> None:
    titles = {
        "capital_shortfall": f"The shortfall in {outcome.worst}",
        "capital_ratio": "The fall in the system's capital ratio",
    }
    title = titles.get(outcome.reasons[0], f"The loss in {outcome.worst}")
    losses = [f"The system's {outcome.loss_name}"] * outcome.spec.is_stochastic
    *first, last = drawing.panels(figure, [*losses, title], 2)
    for axis in first:
        _losses(outcome, axis)
    _reasons(outcome, last)
