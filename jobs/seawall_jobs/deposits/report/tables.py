"""The tables of a deposits report."""

from collections.abc import Callable
from typing import Any

import pandas as pd

from seawall_jobs import formatting as show
from seawall_jobs.deposits.report.backtest import backtest_text_tables
from seawall_jobs.deposits.report.view import Key, View
from seawall_jobs.deposits.spec import DepositsSpec
from seawall_jobs.protocol import Tables
from seawall_jobs.report import MOST_ROWS, TextTable, cut_note
from seawall_jobs.simulation import shortfall_name
from seawall_jobs.summary import SYSTEM, figure, matching

_TESTS = {
    "shapiro_wilk": "Shapiro-Wilk",
    "jarque_bera": "Jarque-Bera",
    "ljung_box": "Ljung-Box",
    "breusch_pagan": "Breusch-Pagan",
    "hausman": "Hausman",
}


def _fit_name(row: Any) -> str:
    group = getattr(row, "group", None)
    return f"{row.model}, {group}" if isinstance(group, str) else row.model


def _fit_tables(spec: DepositsSpec, tables: Tables) -> list[TextTable]:
    forms = {
        "momentum": " The momentum form is the same equation in the last level and changes.",
        "scaled": " A scaled model has the growth of the log balance in a period, and the "
        "persistence of shocks.",
    }
    coefficients = [
        [
            _fit_name(x),
            x.form,
            x.term,
            *map(show.number, (x.value, x.std_error, x.lower, x.upper)),
            show.p_value(x.p_value),
        ]
        for x in tables["coefficients"].itertuples()
        if x.form != "momentum" or (x.term != "intercept" and spec.settings[x.model].lags > 1)
    ]
    tests = {(_fit_name(x), x.test): x.p_value for x in tables["diagnostics"].itertuples()}
    fits = [
        [
            _fit_name(x),
            f"{x.observations:,}",
            *map(show.number, (x.r_squared, x.largest_root, x.skewness, x.kurtosis)),
        ]
        + [show.p_value(tests[_fit_name(x), test]) for test in _TESTS]
        for x in tables["fits"].itertuples()
    ]
    past = matching(tables["summary"], measure="historical_drawdown")
    deepest = past.sort_values("value", ascending=False, kind="stable").head(MOST_ROWS // 3)
    return [
        TextTable(
            "Coefficients",
            "With 95% intervals."
            + "".join(forms.get(form, "") for form in tables["coefficients"].form.unique()),
            ["Model", "Form", "Term", "Estimate", "Standard error", "From", "To", "p"],
            coefficients,
            labels=3,
        ),
        TextTable(
            "Fit and diagnostics",
            "A root below 1 is stationary. The last five columns are p-values, for normal "
            "residuals (two tests), no autocorrelation, no bank or time effects, and random "
            "against fixed effects.",
            ["Model", "Rows", "R²", "Largest root", "Skewness", "Kurtosis", *_TESTS.values()],
            fits,
        ),
        TextTable(
            "Drawdowns on record",
            "Each bank's deepest fall from a peak." + cut_note(len(deepest), len(past), "banks"),
            ["Bank", "Drawdown"],
            [[x.entity, show.percent(x.value, 2)] for x in deepest.itertuples()],
        ),
    ]


def _figure_table(
    view: View, title: str, note: str, columns: dict[str, tuple[Key, Callable[[float], str]]]
) -> TextTable:
    """A row for each model, bank and horizon: the system, the banks in focus, then the largest."""
    starts = view.tables["starts"]
    if "systems" in view.tables:
        systems = view.tables["systems"][["model"]].assign(entity=SYSTEM)
        starts = pd.concat([systems, starts], ignore_index=True)
    named, horizons = bool(starts.entity.notna().any()), list(view.horizons)
    rank = starts.entity.map({bank: n for n, bank in enumerate([SYSTEM, *view.banks])})
    order = starts.assign(rank=rank, size=-starts.balance).sort_values(["rank", "size"])
    shown = order.head(max(MOST_ROWS // len(horizons), 1))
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


def _simulated_tables(view: View) -> list[TextTable]:
    (stable, drawdown, depleted), confidence = view.keys, view.spec.confidence
    high, low = show.level(confidence), show.level(round(1 - confidence, 12))
    drawdowns = {
        "Mean": ("max_drawdown", "mean"),
        "Median": ("max_drawdown", "q0.5"),
        high: drawdown,
        f"Beyond {high}": ("max_drawdown", shortfall_name(confidence)),
        "Depleted": depleted,
    }
    if all(settings.scale == "log" for settings in view.spec.settings.values()):
        del drawdowns["Depleted"]
    balances = {
        low: ("balance", stable[1]),
        "Median": ("balance", "q0.5"),
        high: ("balance", drawdown[1]),
    }
    return [
        _figure_table(
            view,
            "Maximum drawdown",
            "The deepest fall from a peak, and its mean in the tail."
            + (" Depleted is the chance of reaching zero." if "Depleted" in drawdowns else ""),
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


def _estimation_tables(view: View, figures: dict[Key, str]) -> list[TextTable]:
    intervals = matching(view.tables["estimation_error"], entity=view.banks[0])
    rows = []
    for (model, horizon), own in intervals.groupby(["model", "horizon"], sort=False):
        found = (figure(own, measure=measure, statistic=name) for measure, name in figures)
        rows.append([model, str(horizon), *map(show.with_interval, found)])
    title = (
        f"The error of estimation: {view.banks[0]}" if view.banks[0] else "The error of estimation"
    )
    note = f"Each figure, and the range of 95% of {view.spec.refits} refits to redrawn data."
    heads = ["Model", "Horizon", *figures.values()]
    return [TextTable(title, note, heads, rows[:MOST_ROWS])] if rows else []


def _weakest_banks(view: View) -> list[TextTable]:
    model, shares = view.models[0], view.stable_shares
    if len(shares) < 2 or not view.spec.settings[model].is_scaled:
        return []
    past = matching(view.tables["summary"], measure="historical_drawdown").set_index("entity").value
    banks = (
        shares.head(MOST_ROWS // 3)
        .merge(matching(view.tables["starts"], model=model)[["entity", "balance"]])
        .merge(matching(view.tables["volatilities"], model=model), on="entity")
    )
    rows = [
        [
            x.entity,
            show.amount(x.balance),
            show.percent(x.value),
            *(show.percent(value, 2) for value in (x.volatility, x.growth)),
            show.percent(past[x.entity]),
        ]
        for x in banks.itertuples()
    ]
    note = (
        f"The lowest stable shares over {view.horizons[max(view.horizons)]}, and what drives them. "
        "Volatility and growth are those of the log balance in one period. A bank that has grown "
        "far faster than the rest counts as volatile, even if it has never fallen."
    )
    heads = ["Bank", "Balance", "Stable share", "Volatility", "Growth", "Deepest past fall"]
    note += cut_note(len(banks), len(shares), "banks")
    return [TextTable("The weakest banks", note, heads, rows)]


def text_tables(view: View, figures: dict[Key, str]) -> list[TextTable]:
    """`figures` has the title of each figure whose error of estimation is shown."""
    return [
        *_weakest_banks(view),
        *backtest_text_tables(view),
        *_simulated_tables(view),
        *_estimation_tables(view, figures),
        *_fit_tables(view.spec, view.tables),
    ]
