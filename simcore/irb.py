"""Risk weights of the Basel internal ratings-based approach, as Basel II has them.

    K = lgd (Φ((Φ⁻¹(pd) + √R Φ⁻¹(0.999)) / √(1 - R)) - pd) * maturity adjustment

and the weight is 12.5 K, without Basel II's factor of 1.06.
"""

from typing import Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from simcore.arrays import Floats

AssetClass: TypeAlias = Literal["corporate", "sme", "mortgage", "revolving", "other_retail"]

LEAST_PD = 0.0003


def _correlation(asset_class: AssetClass, pd: Floats, sales: float) -> Floats | float:
    """The asset correlation R of the class, which falls with `pd` for all but two."""
    if asset_class in {"mortgage", "revolving"}:
        return 0.15 if asset_class == "mortgage" else 0.04
    low, high, decay = (0.03, 0.16, 35) if asset_class == "other_retail" else (0.12, 0.24, 50)
    correlation = high - (high - low) * np.expm1(-decay * pd) / np.expm1(-decay)
    if asset_class == "sme":
        return correlation - 0.04 * (50 - min(max(sales, 5), 50)) / 45
    return correlation


def risk_weight(
    asset_class: AssetClass,
    pd: ArrayLike,
    lgd: ArrayLike = 1.0,
    maturity: float = 2.5,
    sales: float = 5.0,
) -> Floats:
    """The risk weight of a performing loan, as a fraction.

    Args:
        asset_class: Chooses the asset correlation, and whether maturity counts.
        pd: The probability of default within a year, of any shape. It is held within 0.03% and 1.
        lgd: The loss given default, as a fraction. It broadcasts with `pd`.
        maturity: In years. It counts only for `corporate` and `sme`.
        sales: A year's sales in millions of euros, held within 5 and 50. It counts only for `sme`.

    Returns:
        The weights, in the broadcast shape of `pd` and `lgd`. The weight is 0 at a `pd` of 1.
    """
    probability = np.clip(np.asarray(pd, np.float64), LEAST_PD, 1.0)
    correlation = _correlation(asset_class, probability, sales)
    stressed_score = special.ndtri(probability) + np.sqrt(correlation) * special.ndtri(0.999)
    capital = special.ndtr(stressed_score / np.sqrt(1 - correlation)) - probability
    if asset_class in {"corporate", "sme"}:
        slope = (0.11852 - 0.05478 * np.log(probability)) ** 2
        capital = capital * (1 + (maturity - 2.5) * slope) / (1 - 1.5 * slope)
    return 12.5 * capital * np.asarray(lgd)
