"""What interest and exchange rates do to a bank (Vukelić, 2012, equations 5.6 to 5.8).

Rates have one value before the first period and one for each period. If they have a second
axis, of paths, the results have it as their last.
"""

import numpy as np

from simcore.arrays import Floats


def bond_losses(bonds: Floats, duration: Floats, interest_rate: Floats) -> Floats:
    """Value times modified duration times each period's rise in the interest rate.

    Args:
        bonds: (banks,), the value held.
        duration: (banks,), in years.
        interest_rate: (periods + 1, ...), as a fraction a year.

    Returns:
        (banks, periods, ...).
    """
    return np.multiply.outer(bonds * duration, np.diff(interest_rate, axis=0))


def repricing_income(gap: Floats, interest_rate: Floats, years: float) -> Floats:
    """What the repricing gap earns in each period, at the rate's rise since the start.

    Args:
        gap: (banks,), the assets that reprice less the liabilities that do.
        interest_rate: (periods + 1, ...), as a fraction a year.
        years: The length of a period.

    Returns:
        (banks, periods, ...).
    """
    return np.multiply.outer(gap, (interest_rate[1:] - interest_rate[0]) * years)


def currency_losses(positions: Floats, price: Floats, in_home_currency: bool) -> Floats:
    """The loss on net long positions as the home price of the foreign currency moves.

    Args:
        positions: (banks,).
        price: (periods + 1, ...), of one foreign unit. All paths have the same opening price.
        in_home_currency: Whether the positions are counted in home currency, and so take the
            relative change. Those in foreign currency take the change in the level.

    Returns:
        (banks, periods, ...).
    """
    held = positions / price.flat[0] if in_home_currency else positions
    return np.multiply.outer(held, -np.diff(price, axis=0))


def investment_income(
    history: Floats, windows: tuple[int, int], multiple: float, shares: Floats
) -> Floats:
    """The past mean, less a share of some standard deviations in each period.

    This is the rule of Naruševičius (2017), section 1.2.5.

    Args:
        history: (banks, years), yearly income, oldest first.
        windows: How many years the mean looks back, and how many the standard deviation does.
        multiple: How many standard deviations are lost in all.
        shares: (periods,), the share of that loss in each.

    Returns:
        (banks, periods), as amounts a year.
    """
    mean = history[:, -windows[0] :].mean(axis=1)
    sd = history[:, -windows[1] :].std(axis=1, ddof=1)
    return mean[:, None] - np.outer(multiple * sd, shares)
