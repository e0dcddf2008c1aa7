"""What interest and exchange rates do to a bank (Vukelić, 2012, equations 5.6 to 5.8).

Rates have one value before the first period and one for each period. Results are (banks, periods).
"""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]


def bond_losses(bonds: Floats, duration: Floats, interest_rate: Floats) -> Floats:
    """Value times modified duration, in years, times each period's rise in the rate."""
    return np.outer(bonds * duration, np.diff(interest_rate))


def repricing_income(gap: Floats, interest_rate: Floats, years: float) -> Floats:
    """What the gap earns in a period of so many years, at the rate's rise since the start."""
    return np.outer(gap, (interest_rate[1:] - interest_rate[0]) * years)


def currency_losses(positions: Floats, price: Floats, in_home_currency: bool) -> Floats:
    """The loss on net long positions as the home price of the foreign currency moves.

    A position counted in home currency takes the relative change, and one in foreign currency
    the change in the level.
    """
    return np.outer(positions / price[0] if in_home_currency else positions, -np.diff(price))
