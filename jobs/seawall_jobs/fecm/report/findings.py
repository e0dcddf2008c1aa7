"""What a FECM report says."""

from collections.abc import Iterator

from seawall_jobs import formatting as show
from seawall_jobs.errors import listing
from seawall_jobs.fecm.report.charts import charts
from seawall_jobs.fecm.report.tables import text_tables
from seawall_jobs.fecm.report.view import MODEL_NAMES, View, heading, words
from seawall_jobs.fecm.spec import FecmSpec, names
from seawall_jobs.fecm.spec.names import of_entity
from seawall_jobs.protocol import Tables
from seawall_jobs.report import Headline, Report
from seawall_jobs.summary import figure, matching
from simcore.fecm.priors import ALL_VARYING


def _under(scenario: str) -> str:
    return "without a scenario" if scenario == names.UNCONDITIONAL else f"under {scenario}"


def _subject(view: View) -> str:
    entity = view.focus[0]
    name = of_entity(words(view.headline(entity)), entity)
    return f"{name} {'over' if view.has_total(entity) else 'after'} {view.span}"


def _headlines(view: View) -> Iterator[Headline]:
    entity, level = view.focus[0], show.level(view.spec.confidence)
    for scenario in view.scenarios[:3]:
        rows = view.at_horizon(entity, view.headline(entity), scenario)
        middle, low, high = (view.number(row.value) for row in rows)
        note = f"{level} band: {low} to {high}."
        if scenario != names.UNCONDITIONAL:
            plain = view.at_horizon(entity, view.headline(entity), scenario, names.CONSTANT)[0]
            note += f" The constant FECM gives {view.number(plain.value)}."
        caution = ". Not a stress figure" if scenario in view.muted else ""
        yield Headline(middle, f"median {_subject(view)}, {_under(scenario)}{caution}", note)


def _caution(view: View) -> Iterator[str]:
    for scenario in view.muted[:1]:
        case = view.focus[0], view.headline(view.focus[0]), scenario
        ours, plain = (view.at_horizon(*case, model)[0].value for model in names.FORECASTING)
        yield (
            f"Do not take the median under {listing(view.muted, 3)} for a stress figure: it rests "
            f"on the choice of model. Under {scenario}, {_subject(view)} is {view.number(ours)} in "
            f"this model, and {view.number(plain)} in the constant FECM."
        )


def _forecast_findings(view: View) -> Iterator[str]:
    entity, level = view.focus[0], show.level(view.spec.confidence)
    measure, leading = view.headline(entity), view.measures(entity)[0]
    free, low, high = view.at_horizon(entity, measure, names.UNCONDITIONAL)
    past = view.past(entity, leading)
    yield (
        f"Without a scenario, {_subject(view)} is {view.number(free.value)}, with a {level} band "
        f"from {view.number(low.value)} to {view.number(high.value)}. In {view.fit.last}, "
        f"{words(leading)} was {view.number(past.iloc[-1])}."
    )
    for scenario in view.scenarios[1:3]:
        middle = view.at_horizon(entity, measure, scenario)[0].value
        fit = figure(view.tables["scenario_fit"], scenario=scenario, variable=None)
        yield (
            f"Under {scenario} it is {view.spread(entity, measure, scenario)}, which is "
            f"{view.change(middle - free.value)}. In the constant FECM, which no prior holds back, "
            f"it is {view.spread(entity, measure, scenario, names.CONSTANT)}. The factors express "
            f"{show.percent(fit.expressed, 0)} of that scenario's distance from the usual drift."
        )
    if len(view.scenarios) > 1 and not view.muted:
        yield "A scenario's median is the usual response to such a path, not a stress figure."
    record = past.rolling(view.spec.horizon).mean().dropna()
    if view.has_total(entity) and len(view.scenarios) > 1 and len(record):
        lowest = matching(view.last, entity=entity, measure=measure, statistic="q0.5").value.min()
        yield (
            f"The worst {view.span} on record, to {record.idxmin()}, averaged "
            f"{view.number(record.min())}."
            + (
                " No scenario's median is as low, so do not take one for a repeat of that time."
                if lowest > record.min()
                else ""
            )
        )


