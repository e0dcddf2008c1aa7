"""What a deposits report says."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from jobs.deposits.charts import bank_charts, correlation_chart
from jobs.deposits.fit_report import about_fits
from jobs.deposits.spec import DepositsSpec, Settings
from jobs.protocol import Tables
from jobs.report import MOST_ROWS, Headline, Report, TextTable, cut_note
from jobs.report import numbers as show
from jobs.simulation import FAN_PATHS, quantile_name, shortfall_name
from jobs.summary import figure, matching

_BANKS_WITH_CHARTS = 8
Key = tuple[str, str]


@dataclass(frozen=True)
class _View:
    """The run, with the bank and the model that lead its report."""

    spec: DepositsSpec
    tables: Tables

    @cached_property
    def banks(self) -> list[str | None]:
        """Those in focus."""
        return [None if pd.isna(bank) else bank for bank in self.tables["fan"].entity.unique()]

    @cached_property
    def models(self) -> list[str]:
        """Those that simulate the leading bank."""
        return list(matching(self.tables["starts"], entity=self.banks[0]).model)

    @cached_property
    def horizons(self) -> dict[int, str]:
        frequency = self.tables["fits"].frequency.iloc[0]
        return {h: show.periods(h, frequency) for h in self.spec.reported_horizons}

    @cached_property
    def keys(self) -> tuple[Key, Key, Key]:
        """Of the stable share, the drawdown at the confidence, and depletion."""
        return (
            ("stable_share", quantile_name(1 - self.spec.confidence)),
            ("max_drawdown", quantile_name(self.spec.confidence)),
            ("depleted", "probability"),
        )

    @cached_property
    def pool(self) -> dict[str, str | None]:
        """The labels of the fit that the leading bank has under the leading model."""
        start = figure(self.tables["starts"], model=self.models[0], entity=self.banks[0])
        group = {"group": None if pd.isna(start.group) else start.group} if self.spec.groups else {}
        return {"model": self.models[0]} | group

    def lead(self, table: str, key: Key, horizon: int) -> pd.DataFrame:
        """The leading bank's rows, one for each model."""
        labels = {"entity": self.banks[0], "measure": key[0], "statistic": key[1]}
        return matching(self.tables[table], **labels, horizon=horizon)


def _interval(view: _View, key: Key, horizon: int) -> str:
    rows = view.lead("estimation_error", key, horizon).head(1)
    return "".join(f"{show.percent(x.lower)} to {show.percent(x.upper)}" for x in rows.itertuples())


def _headlines(view: _View) -> list[Headline]:
    horizon, confidence = max(view.horizons), show.level(view.spec.confidence)
    span = view.horizons[horizon]
    labels = (
        f"of deposits stay for {span}, with {confidence} confidence",
        f"maximum drawdown in {span}, at {confidence}",
        f"chance that deposits run out in {span}",
    )
    headlines, basis = [], f"Model {view.models[0]}."
    if view.banks[0]:
        basis = f"{view.banks[0]}. {basis}"
    for key, label in zip(view.keys, labels, strict=True):
        interval = _interval(view, key, horizon)
        value = show.percent(view.lead("summary", key, horizon).value.iloc[0])
        note = basis + (f" Allowing for estimation: {interval}." if interval else "")
        headlines.append(Headline(value, label, note))
    return headlines


