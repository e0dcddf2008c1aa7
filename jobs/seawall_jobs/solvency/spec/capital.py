"""The keys of capital beyond common equity."""

from typing import Literal

from seawall_jobs.spec import Fraction
from seawall_jobs.strict import Strict

Tier = Literal["cet1", "tier1", "total_capital", "leverage"]


class AdditionalTier1(Strict):
    """The banks' AT1 bonds: the column `tier1` of `data` less `capital`, which must be CET1."""

    coupon: Fraction = 0.0
    """Their yearly rate, for banks that have no `at1_coupon` in `data`."""
    trigger: Fraction | None = 0.05125
    """The ratio under which they convert, for banks with no `at1_trigger`. `null` is never."""
