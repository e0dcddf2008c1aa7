"""The series that credit, income and risk appetite explain, and the design of each."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial

import numpy as np

from seawall_jobs import pandemic
from seawall_jobs.equation import IMPLIED_LOSS_RATE, FailedCheck, Per, Span
from seawall_jobs.errors import InputError
from seawall_jobs.formatting import counted, number, percent
from seawall_jobs.satellites.inputs.history import Columns, History, column
from seawall_jobs.satellites.inputs.variables import span_of
from seawall_jobs.satellites.model.design import (
    Design,
    Inclusion,
    Subject,
    build,
    included,
    leaves_out_pandemic,
)
from seawall_jobs.satellites.model.estimability import check_design
from seawall_jobs.satellites.spec import (
    RISK_APPETITE,
    CreditModel,
    IncomeModel,
    SatellitesSpec,
    SeriesModel,
    SignedTerm,
)
from simcore.arrays import Flags, Floats
from simcore.satellites.estimator import Estimator
from simcore.solvency.rates import compounded

_IN_A_YEAR: dict[Per, int] = {"year": 1, "quarter": 4}
_USUAL_WINDOW = 12
_FEWEST_FOR_DRISCOLL_KRAAY = 20
# For a year. A quarter's loss rate is below 1 even in percent, so only its size gives it away.
_HIGHEST_USUAL_RATE, _HIGHEST_USUAL_LOSS_RATE = 0.25, 0.1

Designed = tuple[Design, list[FailedCheck]]


def _periods_in(per: Per, history: History, key: str) -> float:
    if not (in_a_year := history.calendar.periods_in_a_year):
        raise InputError(
            f"{key}: `losses` needs months, quarters, half years or years, and the history has "
            f"{history.calendar.frequency} periods. Resample it, or give the rate as `series`."
        )
    return in_a_year / _IN_A_YEAR[per]


def _own_per(history: History) -> Per:
    return "quarter" if history.calendar.frequency == "quarterly" else "year"


def _loans(name: str, table: Columns, history: History, key: str) -> Floats:
    loans = column(name, f"{key}.loans", table)
    for bank, place in np.argwhere(loans < 0)[:1]:
        raise InputError(
            f"{table.where}: {name} of {table.banks[bank]} is {loans[bank, place]:g} in "
            f"{history.label(place)}. Loans cannot be negative."
        )
    return loans


def _ratio(top: Floats, bottom: Floats, counts: Flags) -> Floats:
    """Of the sums along the first axis, over the items that count."""
    total = np.where(counts, bottom, 0.0).sum(axis=0)
    return np.where(counts, top, 0.0).sum(axis=0) / np.where(total > 0, total, np.nan)


def _credit(
    spec: SatellitesSpec, name: str, model: CreditModel, history: History
) -> tuple[Subject, Flags]:
    key, series, per = spec.key(name), model.series or name, model.per
    if model.losses and model.loans:
        table = history.panel(name, key)
        losses = column(model.losses, f"{key}.losses", table)
        loans = _loans(model.loans, table, history, key)
        allowed = included(spec, model, history, table.banks, key)
        # Periods that are left out for all banks still serve lags.
        counts = np.isfinite(losses) & (loans > 0) & (allowed | ~allowed.any(axis=0))
        values, allowed = _ratio(losses, loans, counts), np.atleast_2d(allowed.any(axis=0))
        if model.rate != "npl_ratio":
            per = per or _own_per(history)
            periods = _periods_in(per, history, key)
            is_default = model.rate == "default_rate" and not np.any(values > 1)
            values = compounded(values, periods) if is_default else values * periods
    else:
        is_by_bank = any(series in table.values for table in history.panels.values())
        if history.economy is None or (is_by_bank and series not in history.economy.values):
            raise InputError(
                f"{key}: {series} must be one series for all banks, in a `data` without banks. "
                "From the banks' own amounts, give `losses` and `loans`."
            )
        values = column(series, f"{key}.series", history.economy)
        allowed = included(spec, model, history, (), key)
    subject = Subject(name, key, series, values[None], (), "credit", model.link, model.rate, per)
    return subject, allowed


def _income(
    spec: SatellitesSpec, name: str, model: IncomeModel, history: History
) -> tuple[Subject, Flags]:
    key, series = spec.key(name), model.series or name
    table = history.panels.get(name) or history.panels.get(None)
    if model.method == "least_squares":
        if (table := history.economy) is None:
            raise InputError(f"{key}: least_squares takes one series, but `data` has banks.")
    elif model.method != "moving_average":
        table = history.panel(name, key)
    elif table is None or (
        history.economy and series in history.economy.values.keys() - table.values
    ):
        table = history.economy
    assert table is not None
    values = np.atleast_2d(column(series, f"{key}.series", table))
    meaning = model.role, model.link, None, model.per, model.share_of
    subject = Subject(name, key, series, values, table.banks, *meaning)
    return subject, included(spec, model, history, table.banks, key)


def _treated(
    subject: Subject, model: SeriesModel, allowed: Flags, history: History
) -> tuple[Subject, list[FailedCheck]]:
    """Refuses rates that are no fractions, and deals with values that have no logarithm."""
    values, key, checks = subject.values, subject.key, []

    def first(flags: Flags) -> str:
        bank, place = np.argwhere(flags)[0]
        whose = f" for {subject.banks[bank]}" if subject.banks else ""
        return f"{subject.series} is {values[bank, place]:.4g}{whose} in {history.label(place)}"

    is_rate = subject.role == "credit" or subject.link == "logit"
    if is_rate and (high := allowed & (values >= 1)).any():
        raise InputError(
            f"{key}: {first(high)}. A rate is a fraction below 1: turn percent into one with "
            "`scale: {by: 0.01}`, or check that losses and loans share a unit."
        )
    present = values[allowed & np.isfinite(values)]
    highest = _HIGHEST_USUAL_LOSS_RATE if subject.rate == "loss_rate" else _HIGHEST_USUAL_RATE
    highest /= _IN_A_YEAR[subject.per or "year"]
    if (is_rate or subject.share_of) and present.size and np.median(present) > highest:
        message = (
            "the series is taken as a fraction, so its median is "
            f"{percent(float(np.median(present)), 0)}{f' a {subject.per}' if subject.per else ''}. "
            "If it is in percent, scale it by 0.01."
        )
        checks.append(FailedCheck(code="implausible_rate", message=message))
    is_dropped = subject.link != "linear" or model.nonpositive == "drop"
    low = values < model.floor if model.floor else (values <= 0) & is_dropped
    if count := int((low & allowed).sum()):
        if not model.floor and model.nonpositive == "refuse":
            raise InputError(
                f"{key}: {first(low & allowed)}, and a {subject.link} link needs positive values; "
                f"{count:,} are not. Set a `floor`, `nonpositive: drop` or `link: linear`."
            )
        done = f"raised to the floor of {number(model.floor)}" if model.floor else "dropped"
        message = (
            f"{counted(count, 'value')} of {present.size:,} {done}, which raises "
            "the fit in good times. A linear link takes them as they are."
        )
        checks.append(FailedCheck(code="nonpositive_values", message=message))
    return replace(subject, values=np.where(low, model.floor or np.nan, values)), checks


def _estimable(design_on: Callable[[Inclusion], Designed], inclusion: Inclusion) -> Designed:
    """The design, checked. It keeps the pandemic, and says so, if it cannot do without it."""
    design, checks = design_on(inclusion)
    try:
        check_design(design)
    except InputError as error:
        if not design.leaves_out_pandemic:
            raise
        design, checks = design_on(replace(inclusion, leaves_out_pandemic=False))
        check_design(design)
        message = f"it is fitted on the pandemic, which can mislead it. Without that, {error}"
        checks.append(FailedCheck(code="pandemic_fitted", message=message))
    return design, checks


def _all_terms(model: SeriesModel) -> list[SignedTerm]:
    return [*model.terms, *(x for options in model.candidates for x in options)]


def _long_run(model: SeriesModel) -> tuple[SignedTerm, ...]:
    return model.long_run if isinstance(model, IncomeModel) else ()


def _design(
    subject: Subject, model: SeriesModel, history: History, inclusion: Inclusion
) -> Designed:
    terms, long_run, allowed = _all_terms(model), _long_run(model), inclusion.allowed
    estimator = Estimator("least_squares", model.lags or 0, newey_west_lags=model.newey_west_lags)
    if isinstance(model, IncomeModel):
        periods = (allowed & np.isfinite(subject.values)).any(axis=0).sum()
        is_short = periods < _FEWEST_FOR_DRISCOLL_KRAAY and len(subject.banks) > 1
        is_dynamic = model.method in {"instrumental_variables", "fixed_effects"}
        estimator = estimator._replace(
            method=model.method,
            lags=int(is_dynamic) if model.lags is None else model.lags,
            long_run=len(long_run),
            window=(model.window or _USUAL_WINDOW) if model.method == "moving_average" else 0,
            instrument=model.instrument or "from_first",
            errors=model.errors or ("clustered" if is_short else "driscoll_kraay"),
        )
    if model.quantile:
        estimator = estimator._replace(method="quantile", level=model.quantile)
    subject, checks = _treated(subject, model, allowed, history)
    span = span_of(subject, [*terms, *long_run], history)
    return build(subject, estimator, span, inclusion, terms, long_run, model.search), checks


def design_of(spec: SatellitesSpec, name: str, history: History) -> Designed:
    """A credit or income equation's design, and the checks that its data fails."""
    model = spec.models[name]
    offsets = [n for term in (*_all_terms(model), *_long_run(model)) for n in term.offsets]
    if isinstance(model, CreditModel):
        subject, allowed = _credit(spec, name, model, history)
        is_touched = pandemic.touched(pandemic.LOSSES, history.calendar, history.periods, offsets)
    else:
        subject, allowed = _income(spec, name, model, history)
        is_touched = pandemic.touched(pandemic.REVENUE, history.calendar, history.periods, offsets)
        if model.method == "moving_average":  # It has no coefficient to be misled.
            is_touched[:] = False
    inclusion = Inclusion(allowed, is_touched, leaves_out_pandemic(spec, model, history))
    return _estimable(partial(_design, subject, model, history), inclusion)


