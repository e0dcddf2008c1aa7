"""The tables `backtest_forecasts` and `backtest`."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from seawall_jobs.fecm.spec.names import RANDOM_WALK
from seawall_jobs.fecm.stages.backtest import SCORE_COLUMNS, SCORED_MODELS, Backtest
from seawall_jobs.protocol import Arrays
from seawall_jobs.summary import Axis, tidy
from simcore.fecm.scores import score_std_error


def _forecasts(stage: Backtest, output: Arrays) -> pd.DataFrame:
    axes: list[Axis] = [
        {"entity": [stage.targets[0].entity]},
        {"origin": stage.history.labels(stage.origins)},
        {"measure": stage.measures},
        {"model": SCORED_MODELS},
        {"horizon": stage.horizons},
    ]
    return tidy(output["scores"], axes, SCORE_COLUMNS).dropna(subset="outcome")


def _scores(forecasts: pd.DataFrame, every: int) -> pd.DataFrame:
    """The scores over all origins. `crps_ratio` is to the random walk's."""
    keys, rows = ["entity", "measure", "horizon"], list[Sequence[object]]()
    for (entity, measure, horizon), all_models in forecasts.groupby(keys, sort=False):
        walk = all_models.crps[all_models.model == RANDOM_WALK].to_numpy()
        for model, origins in all_models.groupby("model", sort=False):
            crps = origins.crps.to_numpy()
            ratio = crps.mean() / walk.mean()
            error = score_std_error(crps - ratio * walk, horizon // every) / walk.mean()
            rmse = np.sqrt(np.mean((origins["mean"] - origins.outcome) ** 2))
            coverage = origins.outcome.between(origins.lower, origins.upper).mean()
            width = np.mean(origins.upper - origins.lower)
            figures = len(origins), rmse, crps.mean(), ratio, error, coverage, width
            rows.append((entity, measure, horizon, model, *figures))
    columns = ["origins", "rmse", "crps", "crps_ratio", "std_error", "coverage", "width"]
    return pd.DataFrame(rows, columns=[*keys, "model", *columns])


def backtest_tables(
    stages: Sequence[Backtest], outputs: Sequence[Arrays]
) -> dict[str, pd.DataFrame]:
    """Every forecast that has an outcome, and each model's scores, from each entity's stage."""
    forecasts = pd.concat(map(_forecasts, stages, outputs), ignore_index=True)
    scores = _scores(forecasts, stages[0].settings.every)
    return {"backtest_forecasts": forecasts, "backtest": scores}
