"""The report's tables of the forecasts and of their backtest."""

from collections.abc import Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from seawall_jobs import formatting as show
from seawall_jobs.peers.report.view import MODEL_NAMES, PeersView, show_coverage, show_ratio
from seawall_jobs.report import TextTable
from seawall_jobs.report.figure_table import Column, field, figure_table
from seawall_jobs.summary import SYSTEM

_HORIZONS_IN_A_TABLE = 4


class _ModelScores(NamedTuple):
    """The rows of `horizon_scores` for one model's forecasts of one ratio."""

    ratio: str
    model: str
    scores: pd.DataFrame


def _model_column(leading_models: dict[str, str]) -> Column:
    """A row's model, marked if it is the one that leads for the row's ratio."""

    def cell(row: Any) -> str:
        name = MODEL_NAMES[row.model]
        return f"{name} (leads)" if row.model == leading_models[row.ratio] else name

    return Column("Model", cell)


def _forecasts_table(view: PeersView) -> TextTable:
    last = view.rows("forecasts", horizon=view.tables["forecasts"].horizon.max())
    forecasts = {(row.ratio, row.group, row.model): row for row in last.itertuples()}
    models = [model for model in last.model.unique() if model != "no_change"]

    def value(model: str, row: Any) -> str:
        return show_ratio(forecasts[row.ratio, row.group, model].value)

    return figure_table(
        f"Forecasts for {last.time.iloc[0]}",
        "Each group's mean. The leading forecast has its 95% interval, and each model's follows.",
        last[last.model == last.ratio.map(view.leading_models)],
        labels=[
            field("Ratio", "ratio"),
            field("Group", "group"),
            Column("Leading", lambda row: MODEL_NAMES[row.model]),
        ],
        figures=[
            Column(view.times[-1], partial(value, "no_change")),
            Column("Leading forecast", partial(show.with_interval, show=show_ratio)),
            *(Column(MODEL_NAMES[model], partial(value, model)) for model in models),
        ],
    )


def _scores_table(view: PeersView) -> TextTable:
    return figure_table(
        "Forecasts out of sample",
        f"Errors in the groups' means from {view.origins_in_words}. At each origin the banks "
        "were grouped, and the forecasts and their intervals made, with nothing later. Outcomes "
        "overlap and share their shocks, so they are weaker evidence than their number suggests.",
        view.rows("forecast_scores", group=SYSTEM),
        labels=[field("Ratio", "ratio"), _model_column(view.leading_models)],
        figures=[
            field("RMSE", "rmse", show_ratio),
            field("MAE", "mae", show_ratio),
            Column(
                "Inside the 95% interval", lambda row: f"{row.covered:,} of {row.observations:,}"
            ),
            Column("Coverage", lambda row: show.percent(row.covered / row.observations, 0)),
        ],
    )


def _horizons_table(view: PeersView, level: str, subject: str) -> TextTable:
    """The scores at a few horizons, for the `level` of groups or of banks."""
    scores = view.rows("horizon_scores", level=level)
    horizons = np.unique(scores.horizon)
    horizons = np.unique(
        horizons[np.linspace(0, len(horizons) - 1, _HORIZONS_IN_A_TABLE).astype(int)]
    )
    cells = {
        (x.ratio, x.model, x.horizon): f"{show_ratio(x.rmse)}; {show.percent(x.coverage, 0)}"
        for x in scores.itertuples()
    }
    leading = view.rows("leading_models", level=level)
    frequency = view.tables["smoothing"].frequency.iloc[0]

    def cell(horizon: int, row: _ModelScores) -> str:
        return cells.get((row.ratio, row.model, horizon), show.BLANK)

    return figure_table(
        f"Backtest of {subject}, by horizon",
        "The RMSE, and the share of outcomes inside the 95% interval, so far ahead.",
        [
            _ModelScores(ratio, model, rows)
            for (ratio, model), rows in scores.groupby(["ratio", "model"], sort=False)
        ],
        labels=[
            field("Ratio", "ratio"),
            _model_column(dict(zip(leading.ratio, leading.model, strict=True))),
        ],
        figures=[
            *(Column(show.periods(ahead, frequency), partial(cell, ahead)) for ahead in horizons),
            field("Coverage in all", "scores", show_coverage),
        ],
    )


def forecast_tables(view: PeersView) -> Iterator[TextTable]:
    """The tables of the forecasts and of their backtest, as far as the run has them."""
    if view.forecast_ratios:
        yield _forecasts_table(view)
    if "forecast_scores" in view.tables:
        yield _scores_table(view)
    if "horizon_scores" in view.tables:
        yield _horizons_table(view, "groups", "the groups' means")
        yield _horizons_table(view, "banks", "single banks")
