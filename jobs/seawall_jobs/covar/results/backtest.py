"""The tables of the backtest: how the models' forecasts fared, for each pair and over all pairs."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from seawall_jobs.covar.model.design import Design
from seawall_jobs.covar.model.estimators import UNCONDITIONAL
from seawall_jobs.covar.model.lead import SIGNIFICANCE, choose_lead
from seawall_jobs.summary import tidy
from simcore.arrays import Floats
from simcore.covar.backtest import coverage, diebold_mariano
from simcore.network.effects import nan_mean
from simcore.quantile_regression import pinball_loss

_COUNTS = ("observations", "breaches", "distress_observations", "distress_breaches")
_FIGURES = ("pinball_loss", "kupiec_p_value", "independence_p_value", "christoffersen_p_value")


def backtest_tables(design: Design, forecasts: Floats) -> dict[str, pd.DataFrame]:
    """The tables `backtest` and `backtest_summary`, from `Estimates.forecasts`."""
    labels = [UNCONDITIONAL]
    for pairs in design.detailed_variants:
        labels += design.models.labels(pairs)
    by_pair, relative_losses = _score_pairs(design, labels, forecasts)
    summary = _score_models(design, labels, by_pair, relative_losses)
    return {"backtest": by_pair, "backtest_summary": summary}


def _score_pairs(
    design: Design, labels: Sequence[str], forecasts: Floats
) -> tuple[pd.DataFrame, Floats]:
    """The table `backtest`, and each forecast's loss over the pair's mean unconditional loss."""
    pairs, level, rows = design.detailed, design.models.level, []
    relative_losses = np.full(forecasts.shape, np.nan)
    for pair, quantiles in enumerate(forecasts):
        data = pairs.overlap(pair)
        tested = ~np.isnan(quantiles[0, data.periods])
        periods, source, target = data.periods[tested], data.source[tested], data.target[tested]
        # With twice the distress level, the source's VaR is the median of these periods.
        in_distress = source <= np.quantile(source, 2 * design.models.distress_level)
        losses = pinball_loss(target, quantiles[:, periods], level)
        relative_losses[pair][:, periods] = losses / (losses[0].mean() or np.nan)
        for breaches, loss in zip(target < quantiles[:, periods], losses, strict=True):
            counts = len(breaches), breaches.sum(), in_distress.sum(), breaches[in_distress].sum()
            p_values = [test.p_value for test in coverage(breaches, level)]
            rows.append([*counts, loss.mean(), *p_values])
    table = tidy(np.array(rows), [pairs.labels(), {"model": labels}], (*_COUNTS, *_FIGURES))
    return table.astype(dict.fromkeys(_COUNTS, "int64")), relative_losses


def _score_models(
    design: Design, labels: Sequence[str], by_pair: pd.DataFrame, relative_losses: Floats
) -> pd.DataFrame:
    """The table `backtest_summary`, from the two outputs of `_score_pairs`."""
    # Pairs share their periods, so they are averaged within each period before the test.
    by_period = nan_mean(relative_losses, axis=0)
    by_period = by_period[:, ~np.isnan(by_period[0])]
    mean_losses, by_model = by_period.mean(axis=1), by_pair.groupby("model", sort=False)

    def p_values_against(model: str) -> dict[str, float]:
        differences = zip(labels, by_period - by_period[labels.index(model)], strict=True)
        return {label: diebold_mariano(difference).p_value for label, difference in differences}

    sums = by_model[list(_COUNTS)].sum()
    columns = {
        "relative_loss": mean_losses / by_period[0].mean(),
        "p_value": list(p_values_against(labels[mean_losses.argmin()]).values()),
        "breach_rate": sums.breaches / sums.observations,
        "distress_breach_rate": sums.distress_breaches / sums.distress_observations,
    }
    for test in ("kupiec", "christoffersen"):
        p_values = by_model[f"{test}_p_value"]
        columns[f"{test}_rejected"] = p_values.agg(lambda p: (p < SIGNIFICANCE).mean())
    scores, models = pd.DataFrame(columns), design.models.names
    lead = design.spec.lead or choose_lead(
        models, scores, p_values_against(models[0]), len(design.detailed)
    )
    scores["leads"] = scores.index == lead
    scores["lead_p_value"] = p_values_against(lead)
    return scores.reset_index()
