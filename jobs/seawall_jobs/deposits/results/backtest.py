"""The backtest's forecasts, and how often the real drawdown passed them."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from seawall_jobs.deposits.inputs.history import History
from seawall_jobs.deposits.stages.backtest import LEVELS, Backtest
from seawall_jobs.protocol import Arrays
from seawall_jobs.simulation import quantile_name
from simcore.arrays import Floats, Integers
from simcore.newey_west import variance_of_sum
from simcore.quantile_regression import pinball_loss

THIRDS = {"volatility": ("calm", "middle", "volatile"), "size": ("small", "middle", "large")}
"""For each split of the forecasts, the names of its thirds from the lowest."""
_FEWEST_FOR_THIRDS = 60
# Past volatility is measured over so many years, and at least so many periods.
_YEARS_OF_VOLATILITY, _FEWEST_PERIODS = 3, 6


def _past_volatility(history: History, rows: Integers) -> Floats:
    """The standard deviation of recent log changes: a measure that favours no model."""
    periods = max(round(_YEARS_OF_VOLATILITY * history.periods_per_year), _FEWEST_PERIODS)
    logs = pd.Series(history.value).where(history.value > 0).transform(np.log)
    changes = logs.diff().where(history.earlier_in_spell > 0).groupby(history.bank)
    return changes.rolling(periods, min_periods=1).std(ddof=0).fillna(0.0).to_numpy()[rows]


def _forecasts(backtest: Backtest, output: Arrays) -> pd.DataFrame:
    """Each model's forecasts that the benchmark made too. `period` is the origin's ordinal."""
    history = backtest.history
    rows, quantiles = output["rows"][0], output["quantiles"][0]
    outcomes = pd.DataFrame(
        {
            "entity": history.bank_names(history.bank[rows]),
            "origin": history.labels(history.time[rows]),
            "period": history.time[rows],
            "horizon": backtest.horizon,
            "balance": history.value[rows],
            "volatility": _past_volatility(history, rows),
            "max_drawdown": output["drawdowns"][0],
        }
    )
    names = [quantile_name(level) for level in LEVELS]
    pooled = pd.DataFrame(quantiles[:, -1], columns=names).add_prefix("pooled_")
    parts = {
        model: pd.concat([outcomes, pd.DataFrame(quantiles[:, n], columns=names), pooled], axis=1)
        for n, model in enumerate(backtest.models)
    }
    return pd.concat(parts, names=["model"]).dropna().reset_index(0).reset_index(drop=True)


def _subsamples(
    forecasts: pd.DataFrame, named: list[str]
) -> Iterator[tuple[str, str, pd.DataFrame]]:
    """Each `split` and `third` that is scored, with its forecasts."""
    yield "all", "all", forecasts
    is_named = forecasts.entity.isin(named)
    if is_named.any() and not is_named.all():
        yield "banks", "named", forecasts[is_named]
    if len(forecasts) < _FEWEST_FOR_THIRDS:
        return
    ranks = {"volatility": (forecasts.volatility.rank(method="first") - 0.5) / len(forecasts)}
    # Balances grow with the years, so a bank's size is judged among those of its own origin.
    balances = forecasts.groupby("period").balance
    if balances.size().median() >= 3:
        ranks["size"] = (balances.rank(method="first") - 0.5) / balances.transform("size")
    for split, rank in ranks.items():
        for third, part in forecasts.groupby((3 * rank).astype(int)):
            yield split, THIRDS[split][third], part


def _breach_error(breaches: pd.Series, periods: pd.Series, overlap: int, level: float) -> float:
    """The standard error of a breach rate, which is at least the binomial one.

    Banks at one origin breach together, so breaches are summed by origin. So do origins whose
    horizons overlap, so the variance is Newey and West's with `overlap` lags.
    """
    sums = (breaches - breaches.mean()).groupby(periods).sum().to_numpy()
    clustered = float(variance_of_sum(sums, min(overlap, len(sums) - 1)))
    return float(np.sqrt(max(clustered, len(breaches) * level * (1 - level))) / len(breaches))


def _scores(forecasts: pd.DataFrame, level: float, overlap: int) -> dict[str, float]:
    """The figures of one row of `backtest_summary`."""
    drawdowns = forecasts.max_drawdown.to_numpy()
    quantiles = forecasts[quantile_name(level)]
    pooled_quantiles = forecasts[f"pooled_{quantile_name(level)}"]
    breaches = quantiles < drawdowns
    loss = float(np.mean(pinball_loss(drawdowns, quantiles.to_numpy(), level)))
    pooled_loss = float(np.mean(pinball_loss(drawdowns, pooled_quantiles.to_numpy(), level)))
    return {
        "level": level,
        "forecasts": len(forecasts),
        "breach_rate": breaches.mean(),
        "std_error": _breach_error(breaches, forecasts.period, overlap, level),
        "pooled_breach_rate": (pooled_quantiles < drawdowns).mean(),
        "pinball_loss": loss,
        "pooled_pinball_loss": pooled_loss,
        "relative_loss": loss / pooled_loss if pooled_loss else np.nan,
    }


def backtest_tables(backtest: Backtest, output: Arrays) -> dict[str, pd.DataFrame]:
    """The tables `backtest`, `backtest_summary` and `backtest_origins`, if it made a forecast."""
    forecasts = _forecasts(backtest, output)
    if forecasts.empty:
        return {}
    history = backtest.history
    origins = np.array(backtest.origins)
    overlap = (backtest.horizon - 1) // int(np.diff(origins).min(initial=backtest.horizon))
    named = [history.names[bank] for bank in backtest.named]
    scores = pd.DataFrame(
        {"model": model, "split": split, "third": third} | _scores(subsample, level, overlap)
        for model, model_forecasts in forecasts.groupby("model", sort=False)
        for split, third, subsample in _subsamples(model_forecasts, named)
        for level in LEVELS
    )
    by_origin = {
        "origin": history.labels(history.times_of(origins)),
        "horizon": backtest.horizon,
        "vanished": output["vanished"][0],
    }
    return {
        "backtest": forecasts.drop(columns="period"),
        "backtest_summary": scores,
        "backtest_origins": pd.DataFrame(by_origin),
    }
