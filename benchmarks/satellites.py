"""The model search beside a loop over statsmodels, and the pooled mean group as banks grow."""

from functools import partial

import numpy as np
from statsmodels.regression.linear_model import OLS
from threadpoolctl import threadpool_limits

from benchmarks.timing import best_seconds, header, row
from simcore.satellites import search
from simcore.satellites.error_correction import pooled_mean_group
from simcore.satellites.sample import Sample

QUARTERS, VARIABLES, LAGS, MOST_TERMS = 120, 12, 5, 4
MODELS_IN_THE_LOOP = 2_000


def loop_over_statsmodels(sample: Sample, models: list[list[int]]) -> list[float]:
    """Each model's BIC by statsmodels, which is handed the columns and checks no sign."""
    y, x = sample.rows()
    return [OLS(y, x[:, columns], hasconst=True).fit().bic for columns in models]


def whole_search(sample: Sample, space: search.ModelSpace, criterion: search.Criterion) -> None:
    count = space.size
    search.best_models(
        np.arange(count), search.score_models(sample, space, criterion, 0, count), 20
    )


def compare_searches() -> None:
    random = np.random.default_rng(0)
    x = random.standard_normal((1, QUARTERS, VARIABLES * LAGS))
    y = x[..., 0] - x[..., 7] + random.standard_normal(QUARTERS)
    sample = Sample(y, x, np.ones(y.shape, bool))
    # With no sign to break, every model is fitted to the end.
    space = search.model_space(0, [LAGS] * VARIABLES, MOST_TERMS, [0] * x.shape[-1])
    count = space.size
    some = random.choice(count, MODELS_IN_THE_LOOP, replace=False)
    models = [[0, *(n + 1 for n in space.columns(model))] for model in some]
    scores = search.score_models(sample, space, "bic", 0, count)
    np.testing.assert_allclose(scores[some], loop_over_statsmodels(sample, models))

    rivals = {
        "statsmodels' OLS, BIC": partial(loop_over_statsmodels, sample, models),
        "Seawall, BIC": partial(whole_search, sample, space, "bic"),
        "Seawall, out of sample": partial(whole_search, sample, space, "out_of_sample"),
    }
    seconds = best_seconds(rivals, 3)
    rates = np.array([MODELS_IN_THE_LOOP, count, count]) / list(seconds.values())
    header(f"search of {count:,} models", "models a second", "times statsmodels")
    for name, rate in zip(rivals, rates, strict=True):
        row(name, f"{rate:,.0f}", f"{rate / rates[0]:,.0f}")


def simulated_panel(banks: int, periods: int = 60) -> Sample:
    """Two variables in the long run and in the short; banks enter over the first 20 periods."""
    random = np.random.default_rng(banks)
    x = np.cumsum(random.standard_normal((banks, periods + 1, 2)), axis=1)
    speed, y = random.uniform(-0.5, -0.1, banks), x.sum(axis=-1)
    for t in range(periods):
        gap = y[:, t] - x[:, t + 1].sum(axis=-1)
        y[:, t + 1] = y[:, t] + speed * gap + random.standard_normal(banks)
    columns = np.concatenate((np.diff(x, axis=1), y[:, :-1, None], x[:, 1:]), axis=-1)
    return Sample(np.diff(y), columns, np.arange(periods) >= random.integers(20, size=(banks, 1)))


def compare_panels() -> None:
    sizes = (500, 1_000, 2_000, 5_000)
    seconds = best_seconds({n: partial(pooled_mean_group, simulated_panel(n), 2) for n in sizes}, 7)
    header("pooled mean group, banks", "milliseconds", "microseconds a bank")
    for banks, time in seconds.items():
        row(f"{banks:,}", f"{1e3 * time:.1f}", f"{1e6 * time / banks:.1f}")


if __name__ == "__main__":
    with threadpool_limits(1):
        compare_searches()
        compare_panels()