def _backtest_findings(view: View) -> Iterator[str]:
    entity = view.focus[0]
    measure = view.measures(entity)[0]
    rows = matching(view.tables["backtest"], entity=entity, measure=measure)
    if rows.empty:
        return
    rows = matching(rows, horizon=rows.horizon.max())
    ours, told = (figure(rows, model=name) for name in (names.MODEL, names.GIVEN_MACRO))
    best = rows.loc[rows[rows.model.isin(names.RIVALS)].crps.idxmin()]
    yield (
        f"From {show.counted(ours.origins, 'past origin')}, the band for {words(measure)} "
        f"{show.periods(ours.horizon, view.fit.frequency)} ahead held "
        f"{show.percent(ours.coverage, 0)} of outcomes. Its CRPS, which scores the whole "
        f"forecast's error, was {ours.crps_ratio:.2f} times a random walk's, and "
        f"{told.crps_ratio:.2f} times when it was told how the economy turned out. The best "
        f"simpler model had {best.crps_ratio:.2f} ({MODEL_NAMES[best.model]})."
    )


def _findings(view: View) -> list[str]:
    chains, entity = view.tables["chains"], view.focus[0]
    error = view.at_horizon(entity, view.headline(entity), names.UNCONDITIONAL)[0].std_error
    error_text = f"{100 * error:.2g} points" if view.is_percent else show.number(error, 2)
    return [
        *_caution(view),
        *_forecast_findings(view),
        *(_backtest_findings(view) if "backtest" in view.tables else ()),
        f"The chains' worst R-hat is {chains.r_hat.max():.3f}, and "
        f"{show.percent(chains.explosive.sum() / chains.draws.sum())} of their draws are "
        f"explosive. Chains and paths add a standard error of {error_text} to the median "
        "without a scenario.",
    ]


def _assumptions(view: View) -> list[str]:
    spec, series, factors = view.spec, view.tables["macro_series"], view.tables["factors"]
    used, left_out = series[series.used], list(factors.time[~factors.used].unique())
    changes = spec.priors.model_dump(exclude={"base"}, exclude_none=True)
    moving = [name.replace("_", " ") for name in ALL_VARYING if name in spec.varying]
    lines = [
        f"{show.counted(view.fit.factors, 'factor')} from the {spec.factors_from} of {len(used):,} "
        f"macro series, {view.fit.first} to {view.fit.last}. They explain "
        f"{show.percent(used.r_squared.mean(), 0)} of the average series' changes. "
        f"{used.logged.sum():,} series are in logs, {(used.missing > 0).sum():,} had gaps filled, "
        f"and for {(used.adf_p_value > 0.05).sum():,} a unit root is not rejected at 5%.",
        f"The priors are the set {spec.priors.base!r}"
        + (f", with changes to {listing(list(changes), 20)}" if changes else "")
        + f". What varies, in the past and along each path: {listing(moving) or 'nothing'}.",
        "On a path all series share the factors, and their own shocks are correlated as they were "
        "in the sample. Revenue does not act back on the factors.",
        f"A draw with a root above {spec.max_root:g} makes no forecast.",
    ]
    if left_out:
        lines.append(
            f"The changes in {listing(left_out)} enter no fit, but the levels move by them."
        )
    if spec.seasonal_adjustment:
        lines.append(f"Seasonally adjusted by STL: {listing(spec.seasonal_adjustment)}.")
    if any(view.has_total(entity) for entity in view.focus):
        of, less = spec.revenue_parts.of, spec.revenue_parts.less
        lines.append(
            f"PPNR is {' less '.join([' plus '.join(map(words, of)), *map(words, less)])}."
        )
    return lines


def report(spec: FecmSpec, tables: Tables) -> Report:
    view = View(spec, tables)
    return Report(
        title=spec.title or heading(f"revenue over the {view.span} after {view.fit.last}"),
        findings=_findings(view),
        headlines=list(_headlines(view)),
        charts=charts(view),
        tables=text_tables(view),
        assumptions=_assumptions(view),
    )
