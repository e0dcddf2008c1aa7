"""What a covar report holds."""

from collections.abc import Iterator

from jobs.covar import charts
from jobs.covar.findings import findings, headlines
from jobs.covar.network.charts import checks_chart, heat_maps, network_chart
from jobs.covar.network.text_tables import network_tables
from jobs.covar.spec import CovarSpec
from jobs.covar.view import View, by_name, whole, with_span
from jobs.protocol import Tables
from jobs.report import MOST_ROWS, Report, TextTable, cut_note
from jobs.report import numbers as show
from jobs.summary import SYSTEM, matching
from simcore.covar import METHODS
from simcore.covar.bootstrap import usual_block_length


def _rankings(view: View) -> Iterator[TextTable]:
    models, sizes = view.spec.models, by_name(matching(view.tables["pairs"], counterparty=SYSTEM))
    sides = (
        ("Who spreads distress", "the bank on the system", view.contributions, "contribution_rank"),
        ("Who suffers from it", "the system on the bank", view.exposures, "exposure_rank"),
    )
    for title, what, side, measure in sides:
        banks, values = list(side(view.lead).entity), [by_name(side(model)) for model in models]
        ranks = [by_name(view.rows(measure, model=model)) for model in models]
        rows = [
            [bank, whole(sizes[bank].observations)]
            + [
                cell
                for value, rank in zip(values, ranks, strict=True)
                for cell in (with_span(value[bank]), with_span(rank[bank], whole))
            ]
            for bank in banks[:MOST_ROWS]
        ]
        heads = ["Bank", "Returns", *(x for model in models for x in (model.capitalize(), "Rank"))]
        note = f"ΔCoVaR of {what}, with 95% intervals.{cut_note(len(rows), len(banks), 'banks')}"
        yield TextTable(title, note, heads, rows, on_terminal=True)


def _tails(view: View) -> TextTable:
    banks = list(view.contributions(view.lead).entity)
    columns = [
        by_name(view.rows(measure, model=view.lead, **{end: SYSTEM}), other)
        for end, other in (("counterparty", "entity"), ("entity", "counterparty"))
        for measure in ("covar", "coes")
    ]
    rows = [[bank, *(with_span(each[bank]) for each in columns)] for bank in banks[:MOST_ROWS]]
    return TextTable(
        "CoVaR and CoES",
        f"The system's with the bank in distress, and the bank's with the system in distress "
        f"({view.lead}).{cut_note(len(rows), len(banks), 'banks')}",
        ["Bank", "System's CoVaR", "System's CoES", "Bank's CoVaR", "Bank's CoES"],
        rows,
    )


def _backtest(view: View) -> TextTable:
    table = view.tables["backtest_summary"]
    shares = ("breach_rate", "distress_breach_rate", "kupiec_rejected", "christoffersen_rejected")
    return TextTable(
        "Backtest",
        f"Over the second half of {len(view.tables['backtest']) // len(table):,} pairs' periods, "
        "each forecast from earlier ones. The pinball loss is relative to a VaR that ignores the "
        f"source; p tests it against the best. Breaches should be {show.level(view.spec.level)}, "
        "also in the source's distress. Last come the shares of pairs that each test rejects.",
        ["Model", "Loss", "p", "Breaches", "In distress", "Kupiec", "Christoffersen"],
        [
            [x.model, f"{x.relative_loss:.3f}", show.p_value(x.p_value)]
            + [show.percent(getattr(x, name)) for name in shares]
            for x in table.itertuples()
        ],
        on_terminal=True,
    )


def _shortfalls(view: View) -> TextTable:
    lack, losses = (
        view.rows("srisk").sort_values("value", ascending=False, kind="stable"),
        by_name(view.rows("lrmes")),
    )
    rows = [
        [x.entity, with_span(losses.get(x.entity)), with_span(x, show.amount)]
        for x in lack.head(MOST_ROWS).itertuples()
    ]
    date = matching(view.tables["srisk"], is_headline=True).time.iloc[0]
    note = (
        "LRMES is the share of its value that a bank would lose in the crisis. No bank's surplus "
        "offsets another's shortfall." + cut_note(len(rows), len(lack), "rows")
    )
    return TextTable(f"SRISK on {date}", note, ["Bank", "LRMES", "SRISK"], rows, on_terminal=True)


