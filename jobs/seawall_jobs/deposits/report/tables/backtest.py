"""The report's table of the backtest."""

from typing import Any

from seawall_jobs import formatting as show
from seawall_jobs.deposits.report.view import DepositsView, subsample_name
from seawall_jobs.deposits.stages.backtest import LEVELS
from seawall_jobs.report import TextTable
from seawall_jobs.report.figure_table import Column, field, figure_table


def _breach_rate(score: Any) -> str:
    return f"{show.percent(score.breach_rate)} ±{100 * score.std_error:.1f}"


def _loss_in_points(loss: float) -> str:
    return show.number(100 * loss, 3)


def backtest_table(view: DepositsView) -> TextTable | None:
    """Each model's breach rates and losses by subsample, or None without a backtest."""
    if "backtest" not in view.tables:
        return None
    at_95, at_99 = (view.rows("backtest_summary", level=level) for level in LEVELS)
    scores = at_95.merge(at_99, on=["model", "split", "third"], suffixes=("", "_99"))
    origins = view.tables["backtest_origins"]
    note = (
        f"How often the real maximum drawdown over {view.span(origins.horizon.iloc[0])} passed "
        f"each quantile, from {show.counted(len(origins), 'origin')} between "
        f"{origins.origin.iloc[0]} and {origins.origin.iloc[-1]}: 5% and 1% are expected. Pooled "
        "is one AR(2) in logs for all banks. The pinball loss is that of the 95% quantile, in "
        "percentage points, and lower is better. A bank whose data ends within the horizon, as at "
        "a failure or a takeover, cannot be scored: that leaves out "
        f"{show.counted(int(origins.vanished.sum()), 'case')}, and flatters every model."
    )
    return figure_table(
        "The backtest",
        note,
        scores,
        labels=[field("Model", "model"), Column("Banks", subsample_name)],
        figures=[
            field("Forecasts", "forecasts", show.whole_number),
            Column("Over 95%", _breach_rate),
            field("Over 99%", "breach_rate_99", show.percent),
            field("Pooled: over 95%", "pooled_breach_rate", show.percent),
            field("Pooled: over 99%", "pooled_breach_rate_99", show.percent),
            field("Loss", "pinball_loss", _loss_in_points),
            field("Pooled: loss", "pooled_pinball_loss", _loss_in_points),
            field("Ratio", "relative_loss", show.two_places),
        ],
    )
