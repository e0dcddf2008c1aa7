"""How the estimators' forecasts fared, pair by pair and over all pairs."""

import numpy as np
import pandas as pd

from seawall_jobs.covar.model.design import Design
from seawall_jobs.covar.model.lead import SIGNIFICANCE, supported_model
from seawall_jobs.summary import tidy
from simcore.arrays import Floats
from simcore.covar.backtest import coverage, diebold_mariano
from simcore.network.effects import known_mean
from simcore.quantile_regression import pinball_loss

UNCONDITIONAL = "unconditional"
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
    mean_losses, grouped = by_period.mean(axis=1), each.groupby("model", sort=False)

    def p_values_against(model: str) -> dict[str, float]:
        differences = zip(names, by_period - by_period[names.index(model)], strict=True)
        return {name: diebold_mariano(losses).p_value for name, losses in differences}

    sums = grouped[list(_COUNTS)].sum()
    overall = {
        "relative_loss": mean_losses / by_period[0].mean(),
        "p_value": list(p_values_against(names[mean_losses.argmin()]).values()),
        "breach_rate": sums.breaches / sums.observations,
        "distress_breach_rate": sums.distress_breaches / sums.distress_observations,
    }
    for test in ("kupiec", "christoffersen"):
        overall[f"{test}_rejected"] = grouped[f"{test}_p_value"].agg(
            lambda p: (p < SIGNIFICANCE).mean()
        )
    scores, against_first = pd.DataFrame(overall), p_values_against(models.names[0])
    lead = design.spec.lead or supported_model(models.names, scores, against_first, len(pairs))
    scores["leads"], scores["lead_p_value"] = scores.index == lead, p_values_against(lead)
    return {"backtest": each, "backtest_summary": scores.reset_index()}
