"""How far one share falls when another is in distress (Adrian and Brunnermeier, 2016)."""

from simcore.covar.estimators import Estimator, Forest, Linear, best_leaf_size
from simcore.covar.forest import forest_quantiles
from simcore.covar.measures import MEASURES, covar, static_covar
from simcore.covar.scaled import ScaledPair
from simcore.covar.value_at_risk import METHODS, value_at_risk

__all__ = [
    "MEASURES",
    "METHODS",
    "Estimator",
    "Forest",
    "Linear",
    "ScaledPair",
    "best_leaf_size",
    "covar",
    "forest_quantiles",
    "static_covar",
    "value_at_risk",
]
