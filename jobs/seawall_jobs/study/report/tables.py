"""What a solvency step's own report gains in a study: its channels, and the tail's split."""

from collections.abc import Iterator

import pandas as pd

from seawall_jobs import formatting as show
from seawall_jobs.fecm.spec import names
from seawall_jobs.report import MOST_ROWS, TextTable, cut_note
from seawall_jobs.solvency.report.view import Column, in_words
from seawall_jobs.study.report.view import Outcome
from seawall_jobs.study.spec.joint import Liquidity, Revenue
from seawall_jobs.summary import SYSTEM

_MODEL_NAMES = {names.MODEL: "Posterior, as used", names.CONSTANT: "Constant model"}
_FAILURES: dict[str, Column] = {
    "Fails on capital": ("breach", "probability", show.percent),
    "On liquidity": ("illiquid", "probability", show.percent),
    "On both": ("breach_and_illiquid", "probability", show.percent),
    "On either": ("breach_or_illiquid", "probability", show.percent),
}


def _scenarios(outcome: Outcome) -> TextTable:
    view, spec, level = outcome.view, outcome.spec, show.level(outcome.spec.confidence)
    columns = dict(_FAILURES) if spec.liquidity else {}
    if spec.liquidity:
        columns["Mean outflow"] = "deposit_outflow", "mean", show.amount
    columns |= {"Mean revenue": ("revenue", "mean", show.amount)} if spec.revenue else {}
    columns["Mean net loss"] = "net_loss", "mean", show.amount
    columns[f"At {level}"] = "net_loss", view.tails[1], show.amount
    rows = [[name, *view.cells(name, SYSTEM, columns)] for name in view.shown]
    note = "The system fails when any bank does. A net loss is the loss less revenue, before tax."
    return TextTable("The joint simulation, by scenario", note, ["Scenario", *columns], rows)


def _by_channel(outcome: Outcome, measure: str, name: str) -> Iterator[TextTable]:
    if not len(used := outcome.channels(measure).index):
        return
    parts = outcome.view.rows("channels", scenario=outcome.scenario, measure=measure)
    whole = parts.groupby("entity").value.sum()
    banks = whole[outcome.banks].sort_values(ascending=False, kind="stable").index
    cells = parts.set_index(["entity", "channel"])
    rows = [
        [x, *(show.with_error(cells.loc[x, y], show.amount) for y in used), show.amount(whole[x])]
        for x in (*banks[:MOST_ROWS], SYSTEM)
    ]
    note = f"Means over {outcome.worst} for the system's {name}. Rows and columns add up."
    if measure == "capital_shortfall":
        note += " A bank counts on the paths where it falls short, up to its worst period."
    heads = [x.replace("_", " ").capitalize().replace("Rwa", "Risk weights") for x in used]
    yield TextTable(
        f"The tail's {name} by bank and channel, under {outcome.scenario}",
        note + cut_note(len(rows) - 1, len(banks), "banks"),
        ["Bank", *heads, "In all"],
        rows,
    )


def _liquidity(outcome: Outcome) -> TextTable:
    held, level, high = outcome.buffers, show.level(outcome.spec.confidence), outcome.view.tails[1]
    buffers = pd.DataFrame(
        {"Liquid assets": held.liquid_assets, "Funding": held.funding_limit, "Sales": held.proceeds}
    )
    outflow = outcome.across("deposit_outflow", high).value.rename(f"Outflow at {level}")
    shares = buffers.join(outflow).div(held.deposits, axis=0)
    costs = {"Mean funding cost": "funding_cost", "Mean loss on sales": "sale_loss"}
    rows = [
        [
            bank,
            show.amount(held.deposits[bank]),
            *map(show.percent, shares.loc[bank]),
            *(
                show.with_error(outcome.figure(x, "mean", bank), show.amount)
                for x in costs.values()
            ),
            show.with_error(outcome.figure("illiquid", "probability", bank), show.percent),
        ]
        for bank in outcome.banks[:MOST_ROWS]
    ]
    note = "What a bank can raise, and its largest outflow on a path, as shares of its deposits."
    return TextTable(
        f"Liquidity under {outcome.scenario}",
        note + cut_note(len(rows), len(outcome.banks), "banks"),
        ["Bank", "Deposits", *shares, *costs, "Cannot meet it"],
        rows,
    )


