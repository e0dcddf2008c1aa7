"""An equation's design: its estimator, and the sample on which it is fitted."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from seawall_jobs import pandemic
from seawall_jobs.equation import Span
from seawall_jobs.errors import InputError, under_key
from seawall_jobs.satellites.inputs.history import MOST_VALUES
from seawall_jobs.satellites.inputs.periods import Inclusion
from seawall_jobs.satellites.inputs.series import Dependent
from seawall_jobs.satellites.spec import ModelSearch, SignedTerm
from simcore.arrays import Flags, Floats
from simcore.satellites.dynamics import lagged, linked, transformed
from simcore.satellites.estimator import Estimator
from simcore.satellites.sample import Sample
from simcore.satellites.search import ModelSpace, model_space

_SIGNS = {"positive": 1.0, "negative": -1.0, None: 0.0}


@dataclass(frozen=True)
class Design:
    """All that fitting one equation takes."""

    dependent: Dependent
    estimator: Estimator
    span: Span
    """The variables that the terms read."""
    terms: tuple[SignedTerm, ...]
    """The short run. With a search, every candidate at every lag follows the fixed terms."""
    long_run: tuple[SignedTerm, ...]
    sample: Sample
    """The regression's data, whose columns are named by `column_names`."""
    level: Floats
    """(banks, periods): the series on the scale of the link, and never differenced."""
    allowed: Flags
    """(banks, periods): what the config and the pandemic let it fit, with values or without."""
    pandemic: Flags
    """(banks, periods): the observations that the pandemic touches. All are fitted, or none."""
    search: ModelSearch | None = None

    @property
    def leaves_out_pandemic(self) -> bool:
        """Whether the sample would have observations in the pandemic, and goes without them."""
        return bool((self.pandemic & ~self.sample.used).any())

    @property
    def pandemic_periods(self) -> str:
        """The periods that the pandemic touches, such as `2020Q1 to 2021Q4`."""
        return pandemic.in_words(self.span.calendar, self.span.periods[self.pandemic.any(axis=0)])

    @property
    def periods(self) -> np.ndarray:
        """The indices of the periods in which any bank is fitted."""
        return np.flatnonzero(self.sample.used.any(axis=0))

    def label(self, index: int) -> str:
        """The name of the period with this index, such as `2009Q4`."""
        return self.span.calendar.label(self.span.first + index)

    @property
    def extent(self) -> str:
        """The first and last fitted periods, such as `1991Q1 to 2025Q4`."""
        return f"{self.label(self.periods[0])} to {self.label(self.periods[-1])}"

    @property
    def candidate_sizes(self) -> list[int]:
        """How many columns each of a search's candidates has: one for each of its lags."""
        return [len(x.options) for x in self.search.candidates] if self.search else []

    @property
    def fixed_columns(self) -> int:
        """How many columns every model has. Without a search, that is all of them."""
        return self.sample.x.shape[-1] - sum(self.candidate_sizes)

    @property
    def most_candidates(self) -> int:
        """How many candidates a model may add to the fixed columns."""
        return min(self.search.most_terms, len(self.search.candidates)) if self.search else 0

    def model_space(self) -> ModelSpace:
        """The models that the search tries."""
        signs = [0.0] * self.estimator.lags + [_SIGNS[term.sign] for term in self.terms]
        return model_space(self.fixed_columns, self.candidate_sizes, self.most_candidates, signs)

    @property
    def column_names(self) -> list[str]:
        """What messages call the sample's columns."""
        names = [f"its own lag {n + 1}" for n in range(self.estimator.lags)]
        names += [term.label for term in self.terms]
        if self.long_run:
            names += ["its own last level", *(term.label for term in self.long_run)]
        return names


def _term_values(term: SignedTerm, span: Span, needed: Flags, dependent: Dependent) -> Floats:
    """A term as (banks, periods). A missing logarithm is refused, or it would cost a period."""
    with under_key(dependent.key):
        values = np.broadcast_to(term.values(span), needed.shape)
    if term.transform in {"log", "log_growth", "growth"}:
        transform = "level" if term.transform == "log" else "difference"
        has_variable = ~np.isnan(term.model_copy(update={"transform": transform}).values(span))
        is_undefined = needed & np.isnan(values) & has_variable
        if is_undefined.any():
            bank, period = np.argwhere(is_undefined)[0]
            whose = f" of {dependent.banks[bank]}" if dependent.banks else ""
            raise InputError(
                f"{dependent.key}: {term.label}{whose} has no value in "
                f"{span.calendar.label(span.first + period)}, as its variable is not positive. "
                "Take a `difference`, or leave the period out."
            )
    return values


def build_design(
    dependent: Dependent,
    estimator: Estimator,
    span: Span,
    inclusion: Inclusion,
    terms: Sequence[SignedTerm] = (),
    long_run: Sequence[SignedTerm] = (),
    search: ModelSearch | None = None,
) -> Design:
    """Lays out a regression's columns, and marks the observations that have all their values.

    Args:
        dependent: The series to explain.
        estimator: The method, which says how many lags of the series are columns.
        span: The variables that the terms read.
        inclusion: The observations that may be fitted.
        terms: The short run, with a search's candidates last.
        long_run: Under error correction, the terms of the long run. The regression then explains
            the series' changes.
        search: The search that chooses among the candidates, if there is one.
    """
    level = linked(dependent.values, dependent.link)
    y = transformed(level, "difference") if long_run else level
    if level.size * (estimator.lags + len(terms) + len(long_run)) > MOST_VALUES:
        raise InputError(
            f"{dependent.key}: banks by periods by terms pass the limit of {MOST_VALUES:,} values. "
            "Take fewer terms, or keep fewer periods with `dates`."
        )
    needed = inclusion.allowed & np.isfinite(y)
    columns = [lagged(y, lag + 1) for lag in range(estimator.lags)]
    columns += [_term_values(term, span, needed, dependent) for term in terms]
    if long_run:
        columns.append(lagged(level, 1))
        columns += [_term_values(term, span, needed, dependent) for term in long_run]
    x = np.stack(columns, axis=-1) if columns else np.empty((*y.shape, 0))
    is_complete = np.isfinite(y) & np.isfinite(x).all(axis=-1)
    return Design(
        dependent=dependent,
        estimator=estimator,
        span=span,
        terms=tuple(terms),
        long_run=tuple(long_run),
        sample=Sample(y, x, needed & is_complete),
        level=level,
        allowed=inclusion.allowed,
        pandemic=inclusion.by_config & inclusion.pandemic & is_complete,
        search=search,
    )
