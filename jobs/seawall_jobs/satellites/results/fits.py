"""The result tables of a satellites job. All but `summary` have the equation's name first."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from seawall_jobs.protocol import Arrays, Tables
from seawall_jobs.satellites.model.design import Design
from seawall_jobs.satellites.model.fitted import Fitted
from seawall_jobs.satellites.stages import Search
from seawall_jobs.summary import SYSTEM, estimates, matching, summary_table, tidy
from simcore.arrays import Floats
from simcore.linalg import largest_root
from simcore.satellites import residuals
from simcore.satellites.dynamics import unlinked
from simcore.satellites.estimator import Choice, Method
from simcore.satellites.sample import Estimate

Part = tuple[str, pd.DataFrame]


def _coefficients(fitted: Fitted, method: Method, estimate: Estimate) -> pd.DataFrame:
    design, errors = fitted.design, np.sqrt(np.diag(estimate.covariance).clip(0))
    signs = [None] * (1 + design.estimator.lags) + [term.sign for term in design.terms]
    signs += ["negative", *(term.sign for term in design.long_run)] if design.long_run else []
    labels = {"method": method, "term": fitted.labels, "sign": pd.array(signs, dtype="str")}
    return pd.DataFrame(labels | estimates(estimate.coefficients, errors, fitted.freedom(method)))


def _roots(fitted: Fitted) -> Floats:
    lags = fitted.design.estimator.own_lags(fitted.estimate.own)
    distinct, places = np.unique(np.nan_to_num(lags), axis=0, return_inverse=True)
    roots = np.array([largest_root(row) for row in distinct])[places]
    return np.where(fitted.is_in, roots, np.nan)


def _fit(fitted: Fitted, roots: Floats) -> pd.DataFrame:
    design, subject, estimator = fitted.design, fitted.design.subject, fitted.design.estimator
    periods = np.flatnonzero(np.isfinite(fitted.by_period))
    periods = periods if len(periods) else design.periods
    is_pooled = estimator.method.endswith(("fixed_effects", "variables"))
    unpooled = "autoregressive" if estimator.has_autoregressive_errors else None
    words = {
        "method": estimator.method,
        **{x: getattr(subject, x) for x in ("role", "series", "link", "rate", "per", "share_of")},
        "errors": estimator.errors if is_pooled else unpooled,
        "frequency": design.span.calendar.frequency,
        "first": design.label(periods[0]),
        "last": design.label(periods[-1]),
    }
    figures = {
        "observations": fitted.counts.sum(),
        "periods": len(periods),
        "banks": int(fitted.is_in.sum()) if subject.banks else 0,
        "parameters": fitted.parameters(estimator.method),
        "r_squared": fitted.r_squared,
        "sd": fitted.sd,
        "persistence": fitted.persistence,
        "bank_correlation": residuals.between_banks(fitted.estimate.residuals)[0],
        "largest_root": np.nanmax(roots),
        "log_likelihood": fitted.estimate.facts.get("log_likelihood", np.nan),
    }
    return pd.DataFrame([words | figures]).astype(dict.fromkeys(words, "str"))


def _residuals(fitted: Fitted) -> pd.DataFrame:
    design, subject, e = fitted.design, fitted.design.subject, fitted.estimate.residuals
    banks, places = np.nonzero(np.isfinite(e))
    times = pd.array([design.label(place) for place in range(e.shape[1])], dtype="str")
    columns = {
        "entity": pd.array(subject.banks or [SYSTEM], dtype="str").take(banks),
        "time": times.take(places),
        "actual": subject.values[banks, places],
        "fitted": unlinked((design.level - e)[banks, places], subject.link),
        "residual": e[banks, places],
    }
    return pd.DataFrame(columns)


def _banks(fitted: Fitted, roots: Floats) -> Iterator[Part]:
    design, estimate = fitted.design, fitted.estimate
    banks, method = design.subject.banks, design.estimator.method
    ends = [design.label(end) if end >= 0 else None for end in fitted.ends]
    columns = {"observations": fitted.counts, "sd": fitted.bank_sd, "largest_root": roots}
    reasons = pd.array([fitted.left_out.get(bank) for bank in range(len(banks))], dtype="str")
    table = pd.DataFrame({"entity": banks, "as_of": pd.array(ends, dtype="str")} | columns)
    yield "banks", table.assign(left_out=reasons)
    if method == "moving_average":
        return
    # Where the slopes are common, only the intercept is a bank's own.
    size = len(fitted.labels) if np.isfinite(estimate.own_errors).any() else 1
    size -= len(design.long_run) * (method == "pooled_mean_group")
    freedom = np.maximum(fitted.counts - size, 1)[:, None]
    figures = estimates(estimate.own[:, :size], estimate.own_errors[:, :size], freedom)
    along = [{"entity": list(banks)}, {"term": fitted.labels[:size]}]
    table = tidy(np.stack(list(figures.values()), axis=-1), along, list(figures))
    yield "bank_coefficients", table.dropna(subset="value")


def fit_tables(fitted: Fitted) -> Iterator[Part]:
    roots, method = _roots(fitted), fitted.design.estimator.method
    yield "fits", _fit(fitted, roots)
    if method != "moving_average":
        yield "coefficients", _coefficients(fitted, method, fitted.estimate)
    for other, estimate in fitted.alternatives.items():
        yield "alternatives", _coefficients(fitted, other, estimate)
    yield "residuals", _residuals(fitted)
    if fitted.design.subject.banks:
        yield from _banks(fitted, roots)


def search_table(design: Design, stage: Search, output: Arrays, choice: Choice) -> pd.DataFrame:
    """The best models of the whole sample."""
    scores, names = output["scores"][0], design.column_names
    count = int(np.isfinite(scores).sum())
    models = (stage.space.columns(model) for model in output["models"][0, :count].tolist())
    columns = {
        "rank": np.arange(1, count + 1),
        "terms": ["; ".join(names[n] for n in model[design.fixed :]) for model in models],
        "score": scores[:count],
        "weight": np.pad(choice.weights, (0, count - len(choice.weights))),
        "models": stage.space.ways[0, -1],
        "admitted": output["admitted"][0],
    }
    return pd.DataFrame(columns)


def correlation_table(fits: Sequence[Fitted]) -> pd.DataFrame:
    """For each pair of equations of the mean: the residuals' `value`, and the one `used`."""
    fits = [x for x in fits if x.design.estimator.method not in {"quantile", "bank_by_bank"}]
    fits, names = sorted(fits, key=lambda x: x.name), sorted(x.name for x in fits)
    figures = np.empty((0, 0, 3))
    if fits:
        found, counts = residuals.correlations(np.array([x.by_period for x in fits]))
        is_credit = np.array([x.design.subject.role == "credit" for x in fits])
        used = residuals.feasible(found, np.array([x.persistence for x in fits]), is_credit)
        figures = np.stack((found, used, counts), axis=-1)
    table = tidy(figures, [{"equation": names}, {"other": names}], ("value", "used", "periods"))
    return table[table.equation != table.other].astype({"periods": int}).reset_index(drop=True)


def summary(tables: Tables) -> pd.DataFrame:
    fits = tables["fits"].rename(columns={"sd": "residual_sd"})
    parts = [fits.melt("equation", ["r_squared", "residual_sd", "persistence"], "measure")]
    if "backtests" in tables:
        errors = tables["backtests"].rename(
            columns={"error": "backtest_error", "ratio": "backtest_ratio"}
        )
        measures = ["backtest_error", "backtest_ratio"]
        parts.append(errors.melt(["equation", "horizon"], measures, "measure"))
    parts = [part.assign(entity=SYSTEM) for part in parts]
    appetites = list(fits.equation[fits.role == "risk_appetite"])
    for name in sorted(tables.keys() & {"coefficients", "bank_coefficients"}, reverse=True):
        table = tables[name] if "entity" in tables[name] else tables[name].assign(entity=SYSTEM)
        slopes = table[table.equation.isin(appetites) & (table.term != "intercept")]
        parts.append(matching(table, term="speed").assign(measure="adjustment_speed"))
        parts.append(slopes.assign(measure="risk_appetite"))
    named = (x.rename(columns={"equation": "model"}).assign(statistic="value") for x in parts)
    return summary_table(part.dropna(subset="value") for part in named)
