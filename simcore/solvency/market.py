"""What interest and exchange rates do to a bank (Vukelić, 2012, equations 5.6 to 5.8).

Rates have one value before the first period and one for each period. Results are (banks, periods),
and a further axis of paths carries over.
"""

import numpy as np

from simcore.arrays import Floats


def bond_losses(bonds: Floats, duration: Floats, interest_rate: Floats) -> Floats:
    """Value times modified duration, in years, times each period's rise in the rate."""
    return np.multiply.outer(bonds * duration, np.diff(interest_rate, axis=0))


def repricing_income(gap: Floats, interest_rate: Floats, years: float) -> Floats:
    """What the gap earns in a period of so many years, at the rate's rise since the start."""
    return np.multiply.outer(gap, (interest_rate[1:] - interest_rate[0]) * years)


def currency_losses(positions: Floats, price: Floats, in_home_currency: bool) -> Floats:
    """The loss on net long positions as the home price of the foreign currency moves.

    A position counted in home currency takes the relative change, and one in foreign currency
    the change in the level.
    """
    held = positions / price.flat[0] if in_home_currency else positions
    return np.multiply.outer(held, -np.diff(price, axis=0))


def investment_income(
    history: Floats, windows: tuple[int, int], deviations: float, shares: Floats
) -> Floats:
    """The mean less each period's share of so many deviations (Naruševičius, 2017, 1.2.5).

    `history` is (banks, years). The mean and the deviation look back over the two `windows`.
    """
    mean = history[:, -windows[0] :].mean(axis=1)
    deviation = history[:, -windows[1] :].std(axis=1, ddof=1)
    return mean[:, None] - np.outer(deviations * deviation, shares)
