"""An estimate, and the `Equation` that it stands for."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from seawall_jobs.equation import (
    BankEquation,
    Equation,
    EquationFit,
    FailedCheck,
    PandemicFit,
    Term,
)
from seawall_jobs.errors import InputError
from seawall_jobs.formatting import counted
from seawall_jobs.satellites.model.design import Design
from seawall_jobs.satellites.model.estimability import by_reason, why_not_estimated
from seawall_jobs.satellites.spec import SignedTerm
from simcore.arrays import Flags, Floats
from simcore.random import stream_key
from simcore.satellites import regression, residuals
from simcore.satellites.dynamics import transformed
from simcore.satellites.estimator import ERROR_CORRECTION, Choice, Method
from simcore.satellites.sample import Estimate, within

_MEANS_OVER_BANKS = (*ERROR_CORRECTION[:2], "bank_by_bank")
_FEWEST_FOR_A_DEVIATION = 3


@dataclass(frozen=True)
class Fitted:
    design: Design
    """After a search, with the chosen terms alone."""
    estimate: Estimate
    kept: tuple[int, ...]
    """The places of the coefficients among those that were searched."""
    best: Design
    """With the terms of the best single model, where several are averaged."""
    alternatives: dict[Method, Estimate]
    """The same equation by other methods."""
    choice: Choice | None
    """After a search, the chosen models among the design's columns."""

    @property
    def name(self) -> str:
        return self.design.subject.name

    @property
    def is_in(self) -> Flags:
        """For each bank, whether it has an estimate."""
        return np.isfinite(self.estimate.own.sum(axis=1))

    @property
    def counts(self) -> np.ndarray:
        return np.isfinite(self.estimate.residuals).sum(axis=1)

    def parameters(self, method: Method) -> int:
        """How many coefficients the residuals have paid for."""
        size, banks = len(self.kept), int(np.count_nonzero(self.counts))
        if method == "pooled_mean_group":
            return banks * size - (banks - 1) * len(self.design.long_run)
        if method in _MEANS_OVER_BANKS:
            return banks * size
        return 0 if method == "moving_average" else self.best.sample.x.shape[-1] + banks

    def freedom(self, method: Method) -> Floats:
        """The degrees of freedom of each coefficient's t ratio."""
        design, banks = self.design, np.count_nonzero(self.counts)
        if not design.subject.banks:
            count = self.counts.sum() - self.parameters(method)
        elif method in _MEANS_OVER_BANKS or design.estimator.errors == "clustered":
            count = banks - 1
        else:
            count = len(design.periods) - 1
        found = np.full(len(self.kept), max(count, 1), float)
        if method == "pooled_mean_group":
            found[-len(design.long_run) :] = np.inf
        return found

    @cached_property
    def _inflation(self) -> float:
        count = self.counts.sum()
        return count / max(count - self.parameters(self.design.estimator.method), 1)

    @cached_property
    def _shocks(self) -> Floats:
        """A quantile's residuals lie to one side, which is neither spread nor persistence."""
        e = self.estimate.residuals
        return e - np.nanmean(e) if self.design.estimator.method == "quantile" else e

    @property
    def sd(self) -> float:
        squares, count = np.nansum(self._shocks**2), self.counts.sum()
        return float(np.sqrt(squares / count * self._inflation)) if count else np.nan

    @cached_property
    def bank_sd(self) -> Floats:
        """A bank pays for its own coefficients, and for its share of the common ones."""
        method, counts = self.design.estimator.method, self.counts
        own = len(self.kept) if method in _MEANS_OVER_BANKS else int(method != "moving_average")
        own -= len(self.design.long_run) * (method == "pooled_mean_group")
        common = self.parameters(method) - own * np.count_nonzero(counts)
        freedom = counts - own - common * counts / max(counts.sum(), 1)
        squares = np.nansum(self.estimate.residuals**2, axis=1)
        return np.sqrt(squares / np.where(counts - own >= _FEWEST_FOR_A_DEVIATION, freedom, np.nan))

    @cached_property
    def persistence(self) -> float:
        return residuals.persistence(self._shocks)

    @cached_property
    def by_period(self) -> Floats:
        """The residuals' mean over the banks."""
        counts = np.isfinite(self.estimate.residuals).sum(axis=0)
        return np.nansum(self.estimate.residuals, axis=0) / np.where(counts, counts, np.nan)

    @property
    def r_squared(self) -> float:
        """Within banks, and under error correction that of the changes."""
        used = np.isfinite(self.estimate.residuals)
        total = within(self.design.sample._replace(used=used)).moments[:, -1, -1].sum()
        if not total or self.design.estimator.method in {"quantile", "moving_average"}:
            return np.nan
        return float(1 - np.nansum(self.estimate.residuals**2) / total)

    @cached_property
    def _own_variables(self) -> dict[str, Floats]:
        is_given = self.design.subject.role == "risk_appetite"
        variables = self.design.span.variables.items()
        return {name: x for name, x in variables if x.ndim == 2 and not is_given}

    @cached_property
    def _needs(self) -> dict[str, int]:
        """How many last values of each of a bank's own variables a projection takes."""
        terms = (*self.design.terms, *self.design.long_run)
        return {
            name: max([1, *(x.offsets[-1] for x in terms if name in x.variables)])
            for name in self._own_variables
        }

    @cached_property
    def ends(self) -> np.ndarray:
        """For each bank, the last period from which it can be projected, or -1."""
        memory = max(self._shape.memory, 1)
        ready = np.isfinite(transformed(self.design.level, "mean", memory))
        for name, count in self._needs.items():
            ready &= np.isfinite(transformed(self._own_variables[name], "mean", count))
        return np.where(ready & self.is_in[:, None], np.arange(ready.shape[1]), -1).max(axis=1)

    def _why_no_start(self, bank: int) -> str:
        design = self.design
        needs = {design.subject.series: (design.level, max(self._shape.memory, 1))}
        needs |= {name: (self._own_variables[name], count) for name, count in self._needs.items()}
        for name, (values, count) in needs.items():
            if np.isnan(values[bank]).all():
                return f"it has no value of {name}"
            if np.isnan(transformed(values[bank], "mean", count)).all():
                return f"it never has {counted(count, 'value')} of {name} in a row to start from"
        return f"it has no period with the last values of all of {', '.join(needs)} to start from"

    @cached_property
    def left_out(self) -> dict[int, str]:
        """For each bank that gets no equation, by its row, the reason."""
        unprojected = np.flatnonzero(self.is_in & (self.ends < 0)).tolist()
        reasons = {bank: self._why_no_start(bank) for bank in unprojected}
        return reasons | why_not_estimated(self.design, ~self.is_in)

    def _terms(self, terms: Sequence[SignedTerm], first: int) -> tuple[Term, ...]:
        found, sample = [], self.design.sample
        for place, term in enumerate(terms, first):
            x, value = sample.x[..., place][sample.used], self.estimate.coefficients[place + 1]
            is_switched = term.since or term.until or term.season
            extent = None if is_switched or not np.ptp(x) else (x.min(), x.max())
            keys = term.model_dump(exclude={"sign"})
            found.append(Term(**keys, coefficient=value, fitted_range=extent))
        return tuple(found)

    @cached_property
    def _shape(self) -> Equation:
        """The equation without its banks, its last values and its fit."""
        design, subject, values = self.design, self.design.subject, self.estimate.coefficients
        lags, size, frequency = design.estimator.lags, len(design.long_run), design.span.calendar
        return Equation(
            link=subject.link,
            intercept=values[0],
            lags=tuple(values[1 : 1 + lags]),
            terms=self._terms(design.terms, lags),
            speed=values[-size - 1] if size else None,
            long_run=self._terms(design.long_run, len(values) - size - 1),
            window=design.estimator.window or None,
            frequency=None if frequency.frequency == "steps" else frequency.frequency,
            **{x: getattr(subject, x) for x in ("role", "series", "rate", "per", "share_of")},
        )

    @property
    def labels(self) -> list[str]:
        return self._shape.labels

    def _last_values(self, bank: int) -> dict[str, Any]:
        end, values = self.ends[bank] + 1, self.design.subject.values[bank]
        start = values[end - self._shape.memory : end]
        return {"start": tuple(start.tolist()), "as_of": self.design.label(end - 1)}

    def _bank(self, bank: int, means: Floats) -> BankEquation:
        method, keys, end = (
            self.design.estimator.method,
            self._last_values(bank),
            self.ends[bank] + 1,
        )
        keys["variables"] = {
            name: tuple(self._own_variables[name][bank, end - count : end].tolist())
            for name, count in self._needs.items()
        }
        if method != "moving_average":
            parts = self._shape.parts(self.estimate.own[bank])
            keys |= {"intercept": parts["intercept"][0], "means": (1.0, *means[:-1].tolist())}
            if method in _MEANS_OVER_BANKS:
                own = ("lags", "terms", "long_run")[: 2 + (method == "mean_group")]
                keys |= {name: tuple(parts[name]) or None for name in own}
                keys["speed"] = next(iter(parts["speed"]), None)
        return BankEquation(**keys, sd=_finite(self.bank_sd[bank]))

    def equation(
        self,
        correlation: dict[str, float],
        pandemic: PandemicFit | None,
        checks: Sequence[FailedCheck],
    ) -> Equation:
        design, banks, method = self.design, self.design.subject.banks, self.design.estimator.method
        covariance = self.estimate.covariance.copy()
        if banks:
            # Each bank's intercept follows from the slopes and its means.
            covariance[0] = covariance[:, 0] = 0.0
        is_known = np.isfinite(covariance).all() and method not in {
            "moving_average",
            "bank_by_bank",
        }
        present = np.flatnonzero(np.isfinite(self.by_period)).tolist()
        fit = EquationFit(
            method=method,
            observations=self.counts.sum(),
            covariance=((covariance + covariance.T) / 2).tolist() if is_known else None,
            residuals={design.label(place): self.by_period[place] for place in present},
            sd=_finite(self.sd),
            persistence=self.persistence,
            correlation=correlation,
            bank_correlation=_finite(residuals.between_banks(self.estimate.residuals)[0]),
            quantile=design.estimator.level if method == "quantile" else None,
            pandemic=pandemic,
            checks=tuple(checks),
        )
        if not banks:
            return Equation(**dict(self._shape) | self._last_values(0) | {"fit": fit})
        means = within(design.sample).means
        own = {banks[n]: self._bank(n, means[n]) for n in np.flatnonzero(self.ends >= 0).tolist()}
        return Equation(**dict(self._shape) | {"banks": own, "fit": fit})


