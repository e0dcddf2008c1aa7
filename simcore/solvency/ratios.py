"""Capital ratios and shortfalls, read from capital and risk-weighted assets through time.

Every tier of capital moves by as much as the first, so one amount of new equity counts towards all
ratios, and a bank's shortfall is the largest of them.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from simcore.compiled import kernel
from simcore.lanes import WIDTH, fill, load, maximum, minimum, store, where
from simcore.solvency.account import ROUNDING, RWA_FLOOR
from simcore.solvency.paths import CAPITAL_RATIO, MIN_CAPITAL_RATIO, RWA_EFFECT, SHORTFALL

Floats = NDArray[np.float64]

# What is read besides the `OUTCOMES`. The final and lowest value of each further ratio follow.
BUFFER_SHORTFALL, IN_BREACH, AT_RWA_FLOOR, READINGS = range(4)


class Ratios(NamedTuple):
    """(entities, ratios). The first is capital over risk-weighted assets."""

    extra_capital: Floats
    """What the numerator has beyond capital."""
    exposure: Floats
    """A fixed denominator, or zero for risk-weighted assets."""
    hurdle: Floats
    """NaN for a ratio that is only shown."""
    buffer: Floats


def margins(ratios: Ratios, entity: int, capital: Floats, rwa: Floats) -> Floats:
    """How far one entity's tightest ratio is above its hurdle, from its own capital and rwa."""
    each = zip(*(x[entity] for x in ratios[:3]), strict=True)
    found = [(capital + extra) / (base or rwa) - hurdle for extra, base, hurdle in each]
    return np.min(np.array(found)[~np.isnan(ratios.hurdle[entity])], axis=0)


def split_shortfall(
    ratios: Ratios, opening: tuple[Floats, Floats], position: tuple[Floats, Floats], costs: Floats
) -> Floats:
    """What each bank lacks where it lacks most, as parts that add up: (parts, banks, paths).

    `opening` is capital and rwa by bank, and `position` the same by bank, period and path.
    `costs[part, bank, period, path]` is all that has left capital so far. Two parts follow those:
    the rise in the capital that is required, and minus the surplus at the start.
    """
    capital, rwa = position
    extra, exposure, hurdle = (x[: len(capital), :, None, None] for x in ratios[:3])
    base = np.where(exposure > 0, exposure, rwa[:, None])
    required = hurdle * np.where(exposure > 0, exposure, opening[1][:, None, None, None])
    lacking = np.nan_to_num(hurdle * base - capital[:, None] - extra, nan=-np.inf)
    worst = lacking.reshape(len(capital), -1, capital.shape[-1]).argmax(axis=1)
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
    further: Floats,
) -> None:
    """From capital and rwa `[entity, period, path]`, fills `outcomes[entity, outcome, path]` and
    `further[reading, entity, path]`."""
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
                    store(further, (READINGS + 2 * ratio - 2, entity, column), last)
                    store(further, (READINGS + 2 * ratio - 1, entity, column), lowest)
                else:
                    store(outcomes, (entity, CAPITAL_RATIO, column), last)
                    store(outcomes, (entity, MIN_CAPITAL_RATIO, column), lowest)
                    effect = last * (1.0 / opening) * (opening - base)
                    store(outcomes, (entity, RWA_EFFECT, column), effect)
                    at_floor = where(least <= RWA_FLOOR * opening, 1.0, 0.0)
                    store(further, (AT_RWA_FLOOR, entity, column), at_floor)
            shortfall = where(shortfall <= ROUNDING * opening, 0.0, shortfall)
            with_buffer = where(with_buffer <= ROUNDING * opening, 0.0, with_buffer)
            store(outcomes, (entity, SHORTFALL, column), shortfall)
            store(further, (BUFFER_SHORTFALL, entity, column), with_buffer)
            store(further, (IN_BREACH, entity, column), where(shortfall > 0.0, 1.0, 0.0))
