"""A design with its estimate, and the figures that follow from the two."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from seawall_jobs.equation import Equation, Term
from seawall_jobs.formatting import counted
from seawall_jobs.satellites.model.design import Design
from seawall_jobs.satellites.model.estimability import why_not_estimated
from seawall_jobs.satellites.spec import SignedTerm
from simcore.arrays import Flags, Floats
from simcore.satellites import residuals
from simcore.satellites.dynamics import transformed
from simcore.satellites.estimator import MEAN_GROUPS, Method, Selection
from simcore.satellites.sample import Estimate, within

BANK_SLOPES: tuple[Method, ...] = (*MEAN_GROUPS, "bank_by_bank")
"""The methods under which each bank has its slopes, and the equation has their mean."""
_FEWEST_FOR_A_STANDARD_DEVIATION = 3


def _ends_run(values: Floats, length: int) -> Flags:
    """Whether each of (..., periods) is the last of `length` values in a row."""
    return np.isfinite(transformed(values, "mean", length))


@dataclass(frozen=True)
class Fitted:
    """A fitted equation. One series counts as a panel of one bank."""

    design: Design
    """After a search, the design has only the chosen terms."""
    estimate: Estimate
    coefficient_indices: tuple[int, ...]
    """Where the estimate's coefficients stand among those of the design before its search."""
    best_design: Design
    """The design of the best single model, where several are averaged; otherwise `design`."""
    alternatives: dict[Method, Estimate]
    """The same equation by other methods."""
    selection: Selection | None
    """After a search, the chosen models among the design's columns."""

    @property
    def name(self) -> str:
        return self.design.dependent.name

    @property
    def method(self) -> Method:
        return self.design.estimator.method

    @property
    def is_estimated(self) -> Flags:
        """(banks,): whether each bank has an estimate."""
        return np.isfinite(self.estimate.bank_coefficients.sum(axis=1))

    @property
    def observations(self) -> np.ndarray:
        """(banks,): how many residuals each bank has."""
        return np.isfinite(self.estimate.residuals).sum(axis=1)

    def parameter_count(self, method: Method) -> int:
        """How many coefficients a method estimates, with those of every bank."""
        size = len(self.coefficient_indices)
        banks = int(np.count_nonzero(self.observations))
        if method == "pooled_mean_group":
            return banks * size - (banks - 1) * len(self.design.long_run)
        if method in BANK_SLOPES:
            return banks * size
        if method == "moving_average":
            return 0
        return self.best_design.sample.x.shape[-1] + banks

    def degrees_of_freedom(self, method: Method) -> Floats:
        """(coefficients,): the degrees of freedom of each t ratio under a method."""
        design = self.design
        if not design.dependent.banks:
            count = self.observations.sum() - self.parameter_count(method)
        elif method in BANK_SLOPES or design.estimator.errors == "clustered":
            count = np.count_nonzero(self.observations) - 1
        else:
            count = len(design.periods) - 1
        degrees = np.full(len(self.coefficient_indices), max(count, 1), float)
        if method == "pooled_mean_group":
            degrees[-len(design.long_run) :] = np.inf
        return degrees

    @cached_property
    def _shocks(self) -> Floats:
        """The residuals. A quantile's are centred: their offset is no spread or persistence."""
        e = self.estimate.residuals
        return e - np.nanmean(e) if self.method == "quantile" else e

    @property
    def sd(self) -> float:
        """The residuals' standard deviation, corrected for degrees of freedom."""
        count = self.observations.sum()
        if not count:
            return np.nan
        correction = count / max(count - self.parameter_count(self.method), 1)
        return float(np.sqrt(np.nansum(self._shocks**2) / count * correction))

    @cached_property
    def bank_sd(self) -> Floats:
        """(banks,): the standard deviation of each bank's residuals, or NaN if it has too few.

        A bank loses a degree of freedom for each coefficient that it alone has, and a share of one
        for each common coefficient.
        """
        counts = self.observations
        if self.method == "pooled_mean_group":
            per_bank = len(self.coefficient_indices) - len(self.design.long_run)
        elif self.method in BANK_SLOPES:
            per_bank = len(self.coefficient_indices)
        else:
            per_bank = 0 if self.method == "moving_average" else 1
        common = self.parameter_count(self.method) - per_bank * np.count_nonzero(counts)
        degrees = counts - per_bank - common * counts / max(counts.sum(), 1)
        has_enough = counts - per_bank >= _FEWEST_FOR_A_STANDARD_DEVIATION
        squares = np.nansum(self.estimate.residuals**2, axis=1)
        return np.sqrt(squares / np.where(has_enough, degrees, np.nan))

    @cached_property
    def persistence(self) -> float:
        """The residuals' correlation from one period to the next."""
        return residuals.persistence(self._shocks)

    @cached_property
    def bank_correlation(self) -> float:
        """The mean correlation between two banks' residuals, or NaN without two banks."""
        return residuals.between_banks(self.estimate.residuals)[0]

    @cached_property
    def mean_residuals(self) -> Floats:
        """(periods,): the residuals' mean over the banks, or NaN where there is none."""
        counts = np.isfinite(self.estimate.residuals).sum(axis=0)
        return np.nansum(self.estimate.residuals, axis=0) / np.where(counts, counts, np.nan)

    @property
    def r_squared(self) -> float:
        """R² within banks. Under error correction it is that of the changes."""
        used = np.isfinite(self.estimate.residuals)
        total = within(self.design.sample._replace(used=used)).moments[:, -1, -1].sum()
        if not total or self.method in {"quantile", "moving_average"}:
            return np.nan
        return float(1 - np.nansum(self.estimate.residuals**2) / total)

    @cached_property
    def bank_variables(self) -> dict[str, tuple[Floats, int]]:
        """The variables that differ by bank, and that a projection holds at their last values.

        Each has its (banks, periods) values, and how many of the last a projection needs.
        """
        design = self.design
        if design.dependent.role == "risk_appetite":  # A solvency run computes the implied rate.
            return {}
        terms = design.terms + design.long_run
        variables = {}
        for name, values in design.span.variables.items():
            if values.ndim == 2:
                offsets = [term.offsets[-1] for term in terms if name in term.variables]
                variables[name] = values, max([1, *offsets])
        return variables

    @property
    def _starting_values(self) -> dict[str, tuple[Floats, int]]:
        """The series and `bank_variables`, each with how many last values a projection needs."""
        series = self.design.level, max(self.common_equation.memory, 1)
        return {self.design.dependent.series: series} | self.bank_variables

    @cached_property
    def last_periods(self) -> np.ndarray:
        """(banks,): the index of the last period from which each bank can be projected, or -1."""
        can_start = _ends_run(self.design.level, max(self.common_equation.memory, 1))
        for values, count in self.bank_variables.values():
            can_start &= _ends_run(values, count)
        can_start &= self.is_estimated[:, None]
        return np.where(can_start, np.arange(can_start.shape[1]), -1).max(axis=1)

    def _why_no_start(self, bank: int) -> str:
        for name, (values, count) in self._starting_values.items():
            if np.isnan(values[bank]).all():
                return f"it has no value of {name}"
            if not _ends_run(values[bank], count).any():
                return f"it never has {counted(count, 'value')} of {name} in a row to start from"
        names = ", ".join(self._starting_values)
        return f"it has no period with the last values of all of {names} to start from"

    @cached_property
    def left_out(self) -> dict[int, str]:
        """For each bank that gets no equation, by its row, the reason."""
        without_start = np.flatnonzero(self.is_estimated & (self.last_periods < 0)).tolist()
        reasons = {bank: self._why_no_start(bank) for bank in without_start}
        return reasons | why_not_estimated(self.design, ~self.is_estimated)

    def _fitted_terms(self, terms: Sequence[SignedTerm], first_column: int) -> tuple[Term, ...]:
        """The terms with their coefficients, and with their ranges in the sample."""
        sample = self.design.sample
        fitted_terms = []
        for column, term in enumerate(terms, first_column):
            x = sample.x[..., column][sample.used]
            fitted_terms.append(
                Term(
                    **term.model_dump(exclude={"sign"}),
                    coefficient=self.estimate.coefficients[column + 1],
                    fitted_range=None if term.has_dummy or not np.ptp(x) else (x.min(), x.max()),
                )
            )
        return tuple(fitted_terms)

    @cached_property
    def common_equation(self) -> Equation:
        """The equation without its banks, its last values and its `fit`."""
        design = self.design
        values = self.estimate.coefficients
        lags = design.estimator.lags
        size = len(design.long_run)
        frequency = design.span.calendar.frequency
        return Equation(
            intercept=values[0],
            lags=tuple(values[1 : 1 + lags]),
            terms=self._fitted_terms(design.terms, lags),
            speed=values[-size - 1] if size else None,
            long_run=self._fitted_terms(design.long_run, len(values) - size - 1),
            window=design.estimator.window or None,
            frequency=None if frequency == "steps" else frequency,
            **design.dependent.description,
        )

    @property
    def labels(self) -> list[str]:
        """The coefficients' names in result tables."""
        return self.common_equation.labels
