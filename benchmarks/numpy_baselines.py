"""The same simulations and summaries in NumPy, as fast as we can write them.

Blocks stay in cache, every operation works in place, the random numbers come from NumPy's
fastest generator, and sums over sectors are matrix products.
"""

from typing import NamedTuple

import numpy as np

from simcore.arrays import Floats
from simcore.deposits import DepositModel
from simcore.solvency.rates import Sectors, Shocks
from simcore.summaries import FLOOR, Worst


class NumpyTally:
    """Four moments, extremes with their counts, exceedances and the same bucket counts."""

    def __init__(self, floors: Floats, thresholds: Floats, block: int) -> None:
        self.floors, self.thresholds = floors, thresholds
        series = len(floors)
        self.paths, self.centre = 0, np.zeros(series)
        self.powers = np.zeros((4, series))
        self.lowest, self.highest = np.full(series, np.inf), np.full(series, -np.inf)
        self.tallies = np.zeros((3, series), np.int64)
        self.span = 1 << 15
        self.counts = [np.zeros(2 * self.span, np.int64) if floor else None for floor in floors]
        self.a, self.b = np.empty((2, block))

    def add(self, values: Floats) -> None:
        if not self.paths:
            self.centre = values.mean(axis=1)
        size = values.shape[1]
        self.paths += size
        a, b = self.a[:size], self.b[:size]
        for series, x in enumerate(values):
            low, high = x.min(), x.max()
            if low <= self.lowest[series]:
                self.tallies[0, series] *= low == self.lowest[series]
                self.tallies[0, series] += np.count_nonzero(x == low)
                self.lowest[series] = low
            if high >= self.highest[series]:
                self.tallies[1, series] *= high == self.highest[series]
                self.tallies[1, series] += np.count_nonzero(x == high)
                self.highest[series] = high
            if high > self.thresholds[series]:
                self.tallies[2, series] += np.count_nonzero(x > self.thresholds[series])
            np.subtract(x, self.centre[series], out=a)
            np.multiply(a, a, out=b)
            self.powers[:, series] += a.sum(), a @ a, a @ b, b @ b
            if (counts := self.counts[series]) is not None:
                np.multiply(np.abs(x, out=a) if low < 0 else x, 1 / (512 * self.floors[series]), a)
                if low < 1024 * self.floors[series]:
                    np.maximum(a, a * 0.5 + 1.0, out=a)
                keys = a.view(np.int64)
                keys >>= 42
                if low < 0:
                    keys -= 1023 << 10
                    np.invert(keys, out=keys, where=x < 0)
                first = keys.min()
                keys -= first
                bucket_counts = np.bincount(keys)
                first += self.span - (0 if low < 0 else 1023 << 10)
                counts[first : first + len(bucket_counts)] += bucket_counts

    def means(self) -> Floats:
        return self.centre + self.powers[0] / self.paths


