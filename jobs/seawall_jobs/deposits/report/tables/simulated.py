"""The report's tables of simulated figures."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

from seawall_jobs import formatting as show
from seawall_jobs.deposits.report.view import DEPLETION, MEAN_DRAWDOWN, DepositsView, Key
from seawall_jobs.report import MOST_ROWS, TextTable
from seawall_jobs.report.figure_table import Column, field, figure_table
from seawall_jobs.simulation import shortfall_name
from seawall_jobs.summary import SYSTEM


class _Figure(NamedTuple):
    """A column that shows one of the summary's figures."""

    heading: str
    key: Key
    formatter: Callable[[float], str] = show.percent


class _Row(NamedTuple):
    """A case at one horizon. The average bank's name is empty."""

    model: str
    entity: str
    horizon: int


def _ordered_cases(view: DepositsView) -> list[tuple[str, str]]:
    """Each model and entity: the system, the banks in focus, and then the others by size."""
    systems = [(system.model, SYSTEM) for system in view.rows("systems").itertuples()]
    ranks = {bank or "": rank for rank, bank in enumerate(view.focus_banks)}
    starts = sorted(
        view.tables["starts"].fillna({"entity": ""}).itertuples(),
        key=lambda start: (ranks.get(start.entity, len(ranks)), -start.balance),
    )
    return systems + [(start.model, start.entity) for start in starts]


def _case_table(view: DepositsView, title: str, note: str, figures: Sequence[_Figure]) -> TextTable:
    """A table with a row for each case and horizon. It shows all of a case's horizons, or none."""
    cases, horizons = _ordered_cases(view), view.spec.reported_horizons
    most_cases = max(MOST_ROWS // len(horizons), 1)
    summary = view.tables["summary"]
    summary = summary[summary.statistic.isin([figure.key.statistic for figure in figures])]
    summary = summary.fillna({"entity": ""})
    is_shown = summary.entity.isin([entity for _, entity in cases[:most_cases]])
    estimates = {
        (row.model, row.entity, row.horizon, row.measure, row.statistic): row
        for row in summary[is_shown].itertuples()
    }

    def cell(figure: _Figure, row: _Row) -> str:
        return show.with_error(estimates[*row, *figure.key], figure.formatter)

    labels = [field("Model", "model")]
    if any(entity for _, entity in cases):
        labels.append(field("Bank", "entity"))
    return figure_table(
        title,
        f"{note} ± is the Monte Carlo standard error.",
        [_Row(model, entity, horizon) for model, entity in cases for horizon in horizons],
        labels=labels,
        figures=[
            field("Horizon", "horizon"),
            *(Column(figure.heading, partial(cell, figure)) for figure in figures),
        ],
        most_rows=most_cases * len(horizons),
        on_terminal=True,
    )


def drawdown_table(view: DepositsView) -> TextTable:
    """The maximum drawdown of each case, and its depletion if any model is in levels."""
    note = "The deepest fall from a peak, and its mean in the tail."
    shortfall = Key("max_drawdown", shortfall_name(view.spec.confidence))
    figures = [
        _Figure("Mean", MEAN_DRAWDOWN),
        _Figure("Median", Key("max_drawdown", "q0.5")),
        _Figure(view.confidence, view.drawdown),
        _Figure(f"Beyond {view.confidence}", shortfall),
    ]
    if any(settings.scale == "level" for settings in view.spec.settings.values()):
        figures.append(_Figure("Depleted", DEPLETION))
        note += " Depleted is the probability of reaching zero."
    return _case_table(view, "Maximum drawdown", note, figures)


def balance_table(view: DepositsView) -> TextTable:
    """The quantiles of each case's balance, and its stable share."""
    low_level = show.level(round(1 - view.spec.confidence, 12))
    figures = [
        _Figure(low_level, Key("balance", view.stable_share.statistic), show.amount),
        _Figure("Median", Key("balance", "q0.5"), show.amount),
        _Figure(view.confidence, Key("balance", view.drawdown.statistic), show.amount),
        _Figure("Stable share", view.stable_share),
    ]
    note = f"The stable share is the part of the start that stays throughout, at {view.confidence}."
    return _case_table(view, "Balance and stable share", note, figures)


def estimation_table(view: DepositsView) -> TextTable | None:
    """The lead bank's headline figures with the range of their refits, or None without refits."""
    intervals = view.rows("estimation_error", entity=view.lead_bank)
    if intervals.empty:
        return None
    estimates = {
        (row.model, row.horizon, row.measure, row.statistic): row for row in intervals.itertuples()
    }

    def cell(key: Key, row: Any) -> str:
        return show.with_interval(estimates[row.model, row.horizon, *key])

    return figure_table(
        view.title_with_bank("The error of estimation"),
        f"Each figure, and the range of 95% of {view.spec.refits} refits to redrawn data.",
        intervals.drop_duplicates(["model", "horizon"]),
        labels=[field("Model", "model")],
        figures=[
            field("Horizon", "horizon"),
            *(Column(title, partial(cell, key)) for key, title in view.headline_titles.items()),
        ],
    )


def weakest_banks_table(view: DepositsView) -> TextTable | None:
    """The lowest stable shares and their causes, or None unless a scaled model has many banks."""
    model, shares = view.lead_model, view.stable_shares
    if len(shares) < 2 or not view.spec.settings[model].is_scaled:
        return None
    starts = view.rows_by("entity", "starts", model=model)
    volatilities = view.rows_by("entity", "volatilities", model=model)
    past = view.rows_by("entity", measure="historical_drawdown")
    return figure_table(
        "The weakest banks",
        f"The lowest stable shares over {view.span(view.horizon)}, and what drives them. "
        "Volatility and growth are those of the log balance in one period. A bank that has grown "
        "far faster than the rest counts as volatile, even if it has never fallen.",
        shares,
        labels=[field("Bank", "entity")],
        figures=[
            Column("Balance", lambda row: show.amount(starts[row.entity].balance)),
            field("Stable share", "value", show.percent),
            Column("Volatility", lambda row: show.percent(volatilities[row.entity].volatility, 2)),
            Column("Growth", lambda row: show.percent(volatilities[row.entity].growth, 2)),
            Column("Deepest past fall", lambda row: show.percent(past[row.entity].value)),
        ],
        things="banks",
        most_rows=MOST_ROWS // 3,
    )
