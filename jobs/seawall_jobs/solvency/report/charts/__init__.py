"""The charts of a solvency report, in their order."""

from seawall_jobs.report import Chart
from seawall_jobs.solvency.report.charts.capital import distribution_chart, scenario_charts
from seawall_jobs.solvency.report.charts.grid import heat_maps
from seawall_jobs.solvency.report.charts.indicators import bubble_charts, variable_charts
from seawall_jobs.solvency.report.view import SolvencyView


def charts(view: SolvencyView) -> list[Chart]:
    lead, *others = view.described_scenarios
    return [
        *scenario_charts(view, lead),
        *([distribution_chart(view)] if view.is_random else []),
        *bubble_charts(view, lead),
        *variable_charts(view),
        *heat_maps(view),
        *(chart for scenario in others for chart in scenario_charts(view, scenario)),
    ]
