"""From an equation's config to a design that can be estimated."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial

import numpy as np

from seawall_jobs import pandemic
from seawall_jobs.equation import IMPLIED_LOSS_RATE, FailedCheck, Span
from seawall_jobs.errors import InputError
from seawall_jobs.satellites.inputs.history import History
from seawall_jobs.satellites.inputs.periods import (
    Inclusion,
    allowed_by_config,
    leaves_out_pandemic,
)
from seawall_jobs.satellites.inputs.series import (
    Dependent,
    appetite_series,
    check_fractions,
    credit_series,
    income_series,
    treat_low_values,
)
from seawall_jobs.satellites.inputs.variables import read_variables
from seawall_jobs.satellites.model.design import Design, build_design
from seawall_jobs.satellites.model.estimability import require_estimable
from seawall_jobs.satellites.spec import (
    CreditModel,
    IncomeModel,
    SatellitesSpec,
    SeriesModel,
    SignedTerm,
)
from simcore.arrays import Flags
from simcore.satellites.estimator import Estimator

_DEFAULT_WINDOW = 12
_FEWEST_FOR_DRISCOLL_KRAAY = 20

CheckedDesign = tuple[Design, list[FailedCheck]]
"""A design, and the checks that its data fails."""


def _estimator(model: SeriesModel, dependent: Dependent, allowed: Flags) -> Estimator:
    """The config's method, with the defaults that suit the sample."""
    estimator = Estimator("least_squares", model.lags or 0, newey_west_lags=model.newey_west_lags)
    if isinstance(model, IncomeModel):
        periods = (allowed & np.isfinite(dependent.values)).any(axis=0).sum()
        is_short = periods < _FEWEST_FOR_DRISCOLL_KRAAY and len(dependent.banks) > 1
        default_lags = 1 if model.method in {"instrumental_variables", "fixed_effects"} else 0
        estimator = estimator._replace(
            method=model.method,
            lags=default_lags if model.lags is None else model.lags,
            long_run_size=len(model.long_run),
            window=(model.window or _DEFAULT_WINDOW) if model.method == "moving_average" else 0,
            instrument=model.instrument or "from_first",
            errors=model.errors or ("clustered" if is_short else "driscoll_kraay"),
        )
    if model.quantile:
        estimator = estimator._replace(method="quantile", quantile_level=model.quantile)
    return estimator


def _build_series_design(
    dependent: Dependent, model: SeriesModel, history: History, inclusion: Inclusion
) -> CheckedDesign:
    terms, long_run = model.short_run_terms, model.long_run_terms
    estimator = _estimator(model, dependent, inclusion.allowed)
    checks = check_fractions(dependent, inclusion.allowed, history)
    dependent, low_value_checks = treat_low_values(dependent, model, inclusion.allowed, history)
    span = read_variables(dependent, terms + long_run, history)
    design = build_design(dependent, estimator, span, inclusion, terms, long_run, model.search)
    return design, checks + low_value_checks


def _estimable_design(
    build: Callable[[Inclusion], CheckedDesign], inclusion: Inclusion
) -> CheckedDesign:
    """Builds and checks a design. One that cannot do without the pandemic keeps it, and warns."""
    design, checks = build(inclusion)
    try:
        require_estimable(design)
    except InputError as error:
        if not design.leaves_out_pandemic:
            raise
        design, checks = build(replace(inclusion, leaves_out_pandemic=False))
        require_estimable(design)
        message = f"it is fitted on the pandemic, which can mislead it. Without that, {error}"
        checks.append(FailedCheck(code="pandemic_fitted", message=message))
    return design, checks


def series_design(spec: SatellitesSpec, name: str, history: History) -> CheckedDesign:
    """The design of the credit or income equation with this name."""
    model = spec.models[name]
    terms = model.short_run_terms + model.long_run_terms
    offsets = [offset for term in terms for offset in term.offsets]
    if isinstance(model, CreditModel):
        dependent, allowed = credit_series(spec, name, model, history)
        is_touched = pandemic.touched(pandemic.LOSSES, history.calendar, history.periods, offsets)
    else:
        dependent, allowed = income_series(spec, name, model, history)
        is_touched = pandemic.touched(pandemic.REVENUE, history.calendar, history.periods, offsets)
        if model.method == "moving_average":  # It has no coefficient to be misled.
            is_touched[:] = False
    inclusion = Inclusion(allowed, is_touched, leaves_out_pandemic(spec, model, history))
    return _estimable_design(partial(_build_series_design, dependent, model, history), inclusion)


def appetite_design(
    spec: SatellitesSpec, history: History, sector_rates: Mapping[str, Dependent]
) -> CheckedDesign:
    """The design of the banks' risk appetite, from each sector's observed or fitted rates."""
    model = spec.appetite
    assert model is not None
    dependent, implied = appetite_series(spec, history, sector_rates)
    estimator = Estimator("bank_by_bank", newey_west_lags=model.newey_west_lags)
    span = Span(history.calendar, history.first, history.length, {IMPLIED_LOSS_RATE: implied})
    terms = [SignedTerm(variable=IMPLIED_LOSS_RATE, sign="positive")]

    def build(inclusion: Inclusion) -> CheckedDesign:
        return build_design(dependent, estimator, span, inclusion, terms), []

    inclusion = Inclusion(
        allowed_by_config(spec, model, history, dependent.banks, dependent.key),
        pandemic.touched(pandemic.LOSSES, history.calendar, history.periods),
        leaves_out_pandemic(spec, model, history),
    )
    return _estimable_design(build, inclusion)
