"""Which of a covar run's models leads its headlines, ranks, charts and network."""

import math
from collections.abc import Mapping, Sequence

import pandas as pd

from jobs.covar.spec import CovarSpec
from jobs.protocol import Tables

SIGNIFICANCE = 0.05
# Pairs share their periods, so even a sound model often fails in more than one pair in twenty.
_TOLERATED_FAILURES = 0.25


def supported_model(
    models: Sequence[str], scores: pd.DataFrame, p_values: Mapping[str, float], pairs: int
) -> str:
    """The first of the `models`, unless the backtest clearly prefers another.

    That takes a significantly lower pinball loss, and failing Kupiec's test for no more of the
    `pairs` than the first does, or for at most a quarter, rounded up. Of several such models, the
    one with the least loss leads. `scores` has a row for each model, and `p_values` tests each
    model's loss against the first's.
    """
    losses, failures = scores.relative_loss, scores.kupiec_rejected
    first, *others = models
    tolerated = max(failures[first], math.ceil(_TOLERATED_FAILURES * pairs) / pairs)
    better = [
        model
        for model in others
        if losses[model] < losses[first]
        and p_values[model] < SIGNIFICANCE
        and failures[model] <= tolerated
    ]
    return min(better, key=losses.get, default=first)


def leading_model(spec: CovarSpec, tables: Tables) -> str:
    """The model that a run's backtest marked. In a run that marked none, the config decides."""
    backtest = tables.get("backtest_summary")
    if backtest is None or "leads" not in backtest:
        return spec.lead or spec.models[0]
    return backtest.model[backtest.leads].item()