def appetite_design(
    spec: SatellitesSpec, history: History, rates: Mapping[str, Subject]
) -> Designed:
    """From each sector's rates, observed or fitted. Both sides cover the same loans."""
    model, key, per = spec.appetite, RISK_APPETITE, _own_per(history)
    assert model is not None
    table, names = history.panel(None, key), spec.appetite_sectors
    sectors = [spec.credit[name] for name in names]
    loans = np.array([_loans(str(x.loans), table, history, key) for x in sectors])
    if model.losses:
        counts = np.isfinite(loans).all(axis=0) & (loans > 0)
        total = np.where(counts, loans, 0.0).sum(axis=0)
        own = column(model.losses, f"{key}.losses", table) / np.where(total > 0, total, np.nan)
    else:
        losses = np.array([column(str(x.losses), key, table) for x in sectors])
        counts = np.isfinite(losses) & (loans > 0)
        own = _ratio(losses, loans, counts)
    each = [rates[x].values * _IN_A_YEAR[rates[x].per or per] / _IN_A_YEAR[per] for x in names]
    implied = _ratio(np.array(each) * loans, loans, counts)
    own = own * _periods_in(per, history, key)
    subject = Subject(key, key, "loss_rate", own, table.banks, "risk_appetite", "linear", None, per)
    estimator = Estimator("bank_by_bank", newey_west_lags=model.newey_west_lags)
    span = Span(history.calendar, history.first, history.length, {IMPLIED_LOSS_RATE: implied})
    terms = [SignedTerm(variable=IMPLIED_LOSS_RATE, sign="positive")]
    inclusion = Inclusion(
        included(spec, model, history, table.banks, key),
        pandemic.touched(pandemic.LOSSES, history.calendar, history.periods),
        leaves_out_pandemic(spec, model, history),
    )
    return _estimable(lambda x: (build(subject, estimator, span, x, terms), []), inclusion)
