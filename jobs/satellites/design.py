"""From an equation's config and the history to the sample on which it is fitted."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from jobs.equation import Per, RateKind, Role, Span
from jobs.errors import InputError, check_known, under_key
from jobs.satellites.history import MOST_CELLS, History
from jobs.satellites.spec import ModelSearch, SatelliteModel, SatellitesSpec, SignedTerm
from simcore.arrays import Flags, Floats
from simcore.satellites.dynamics import Link, lagged, linked, transformed
from simcore.satellites.estimator import ERROR_CORRECTION, Estimator
from simcore.satellites.panel import FEWEST_FOR_A_BANK
from simcore.satellites.sample import Sample, inverse, within
from simcore.satellites.search import Space, space

_SPARE_OBSERVATIONS = 3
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
    search: ModelSearch | None = None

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


def included(
    spec: SatellitesSpec, model: SatelliteModel, history: History, banks: Sequence[str], key: str
) -> Flags:
    """(banks, periods): what `sample` and `leave_out` let an equation fit."""
    periods = history.first + np.arange(history.length)

    def between(start: str | None, end: str | None, key: str) -> Flags:
        with under_key(key):
            first, last = history.calendar.between(start, end)
        if first > last:
            raise InputError(f"{key}: {start} is after {end}.")
        return (periods >= first) & (periods <= last)

    found = np.ones((max(len(banks), 1), history.length), bool)
    if sample := model.sample or spec.sample:
        found &= between(sample.start, sample.end, f"{key}.sample" if model.sample else "sample")
    every_bank = {bank for table in history.panels.values() for bank in table.banks}
    for own_key, spans in (("leave_out", spec.leave_out), (f"{key}.leave_out", model.leave_out)):
        for span in spans:
            known = every_bank if own_key == "leave_out" else banks
            if span.bank:
                check_known([span.bank], known, f"{own_key}: there is no bank")
            rows = [span.bank in {None, bank} for bank in banks or [""]]
            found[rows] &= ~between(span.start, span.end, own_key)
    return found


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
    allowed: Flags,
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
    wanted = allowed & np.isfinite(y)
    columns = [lagged(y, lag + 1) for lag in range(estimator.lags)]
    columns += [_values(term, span, wanted, subject) for term in terms]
    columns += [lagged(level, 1)] if long_run else []
    columns += [_values(term, span, wanted, subject) for term in long_run]
    x = np.stack(columns, axis=-1) if columns else np.empty((*y.shape, 0))
    sample = Sample(y, x, wanted & np.isfinite(x).all(axis=-1))
    design = Design(subject, estimator, span, (*terms,), (*long_run,), sample, level, search)
    _check(design)
    return design


def _check(design: Design) -> None:
    """Refuses what cannot be estimated."""
    key, sample, method = design.subject.key, design.sample, design.estimator.method
    counts, size = sample.used.sum(axis=1), design.fixed + design.most_terms
    used = sample.used[:, 1:] & sample.used[:, :-1]
    found = used.sum() if method == "instrumental_variables" else (counts - 1).clip(0).sum()
    if found < size + _SPARE_OBSERVATIONS:
        raise InputError(
            f"{key} has {counts.sum():,} observations with all their values, too few for "
            f"{size + max(int(np.count_nonzero(counts)), 1)} coefficients. Check that the tables' "
            "periods overlap, and `sample`, `leave_out` and the lags."
        )
    if method == "moving_average":
        return
    is_own = method in {*ERROR_CORRECTION[:2], "bank_by_bank"}
    least = FEWEST_FOR_A_BANK if method == "bank_by_bank" else size + 1 + _SPARE_OBSERVATIONS
    if is_own and (counts >= least).sum() < 1 + bool(design.long_run):
        raise InputError(
            f"{key}: `{method}` fits each bank alone, and too few banks have the {least} "
            "periods that it takes. Use a longer history, fewer terms or a pooled method."
        )
    moments = within(sample).moments.sum(axis=0)
    if not np.isfinite(moments).all():
        raise InputError(f"{key}: a value is too large to be meant. Check the units.")
    kept = [*range(design.fixed), -1]
    known = inverse(moments[np.ix_(kept, kept)])[1]
    for place in np.flatnonzero(~known[:-1])[:1]:
        fault = (
            "is a combination of the terms before it" if moments[place, place] else "never moves"
        )
        raise InputError(
            f"{key}: in the periods that are fitted, {design.column_names[place]} {fault}, so its "
            "coefficient cannot be told. Remove it, or widen the sample."
        )
    if not known[-1]:
        fault = "is exactly a combination of its terms" if moments[-1, -1] else "never moves"
        raise InputError(
            f"{key}: {design.subject.series} {fault}, so there is nothing to estimate. Type its "
            "equation into the solvency config."
        )