def _own_risk(view: View) -> Iterator[TextTable]:
    series = view.tables["statistics"]
    shown = series.sort_values("entity", key=lambda x: x != SYSTEM, kind="stable").head(MOST_ROWS)
    cut = cut_note(len(shown), len(series), "series")
    columns = [by_name(view.rows("var", model=method)) for method in METHODS]
    columns += [by_name(view.rows("es", model="historical")), by_name(view.rows("mes"))]
    yield TextTable(
        "Each bank's own risk",
        f"At {show.level(view.spec.level)}, over one {view.period}. MES is the bank's mean loss "
        f"in the system's worst periods.{cut}",
        ["Bank", "Historical VaR", "Normal", "Cornish-Fisher", "Historical ES", "MES"],
        [
            [name]
            + [with_span(each.get(name)) for each in columns[:1]]
            + [show.percent(each[name].value) for each in columns[1:3]]
            + [with_span(each.get(name)) for each in columns[3:]]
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


def _assumptions(view: View) -> Iterator[str]:
    spec, pairs = view.spec, view.tables["pairs"]
    yield (
        f"Returns are {view.frequency} and in logs, so -10% is a fall of 9.5%. Each pair "
        "uses the periods that it shares. ΔCoVaR measures how shares move together; it does not "
        "show that one bank causes another's distress."
    )
    by_value = spec.market_values and spec.weights != "equal"
    weights = "weighted by their last market values" if by_value else "in equal parts"
    yield (
        "The system is the given index. If it holds the bank, some of their dependence is its own."
        if spec.index
        else f"For each bank, the system is a portfolio of the other banks, {weights}."
    )
    if spec.replicates:
        periods = view.tables["statistics"].observations.max()
        length = spec.block_length or f"about {usual_block_length(periods)}"
        yield (
            f"Intervals hold the middle 95% of {spec.replicates:,} replicates, which redraw blocks "
            f"of {length} periods for all banks at once. Each stands alone: among many pairs, "
            "some will miss, and the deepest estimate tends to overstate."
        )
    if "forest" in spec.models:
        sizes = pairs.leaf_size.dropna()
        chosen = f"chosen out of sample for each pair, from {sizes.min()} to {sizes.max()} rows"
        yield (
            f"Forests have {spec.forest.trees:,} trees, and leaves "
            f"{f'of {spec.forest.leaf_size} rows' if spec.forest.leaf_size else chosen}. A forest "
            "smooths, and cannot go beyond the returns that it has seen. Its intervals leave out "
            "that bias."
        )
    if spec.states:
        yield "The models named _states also use each state's last value before the period."


def report(spec: CovarSpec, tables: Tables) -> Report:
    view, has_network = View(spec, tables), "communities" in tables
    drawn = [*heat_maps(view), *([network_chart(view)] if has_network else [])]
    text_tables: list[TextTable] = []
    assumptions = ["The matrix is taken as given, so its figures have no interval."]
    if not view.is_given:
        drawn = [charts.ranking_chart(view), *drawn, *charts.time_charts(view)]
        text_tables += _rankings(view)
        text_tables += [_backtest(view)] if "backtest" in tables else []
        text_tables += [_shortfalls(view)] if "srisk" in tables else []
        text_tables += [_tails(view), *_own_risk(view)]
        assumptions = list(_assumptions(view))
    if "network_checks" in tables:
        drawn.append(checks_chart(tables["network_checks"]))
        assumptions.append("The network's models take the matrix as known, without its intervals.")
    return Report(
        spec.title or "Which banks spread distress",
        findings(view),
        list(headlines(view)),
        drawn,
        [*text_tables, *(network_tables(view) if has_network else ())],
        assumptions,
    )
