"""The charts of a FECM report."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np

from seawall_jobs import formatting as show
from seawall_jobs.fecm.report.view import MOST_MEASURES, MOST_SCENARIOS, View, heading, words
from seawall_jobs.fecm.spec.names import MODEL, UNCONDITIONAL, of_entity
from seawall_jobs.report import Chart, cut_note, drawing
from seawall_jobs.summary import matching

_PAST_PERIODS = 24
_MOST_IMPULSES, _MOST_VARIABLES = 4, 16


def _height(panels: int, columns: int = 3) -> float:
    return 0.6 + 2.1 * drawing.row_count(panels, columns)


def _values(view: View, axis: Any) -> None:
    (drawing.as_percent if view.is_percent else drawing.as_amount)(axis.yaxis)


def _dates(axis: Any, times: Sequence[str]) -> None:
    places = np.unique(np.linspace(0, len(times) - 1, 4)[:-1].round().astype(int))
    axis.set_xticks(places, [times[place] for place in places])


def _style(place: int) -> dict[str, str]:
    return drawing.line_style(place) if place else {"color": drawing.BLUE, "linestyle": "-"}


def _forecasts(view: View, entity: str, measures: list[str], figure: Any) -> None:
    scenarios = view.scenarios[:MOST_SCENARIOS]
    axes = drawing.panels(figure, [heading(words(x)) for x in measures], 3)
    own = matching(view.tables["summary"], entity=entity, model=MODEL)
    for axis, measure in zip(axes, measures, strict=True):
        past, handles = view.past(entity, measure).tail(_PAST_PERIODS).to_numpy(), []
        axis.plot(np.arange(1 - len(past), 1), past, color=drawing.INK, linewidth=1.1)
        for place, scenario in enumerate(scenarios):
            rows = matching(own, measure=measure, scenario=scenario)
            middle, *ends = (
                np.append(past[-1], matching(rows, statistic=x).value) for x in view.band
            )
            handles += axis.plot(middle, **_style(place))
            if place < 2:
                colour = _style(place)["color"]
                axis.fill_between(range(len(middle)), *ends, color=colour, alpha=0.15, linewidth=0)
        drawing.whole_numbers(axis.xaxis)
        _values(view, axis)
    drawing.legend(axes[0], handles, scenarios)


def _through_time(view: View, table: str, entity: str, measures: list[str], figure: Any) -> None:
    axes = drawing.panels(figure, [heading(words(x)) for x in measures], 3)
    for axis, measure in zip(axes, measures, strict=True):
        rows = matching(view.tables[table], entity=entity, measure=measure)
        places = range(len(rows))
        axis.fill_between(
            places, rows.lower, rows.upper, color=drawing.BLUE, alpha=0.2, linewidth=0
        )
        axis.plot(places, rows.value, color=drawing.BLUE)
        axis.set_ylim(bottom=0)
        _dates(axis, list(rows.time))
        _values(view, axis)


def _responses(
    view: View, entity: str, measures: list[str], impulses: list[str], figure: Any
) -> None:
    own = matching(view.tables["responses"], entity=entity)
    dates, handles = list(own.time.unique())[-6:], {}
    axes = figure.subplots(len(measures), len(impulses), sharex=True, sharey="row", squeeze=False)
    for (row, column), axis in np.ndenumerate(axes):
        rows = matching(own, measure=measures[row], impulse=impulses[column])
        for place, date in enumerate(reversed(dates)):
            if len(at := matching(rows, time=date)):
                (handles[date],) = axis.plot(at.horizon, at.value, **_style(place))
                if not place:
                    axis.fill_between(
                        at.horizon, at.lower, at.upper, color=drawing.BLUE, alpha=0.15, linewidth=0
                    )
        axis.axhline(0, color=drawing.GREY, linewidth=0.8)
        drawing.whole_numbers(axis.xaxis)
        _values(view, axis)
        if not row:
            size = (
                show.percent(rows["size"].iloc[0])
                if rows.logged.iloc[0]
                else show.number(rows["size"].iloc[0], 2)
            )
            axis.set_title(f"{drawing.shorten(impulses[column], 18)} +{size}")
        if not column:
            axis.set_ylabel(drawing.shorten(heading(words(measures[row])), 22), fontsize=8)
    drawing.legend(axes[0, 0], list(handles.values()), list(handles))


def _scenario(view: View, scenario: str, variables: list[str], figure: Any) -> None:
    own = matching(view.tables["scenario_paths"], scenario=scenario)
    for axis, variable in zip(drawing.panels(figure, variables, 4), variables, strict=True):
        rows = matching(own, variable=variable)
        handles, is_logged = [], rows.logged.iloc[0]
        for place, moves in enumerate((rows.expressed, rows.given)):
            handles += axis.plot(
                np.append(0, np.expm1(moves) if is_logged else moves), **_style(place)
            )
        drawing.whole_numbers(axis.xaxis)
        (drawing.as_percent if is_logged else drawing.as_amount)(axis.yaxis)
    drawing.legend(axis, handles, ["as the factors express it", "as given"])


def _factors(view: View, figure: Any) -> None:
    tables = view.tables
    titles = []
    for row in tables["factor_tests"].itertuples():
        loadings = matching(tables["loadings"], factor=row.factor).set_index("series").value
        titles.append(
            f"Factor {row.factor}: most tied to {drawing.shorten(loadings.abs().idxmax(), 16)}"
        )
    for number, axis in enumerate(drawing.panels(figure, titles, 3), 1):
        axis.plot(matching(tables["factors"], factor=number).value.to_numpy(), color=drawing.BLUE)
        _dates(axis, view.times)


def _of_entity(view: View, entity: str) -> Iterator[Chart]:
    every, level = view.measures(entity), show.level(view.spec.confidence)
    measures, scenarios = every[:MOST_MEASURES], len(view.scenarios)
    yield Chart(
        of_entity("Forecasts", entity),
        f"Periods from {view.fit.last}. Lines are medians. The shaded {level} bands are those "
        f"without a scenario{' and of the lowest scenario' if scenarios > 1 else ''}."
        + cut_note(len(measures), len(every), "series")
        + cut_note(min(MOST_SCENARIOS, scenarios), scenarios, "scenarios"),
        partial(_forecasts, view, entity, measures),
        _height(len(measures)) + 0.4,
    )
    targets = measures[int(view.has_total(entity)) :]
    yield Chart(
        of_entity("Volatility", entity),
        f"The standard deviation of each period's surprise, with its {level} band.",
        partial(_through_time, view, "volatility", entity, targets),
        _height(len(targets)),
    )
    if entity == view.focus[0] and "responses" in view.tables:
        rows = matching(view.tables["responses"], entity=entity)
        asked, targets = list(rows.impulse.unique()), list(rows.measure.unique())[:5]
        if asked:
            yield Chart(
                of_entity("Impulse responses", entity),
                "The change in each series, by periods after a surprise of one standard deviation "
                "in a macro series, with each date's parameters. The factors move as they usually "
                "do with such a surprise, so this is an association and not the effect of a "
                f"policy. The {level} band is the latest date's."
                + cut_note(len(asked[:_MOST_IMPULSES]), len(asked), "impulses"),
                partial(_responses, view, entity, targets, asked[:_MOST_IMPULSES]),
                1.0 + 1.5 * len(targets),
            )


def charts(view: View) -> list[Chart]:
    found = [chart for entity in view.focus for chart in _of_entity(view, entity)]
    for scenario in [x for x in view.scenarios if x != UNCONDITIONAL][:1]:
        rows = matching(view.tables["scenario_paths"], scenario=scenario).dropna(subset="given")
        every = list(rows.variable.unique())
        shown = every[:_MOST_VARIABLES]
        chart = Chart(
            f"What the factors express of {scenario}",
            f"The change in each variable since {view.fit.last}. Only the part that the factors "
            f"express reaches revenue.{cut_note(len(shown), len(every), 'variables')}",
            partial(_scenario, view, scenario, shown),
            0.7 + 1.7 * drawing.row_count(len(shown), 4),
        )
        found.insert(1, chart)
    caption = "In standard deviations of their own changes. Their signs are a convention."
    return [*found, Chart("Factors", caption, partial(_factors, view), _height(view.fit.factors))]
