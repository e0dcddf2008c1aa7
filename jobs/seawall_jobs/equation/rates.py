"""One figure for a sector's rate over several periods."""

from seawall_jobs.equation.model import Per, RateKind
from simcore.arrays import Floats

_YEARS_IN: dict[Per, float] = {"year": 1.0, "quarter": 0.25}
_RATE_NAMES = {"default_rate": "default rate", "loss_rate": "loss rate", "npl_ratio": "NPL ratio"}


def over_periods(
    rates: Floats, kind: RateKind, per: Per | None, period_years: float | None
) -> tuple[str, float]:
    """The name and value of the cumulative loss as a share of loans, or else of the mean rate.

    Args:
        rates: (periods,) the sector's rate in each period.
        kind: What sort of rate it is.
        per: The time that the rate refers to, if it is a flow.
        period_years: The length of a period in years, if it is known.
    """
    if kind == "loss_rate" and per and period_years:
        return "cumulative loss", float(rates.sum() * period_years / _YEARS_IN[per])
    return f"mean {_RATE_NAMES[kind]}", float(rates.mean())
