"""The tables of a FECM report."""

from collections.abc import Iterator

from seawall_jobs import formatting as show
from seawall_jobs.fecm.report.view import MODEL_NAMES, MOST_SCENARIOS, View, heading, words
from seawall_jobs.fecm.spec import names
from seawall_jobs.fecm.spec.names import of_entity
from seawall_jobs.report import MOST_ROWS, TextTable, cut_note
from seawall_jobs.summary import figure, matching


def _forecasts(view: View) -> Iterator[TextTable]:
    entity, scenarios = view.focus[0], view.scenarios[:MOST_SCENARIOS]
    note = f"The median, and the {show.level(view.spec.confidence)} band."
    note += " The constant FECM's takes its coefficients as known."
    note += cut_note(len(scenarios), len(view.scenarios), "scenarios")

    def cells(entity: str, measure: str, model: str = names.MODEL) -> list[str]:
        return [view.spread(entity, measure, scenario, model) for scenario in scenarios]

    rows = [
        [heading(words(x.measure)), view.number(x.value), *cells(entity, x.measure)]
        for x in matching(view.opening, entity=entity).head(MOST_ROWS).itertuples()
    ]
    leading = view.headline(entity)
    if view.has_total(entity):
        rows.append([f"Average PPNR over {view.span}", show.BLANK, *cells(entity, leading)])
    label = f"{heading(words(leading))}, constant FECM"
    rows.append([label, show.BLANK, *cells(entity, leading, names.CONSTANT)])
    title = of_entity(f"Forecast for {view.span} ahead", entity)
    yield TextTable(title, note, ["Series", view.fit.last, *scenarios], rows, on_terminal=True)
    if len(view.entities) > 1:
        banks = list(dict.fromkeys([*view.focus, *view.entities]))[: MOST_ROWS // 2]
        rows = [
            [
                bank,
                heading(words(view.headline(bank))),
                MODEL_NAMES[model],
                *cells(bank, view.headline(bank), model),
            ]
            for bank in banks
            for model in names.FORECASTING
        ]
        note += cut_note(len(banks), len(view.entities), "banks")
        columns = ["Bank", "Series", "Model", *scenarios]
        yield TextTable("Banks", note, columns, rows, 3, on_terminal=True)


def _effects(view: View) -> TextTable:
    entity, scenarios = view.focus[0], view.scenarios[1:MOST_SCENARIOS]
    cases = [(scenario, model) for scenario in scenarios for model in names.FORECASTING]
    measures = dict.fromkeys([view.headline(entity), *view.measures(entity)][:MOST_ROWS])
    scale = 100 if view.is_percent else 1
    return TextTable(
        of_entity("Effects of the scenarios on the revenue", entity),
        f"The mean change from the forecast without a scenario, after {view.span}"
        f"{', in points' if view.is_percent else ''}. The constant FECM gets the same paths of the "
        "factors. Where the two differ, the result rests on the choice of model.",
        ["Series", *(f"{scenario}: {MODEL_NAMES[model]}" for scenario, model in cases)],
        [
            [heading(words(measure))]
            + [show.number(scale * view.effect(entity, measure, *case), 2) for case in cases]
            for measure in measures
        ],
    )


def _backtest(view: View) -> Iterator[TextTable]:
    entity = view.focus[0]
    own, rows = matching(view.tables["backtest"], entity=entity), []
    rivals = [name for name in MODEL_NAMES if name != "random_walk"]
    for measure in view.measures(entity):
        for horizon, case in matching(own, measure=measure).groupby("horizon"):
            ours, walk = (figure(case, model=name) for name in (names.MODEL, "random_walk"))
            ratios = [f"{figure(case, model=name).crps_ratio:.2f}" for name in rivals]
            ratios[0] += f" ±{ours.std_error:.2f}" if ours.std_error > 0 else ""
            errors = [show.amount(x.rmse * (100 if view.is_percent else 1)) for x in (ours, walk)]
            labels = [heading(words(measure)), str(horizon), str(ours.origins)]
            rows.append([*labels, show.percent(ours.coverage, 0), *errors, *ratios])
    columns = ["Series", "Ahead", "Origins", "In the band", "RMSE", "Random walk's RMSE"]
    yield TextTable(
        of_entity("Backtest", entity),
        f"Each origin used only the data up to it. A {show.level(view.spec.confidence)} band "
        "should hold that share of outcomes. The last five columns are each model's CRPS over the "
        "random walk's, so below 1 is better, and ± is a standard error. One is told how the macro "
        "series turned out, which tests the model's use under a scenario."
        + (" RMSE is in points." if view.is_percent else "")
        + cut_note(len(rows[:MOST_ROWS]), len(rows), "rows"),
        columns + [MODEL_NAMES[name] for name in rivals],
        rows[:MOST_ROWS],
    )


def _models(view: View) -> TextTable:
    fits = view.tables["fits"].merge(view.tables["chains"], on=["entity", "measure"])
    rows = [
        [
            of_entity(heading(words(x.measure)), x.entity),
            *map(str, (x.observations, x.lags, x.rank)),
            show.number(x.fecm_mse / x.favar_mse, 2),
            f"{x.r_hat:.3f}",
            *(f"{size:,.0f}" for size in (x.ess_bulk, x.ess_tail)),
            show.percent(x.explosive / x.draws),
            f"{x.failures:,}",
        ]
        for x in fits.head(MOST_ROWS).itertuples()
    ]
    columns = ["Model", "Periods", "Lags", "Rank", "FECM ÷ FAVAR", "R-hat", "Bulk ESS", "Tail ESS"]
    return TextTable(
        "Models and their chains",
        "FECM ÷ FAVAR compares the constant models' mean squared errors within the sample, as the "
        "thesis does, which favours the larger model. R-hat and the effective sample sizes are the "
        f"worst of the identified quantities.{cut_note(len(rows), len(fits), 'models')}",
        [*columns, "Explosive", "Failed blocks"],
        rows,
    )


def _criteria(view: View) -> TextTable:
    criteria = view.tables["factor_criteria"]
    chosen = criteria[criteria.chosen]
    return TextTable(
        "How many factors",
        f"This run uses {view.fit.factors}, and the criteria considered up to "
        f"{criteria.factors.max()}. PC and IC are Bai and Ng's, and ER and GR Ahn and "
        "Horenstein's, on changes. IPC is Bai's, and counts only the integrated factors.",
        [name.upper() for name in chosen.criterion],
        [[str(count) for count in chosen.factors]],
        labels=0,
    )


def text_tables(view: View) -> list[TextTable]:
    tested = _backtest(view) if len(view.tables.get("backtest", ())) else ()
    effects = [_effects(view)] if len(view.scenarios) > 1 else []
    return [*_forecasts(view), *effects, *tested, _models(view), _criteria(view)]
