"""An equation fitted the other way: with the pandemic if it leaves that out, or else without."""

from dataclasses import dataclass, replace

import numpy as np

from seawall_jobs.equation import PandemicFit
from seawall_jobs.errors import InputError
from seawall_jobs.satellites.model.estimability import require_estimable
from seawall_jobs.satellites.model.fitted import Fitted
from simcore.satellites.sample import Estimate


@dataclass(frozen=True)
class PandemicComparison:
    """The two fits of an equation whose history has the pandemic in it."""

    record: PandemicFit
    """What the equation carries into other runs."""
    estimates: dict[str, Estimate]
    """`without_pandemic` and `with_pandemic`, or nothing if the other cannot be estimated."""


def _other_estimate(fitted: Fitted) -> Estimate | None:
    """The other way's estimate, with the same terms and after a search the same weights."""
    design, best = fitted.design, fitted.best_design
    sample = design.sample._replace(used=design.sample.used ^ design.pandemic)
    try:
        # Averaged models may have collinear terms between them, so one model is checked.
        require_estimable(replace(best, sample=best.sample._replace(used=sample.used)))
    except InputError:
        return None
    with np.errstate(all="ignore"):
        estimate = design.estimator.fit(sample, fitted.selection, quick=True)
    return estimate if np.isfinite(estimate.coefficients).all() else None


def compare_pandemic_fits(fitted: Fitted) -> PandemicComparison | None:
    """Fits an equation the other way. None if the pandemic touches none of its observations."""
    design = fitted.design
    if not design.pandemic.any():
        return None
    other = _other_estimate(fitted)
    record = PandemicFit(
        periods=design.pandemic_periods,
        treatment="left_out" if design.leaves_out_pandemic else "fitted",
        other_coefficients=other.coefficients.tolist() if other else (),
    )
    if other is None:
        estimates = {}
    elif design.leaves_out_pandemic:
        estimates = {"without_pandemic": fitted.estimate, "with_pandemic": other}
    else:
        estimates = {"without_pandemic": other, "with_pandemic": fitted.estimate}
    return PandemicComparison(record, estimates)
