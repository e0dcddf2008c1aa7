"""What a deposits report says."""

from seawall_jobs import formatting as show
from seawall_jobs.deposits.report.backtest import backtest_assumptions, backtest_charts
from seawall_jobs.deposits.report.charts import bank_charts, correlation_chart
from seawall_jobs.deposits.report.fan_charts import fan_charts
from seawall_jobs.deposits.report.findings import findings, headlines
from seawall_jobs.deposits.report.tables import text_tables
from seawall_jobs.deposits.report.view import View
from seawall_jobs.deposits.spec import DepositsSpec, Settings
from seawall_jobs.protocol import Tables
from seawall_jobs.report import Report
from seawall_jobs.simulation import FAN_PATHS


def _describe(name: str, settings: Settings) -> str:
    pool = "each bank's own group, or to all if it has none" if settings.by_group else "all banks"
    basis = f"{settings.bank} alone" if settings.bank else pool
    shocks = {
        "bootstrap": "residuals drawn with replacement",
        "blocks": f"blocks of {settings.block_length} residuals from one bank",
        "normal": "normal",
    }[settings.shocks]
    coefficients = (
        "redrawn for each path, in its refits too"
        if settings.parameter_uncertainty
        else "taken as known"
    )
    if settings.is_scaled:
        return (
            f"The model {name} takes its shocks from {basis}, of a like size where there are "
            "enough, and scales them to each bank's own recent volatility. Balances grow at the "
            "pool's median rate, less half of a bank's own recent shortfall from it; its own "
            f"faster growth is not carried forward. Shocks are {shocks}, and the coefficients are "
            f"{coefficients}."
        )
    if not settings.bank:
        basis += f" ({settings.estimator.replace('_', ' ')})"
    zero = "stays there" if settings.absorbing else "may go on below it, and recover"
    return (
        f"The model {name} is an AR({settings.lags}) in {settings.scale}s, fitted to {basis}. "
        f"Shocks are {shocks}, and the coefficients are {coefficients}."
    ) + (f" A balance that reaches zero {zero}." if settings.scale == "level" else "")


def report(spec: DepositsSpec, tables: Tables) -> Report:
    view, confidence = View(spec, tables), show.level(spec.confidence)
    titles = (f"Stable share at {confidence}", f"Drawdown at {confidence}", "Chance of depletion")
    figures = dict(zip(view.keys, titles, strict=True))
    if all(spec.settings[model].scale == "log" for model in view.models):
        del figures[view.keys[2]]
    charts = [
        *fan_charts(view),
        *backtest_charts(view),
        *bank_charts(tables, view.banks[0], view.horizons, figures),
        correlation_chart(tables, view.pool),
    ]
    together = "Banks are simulated one by one, so their figures do not add up to a system's."
    if "systems" in tables:
        together = (
            "The system is the sum of the simulated banks that are still in the data. Their shocks "
            "share one common part, by a Gaussian copula, whose correlation is estimated with each "
            "bank weighed by its balance and volatility."
        )
    assumptions = [
        *(_describe(name, settings) for name, settings in spec.settings.items()),
        *(
            f"The jump of {jump.bank or 'every bank'} in {jump.time} is left out."
            for jump in spec.leave_out
        ),
        "The future is like the sample: a run unlike any in the data cannot happen here.",
        together,
        *backtest_assumptions(view),
        f"The tables rest on {spec.paths:,} paths, and the fan charts on the first "
        f"{min(spec.paths, FAN_PATHS):,}. A quantile is resolved to 0.1% of its value, or to a "
        "millionth of the start.",
    ]
    return Report(
        spec.title or "How far deposits can fall",
        findings(view),
        headlines(view, list(figures)),
        charts,
        text_tables(view, figures),
        assumptions,
    )
