"""The headlines and findings of a FECM report. They are about the first entity in focus."""

from collections.abc import Iterator

from seawall_jobs import formatting as show
from seawall_jobs.errors import listing
from seawall_jobs.fecm.report.view import MODEL_NAMES, Band, FecmView, in_sentence
from seawall_jobs.fecm.spec import names
from seawall_jobs.report import Headline


def _subject(view: FecmView) -> str:
    """The headline figure's name, such as `average PPNR of Elm over 9 quarters`."""
    entity = view.focus[0]
    name = names.of_entity(in_sentence(view.headline_measure(entity)), entity)
    return f"{name} {'over' if view.has_ppnr(entity) else 'after'} {view.span}"


def _headline_band(view: FecmView, scenario: str, model: str = names.MODEL) -> Band:
    return view.band(view.focus[0], view.headline_measure(view.focus[0]), scenario, model)


def headlines(view: FecmView) -> list[Headline]:
    """The median without a scenario, and under the two lowest scenarios."""
    tiles, level, value = [], show.level(view.spec.confidence), view.show_value
    for scenario in view.scenarios[:3]:
        band = _headline_band(view, scenario)
        note = f"{level} band: {value(band.lower)} to {value(band.upper)}."
        if scenario == names.UNCONDITIONAL:
            label = f"median {_subject(view)}, without a scenario"
        else:
            label = f"median {_subject(view)}, under {scenario}"
            constant = _headline_band(view, scenario, names.CONSTANT)
            note += f" The constant FECM gives {value(constant.median)}."
        if scenario in view.muted_scenarios:
            label += ". Not a stress figure"
        tiles.append(Headline(value(band.median), label, note))
    return tiles


def _muted_scenario_finding(view: FecmView) -> str:
    scenario = view.muted_scenarios[0]
    varying, constant = (
        view.show_value(_headline_band(view, scenario, model).median) for model in names.FORECASTING
    )
    return (
        f"Do not take the median under {listing(view.muted_scenarios, 3)} for a stress figure: it "
        f"rests on the choice of model. Under {scenario}, {_subject(view)} is {varying} in this "
        f"model, and {constant} in the constant FECM."
    )


def _forecast_findings(view: FecmView) -> Iterator[str]:
    entity, level, value = view.focus[0], show.level(view.spec.confidence), view.show_value
    measure, unconditional = view.measures(entity)[0], _headline_band(view, names.UNCONDITIONAL)
    past = view.past(entity, measure)
    yield (
        f"Without a scenario, {_subject(view)} is {value(unconditional.median)}, with a {level} "
        f"band from {value(unconditional.lower)} to {value(unconditional.upper)}. In "
        f"{view.factor_fit.last}, {in_sentence(measure)} was {value(past.iloc[-1])}."
    )
    if len(view.scenarios) == 1:
        return
    for scenario in view.scenarios[1:3]:
        varying, constant = (_headline_band(view, scenario, model) for model in names.FORECASTING)
        fit = view.row("scenario_fit", scenario=scenario, variable=None)
        yield (
            f"Under {scenario} it is {view.show_band(varying)}, which is "
            f"{view.show_change(varying.median - unconditional.median)}. In the constant FECM, "
            f"which no prior holds back, it is {view.show_band(constant)}. The factors express "
            f"{show.percent(fit.expressed, 0)} of that scenario's distance from the usual drift."
        )
    if not view.muted_scenarios:
        yield "A scenario's median is the usual response to such a path, not a stress figure."
    averages = past.rolling(view.spec.horizon).mean().dropna()
    if view.has_ppnr(entity) and len(averages):
        finding = (
            f"The worst {view.span} on record, to {averages.idxmin()}, averaged "
            f"{value(averages.min())}."
        )
        medians = view.rows(measure=names.AVERAGE_PPNR, entity=entity, statistic="q0.5")
        if medians.value.min() > averages.min():
            finding += (
                " No scenario's median is as low, so do not take one for a repeat of that time."
            )
        yield finding


def _backtest_findings(view: FecmView) -> Iterator[str]:
    entity = view.focus[0]
    measure = view.measures(entity)[0]
    rows = view.rows("backtest", entity=entity, measure=measure)
    if rows.empty:
        return
    horizon = rows.horizon.max()
    scores = view.rows_by("model", "backtest", entity=entity, measure=measure, horizon=horizon)
    main, given_macro = scores[names.MODEL], scores[names.GIVEN_MACRO]
    best = min((scores[model] for model in names.BENCHMARKS), key=lambda row: row.crps)
    yield (
        f"From {show.counted(main.origins, 'past origin')}, the band for {in_sentence(measure)} "
        f"{show.periods(main.horizon, view.factor_fit.frequency)} ahead held "
        f"{show.percent(main.coverage, 0)} of outcomes. Its CRPS, which scores the whole "
        f"forecast's error, was {main.crps_ratio:.2f} times a random walk's, and "
        f"{given_macro.crps_ratio:.2f} times when it was told how the economy turned out. The best "
        f"simpler model had {best.crps_ratio:.2f} ({MODEL_NAMES[best.model]})."
    )


def _precision_finding(view: FecmView) -> str:
    chains, error = view.tables["chains"], _headline_band(view, names.UNCONDITIONAL).std_error
    error_text = f"{100 * error:.2g} points" if view.is_percent else show.number(error, 2)
    return (
        f"The chains' worst R-hat is {chains.r_hat.max():.3f}, and "
        f"{show.percent(chains.explosive.sum() / chains.draws.sum())} of their draws are "
        f"explosive. Chains and paths add a standard error of {error_text} to the median "
        "without a scenario."
    )


def findings(view: FecmView) -> list[str]:
    """The findings, which open with a caution if a scenario is muted."""
    caution = [_muted_scenario_finding(view)] if view.muted_scenarios else []
    return [
        *caution,
        *_forecast_findings(view),
        *_backtest_findings(view),
        _precision_finding(view),
    ]
