"""The tables of a FECM report."""

from typing import Any, NamedTuple

from seawall_jobs import formatting as show
from seawall_jobs.fecm.report.view import MODEL_NAMES, MOST_SCENARIOS, FecmView, as_heading
from seawall_jobs.fecm.spec import names
from seawall_jobs.fecm.spec.names import of_entity
from seawall_jobs.report import MOST_ROWS, TextTable, cut_note
from seawall_jobs.report.figure_table import Column, field, figure_table


class _Forecast(NamedTuple):
    """A row of a table that has a column for each scenario."""

    label: str
    entity: str
    measure: str
    model: str = names.MODEL
    opening: str = show.BLANK


def _scenario_columns(view: FecmView) -> list[Column]:
    def column(scenario: str) -> Column:
        return Column(
            scenario,
            lambda row: view.show_band(view.band(row.entity, row.measure, scenario, row.model)),
        )

    return [column(scenario) for scenario in view.scenarios[:MOST_SCENARIOS]]


def _band_note(view: FecmView) -> str:
    return (
        f"The median, and the {show.level(view.spec.confidence)} band. The constant FECM's takes "
        "its coefficients as known."
    ) + cut_note(len(view.scenarios[:MOST_SCENARIOS]), len(view.scenarios), "scenarios")


def _forecasts(view: FecmView) -> TextTable:
    entity = view.focus[0]
    headline, openings = view.headline_measure(entity), view.rows(horizon=0, entity=entity)
    rows = [
        _Forecast(as_heading(row.measure), entity, row.measure, opening=view.show_value(row.value))
        for row in openings.head(MOST_ROWS).itertuples()
    ]
    note = _band_note(view) + cut_note(len(rows), len(openings), "series")
    if view.has_ppnr(entity):
        rows.append(_Forecast(f"Average PPNR over {view.span}", entity, headline))
    label = f"{as_heading(headline)}, constant FECM"
    rows.append(_Forecast(label, entity, headline, names.CONSTANT))
    return figure_table(
        of_entity(f"Forecast for {view.span} ahead", entity),
        note,
        rows,
        labels=[field("Series", "label")],
        figures=[field(view.factor_fit.last, "opening"), *_scenario_columns(view)],
        most_rows=len(rows),
        on_terminal=True,
    )


def _banks(view: FecmView) -> TextTable:
    rows = [
        _Forecast(bank, bank, view.headline_measure(bank), model)
        for bank in dict.fromkeys([*view.focus, *view.entities])
        for model in names.FORECASTING
    ]
    return figure_table(
        "Banks",
        _band_note(view),
        rows,
        labels=[
            field("Bank", "label"),
            field("Series", "measure", as_heading),
            Column("Model", lambda row: MODEL_NAMES[row.model]),
        ],
        figures=_scenario_columns(view),
        on_terminal=True,
    )


def _effects(view: FecmView) -> TextTable:
    entity, scale = view.focus[0], 100 if view.is_percent else 1

    def column(scenario: str, model: str) -> Column:
        labels = {"entity": entity, "scenario": scenario, "model": model}
        effects = view.rows_by("measure", "scenario_effects", horizon=view.spec.horizon, **labels)
        return Column(
            f"{scenario}: {MODEL_NAMES[model]}",
            lambda measure: show.number(scale * effects[measure].value, 2),
        )

    scenarios = view.scenarios[1:MOST_SCENARIOS]
    return figure_table(
        of_entity("Effects of the scenarios on the revenue", entity),
        f"The mean change from the forecast without a scenario, after {view.span}"
        f"{', in points' if view.is_percent else ''}. The constant FECM gets the same paths of the "
        "factors. Where the two differ, the result rests on the choice of model.",
        dict.fromkeys([view.headline_measure(entity), *view.measures(entity)]),
        labels=[Column("Series", as_heading)],
        figures=[column(scenario, model) for scenario in scenarios for model in names.FORECASTING],
        things="series",
    )