def _findings(view: _View) -> list[str]:
    (stable, drawdown, depleted), bank, model = view.keys, view.banks[0], view.models[0]
    horizon, confidence = max(view.horizons), show.level(view.spec.confidence)
    start = figure(view.tables["starts"], model=model, entity=bank)

    def lead(key: Key, at: int = horizon) -> str:
        return show.percent(view.lead("summary", key, at).value.iloc[0])

    who = bank or "a bank"
    shares = ", ".join(
        f"{lead(stable, at)} for {span}" for at, span in list(view.horizons.items())[-4:]
    )
    findings = [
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
        findings.append(
            f"With the choice of model, that {confidence} drawdown moves from "
            f"{show.percent(low.value)} ({low.model}) to {show.percent(high.value)} "
            f"({high.model})."
        )
    if interval := _interval(view, drawdown, horizon):
        findings.append(
            f"With the luck of the sample it moves from {interval} ({model}, 95% of "
            f"{view.spec.refits} refits to redrawn data). Simulation adds a standard error of "
            f"{show.percent(across.std_error.iloc[0], 2).removesuffix('%')} points."
        )
    summary = view.tables["summary"]
    banks = matching(summary, model=model, measure=stable[0], horizon=horizon)
    if len(banks) > 1:
        low, high = banks.loc[banks.value.idxmin()], banks.loc[banks.value.idxmax()]
        findings.append(
            f"Across {len(banks):,} banks, the stable share runs from {show.percent(low.value)} "
            f"({low.entity}) to {show.percent(high.value)} ({high.entity})."
        )
    past = matching(summary, measure="historical_drawdown")
    worst = past.loc[past.value.idxmax()]
    average = (
        f", and the average bank's was {show.percent(past.value.mean())}" if len(past) > 1 else ""
    )
    return [
        *findings,
        f"The deepest fall on record is {show.percent(worst.value)} ({worst.entity}){average}.",
    ]


def _figure_table(
    view: _View, title: str, note: str, columns: dict[str, tuple[Key, Callable[[float], str]]]
) -> TextTable:
    """A row for each model, bank and horizon, the banks in focus first."""
    starts = view.tables["starts"]
    named, horizons = bool(starts.entity.notna().any()), list(view.horizons)
    rank = starts.entity.map({bank: n for n, bank in enumerate(view.banks)}).fillna(len(starts))
    shown = starts.loc[rank.sort_values(kind="stable").index[: max(MOST_ROWS // len(horizons), 1)]]
    summary = view.tables["summary"]
    summary = summary[summary.entity.isin(shown.entity) & summary.model.notna()].fillna(
        {"entity": ""}
    )
    found = {
        (x.model, x.entity, x.horizon, x.measure, x.statistic): x for x in summary.itertuples()
    }
    rows = [
        ([model, bank, str(horizon)] if named else [model, str(horizon)])
        + [show.with_error(found[model, bank, horizon, *key], how) for key, how in columns.values()]
        for model, bank in zip(shown.model, shown.entity.fillna(""), strict=True)
        for horizon in horizons
    ]
    note += " ± is the Monte Carlo standard error." + cut_note(len(shown), len(starts), "cases")
    heads = ["Model", "Bank", "Horizon", *columns] if named else ["Model", "Horizon", *columns]
    return TextTable(title, note, heads, rows, labels=1 + named, on_terminal=True)


def _simulated_tables(view: _View) -> list[TextTable]:
    (stable, drawdown, depleted), confidence = view.keys, view.spec.confidence
    high, low = show.level(confidence), show.level(round(1 - confidence, 12))
    drawdowns = {
        "Mean": ("max_drawdown", "mean"),
        "Median": ("max_drawdown", "q0.5"),
        high: drawdown,
        f"Beyond {high}": ("max_drawdown", shortfall_name(confidence)),
        "Depleted": depleted,
    }
    balances = {
        low: ("balance", stable[1]),
        "Median": ("balance", "q0.5"),
        high: ("balance", drawdown[1]),
    }
    return [
        _figure_table(
            view,
            "Maximum drawdown",
            "The deepest fall from a peak; its mean in the tail; the chance of reaching zero.",
            {name: (key, show.percent) for name, key in drawdowns.items()},
        ),
        _figure_table(
            view,
            "Balance and stable share",
            f"The stable share is the part of the start that stays throughout, at {high}.",
            {name: (key, show.amount) for name, key in balances.items()}
            | {"Stable share": (stable, show.percent)},
        ),
    ]


def _estimation_tables(view: _View, figures: dict[Key, str]) -> list[TextTable]:
    intervals = matching(view.tables["estimation_error"], entity=view.banks[0])
    rows = []
    for (model, horizon), own in intervals.groupby(["model", "horizon"], sort=False):
        found = (figure(own, measure=measure, statistic=name) for measure, name in figures)
        cells = (
            f"{show.percent(x.value)} ({show.percent(x.lower)} to {show.percent(x.upper)})"
            for x in found
        )
        rows.append([model, str(horizon), *cells])
    title = (
        f"The error of estimation: {view.banks[0]}" if view.banks[0] else "The error of estimation"
    )
    note = f"Each figure, and the range of 95% of {view.spec.refits} refits to redrawn data."
    heads = ["Model", "Horizon", *figures.values()]
    return [TextTable(title, note, heads, rows[:MOST_ROWS])] if rows else []


def _describe(name: str, settings: Settings) -> str:
    pool = "each bank's own group, or to all if it has none" if settings.by_group else "all banks"
    basis = (
        f"{settings.bank} alone"
        if settings.bank
        else f"{pool} ({settings.estimator.replace('_', ' ')})"
    )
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
    zero = "stays there" if settings.absorbing else "may go on below it, and recover"
    return (
        f"The model {name} is an AR({settings.lags}) in {settings.scale}s, fitted to {basis}. "
        f"Shocks are {shocks}, and the coefficients are {coefficients}."
    ) + (f" A balance that reaches zero {zero}." if settings.scale == "level" else "")


def report(spec: DepositsSpec, tables: Tables) -> Report:
    view, confidence = _View(spec, tables), show.level(spec.confidence)
    titles = (f"Stable share at {confidence}", f"Drawdown at {confidence}", "Chance of depletion")
    figures = dict(zip(view.keys, titles, strict=True))
    if all(spec.settings[model].scale == "log" for model in view.models):
        del figures[view.keys[2]]
    charts = [
        chart
        for place, bank in enumerate(view.banks[:_BANKS_WITH_CHARTS])
        for chart in bank_charts(tables, bank, view.horizons, figures, in_full=not place)
    ]
    assumptions = [
        *(_describe(name, settings) for name, settings in spec.settings.items()),
        *(
            f"The jump of {jump.bank or 'every bank'} in {jump.time} is left out."
            for jump in spec.leave_out
        ),
        "The future is like the sample: a run unlike any in the data cannot happen here. Banks are "
        "simulated one by one, so their figures do not add up to a system's.",
        f"The tables rest on {spec.paths:,} paths, and the fan charts on the first "
        f"{min(spec.paths, FAN_PATHS):,}. A quantile is resolved to 0.1% of its value, or to a "
        "millionth of the start.",
    ]
    return Report(
        spec.title or "How far deposits can fall",
        _findings(view),
        _headlines(view)[: len(figures)],
        [*charts, correlation_chart(tables, view.pool)],
        _simulated_tables(view) + _estimation_tables(view, figures) + about_fits(spec, tables),
        assumptions,
    )
