"""The tables of each equation's fit: its coefficients, residuals, banks and search."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from seawall_jobs.protocol import Arrays
from seawall_jobs.satellites.model.design import Design
from seawall_jobs.satellites.model.fitted import Fitted
from seawall_jobs.satellites.results import TablePart
from seawall_jobs.satellites.stages.search import Search
from seawall_jobs.summary import SYSTEM, estimates, tidy
from simcore.arrays import Floats
from simcore.linalg import largest_root
from simcore.satellites.dynamics import unlinked
from simcore.satellites.estimator import POOLED_SLOPES, Method, Selection
from simcore.satellites.sample import Estimate


def _coefficients_table(fitted: Fitted, method: Method, estimate: Estimate) -> pd.DataFrame:
    design = fitted.design
    signs = [None] * (1 + design.estimator.lags) + [term.sign for term in design.terms]
    if design.long_run:
        signs += ["negative", *(term.sign for term in design.long_run)]
    labels = {"method": method, "term": fitted.labels, "sign": pd.array(signs, dtype="str")}
    errors = np.sqrt(np.diag(estimate.covariance).clip(0))
    figures = estimates(estimate.coefficients, errors, fitted.degrees_of_freedom(method))
    return pd.DataFrame(labels | figures)


def _largest_roots(fitted: Fitted) -> Floats:
    """(banks,): the largest root of each bank's autoregression, or NaN if it has no estimate."""
    lags = fitted.design.estimator.level_lags(fitted.estimate.bank_coefficients)
    distinct, row_of_bank = np.unique(np.nan_to_num(lags), axis=0, return_inverse=True)
    roots = np.array([largest_root(row) for row in distinct])[row_of_bank]
    return np.where(fitted.is_estimated, roots, np.nan)


def _fits_table(fitted: Fitted, roots: Floats) -> pd.DataFrame:
    design, estimator = fitted.design, fitted.design.estimator
    periods = np.flatnonzero(np.isfinite(fitted.mean_residuals))
    if not len(periods):
        periods = design.periods
    errors: str | None = None
    if fitted.method in POOLED_SLOPES:
        errors = estimator.errors
    elif estimator.has_autoregressive_errors:
        errors = "autoregressive"
    labels = {
        "method": fitted.method,
        **design.dependent.description,
        "errors": errors,
        "frequency": design.span.calendar.frequency,
        "first": design.label(periods[0]),
        "last": design.label(periods[-1]),
    }
    figures = {
        "observations": fitted.observations.sum(),
        "periods": len(periods),
        "banks": int(fitted.is_estimated.sum()) if design.dependent.banks else 0,
        "parameters": fitted.parameter_count(fitted.method),
        "r_squared": fitted.r_squared,
        "sd": fitted.sd,
        "persistence": fitted.persistence,
        "bank_correlation": fitted.bank_correlation,
        "largest_root": np.nanmax(roots),
        "log_likelihood": fitted.estimate.statistics.get("log_likelihood", np.nan),
    }
    columns = {name: pd.array([label], dtype="str") for name, label in labels.items()}
    return pd.DataFrame(columns | figures)


def _residuals_table(fitted: Fitted) -> pd.DataFrame:
    design, dependent = fitted.design, fitted.design.dependent
    residuals = fitted.estimate.residuals
    banks, periods = np.nonzero(np.isfinite(residuals))
    times = pd.array([design.label(period) for period in range(residuals.shape[1])], dtype="str")
    columns = {
        "entity": pd.array(dependent.banks or [SYSTEM], dtype="str").take(banks),
        "time": times.take(periods),
        "actual": dependent.values[banks, periods],
        "fitted": unlinked((design.level - residuals)[banks, periods], dependent.link),
        "residual": residuals[banks, periods],
    }
    return pd.DataFrame(columns)


def _banks_table(fitted: Fitted, roots: Floats) -> pd.DataFrame:
    design, banks = fitted.design, fitted.design.dependent.banks
    as_of = [design.label(period) if period >= 0 else None for period in fitted.last_periods]
    columns = {
        "entity": banks,
        "as_of": pd.array(as_of, dtype="str"),
        "observations": fitted.observations,
        "sd": fitted.bank_sd,
        "largest_root": roots,
        "left_out": pd.array([fitted.left_out.get(row) for row in range(len(banks))], dtype="str"),
    }
    return pd.DataFrame(columns)


def _bank_coefficients_table(fitted: Fitted) -> pd.DataFrame:
    """The coefficients that differ by bank. With common slopes, only the intercept does."""
    estimate = fitted.estimate
    count = len(fitted.labels) if np.isfinite(estimate.bank_errors).any() else 1
    if fitted.method == "pooled_mean_group":
        count -= len(fitted.design.long_run)
    degrees_of_freedom = np.maximum(fitted.observations - count, 1)[:, None]
    figures = estimates(
        estimate.bank_coefficients[:, :count], estimate.bank_errors[:, :count], degrees_of_freedom
    )
    axes = {"entity": list(fitted.design.dependent.banks)}, {"term": fitted.labels[:count]}
    table = tidy(np.stack(list(figures.values()), axis=-1), axes, list(figures))
    return table.dropna(subset="value")


def fit_tables(fitted: Fitted) -> Iterator[TablePart]:
    """An equation's rows of `fits`, `residuals`, `banks` and the tables of coefficients."""
    roots = _largest_roots(fitted)
    has_coefficients = fitted.method != "moving_average"
    yield "fits", _fits_table(fitted, roots)
    if has_coefficients:
        yield "coefficients", _coefficients_table(fitted, fitted.method, fitted.estimate)
    for method, estimate in fitted.alternatives.items():
        yield "alternatives", _coefficients_table(fitted, method, estimate)
    yield "residuals", _residuals_table(fitted)
    if fitted.design.dependent.banks:
        yield "banks", _banks_table(fitted, roots)
        if has_coefficients:
            yield "bank_coefficients", _bank_coefficients_table(fitted)


def search_table(design: Design, stage: Search, output: Arrays, selection: Selection) -> TablePart:
    """An equation's rows of `searches`: the best models of the whole sample.

    Args:
        design: The design before the search, with all the candidates.
        stage: Its search.
        output: The search's output.
        selection: The models that are averaged, which are the first.
    """
    scores = output["scores"][0]
    count = int(np.isfinite(scores).sum())
    names = design.column_names
    models = (stage.space.columns(model) for model in output["models"][0, :count].tolist())
    columns = {
        "rank": np.arange(1, count + 1),
        "terms": ["; ".join(names[n] for n in model[design.fixed_columns :]) for model in models],
        "score": scores[:count],
        "weight": np.pad(selection.weights, (0, count - len(selection.weights))),
        "models": stage.space.size,
        "admitted": output["admitted"][0],
    }
    return "searches", pd.DataFrame(columns)
