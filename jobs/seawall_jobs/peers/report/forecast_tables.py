"""What a peers report says of the forecasts and their backtest, in sentences and in tables."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from seawall_jobs import formatting as show
from seawall_jobs.errors import listing
from seawall_jobs.peers.report.view import MODEL_NAMES, View, coverage, cut_table, level, span
from seawall_jobs.peers.stages.backtest import MOST_TESTED
from seawall_jobs.report import Headline, TextTable
from seawall_jobs.summary import SYSTEM, matching

_GROUPS_IN_WORDS, _HORIZONS_IN_A_TABLE = 6, 4


def _backtest_in_words(view: View) -> str:
    return f"{show.counted(len(view.origins), 'origin')}, {span(view.origins)}"


def forecast_headlines(view: View) -> list[Headline]:
    if "horizon_scores" not in view.tables:
        return []
    groups, banks = (coverage(matching(view.leading_scores, level=x)) for x in ("groups", "banks"))
    note = f"Of groups' means, in the backtest of the leading forecasts. Of single banks: {banks}."
    return [Headline(groups, "of outcomes inside the 95% intervals", note)]


def _why_it_leads(view: View, ratio: str) -> str:
    model, errors = view.leading_model(ratio), view.errors(ratio)
    if not len(errors):
        return "No change leads, since the models have not been tested out of sample."
    best = errors.drop("no_change").idxmin()
    scores = (
        f"In a backtest from {_backtest_in_words(view)}, the RMSE of the best model, the "
        f"{MODEL_NAMES[best]}, was {level(errors[best])}, against {level(errors['no_change'])} for "
        "no change"
    )
    if model != "no_change":
        return f"{scores}, so it leads."
    if errors[best] >= errors["no_change"]:
        return f"{scores}, so no change leads."
    return f"{scores}. That gain could be luck, so no change leads."


def forecast_findings(view: View) -> Iterator[str]:
    if not view.forecast:
        return
    ratio, *others = view.forecast
    model, table = view.leading_model(ratio), matching(view.tables["forecasts"], ratio=ratio)
    last = matching(table, horizon=table.horizon.max())
    now = matching(last, model="no_change").set_index("group").value
    moves = [
        f"in {x.group} "
        + ("at" if model == "no_change" else f"from {level(now[x.group])} to")
        + f" {level(x.value)} ±{level(x.upper - x.value)}"
        for x in matching(last, model=model).head(_GROUPS_IN_WORDS).itertuples()
    ]
    verb = (
        "the forecast of no change leaves"
        if model == "no_change"
        else f"the {MODEL_NAMES[model]} takes"
    )
    yield f"By {last.time.iloc[0]}, {verb} the mean {ratio} {'; '.join(moves)} (95% intervals)."
    yield _why_it_leads(view, ratio)
    leaders = pd.Series({name: view.leading_model(name) for name in others}, dtype="str")
    if len(leaders):
        parts = (
            f"{MODEL_NAMES[str(name)]} for {listing(list(ratios.index))}"
            for name, ratios in leaders.groupby(leaders, sort=False)
        )
        yield f"For the other ratios, the forecast that leads is {'; '.join(parts)}."
    if view.spec.regressors and "no_change" in (model, *leaders):
        yield (
            "A forecast of no change ignores the regressors. What the models make of them is in "
            "the table of forecasts."
        )


def forecast_assumptions(view: View) -> Iterator[str]:
    if not view.forecast:
        return
    spec, given = view.spec, "They know only each ratio's own past."
    if spec.regressors:
        tested = {"held": "stay at their last value", "actual": "take their actual values"}
        given = (
            "They and their intervals take the regressors' values after the data's end as given."
        )
        if view.origins:
            given += f" In the backtest, the regressors {tested[spec.test_regressors]}."
    yield (
        f"The forecasts are linear, fitted to the {spec.forecast_from} ratios, and start from "
        f"the last observation. {given}"
    )
    yield (
        "The intervals are calibrated on each model's past errors out of sample, and scaled to "
        "each series' current volatility. They cannot foresee a crisis unlike any in the history."
        if view.is_calibrated
        else "The intervals are not all calibrated on past errors. A model's own takes its shocks "
        "to be normal, independent and of constant size, which on real banks makes it too narrow."
    )
    if "leading_models" in view.tables:
        yield (
            "A model leads only if the 95% interval of its gain over no change in the backtest "
            "lies above zero"
            + ", or for single banks if `bank_model` names it" * (spec.bank_model != "best")
            + ". The backtest leaves out banks from when they stop reporting"
            + f", and draws {MOST_TESTED:,} banks at each origin"
            * (len(view.tables["groups"]) > MOST_TESTED)
            + "."
        )


def _forecasts(view: View) -> list[TextTable]:
    table, rows = view.tables["forecasts"], []
    last, models = matching(table, horizon=table.horizon.max()), list(table.model.unique())
    for (ratio, group), of_group in last.groupby(["ratio", "group"], sort=False):
        leader, by_model = (
            view.leading_model(str(ratio)),
            {x.model: x for x in of_group.itertuples()},
        )
        cells = [level(by_model[model].value) for model in models[:-1]]
        lead = show.with_interval(by_model[leader], level)
        rows.append(
            [ratio, group, MODEL_NAMES[leader], level(by_model["no_change"].value), lead, *cells]
        )
    heads = ["Ratio", "Group", "Leading", view.times[-1], "Leading forecast"]
    heads += [MODEL_NAMES[model] for model in models[:-1]]
    note = "Each group's mean. The leading forecast has its 95% interval, and each model's follows."
    return cut_table(f"Forecasts for {last.time.iloc[0]}", note, heads, rows, 3)


def _scores(view: View) -> list[TextTable]:
    rows = [
        [
            x.ratio,
            MODEL_NAMES[x.model] + " (leads)" * (x.model == view.leading_model(x.ratio)),
            *map(level, (x.rmse, x.mae)),
            f"{x.covered:,} of {x.observations:,}",
            show.percent(x.covered / x.observations, 0),
        ]
        for x in matching(view.tables["forecast_scores"], group=SYSTEM).itertuples()
    ]
    note = (
        f"Errors in the groups' means from {_backtest_in_words(view)}. At each origin the banks "
        "were grouped, and the forecasts and their intervals made, with nothing later. Outcomes "
        "overlap and share their shocks, so they are weaker evidence than their number suggests."
    )
    heads = ["Ratio", "Model", "RMSE", "MAE", "Inside the 95% interval", "Coverage"]
    return cut_table("Forecasts out of sample", note, heads, rows, 2)


def _by_horizon(view: View, scope: str, subject: str) -> list[TextTable]:
    scores = matching(view.tables["horizon_scores"], level=scope)
    known = np.unique(scores.horizon)
    horizons = np.unique(known[np.linspace(0, len(known) - 1, _HORIZONS_IN_A_TABLE).astype(int)])
    leaders = matching(view.tables["leading_models"], level=scope).set_index("ratio").model
    rows = []
    for (ratio, model), part in scores.groupby(["ratio", "model"], sort=False):
        cells = {
            x.horizon: f"{level(x.rmse)}; {show.percent(x.coverage, 0)}" for x in part.itertuples()
        }
        name = MODEL_NAMES[str(model)] + " (leads)" * (model == leaders[ratio])
        rows.append(
            [str(ratio), name, *(cells.get(n, show.BLANK) for n in horizons), coverage(part)]
        )
    frequency = view.tables["smoothing"].frequency.iloc[0]
    heads = ["Ratio", "Model", *(show.periods(n, frequency) for n in horizons), "Coverage in all"]
    note = "The RMSE, and the share of outcomes inside the 95% interval, so far ahead."
    return cut_table(f"Backtest of {subject}, by horizon", note, heads, rows, 2)


def forecast_text_tables(view: View) -> Iterator[TextTable]:
    if view.forecast:
        yield from _forecasts(view)
    if "forecast_scores" in view.tables:
        yield from _scores(view)
    if "horizon_scores" in view.tables:
        yield from _by_horizon(view, "groups", "the groups' means")
        yield from _by_horizon(view, "banks", "single banks")
