"""How the estimators' forecasts fared, pair by pair and over all pairs."""

import numpy as np
import pandas as pd

from jobs.covar.design import Design
from jobs.summary import tidy
from simcore.arrays import Floats
from simcore.covar.backtest import coverage, diebold_mariano
from simcore.network.effects import known_mean
from simcore.quantile_regression import pinball_loss

UNCONDITIONAL = "unconditional"
SIGNIFICANCE = 0.05
_COUNTS = ("observations", "breaches", "distress_observations", "distress_breaches")
_FIGURES = ("pinball_loss", "kupiec_p_value", "independence_p_value", "christoffersen_p_value")


def backtest_tables(design: Design, forecasts: Floats) -> dict[str, pd.DataFrame]:
    """`forecasts` is the output of `Backtests`."""
    pairs, models, rows = design.detailed, design.models, []
    names = [UNCONDITIONAL, *(x for each in design.detailed_variants for x in models.labels(each))]
    relative = np.full(forecasts.shape, np.nan)
    for pair, predicted in enumerate(forecasts):
        data = pairs.overlap(pair)
        tested = ~np.isnan(predicted[0, data.periods])
        periods, source, target = (each[tested] for each in data[:3])
        # The source's VaR is the middle of these periods.
        distress = source <= np.quantile(source, 2 * models.distress_level)
        losses = pinball_loss(target, predicted[:, periods], models.level)
        relative[pair][:, periods] = losses / (losses[0].mean() or np.nan)
        for hits, loss in zip(target < predicted[:, periods], losses, strict=True):
            counts = len(hits), hits.sum(), distress.sum(), hits[distress].sum()
            rows.append([*counts, loss.mean(), *(x.p_value for x in coverage(hits, models.level))])
    each = tidy(np.array(rows), [pairs.labels(), {"model": names}], (*_COUNTS, *_FIGURES))
    each = each.astype(dict.fromkeys(_COUNTS, "int64"))

    # Pairs share their periods, so they are averaged within each before the test.
    by_period = known_mean(relative, axis=0)
    by_period = by_period[:, ~np.isnan(by_period[0])]
    best, grouped = by_period[by_period.mean(axis=1).argmin()], each.groupby("model", sort=False)
    sums = grouped[list(_COUNTS)].sum()
    overall = {
        "relative_loss": by_period.mean(axis=1) / by_period[0].mean(),
        "p_value": [diebold_mariano(losses - best).p_value for losses in by_period],
        "breach_rate": sums.breaches / sums.observations,
        "distress_breach_rate": sums.distress_breaches / sums.distress_observations,
    }
    for test in ("kupiec", "christoffersen"):
        overall[f"{test}_rejected"] = grouped[f"{test}_p_value"].agg(
            lambda p: (p < SIGNIFICANCE).mean()
        )
    return {"backtest": each, "backtest_summary": pd.DataFrame(overall).reset_index()}
