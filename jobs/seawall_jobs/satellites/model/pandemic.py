"""An equation fitted the other way, with the pandemic or without it, to be shown beside its fit."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from seawall_jobs import pandemic
from seawall_jobs.equation import PandemicFit, over_periods
from seawall_jobs.errors import InputError
from seawall_jobs.satellites.model.design import Design
from seawall_jobs.satellites.model.estimability import check_design
from seawall_jobs.satellites.model.fitted import Fitted
from simcore.satellites.dynamics import unlinked
from simcore.satellites.sample import Estimate

_YEARS_REPLAYED, _PERIODS_REPLAYED = 2, 8


def _estimate(fitted: Fitted) -> Estimate | None:
    """With the same terms, and after a search the same weights. None if it cannot be had."""
    design, best = fitted.design, fitted.best
    sample = design.sample._replace(used=design.sample.used ^ design.pandemic)
    try:
        # Averaged models may have collinear terms between them, so one model is checked.
        check_design(replace(best, sample=best.sample._replace(used=sample.used)))
    except InputError:
        return None
    with np.errstate(all="ignore"):
        estimate = design.estimator.fit(sample, fitted.choice, quick=True)
    return estimate if np.isfinite(estimate.coefficients).all() else None


def _worst_stretch(design: Design) -> slice:
    """The two years of the highest rates that both fits have, or else their longest run."""
    in_a_year = design.span.calendar.periods_in_a_year
    is_shared = (design.sample.used & ~design.pandemic)[0]
    rates = np.where(is_shared, design.subject.values[0], np.nan)
    length = min(_YEARS_REPLAYED * in_a_year if in_a_year else _PERIODS_REPLAYED, len(rates))
    while np.isnan(sums := sliding_window_view(rates, length).sum(axis=1)).all():
        length -= 1
    first = int(np.nanargmax(sums))
    return slice(first, first + length)


@dataclass(frozen=True)
class OtherFit:
    """Of an equation whose history has the pandemic in it."""

    fitted: Fitted
    estimate: Estimate | None

    @property
    def record(self) -> PandemicFit:
        """What the equation carries."""
        design = self.fitted.design
        return PandemicFit(
            periods=design.pandemic_periods,
            treatment="left_out" if design.leaves_out_pandemic else "fitted",
            other_coefficients=self.estimate.coefficients.tolist() if self.estimate else (),
        )

    def _both(self, other: Estimate) -> dict[str, Estimate]:
        pair = self.fitted.estimate, other
        without, with_it = pair if self.fitted.design.leaves_out_pandemic else pair[::-1]
        return {"without_pandemic": without, "with_pandemic": with_it}

    def _replay(self) -> dict[str, Any]:
        """A sector's worst stretch, as it was and as each fit gives it from the true terms."""
        design, subject = self.fitted.design, self.fitted.design.subject
        if not (self.estimate and subject.rate):
            return {}
        stretch, in_a_year = _worst_stretch(design), design.span.calendar.periods_in_a_year
        origin, length = stretch.start - 1, stretch.stop - stretch.start
        paths = {"actual": subject.values[0, stretch]}
        for name, estimate in self._both(self.estimate).items():
            z = design.estimator.forecast(
                estimate.own, design.sample.x, design.level, origin, length
            )
            paths[name] = unlinked(z[0], subject.link)
        row: dict[str, Any] = {
            "replayed": pandemic.in_words(design.span.calendar, design.span.periods[stretch])
        }
        years = 1 / in_a_year if in_a_year else None
        for name, rates in paths.items():
            row["measure"], row[name] = over_periods(rates, subject.rate, subject.per, years)
        return row

    def tables(self) -> Iterator[tuple[str, pd.DataFrame]]:
        """This equation's rows of `pandemic` and `pandemic_coefficients`."""
        row = self.record.model_dump(include={"periods", "treatment"}) | self._replay()
        types = dict.fromkeys(("periods", "treatment", "replayed", "measure"), "str")
        types |= dict.fromkeys(("actual", "without_pandemic", "with_pandemic"), "float64")
        yield "pandemic", pd.DataFrame([row], columns=list(types)).astype(types)
        if self.estimate:
            values = {name: x.coefficients for name, x in self._both(self.estimate).items()}
            yield "pandemic_coefficients", pd.DataFrame({"term": self.fitted.labels} | values)


def other_fit(fitted: Fitted) -> OtherFit | None:
    """None if the pandemic touches none of the equation's observations."""
    return OtherFit(fitted, _estimate(fitted)) if fitted.design.pandemic.any() else None