def _finite(value: float) -> float | None:
    return float(value) if np.isfinite(value) else None


def _narrowed(design: Design, columns: list[int]) -> Design:
    lags, sample = design.estimator.lags, design.sample
    terms = tuple(design.terms[column - lags] for column in columns[lags:])
    return replace(
        design, terms=terms, sample=sample._replace(x=sample.x[..., columns]), search=None
    )


def fit(design: Design, choice: Choice | None, seed: int, draws: int) -> Fitted:
    estimator, sample, subject = design.estimator, design.sample, design.subject
    kept, best = list(range(sample.x.shape[-1])), design
    if choice:
        kept, best = choice.columns, _narrowed(design, list(choice.models[0]))
        models = tuple(tuple(map(kept.index, model)) for model in choice.models)
        design, choice = _narrowed(design, kept), Choice(models, choice.weights)
    others: Sequence[Method] = ERROR_CORRECTION if design.long_run else ()
    others = ["fixed_effects"] if estimator.method == "instrumental_variables" else others
    with np.errstate(all="ignore"):
        if estimator.method == "quantile":
            key = stream_key(seed, "quantile bootstrap", subject.name)
            estimate = regression.quantile(sample, estimator.level, key, draws)
        else:
            estimate = estimator.fit(design.sample, choice)
        alternatives = {
            x: estimator._replace(method=x).fit(sample) for x in others if x != estimator.method
        }
    if subject.banks and np.isnan(estimate.own).all():
        reasons = why_not_estimated(design, np.ones(len(subject.banks), bool))
        raise InputError(
            f"{subject.key}: `{estimator.method}` fits each bank alone, and can fit none. "
            f"{by_reason(design, reasons)} Change the terms, or pool the banks."
        )
    for place in np.flatnonzero(~np.isfinite(estimate.coefficients))[-1:]:
        raise InputError(
            f"{subject.key}: `{estimator.method}` cannot tell the coefficient of "
            f"{['the intercept', *design.column_names][place]}. Within each bank's own periods it "
            "never moves, or is a combination of other terms. Remove it, or pool the banks."
        )
    alternatives = {x: y for x, y in alternatives.items() if np.isfinite(y.coefficients).all()}
    fitted = Fitted(design, estimate, (0, *(n + 1 for n in kept)), best, alternatives, choice)
    if fitted.ends.max() < 0:
        reasons = fitted.left_out
        why = by_reason(design, reasons) if subject.banks else f"The reason: {reasons[0]}."
        raise InputError(
            f"{subject.key} cannot be projected. {why} Give the missing values, or take a shorter "
            "`window` or fewer lags."
        )
    return fitted
