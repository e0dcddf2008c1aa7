"""Which of a covar run's models leads its headlines, ranks, charts and network."""

import math
from collections.abc import Mapping, Sequence

import pandas as pd

from seawall_jobs.covar.spec import CovarSpec
from seawall_jobs.protocol import Tables

GIVEN = "given"
"""The label that stands for a model when the matrix of Delta-CoVaR is given."""
SIGNIFICANCE = 0.05
# Pairs share their periods, so even a sound model often fails in more than one pair in twenty.
_TOLERATED_FAILURES = 0.25


def choose_lead(
    models: Sequence[str], scores: pd.DataFrame, p_values: Mapping[str, float], pairs: int
) -> str:
    """Chooses the first of the `models`, unless the backtest clearly prefers another.

    A model passes if it beats the unconditional VaR, and fails Kupiec's test for at most a quarter
    of the `pairs`, rounded up. Another model needs a lower pinball loss, which is enough if only it
    passes. Otherwise the loss must be significantly lower, and the model must pass, or fail the
    test no more often than the first.

    Of several such models, the one with the least loss leads.

    Args:
        models: The models' names, in the order of the config.
        scores: Each model's `relative_loss` and `kupiec_rejected`, indexed by its name.
        p_values: Diebold and Mariano's p-value for each model's loss against the first's.
        pairs: How many pairs were backtested.
    """
    losses, failures = scores.relative_loss, scores.kupiec_rejected
    first, *others = models
    passes = (losses < 1) & (failures <= math.ceil(_TOLERATED_FAILURES * pairs) / pairs)

    def is_preferred(model: str) -> bool:
        if passes[model] != passes[first]:
            return bool(passes[model])
        is_as_sound = passes[model] or failures[model] <= failures[first]
        return bool(is_as_sound and p_values[model] < SIGNIFICANCE)

    better = [model for model in others if losses[model] < losses[first] and is_preferred(model)]
    return min(better, key=losses.get, default=first)


def leading_model(spec: CovarSpec, tables: Tables) -> str:
    """The model that a run's backtest marked. In a run that marked none, the config decides."""
    backtest = tables.get("backtest_summary")
    if backtest is None or "leads" not in backtest:
        return spec.lead or spec.models[0]
    return backtest.model[backtest.leads].item()
