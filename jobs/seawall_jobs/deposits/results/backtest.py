"""The backtest's forecasts, and how often the real drawdown passed them."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from seawall_jobs.deposits.inputs.history import History
from seawall_jobs.deposits.stages.backtest import LEVELS, Backtest
from seawall_jobs.errors import Notice, listing
from seawall_jobs.formatting import percent
from seawall_jobs.protocol import Arrays
from seawall_jobs.simulation import quantile_name
from simcore.arrays import Floats, Integers
from simcore.intervals import Z
from simcore.newey_west import variance_of_sum
from simcore.quantile_regression import pinball_loss

THIRDS = {"volatility": ("calm", "middle", "volatile"), "size": ("small", "middle", "large")}
_FEWEST_FOR_THIRDS, _YEARS_OF_VOLATILITY, _FEWEST_PERIODS = 60, 3, 6


def _past_volatility(history: History, rows: Integers) -> Floats:
    """The standard deviation of recent log changes: a measure that favours no model."""
    periods = max(round(_YEARS_OF_VOLATILITY * history.periods_per_year), _FEWEST_PERIODS)
    logs = pd.Series(history.value).where(history.value > 0).transform(np.log)
    changes = logs.diff().where(history.earlier_in_spell > 0).groupby(history.bank)
    return changes.rolling(periods, min_periods=1).std(ddof=0).fillna(0.0).to_numpy()[rows]


def _forecasts(test: Backtest, output: Arrays) -> pd.DataFrame:
    """The forecasts that the pooled model made too. `period` is the origin's number."""
    history, rows, quantiles = test.history, output["rows"][0], output["quantiles"][0]
    outcomes = pd.DataFrame(
        {
            "entity": history.bank_names(history.bank[rows]),
            "origin": history.labels(history.time[rows]),
            "period": history.time[rows],
            "horizon": test.horizon,
            "balance": history.value[rows],
            "volatility": _past_volatility(history, rows),
            "max_drawdown": output["drawdowns"][0],
        }
    )
    names = [quantile_name(level) for level in LEVELS]
    pooled = pd.DataFrame(quantiles[:, -1], columns=names).add_prefix("pooled_")
    parts = {
        model: pd.concat([outcomes, pd.DataFrame(quantiles[:, n], columns=names), pooled], axis=1)
        for n, model in enumerate(test.models)
    }
    return pd.concat(parts, names=["model"]).dropna().reset_index(0).reset_index(drop=True)


def _parts(forecasts: pd.DataFrame, named: list[str]) -> Iterator[tuple[str, str, pd.DataFrame]]:
    yield "all", "all", forecasts
    if 0 < (is_named := forecasts.entity.isin(named)).sum() < len(forecasts):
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
    """Banks at one origin breach together, and so do origins whose horizons overlap."""
    sums = (breaches - breaches.mean()).groupby(periods).sum().to_numpy()
    clustered = float(variance_of_sum(sums, min(overlap, len(sums) - 1)))
    return float(np.sqrt(max(clustered, len(breaches) * level * (1 - level))) / len(breaches))


def _scores(part: pd.DataFrame, level: float, overlap: int) -> dict[str, float]:
    outcomes, name = part.max_drawdown, quantile_name(level)
    own, pooled = part[name], part[f"pooled_{name}"]
    loss, pooled_loss = (
        float(np.mean(pinball_loss(outcomes.to_numpy(), x.to_numpy(), level)))
        for x in (own, pooled)
    )
    return {
        "level": level,
        "forecasts": len(part),
        "breach_rate": (outcomes > own).mean(),
        "std_error": _breach_error(outcomes > own, part.period, overlap, level),
        "pooled_breach_rate": (outcomes > pooled).mean(),
        "pinball_loss": loss,
        "pooled_pinball_loss": pooled_loss,
        "relative_loss": loss / pooled_loss if pooled_loss else np.nan,
    }


def _check_breaches(scores: pd.DataFrame) -> Iterator[Notice]:
    rows = scores[scores.level == LEVELS[0]]
    due = 1 - LEVELS[0]
    failed = rows[(rows.breach_rate - Z * rows.std_error > due) & (rows.breach_rate > 1.5 * due)]
    wholes = {"all": "all forecasts", "banks": "those of the named banks"}
    for model, parts in failed.groupby("model", sort=False):
        rates = [
            f"{percent(x.breach_rate)} of "
            + wholes.get(x.split, f"the {x.third} third by {x.split}")
            for x in parts.itertuples()
        ]
        yield Notice(
            "backtest_failed",
            f"The model {model!r} has understated the risk on this data. Real drawdowns passed "
            f"its 95% quantile in {listing(rates)}, where 5% is due.",
        )


def backtest_tables(test: Backtest, output: Arrays) -> tuple[dict[str, pd.DataFrame], list[Notice]]:
    """The tables `backtest`, `backtest_summary` and `backtest_origins`, if it made a forecast."""
    forecasts = _forecasts(test, output)
    if forecasts.empty:
        return {}, []
    origins = np.array(test.origins)
    overlap = (test.horizon - 1) // int(np.diff(origins).min(initial=test.horizon))
    scores = pd.DataFrame(
        {"model": model, "split": split, "third": third} | _scores(part, level, overlap)
        for model, own in forecasts.groupby("model", sort=False)
        for split, third, part in _parts(own, [test.history.names[bank] for bank in test.named])
        for level in LEVELS
    )
    labels = {
        "origin": test.history.labels(test.history.times_of(origins)),
        "horizon": test.horizon,
    }
    tables = {
        "backtest": forecasts.drop(columns="period"),
        "backtest_summary": scores,
        "backtest_origins": pd.DataFrame(labels | {"vanished": output["vanished"][0]}),
    }
    return tables, list(_check_breaches(scores))
