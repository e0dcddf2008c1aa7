"""What a deposits report says first."""

from collections.abc import Sequence

import pandas as pd

from seawall_jobs import formatting as show
from seawall_jobs.deposits.report.backtest import backtest_findings
from seawall_jobs.deposits.report.view import Key, View
from seawall_jobs.report import Headline
from seawall_jobs.summary import figure, matching


def _interval(rows: pd.DataFrame) -> str:
    return "".join(map(show.interval, rows.head(1).itertuples()))


def _headline(label: str, basis: str, rows: pd.DataFrame, refits: pd.DataFrame) -> Headline:
    interval = _interval(refits)
    note = basis + (f" Allowing for estimation: {interval}." if interval else "")
    return Headline(show.percent(rows.value.iloc[0]), label, note)


def headlines(view: View, keys: Sequence[Key]) -> list[Headline]:
    """The leading bank's figures that `keys` names, and the system's stable share."""
    horizon, confidence = max(view.horizons), show.level(view.spec.confidence)
    span, (stable, drawdown, depleted) = view.horizons[horizon], view.keys
    labels = {
        stable: f"of deposits stay for {span}, with {confidence} confidence",
        drawdown: f"maximum drawdown in {span}, at {confidence}",
        depleted: f"chance that deposits run out in {span}",
    }
    model, tables = f"Model {view.models[0]}.", ("summary", "estimation_error")
    basis = f"{view.banks[0]}. {model}" if view.banks[0] else model
    shown = [
        _headline(labels[key], basis, *(view.lead(table, key, horizon) for table in tables))
        for key in keys
    ]
    if view.system:
        basis = f"All {view.system.banks:,} banks together. {model}"
        rows = (view.of_system(table, stable) for table in tables)
        shown.append(_headline(labels[stable], basis, *rows))
    return shown


def _system_findings(view: View) -> list[str]:
    if not (system := view.system):
        return []
    stable, drawdown = (view.of_system("summary", key).value.iloc[0] for key in view.keys[:2])
    correlation = f"correlate at {system.bank_correlation:.2f} ±{system.std_error:.2f}"
    if pd.isna(system.std_error):
        correlation = "are taken as independent, since they share too few periods to tell"
    return [
        f"The {system.banks:,} banks together hold {show.amount(system.balance)}. Their sum keeps "
        f"{show.percent(stable)} of that, and its deepest fall is {show.percent(drawdown)}, at "
        f"the same level and horizon. Their shocks {correlation}."
    ]


def findings(view: View) -> list[str]:
    (stable, drawdown, depleted), bank, model = view.keys, view.banks[0], view.models[0]
    horizon, confidence = max(view.horizons), show.level(view.spec.confidence)
    start = figure(view.tables["starts"], model=model, entity=bank)

    def lead(key: Key, at: int = horizon) -> str:
        return show.percent(view.lead("summary", key, at).value.iloc[0])

    who = bank or "a bank"
    shares = ", ".join(
        f"{lead(stable, at)} for {span}" for at, span in list(view.horizons.items())[-4:]
    )
    sentences = [
        f"Under the model {model}, {who} starting from {show.amount(start.balance)} keeps, with "
        f"{confidence} confidence, at least this share of it throughout: {shares}.",
        (
            f"Over {view.horizons[horizon]}, its deepest fall from a peak is "
            f"{lead(('max_drawdown', 'mean'))} on average and {lead(drawdown)} at the "
            f"{confidence} level. "
        )
        + (
            "In logs a balance cannot reach zero."
            if view.spec.settings[model].scale == "log"
            else f"Deposits run out on {lead(depleted)} of {view.spec.paths:,} paths."
        ),
    ]
    across = view.lead("summary", drawdown, horizon)
    if len(across) > 1:
        low, high = across.loc[across.value.idxmin()], across.loc[across.value.idxmax()]
        sentences.append(
            f"With the choice of model, that {confidence} drawdown moves from "
            f"{show.percent(low.value)} ({low.model}) to {show.percent(high.value)} "
            f"({high.model})."
        )
    if interval := _interval(view.lead("estimation_error", drawdown, horizon)):
        sentences.append(
            f"With the error of estimation it moves from {interval} ({model}, 95% of "
            f"{view.spec.refits} refits to redrawn data). Simulation adds a standard error of "
            f"{show.percent(across.std_error.iloc[0], 2).removesuffix('%')} points."
        )
    sentences += _system_findings(view)
    if len(banks := view.stable_shares) > 1:
        low, high = banks.iloc[0], banks.iloc[-1]
        sentences.append(
            f"Across {len(banks):,} banks, the stable share runs from {show.percent(low.value)} "
            f"({low.entity}) to {show.percent(high.value)} ({high.entity}). The median bank's "
            f"is {show.percent(banks.value.median())}."
        )
    past = matching(view.tables["summary"], measure="historical_drawdown")
    own = "".join(
        f" That of {bank} is {show.percent(x)}." for x in matching(past, entity=bank).value
    )
    worst = past.loc[past.value.idxmax()]
    average = (
        f", and the average bank's was {show.percent(past.value.mean())}" if len(past) > 1 else ""
    )
    return [
        *sentences,
        f"The deepest fall on record is {show.percent(worst.value)} ({worst.entity}){average}."
        + (own if worst.entity != bank else ""),
        *backtest_findings(view),
    ]
