"""What a deposits report says first."""

from jobs.deposits.view import Key, View
from jobs.report import Headline
from jobs.report import numbers as show
from jobs.summary import figure, matching


def _interval(view: View, key: Key, horizon: int) -> str:
    rows = view.lead("estimation_error", key, horizon).head(1)
    return "".join(map(show.interval, rows.itertuples()))


def headlines(view: View) -> list[Headline]:
    horizon, confidence = max(view.horizons), show.level(view.spec.confidence)
    span = view.horizons[horizon]
    labels = (
        f"of deposits stay for {span}, with {confidence} confidence",
        f"maximum drawdown in {span}, at {confidence}",
        f"chance that deposits run out in {span}",
    )
    found, basis = [], f"Model {view.models[0]}."
    if view.banks[0]:
        basis = f"{view.banks[0]}. {basis}"
    for key, label in zip(view.keys, labels, strict=True):
        interval = _interval(view, key, horizon)
        value = show.percent(view.lead("summary", key, horizon).value.iloc[0])
        note = basis + (f" Allowing for estimation: {interval}." if interval else "")
        found.append(Headline(value, label, note))
    return found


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
    found = [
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
        found.append(
            f"With the choice of model, that {confidence} drawdown moves from "
            f"{show.percent(low.value)} ({low.model}) to {show.percent(high.value)} "
            f"({high.model})."
        )
    if interval := _interval(view, drawdown, horizon):
        found.append(
            f"With the luck of the sample it moves from {interval} ({model}, 95% of "
            f"{view.spec.refits} refits to redrawn data). Simulation adds a standard error of "
            f"{show.percent(across.std_error.iloc[0], 2).removesuffix('%')} points."
        )
    summary = view.tables["summary"]
    banks = matching(summary, model=model, measure=stable[0], horizon=horizon)
    if len(banks) > 1:
        low, high = banks.loc[banks.value.idxmin()], banks.loc[banks.value.idxmax()]
        found.append(
            f"Across {len(banks):,} banks, the stable share runs from {show.percent(low.value)} "
            f"({low.entity}) to {show.percent(high.value)} ({high.entity})."
        )
    past = matching(summary, measure="historical_drawdown")
    worst = past.loc[past.value.idxmax()]
    average = (
        f", and the average bank's was {show.percent(past.value.mean())}" if len(past) > 1 else ""
    )
    return [
        *found,
        f"The deepest fall on record is {show.percent(worst.value)} ({worst.entity}){average}.",
    ]
