"""From an equation's config and the history to the sample on which it is fitted."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from seawall_jobs import pandemic
from seawall_jobs.equation import Per, RateKind, Role, Span
from seawall_jobs.errors import InputError, check_known, under_key
from seawall_jobs.satellites.inputs.history import MOST_CELLS, History
from seawall_jobs.satellites.spec import ModelSearch, SatelliteModel, SatellitesSpec, SignedTerm
from simcore.arrays import Flags, Floats
from simcore.satellites.dynamics import Link, lagged, linked, transformed
from simcore.satellites.estimator import Estimator
from simcore.satellites.sample import Sample
from simcore.satellites.search import Space, space

_SIGNS = {"positive": 1.0, "negative": -1.0, None: 0.0}


@dataclass(frozen=True)
class Subject:
    """The series that an equation explains, and what it stands for."""

    name: str
    key: str
    """The equation's place in the config."""
    series: str
    values: Floats
    """(banks, periods), with one row if there are no banks."""
    banks: tuple[str, ...]
    role: Role
    link: Link
    rate: RateKind | None = None
    per: Per | None = None
    share_of: str | None = None


@dataclass(frozen=True)
class Design:
    """All that fitting one equation takes."""

    subject: Subject
    estimator: Estimator
    span: Span
    terms: tuple[SignedTerm, ...]
    """With a search, every candidate at every lag follows the fixed ones."""
    long_run: tuple[SignedTerm, ...]
    sample: Sample
    level: Floats
    """The series on the scale of the link."""
    allowed: Flags
    """(banks, periods): what the config and the pandemic let it fit, with values or without."""
    pandemic: Flags
    """(banks, periods): the observations that the pandemic touches. All are fitted, or none."""
    search: ModelSearch | None = None

    @property
    def leaves_out_pandemic(self) -> bool:
        return bool((self.pandemic & ~self.sample.used).any())

    @property
    def pandemic_periods(self) -> str:
        """In words."""
        return pandemic.in_words(self.span.calendar, self.span.periods[self.pandemic.any(axis=0)])

    @property
    def periods(self) -> np.ndarray:
        """Those in which any bank is fitted."""
        return np.flatnonzero(self.sample.used.any(axis=0))

    def label(self, place: int) -> str:
        return self.span.calendar.label(self.span.first + place)

    @property
    def groups(self) -> list[int]:
        return [len(x.options) for x in self.search.candidates] if self.search else []

    @property
    def fixed(self) -> int:
        """How many columns every model has."""
        return self.sample.x.shape[-1] - sum(self.groups)

    @property
    def most_terms(self) -> int:
        return min(self.search.most_terms, len(self.groups)) if self.search else 0

    def space(self) -> Space:
        signs = [0.0] * self.estimator.lags + [_SIGNS[term.sign] for term in self.terms]
        return space(self.fixed, self.groups, self.most_terms, signs)

    @property
    def column_names(self) -> list[str]:
        own = [f"its own lag {n + 1}" for n in range(self.estimator.lags)]
        last = ["its own last level"] if self.long_run else []
        terms, long_run = ([x.label for x in part] for part in (self.terms, self.long_run))
        return [*own, *terms, *last, *long_run]


@dataclass(frozen=True)
class Inclusion:
    """Which observations an equation may fit."""

    by_config: Flags
    """(banks, periods): what `sample` and `leave_out` let it."""
    pandemic: Flags
    """(periods,): those that the pandemic touches."""
    leaves_out_pandemic: bool

    @property
    def allowed(self) -> Flags:
        return self.by_config & ~self.pandemic if self.leaves_out_pandemic else self.by_config


def _between(history: History, start: str | None, end: str | None, key: str) -> Flags:
    with under_key(key):
        first, last = history.calendar.between(start, end)
    if first > last:
        raise InputError(f"{key}: {start} is after {end}.")
    return (history.periods >= first) & (history.periods <= last)


def included(
    spec: SatellitesSpec, model: SatelliteModel, history: History, banks: Sequence[str], key: str
) -> Flags:
    """(banks, periods): what `sample` and `leave_out` let an equation fit."""
    allowed = np.ones((max(len(banks), 1), history.length), bool)
    if sample := model.sample or spec.sample:
        sample_key = f"{key}.sample" if model.sample else "sample"
        allowed &= _between(history, sample.start, sample.end, sample_key)
    every_bank = {bank for table in history.panels.values() for bank in table.banks}
    for own_key, spans in (("leave_out", spec.leave_out), (f"{key}.leave_out", model.leave_out)):
        for span in spans or ():
            known = every_bank if own_key == "leave_out" else banks
            if span.bank:
                check_known([span.bank], known, f"{own_key}: there is no bank")
            rows = [span.bank in {None, bank} for bank in banks or [""]]
            allowed[rows] &= ~_between(history, span.start, span.end, own_key)
    return allowed


def leaves_out_pandemic(spec: SatellitesSpec, model: SatelliteModel, history: History) -> bool:
    """Whether the config has an equation leave the pandemic out."""
    is_named = np.zeros(history.length, bool)
    for span in (*(spec.leave_out or ()), *(model.leave_out or ())):
        if span.bank is None:
            is_named |= _between(history, span.start, span.end, "leave_out")
    named = history.periods[is_named]
    return pandemic.is_left_out(
        history.calendar, named, spec.leave_out, model.leave_out, keep=spec.keep_pandemic
    )


def _values(term: SignedTerm, span: Span, wanted: Flags, subject: Subject) -> Floats:
    """Refuses a logarithm that does not exist, which would quietly cost the period."""
    with under_key(subject.key):
        values = np.broadcast_to(term.values(span), wanted.shape)
    if term.transform in {"log", "log_growth", "growth"}:
        plain = term.model_copy(update={"transform": "difference" if term.offsets[1:] else "level"})
        for bank, place in np.argwhere(wanted & np.isnan(values) & ~np.isnan(plain.values(span)))[
            :1
        ]:
            whose = f" of {subject.banks[bank]}" if subject.banks else ""
            raise InputError(
                f"{subject.key}: {term.label}{whose} has no value in "
                f"{span.calendar.label(span.first + place)}, as its variable is not positive. "
                "Take a `difference`, or leave the period out."
            )
    return values


def build(
    subject: Subject,
    estimator: Estimator,
    span: Span,
    inclusion: Inclusion,
    terms: Sequence[SignedTerm] = (),
    long_run: Sequence[SignedTerm] = (),
    search: ModelSearch | None = None,
) -> Design:
    level = linked(subject.values, subject.link)
    y = transformed(level, "difference") if long_run else level
    if level.size * (estimator.lags + len(terms) + len(long_run)) > MOST_CELLS:
        raise InputError(
            f"{subject.key}: banks by periods by terms pass the limit of {MOST_CELLS:,} values. "
            "Take fewer terms, or keep fewer periods with `dates`."
        )
    wanted = inclusion.allowed & np.isfinite(y)
    columns = [lagged(y, lag + 1) for lag in range(estimator.lags)]
    columns += [_values(term, span, wanted, subject) for term in terms]
    columns += [lagged(level, 1)] if long_run else []
    columns += [_values(term, span, wanted, subject) for term in long_run]
    x = np.stack(columns, axis=-1) if columns else np.empty((*y.shape, 0))
    is_complete = np.isfinite(y) & np.isfinite(x).all(axis=-1)
    return Design(
        subject,
        estimator,
        span,
        (*terms,),
        (*long_run,),
        Sample(y, x, wanted & is_complete),
        level,
        inclusion.allowed,
        inclusion.by_config & inclusion.pandemic & is_complete,
        search,
    )