def _backtest(view: FecmView) -> TextTable:
    entity, scale = view.focus[0], 100 if view.is_percent else 1
    all_rows = list(view.rows("backtest", entity=entity).itertuples())
    scores = {(row.measure, row.horizon, row.model): row for row in all_rows}
    rows = [row for row in all_rows if row.model == names.MODEL]
    rows.sort(key=lambda row: (view.measures(entity).index(row.measure), row.horizon))

    def rmse(heading: str, model: str) -> Column:
        return Column(
            heading, lambda row: show.amount(scale * scores[row.measure, row.horizon, model].rmse)
        )

    def crps_ratio(model: str) -> Column:
        def cell(row: Any) -> str:
            ratio = f"{scores[row.measure, row.horizon, model].crps_ratio:.2f}"
            if model == names.MODEL and row.std_error > 0:
                return f"{ratio} ±{row.std_error:.2f}"
            return ratio

        return Column(MODEL_NAMES[model], cell)

    return figure_table(
        of_entity("Backtest", entity),
        f"Each origin used only the data up to it. A {show.level(view.spec.confidence)} band "
        "should hold that share of outcomes. The last five columns are each model's CRPS over the "
        "random walk's, so below 1 is better, and ± is a standard error. One is told how the macro "
        "series turned out, which tests the model's use under a scenario."
        + (" RMSE is in points." if view.is_percent else ""),
        rows,
        labels=[field("Series", "measure", as_heading)],
        figures=[
            field("Ahead", "horizon"),
            field("Origins", "origins"),
            field("In the band", "coverage", lambda share: show.percent(share, 0)),
            rmse("RMSE", names.MODEL),
            rmse("Random walk's RMSE", names.RANDOM_WALK),
            *(crps_ratio(model) for model in MODEL_NAMES if model != names.RANDOM_WALK),
        ],
    )


def _models(view: FecmView) -> TextTable:
    return figure_table(
        "Models and their chains",
        "FECM ÷ FAVAR compares the constant models' mean squared errors within the sample, as the "
        "thesis does, which favours the larger model. R-hat and the effective sample sizes are the "
        "worst of the identified quantities.",
        view.tables["fits"].merge(view.tables["chains"], on=["entity", "measure"]),
        labels=[Column("Model", lambda row: of_entity(as_heading(row.measure), row.entity))],
        figures=[
            field("Periods", "observations"),
            field("Lags", "lags"),
            field("Rank", "rank"),
            Column("FECM ÷ FAVAR", lambda row: show.number(row.fecm_mse / row.favar_mse, 2)),
            field("R-hat", "r_hat", "{:.3f}".format),
            field("Bulk ESS", "ess_bulk", show.whole_number),
            field("Tail ESS", "ess_tail", show.whole_number),
            Column("Explosive", lambda row: show.percent(row.explosive / row.draws)),
            field("Failed blocks", "failures", show.whole_number),
        ],
        things="models",
    )


def _factor_criteria(view: FecmView) -> TextTable:
    chosen = view.rows_by("criterion", "factor_criteria", chosen=True)

    def column(criterion: str) -> Column:
        return Column(criterion.upper(), lambda rows: str(rows[criterion].factors))

    return figure_table(
        "How many factors",
        f"This run uses {view.factor_fit.factors}, and the criteria considered up to "
        f"{view.tables['factor_criteria'].factors.max()}. PC and IC are Bai and Ng's, and ER and "
        "GR Ahn and Horenstein's, on changes. IPC is Bai's, and counts only the integrated "
        "factors.",
        [chosen],
        labels=[],
        figures=[column(criterion) for criterion in chosen],
    )


def text_tables(view: FecmView) -> list[TextTable]:
    """The report's tables, in order."""
    tables = [_forecasts(view)]
    if len(view.entities) > 1:
        tables.append(_banks(view))
    if len(view.scenarios) > 1:
        tables.append(_effects(view))
    if len(view.rows("backtest")):
        tables.append(_backtest(view))
    return [*tables, _models(view), _factor_criteria(view)]
