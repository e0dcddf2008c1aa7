"""A covar report's tables about banks."""

from collections.abc import Iterator

from seawall_jobs import formatting as show
from seawall_jobs.covar.model.pairs import LATEST
from seawall_jobs.covar.report.view import CovarView, by_name
from seawall_jobs.report import MOST_ROWS, TextTable, cut_note
from seawall_jobs.summary import SYSTEM, matching
from simcore.covar import METHODS


def _rankings(view: CovarView) -> Iterator[TextTable]:
    sizes = by_name(matching(view.tables["pairs"], counterparty=SYSTEM))
    sides = (
        ("Who spreads distress", "the bank on the system", view.contributions, "contribution_rank"),
        ("Who suffers from it", "the system on the bank", view.exposures, "exposure_rank"),
    )
    for title, what, side, measure in sides:
        banks = list(side(view.lead).entity)
        leading, ranks = (
            by_name(side(view.lead)),
            by_name(view.rows(measure=measure, model=view.lead)),
        )
        columns = {
            "Returns": [show.whole_number(sizes[bank].observations) for bank in banks],
            view.lead.capitalize(): [show.with_interval(leading[bank]) for bank in banks],
            "Rank": [show.with_interval(ranks[bank], show.whole_number) for bank in banks],
        }
        if view.is_scaled:
            latest = by_name(side(LATEST))
            columns["Latest"] = [show.with_interval(latest.get(bank)) for bank in banks]
        for model in view.other_models:
            other = by_name(side(model))
            columns[model.capitalize()] = [show.percent(other[bank].value) for bank in banks]
        rows = [list(row) for row in zip(banks, *columns.values(), strict=True)][:MOST_ROWS]
        note = f"ΔCoVaR of {what}, ranked by the {view.lead} model, with its 95% intervals."
        if view.is_scaled:
            note += " That is at average volatility; Latest is the same model at the data's end."
        note += cut_note(len(rows), len(banks), "banks")
        yield TextTable(title, note, ["Bank", *columns], rows, on_terminal=True)


def _tails(view: CovarView) -> TextTable:
    banks = list(view.contributions(view.lead).entity)
    columns = [
        by_name(view.rows(measure=measure, model=view.lead, **{end: SYSTEM}), other)
        for end, other in (("counterparty", "entity"), ("entity", "counterparty"))
        for measure in ("covar", "coes")
    ]
    rows = [
        [bank, *(show.with_interval(each[bank]) for each in columns)] for bank in banks[:MOST_ROWS]
    ]
    return TextTable(
        "CoVaR and CoES",
        f"The system's with the bank in distress, and the bank's with the system in distress, "
        f"by {view.basis}.{cut_note(len(rows), len(banks), 'banks')}",
        ["Bank", "System's CoVaR", "System's CoES", "Bank's CoVaR", "Bank's CoES"],
        rows,
    )


def _backtest(view: CovarView) -> TextTable:
    table = view.tables["backtest_summary"]
    p_values, against = table.p_value, "the least"
    if "lead_p_value" in table:
        p_values, against = table.lead_p_value, f"the {view.lead} model's"
    shares = ("breach_rate", "distress_breach_rate", "kupiec_rejected", "christoffersen_rejected")
    return TextTable(
        "Backtest",
        f"Over the second half of {len(view.tables['backtest']) // len(table):,} pairs' periods, "
        "each forecast from earlier ones. The pinball loss is relative to a VaR that ignores the "
        f"source; p tests it against {against}. Breaches should be {show.level(view.spec.level)}, "
        "also in the source's distress. Last come the shares of pairs that each test rejects.",
        ["Model", "Loss", "p", "Breaches", "In distress", "Kupiec", "Christoffersen"],
        [
            [x.model, f"{x.relative_loss:.3f}", show.p_value(p_value)]
            + [show.percent(getattr(x, name)) for name in shares]
            for x, p_value in zip(table.itertuples(), p_values, strict=True)
        ],
        on_terminal=True,
    )


def _shortfalls(view: CovarView) -> TextTable:
    lack, losses = (
        view.rows(measure="srisk").sort_values("value", ascending=False, kind="stable"),
        by_name(view.rows(measure="lrmes")),
    )
    rows = [
        [x.entity, show.with_interval(losses.get(x.entity)), show.with_interval(x, show.amount)]
        for x in lack.head(MOST_ROWS).itertuples()
    ]
    date = matching(view.tables["srisk"], is_headline=True).time.iloc[0]
    note = (
        "LRMES is the share of its value that a bank would lose in the crisis. No bank's surplus "
        "offsets another's shortfall." + cut_note(len(rows), len(lack), "rows")
    )
    return TextTable(f"SRISK on {date}", note, ["Bank", "LRMES", "SRISK"], rows, on_terminal=True)


def _own_risk(view: CovarView) -> Iterator[TextTable]:
    series = view.tables["statistics"]
    shown = series.sort_values("entity", key=lambda x: x != SYSTEM, kind="stable").head(MOST_ROWS)
    cut = cut_note(len(shown), len(series), "series")
    columns = [by_name(view.rows(measure="var", model=method)) for method in METHODS]
    columns += [
        by_name(view.rows(measure="es", model="historical")),
        by_name(view.rows(measure="mes")),
    ]
    yield TextTable(
        "Each bank's own risk",
        f"At {show.level(view.spec.level)}, over one {view.period}. MES is the bank's mean loss "
        f"in the system's worst periods.{cut}",
        ["Bank", "Historical VaR", "Normal", "Cornish-Fisher", "Historical ES", "MES"],
        [
            [name]
            + [show.with_interval(each.get(name)) for each in columns[:1]]
            + [show.percent(each[name].value) for each in columns[1:3]]
            + [show.with_interval(each.get(name)) for each in columns[3:]]
            for name in shown.entity
        ],
    )
    yield TextTable(
        "The returns",
        f"The last two columns are p-values, for normal returns and for a unit root.{cut}",
        [
            "Bank",
            "From",
            "To",
            "Mean",
            "Deviation",
            "Lowest",
            "Skewness",
            "Excess kurtosis",
            "Jarque-Bera",
            "ADF",
        ],
        [
            [x.entity, x.first, x.last]
            + [show.percent(value, 2) for value in (x.mean, x.sd, x.lowest)]
            + [show.number(value, 3) for value in (x.skewness, x.excess_kurtosis)]
            + [show.p_value(value) for value in (x.jarque_bera_p_value, x.adf_p_value)]
            for x in shown.itertuples()
        ],
    )


def bank_tables(view: CovarView) -> Iterator[TextTable]:
    yield from _rankings(view)
    if "backtest" in view.tables:
        yield _backtest(view)
    if "srisk" in view.tables:
        yield _shortfalls(view)
    yield _tails(view)
    yield from _own_risk(view)
