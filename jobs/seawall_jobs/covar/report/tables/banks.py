"""A covar report's tables about banks."""

from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any

import pandas as pd

from seawall_jobs import formatting as show
from seawall_jobs.covar.model.estimators import LATEST
from seawall_jobs.covar.report.view import CONTRIBUTION, EXPOSURE, CovarView, Direction
from seawall_jobs.report import TextTable
from seawall_jobs.report.figure_table import Column, field, figure_table
from seawall_jobs.summary import SYSTEM

BANK = field("Bank", "entity")


def interval_column(
    heading: str, rows: Mapping[str, Any], number: Callable[[float], str] = show.percent
) -> Column:
    """A column of figures with their intervals, which are looked up in `rows` by `entity`."""
    return Column(heading, lambda bank: show.with_interval(rows.get(bank.entity), number))


def _value_column(heading: str, rows: Mapping[str, Any]) -> Column:
    return Column(heading, lambda bank: show.percent(rows[bank.entity].value))


def _ranking(view: CovarView, direction: Direction, title: str, subject: str) -> TextTable:
    overlaps = view.rows_by("entity", "pairs", counterparty=SYSTEM)
    ranks = view.rows_by("entity", measure=direction.rank_measure, model=view.lead)
    figures = [
        Column("Returns", lambda bank: show.whole_number(overlaps[bank.entity].observations)),
        Column(view.lead.capitalize(), show.with_interval),
        interval_column("Rank", ranks, show.whole_number),
    ]
    note = f"ΔCoVaR of {subject}, ranked by the {view.lead} model, with its 95% intervals."
    if view.is_scaled:
        figures.append(interval_column("Latest", view.by_bank(direction, LATEST)))
        note += " That is at average volatility; Latest is the same model at the data's end."
    for model in view.other_models:
        figures.append(_value_column(model.capitalize(), view.by_bank(direction, model)))
    rows = view.ranking(direction, view.lead)
    return figure_table(
        title, note, rows, labels=[BANK], figures=figures, things="banks", on_terminal=True
    )


def _covar_and_coes(view: CovarView) -> TextTable:
    return figure_table(
        "CoVaR and CoES",
        f"The system's with the bank in distress, and the bank's with the system in distress, "
        f"by {view.basis}.",
        view.contributions(view.lead),
        labels=[BANK],
        figures=[
            interval_column("System's CoVaR", view.by_bank(CONTRIBUTION, view.lead, "covar")),
            interval_column("System's CoES", view.by_bank(CONTRIBUTION, view.lead, "coes")),
            interval_column("Bank's CoVaR", view.by_bank(EXPOSURE, view.lead, "covar")),
            interval_column("Bank's CoES", view.by_bank(EXPOSURE, view.lead, "coes")),
        ],
        things="banks",
    )


def _backtest(view: CovarView) -> TextTable:
    models = view.rows("backtest_summary")
    p_value, benchmark = "p_value", "the least"
    if "lead_p_value" in models:
        p_value, benchmark = "lead_p_value", f"the {view.lead} model's"
    return figure_table(
        "Backtest",
        f"Over the second half of {len(view.rows('backtest')) // len(models):,} pairs' periods, "
        "each forecast from earlier ones. The pinball loss is relative to a VaR that ignores the "
        f"source; p tests it against {benchmark}. Breaches should be "
        f"{show.level(view.spec.level)}, also in the source's distress. Last come the shares of "
        "pairs that each test rejects.",
        models,
        labels=[field("Model", "model")],
        figures=[
            field("Loss", "relative_loss", "{:.3f}".format),
            field("p", p_value, show.p_value),
            field("Breaches", "breach_rate", show.percent),
            field("In distress", "distress_breach_rate", show.percent),
            field("Kupiec", "kupiec_rejected", show.percent),
            field("Christoffersen", "christoffersen_rejected", show.percent),
        ],
        on_terminal=True,
    )


def _srisk(view: CovarView) -> TextTable:
    return figure_table(
        f"SRISK on {view.srisk_date}",
        "LRMES is the share of its value that a bank would lose in the crisis. No bank's surplus "
        "offsets another's shortfall.",
        view.rows(measure="srisk").sort_values("value", ascending=False, kind="stable"),
        labels=[BANK],
        figures=[
            interval_column("LRMES", view.rows_by("entity", measure="lrmes")),
            Column("SRISK", lambda bank: show.with_interval(bank, show.amount)),
        ],
        on_terminal=True,
    )


def _series(view: CovarView) -> pd.DataFrame:
    """The table `statistics`, with the system first."""
    return view.rows("statistics").sort_values("entity", key=lambda x: x != SYSTEM, kind="stable")


def _value_at_risk(view: CovarView) -> TextTable:
    by_series = partial(view.rows_by, "entity")
    return figure_table(
        "Each bank's own risk",
        f"At {show.level(view.spec.level)}, over one {view.period}. MES is the bank's mean loss "
        "in the system's worst periods.",
        _series(view),
        labels=[BANK],
        figures=[
            interval_column("Historical VaR", by_series(measure="var", model="historical")),
            _value_column("Normal", by_series(measure="var", model="normal")),
            _value_column("Cornish-Fisher", by_series(measure="var", model="cornish_fisher")),
            interval_column("Historical ES", by_series(measure="es", model="historical")),
            interval_column("MES", by_series(measure="mes")),
        ],
        things="series",
    )


def _returns(view: CovarView) -> TextTable:
    percent, number = partial(show.percent, digits=2), partial(show.number, digits=3)
    return figure_table(
        "The returns",
        "The last two columns are p-values, for normal returns and for a unit root.",
        _series(view),
        labels=[BANK],
        figures=[
            field("From", "first"),
            field("To", "last"),
            field("Mean", "mean", percent),
            field("Standard deviation", "sd", percent),
            field("Lowest", "lowest", percent),
            field("Skewness", "skewness", number),
            field("Excess kurtosis", "excess_kurtosis", number),
            field("Jarque-Bera", "jarque_bera_p_value", show.p_value),
            field("ADF", "adf_p_value", show.p_value),
        ],
        things="series",
    )


def bank_tables(view: CovarView) -> Iterator[TextTable]:
    """The tables of what was estimated from returns. A given matrix has none."""
    if view.is_given:
        return
    yield _ranking(view, CONTRIBUTION, "Who spreads distress", "the bank on the system")
    yield _ranking(view, EXPOSURE, "Who suffers from it", "the system on the bank")
    if "backtest" in view.tables:
        yield _backtest(view)
    if "srisk" in view.tables:
        yield _srisk(view)
    yield _covar_and_coes(view)
    yield _value_at_risk(view)
    yield _returns(view)
