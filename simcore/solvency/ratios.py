"""Capital ratios and shortfalls, read from capital and risk-weighted assets through time.

Every tier of capital moves by as much as the first, so one amount of new equity counts towards all
ratios, and a bank's shortfall is the largest of them.
"""

from typing import NamedTuple

import numpy as np

from simcore.arrays import Floats
from simcore.compiled import kernel
from simcore.lanes import WIDTH, fill, load, maximum, minimum, store, where
from simcore.solvency.account import ROUNDING, RWA_FLOOR
from simcore.solvency.paths import CAPITAL_RATIO, MIN_CAPITAL_RATIO, RWA_EFFECT, SHORTFALL

# What is read besides the `OUTCOMES`. The final and lowest value of each other ratio follow.
BUFFER_SHORTFALL, IN_BREACH, AT_RWA_FLOOR, READINGS = range(4)


class Ratios(NamedTuple):
    """The ratios that are tested. Each array is (entities, ratios).

    The first ratio is capital over risk-weighted assets.
    """

    extra_capital: Floats
    """What the numerator has beyond capital."""
    exposure: Floats
    """A fixed denominator, or zero for risk-weighted assets."""
    hurdle: Floats
    """The ratio to be kept, or NaN for one that is only shown."""
    buffer: Floats
    """What is wanted on top of the hurdle."""


def margins(ratios: Ratios, entity: int, capital: Floats, rwa: Floats) -> Floats:
    """How far one entity's tightest ratio is above its hurdle.

    Args:
        ratios: The ratios. Those without a hurdle do not count.
        entity: The entity's row in them.
        capital: (periods, paths), the entity's capital.
        rwa: (periods, paths), its risk-weighted assets.

    Returns:
        (periods, paths).
    """
    definitions = zip(*(x[entity] for x in ratios[:3]), strict=True)
    by_ratio = [(capital + extra) / (base or rwa) - hurdle for extra, base, hurdle in definitions]
    return np.min(np.array(by_ratio)[~np.isnan(ratios.hurdle[entity])], axis=0)


def split_shortfall(
    ratios: Ratios, opening: tuple[Floats, Floats], position: tuple[Floats, Floats], costs: Floats
) -> Floats:
    """Each bank's shortfall at its worst period and ratio, as parts that add up.

    Args:
        ratios: The ratios, with the banks in the first rows.
        opening: Capital and risk-weighted assets at the start, each (banks,).
        position: Capital and risk-weighted assets, each (banks, periods, paths).
        costs: (parts, banks, periods, paths), all that has left capital up to each period.

    Returns:
        (parts + 2, banks, paths): the costs, the rise in the capital that is required, and minus
        the surplus at the start. For a bank with a surplus, their sum is negative.
    """
    capital, rwa = position
    extra, exposure, hurdle = (x[: len(capital), :, None, None] for x in ratios[:3])
    base = np.where(exposure > 0, exposure, rwa[:, None])
    required = hurdle * np.where(exposure > 0, exposure, opening[1][:, None, None, None])
    shortfall = np.nan_to_num(hurdle * base - capital[:, None] - extra, nan=-np.inf)
    worst = shortfall.reshape(len(capital), -1, capital.shape[-1]).argmax(axis=1)
    (ratio, t), (bank, path) = np.divmod(worst, capital.shape[1]), np.indices(worst.shape)
    at_first = required[bank, ratio, 0, 0]
    rise = (hurdle * base)[bank, ratio, t, path] - at_first
    surplus = opening[0][:, None] + extra[bank, ratio, 0, 0] - at_first
    return np.concatenate((costs[:, bank, t, path], [rise, -surplus]))


@kernel
def read(
    ratios: Ratios,
    opening_rwa: Floats,
    position: tuple[Floats, Floats],
    count: int,
    outcomes: Floats,
    readings: Floats,
) -> None:
    """Reads each entity's ratios and shortfalls from its capital and risk-weighted assets.

    Args:
        ratios: The ratios, each array (entities, ratios).
        opening_rwa: (entities,).
        position: Capital and risk-weighted assets, each (entities, periods, columns).
        count: How many paths to read. `columns` holds them in whole lanes.
        outcomes: (entities, OUTCOMES, columns). `CAPITAL_RATIO`, `MIN_CAPITAL_RATIO`, `SHORTFALL`
            and `RWA_EFFECT` are written.
        readings: (READINGS + 2 * (ratios - 1), entities, columns). It is written.
    """
    capital, rwa = position
    for entity in range(len(capital)):
        opening = opening_rwa[entity]
        for column in range(0, count, WIDTH):
            shortfall = with_buffer = fill(0.0)
            for ratio in range(ratios.hurdle.shape[1]):
                hurdle, buffer = ratios.hurdle[entity, ratio], ratios.buffer[entity, ratio]
                last = lowest = base = least = fill(np.inf)
                for t in range(capital.shape[1]):
                    base = load(rwa, (entity, t, column))
                    if ratios.exposure[entity, ratio]:
                        base = fill(ratios.exposure[entity, ratio])
                    held = load(capital, (entity, t, column)) + ratios.extra_capital[entity, ratio]
                    last = held / base
                    lowest, least = minimum(last, lowest), minimum(base, least)
                    if not np.isnan(hurdle):
                        shortfall = maximum(base * hurdle - held, shortfall)
                        with_buffer = maximum(base * (hurdle + buffer) - held, with_buffer)
                if ratio:
                    store(readings, (READINGS + 2 * ratio - 2, entity, column), last)
                    store(readings, (READINGS + 2 * ratio - 1, entity, column), lowest)
                else:
                    store(outcomes, (entity, CAPITAL_RATIO, column), last)
                    store(outcomes, (entity, MIN_CAPITAL_RATIO, column), lowest)
                    effect = last * (1.0 / opening) * (opening - base)
                    store(outcomes, (entity, RWA_EFFECT, column), effect)
                    at_floor = where(least <= RWA_FLOOR * opening, 1.0, 0.0)
                    store(readings, (AT_RWA_FLOOR, entity, column), at_floor)
            shortfall = where(shortfall <= ROUNDING * opening, 0.0, shortfall)
            with_buffer = where(with_buffer <= ROUNDING * opening, 0.0, with_buffer)
            store(outcomes, (entity, SHORTFALL, column), shortfall)
            store(readings, (BUFFER_SHORTFALL, entity, column), with_buffer)
            store(readings, (IN_BREACH, entity, column), where(shortfall > 0.0, 1.0, 0.0))