def tables(outcome: Outcome) -> Iterator[TextTable]:
    if outcome.spec.channel_line_items:
        yield _scenarios(outcome)
    yield from _by_channel(outcome, "capital_shortfall", "shortfall")
    yield from _by_channel(outcome, outcome.loss, outcome.loss_name)
    if outcome.spec.revenue and outcome.spec.revenue.model == names.MODEL:
        yield _revenue_models(outcome)
    if outcome.spec.liquidity:
        yield _liquidity(outcome)


def _revenue(outcome: Outcome, config: Revenue) -> str:
    given = outcome.view.tables["revenue_variables"].variable.tolist()
    model = "a posterior draw" if config.model == names.MODEL else "the constant model"
    base = f", as a share of {config.share_of}" if config.share_of else ""
    series = outcome.view.tables["revenue_models"].series.iloc[0]
    return (
        f"Revenue is {series} from {model} of the step {config.step}{base}, given each path's "
        f"{in_words(given, 20)}. Its own shocks are independent of those to credit."
    )


def _revenue_models(outcome: Outcome) -> TextTable:
    totals = outcome.view.tables["revenue_models"]
    wide = totals.pivot(index="scenario", columns="model", values="value")
    wide = wide.reindex([x for x in outcome.view.shown if x in wide.index])
    return TextTable(
        "The system's revenue without shocks",
        "Over the whole horizon. Where the two models differ, the scenario's effect is in doubt.",
        ["Scenario", *(_MODEL_NAMES[x] for x in wide)],
        [[name, *map(show.amount, row)] for name, row in wide.iterrows()],
    )


def _between_banks(outcome: Outcome, config: Liquidity) -> str:
    past = outcome.view.tables.get("bank_correlation", pd.DataFrame()).dropna()
    estimate = "".join(f"{x.value:.2f} ±{x.std_error:.2f}" for x in past.itertuples())
    if config.bank_correlation is not None:
        beside = f" (in history, {estimate} in all)" if estimate else ""
        return f"Beyond that they correlate at {config.bank_correlation:g} between banks{beside}."
    if not estimate:
        return "The data have too few periods to show any further correlation between banks."
    return (
        f"Between banks they correlate at {estimate}, as in history, unless the economy alone "
        "gives more."
    )


def _liquidity_rules(outcome: Outcome, config: Liquidity) -> Iterator[str]:
    ties = [
        f"{x.stated:g} with surprises in {x.variable}"
        + (
            ""
            if pd.isna(x.value)
            else f" (with the macro model's residuals, {x.value:.2f} ±{x.std_error:.2f})"
        )
        for x in outcome.view.rows("dependence").itertuples()
    ]
    tie = f"correlate at {in_words(ties, 20)}" if ties else "are independent of the economy"
    yield (
        f"Deposits follow the step {config.step}. Their shocks {tie}. "
        f"{_between_banks(outcome, config)} A bank's losses do not move its deposits or its access "
        "to funding."
    )
    if ties and (macro := outcome.spec.macro) and (macro.held or not macro.paths):
        yield (
            "The paths do not draw all of the economy freely, so deposits may lack that part of "
            "their risk, and vary less than in their own step."
        )
    held = outcome.view.tables["liquidity"]
    spread, haircut = (
        " to ".join(dict.fromkeys(map(show.level, (held[x].min(), held[x].max()))))
        for x in ("funding_spread", "haircut")
    )
    spreads = ""
    if network := outcome.spec.interbank:
        spreads = {
            "cascade": " For contagion, a bank that cannot meet it has failed.",
            "clearing": " In clearing, a bank that cannot meet it still pays if it is solvent.",
        }[network.method]
    yield (
        f"An outflow is met from liquid assets, then by borrowing at {spread} a year above the "
        f"cost of deposits, and then by sales at a haircut of {haircut}, which move neither prices "
        f"nor risk-weighted assets.{spreads}"
    )


def assumptions(outcome: Outcome) -> Iterator[str]:
    if outcome.spec.revenue:
        yield _revenue(outcome, outcome.spec.revenue)
    if outcome.spec.liquidity:
        yield from _liquidity_rules(outcome, outcome.spec.liquidity)