def deposits(model: DepositModel, horizons: list[int], paths: int, block: int) -> NumpyTally:
    """An AR(2) with resampled residuals: in levels with zero absorbing, or in logs."""
    random = np.random.Generator(np.random.SFC64(0))
    (intercept, lag1, lag2), opening = model.coefficients, model.start[-1]
    pool = model.blocks[0] + intercept
    start = np.log(model.start) if model.logs else model.start
    tally = NumpyTally(
        np.repeat([FLOOR * opening, FLOOR, FLOOR], len(horizons)),
        np.repeat([np.inf, np.nextafter(1.0, 0.0), np.inf], len(horizons)),
        block,
    )
    out, worst = np.empty((3, len(horizons), block)), Worst.none()
    older, old, x, peak, trough, deepest, spare = np.empty((7, block))
    for first in range(0, paths, block):
        older[:], old[:], deepest[:] = start[0], start[1], 0.0 if model.logs else 1.0
        peak[:] = trough[:] = start[1]
        for t in range(1, horizons[-1] + 1):
            words = random.bit_generator.random_raw(block // 2).view(np.uint32)
            indices = np.multiply(words, len(pool), out=spare.view(np.int64), dtype=np.int64)
            indices >>= 32
            pool.take(indices, out=x, mode="wrap")
            older *= lag2
            x += older
            x += np.multiply(old, lag1, out=older)
            # A depleted path runs on unheeded: its trough marks it, which saves a mask each step.
            np.maximum(peak, x, out=peak)
            np.minimum(trough, x, out=trough)
            (np.subtract if model.logs else np.divide)(x, peak, out=spare)
            np.minimum(deepest, spare, out=deepest)
            if t in horizons:
                balance, drawdown, share = out[:, horizons.index(t)]
                if model.logs:
                    np.exp(x, out=balance)
                    np.subtract(1.0, np.exp(deepest, out=drawdown), out=drawdown)
                    np.exp(np.subtract(trough, start[1], out=share), out=share)
                else:
                    np.multiply(x, trough > 0, out=balance)
                    np.minimum(np.subtract(1.0, deepest, out=drawdown), 1.0, out=drawdown)
                    np.maximum(np.divide(trough, opening, out=share), 0.0, out=share)
            older, old, x = old, x, older
        tally.add(out.reshape(-1, block))
        worst = worst.add(out[1, -1], first)
    return tally


class Banks(NamedTuple):
    """Four arrays of (banks,), three of (banks, sectors), and two of (banks, periods)."""

    capital: Floats
    rwa: Floats
    hurdle: Floats
    tax_rate: Floats
    loans: Floats
    npl: Floats
    lgd: Floats
    income: Floats
    market_loss: Floats


class Economy(NamedTuple):
    """The plain case of solvency: every bank lends to every sector."""

    banks: Banks
    sectors: Sectors
    predictor: Floats
    """(periods, sectors)."""
    shocks: Shocks


def solvency(economy: Economy, paths: int, block: int, batch: int = 8192) -> NumpyTally:
    """Logistic annual default rates by quarter, tax, and risk-weighted assets less new NPLs.

    Accounts run on `block` paths at a time; `batch` paths are summarised together, which spreads
    the cost of a call for each series.
    """
    random = np.random.Generator(np.random.SFC64(0))
    banks, sectors, predictor, shocks = economy
    (periods, width), size = predictor.shape, len(banks.capital)
    opening_rwa = np.append(banks.rwa, banks.rwa.sum())[:, None]
    floors = np.zeros((6, size + 1))
    floors[[0, 3]], floors[[1, 2]] = FLOOR * opening_rwa.T, FLOOR
    floors = np.append(floors, [floors[0, -1], 0.0])
    tally = NumpyTally(floors, np.zeros(len(floors)), batch)
    series, worst = np.empty((len(floors), batch)), Worst.none()
    outcomes = series[:-2].reshape(6, size + 1, batch)

    # A bank's performing loans are linear in its opening loans and NPLs, so one matrix product
    # gives every bank's profit, and another its risk-weighted assets.
    exposure = np.hstack((banks.loans, -banks.npl))
    to_profit = np.hstack((-exposure * np.tile(banks.lgd, 2), np.zeros((size, 1))))
    to_rwa = np.hstack((exposure, (banks.rwa - exposure.sum(axis=1))[:, None]))
    earnings, write_off = banks.income - banks.market_loss, sectors.write_off[:, None]
    units, defaults = np.ones((2, 2 * width + 1, block))
    capital, rwa, profit, spare, lowest, shortfall, tax = np.empty((7, size, block))
    ones, zeros = np.ones(size), np.zeros((size, block))
    tax_rate, hurdle = (np.repeat(x[:, None], block, 1) for x in (banks.tax_rate, banks.hurdle))
    for first in range(0, paths, batch):
        for column in range(0, batch, block):
            here = slice(column, column + block)
            normals = random.standard_normal((periods, width, block))
            shock = np.zeros((width, block))
            capital[:], units[:] = banks.capital[:, None], 1.0
            lowest[:], shortfall[:], tax[:] = np.inf, 0.0, 0.0
            system_lowest = np.full(block, np.inf)
            for t in range(periods):
                shock *= shocks.persistence[:, None]
                shock += shocks.factors[min(t, 1)] @ normals[t]
                rate = 1.0 - np.sqrt(np.sqrt(1.0 / (1.0 + np.exp(shock + predictor[t, :, None]))))
                both = units[:-1].reshape(2, width, block)
                np.multiply(both, rate, out=defaults[:-1].reshape(both.shape))
                both *= 1.0 - write_off - rate
                both[0] += write_off
                to_profit[:, -1] = earnings[:, t]
                np.matmul(to_profit, defaults, out=profit)
                np.matmul(to_rwa, units, out=rwa)
                capital += profit
                np.maximum(profit, zeros, out=spare)
                spare *= tax_rate
                tax += spare
                capital -= spare
                np.minimum(lowest, np.divide(capital, rwa, out=profit), out=lowest)
                np.multiply(rwa, hurdle, out=spare)
                spare -= capital
                np.maximum(shortfall, spare, out=shortfall)
                system_capital, system_rwa = ones @ capital, to_rwa.sum(axis=0) @ units
                np.minimum(system_lowest, system_capital / system_rwa, out=system_lowest)
            of_banks, of_system = outcomes[:, :-1, here], outcomes[:, -1, here]
            of_banks[0] = (banks.capital + banks.income.sum(axis=1))[:, None] - capital - tax
            of_banks[1], of_banks[2], of_banks[3], of_banks[4] = profit, lowest, shortfall, tax
            of_banks[5] = profit - capital / opening_rwa[:-1]
            of_system[[0, 3, 4]] = ones @ of_banks[0], ones @ shortfall, ones @ tax
            of_system[1], of_system[2] = system_capital / system_rwa, system_lowest
            of_system[5] = of_system[1] - system_capital / opening_rwa[-1]
            series[-2, here] = of_system[0] - banks.market_loss.sum()
            series[-1, here] = np.count_nonzero(shortfall, axis=0)
        tally.add(series)
        worst = worst.add(outcomes[0, -1], first)
    return tally
