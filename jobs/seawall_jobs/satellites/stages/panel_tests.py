"""The simulated nulls of a panel's tests of unit roots and of cointegration."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from seawall_jobs.protocol import Arrays, Stage
from seawall_jobs.satellites.model.design import Design
from seawall_jobs.satellites.spec import DEFAULT_DRAWS, SatellitesSpec
from simcore.arrays import Floats
from simcore.random import generator, stream_key
from simcore.satellites import nulls
from simcore.satellites.cointegration import pedroni_statistics, unexplained_changes
from simcore.satellites.dynamics import transformed
from simcore.satellites.residuals import between_banks, first_autocorrelation
from simcore.satellites.unit_roots import unit_root_statistics

SERIES = "series"
"""What the table `diagnostics` calls the dependent variable."""

_VALUES_IN_A_SHARD = 1_000_000
# By default a large panel gets fewer draws, so that about this many series are drawn in all.
_SERIES_TO_DRAW = 200_000
_FEWEST_DRAWS = 199


@dataclass(frozen=True)
class PanelTest(Stage):
    """Unit-root statistics, or with `x` Pedroni's, of random walks in the place of `y`.

    Its output has `null` as (1, draws, tests).
    """

    name = "critical_values"

    y: Floats
    """(banks, periods): the series to test."""
    x: Floats | None
    """(banks, periods, terms): the long run, in a test of cointegration."""
    spells: nulls.Spells
    trend: bool
    lags: int | None
    correlation: float
    """The correlation between two banks' steps."""
    persistence: float
    """The first autocorrelation of a bank's steps."""
    key: int
    draws: int

    @property
    def _shard_draws(self) -> int:
        return min(max(_VALUES_IN_A_SHARD // self.y.size, 1), self.draws)

    def shape(self) -> tuple[int, int]:
        return 1, -(-self.draws // self._shard_draws)

    def statistics(self, y: Floats) -> Floats:
        """(..., tests): the statistics of (..., banks, periods) data or draws."""
        with np.errstate(all="ignore"):
            if self.x is None:
                return unit_root_statistics(y, self.spells, self.trend, self.lags)
            return pedroni_statistics(y, self.x, self.spells, self.trend, self.lags)

    def run(self, group: int, shard: int) -> Arrays:
        count = min(self._shard_draws, self.draws - shard * self._shard_draws)
        random = generator(self.key, shard)
        walks = nulls.random_walks(random, count, self.y.shape, self.correlation, self.persistence)
        return {"null": self.statistics(walks)}

    def merge(self, total: Arrays, part: Arrays) -> Arrays:
        return {"null": np.concatenate((total["null"], part["null"]))}


def _series_to_test(
    design: Design, trend: bool
) -> Iterator[tuple[str, Floats, Floats | None, bool]]:
    """The name of each thing that is tested, with the `y`, `x` and `trend` of its `PanelTest`."""
    periods = slice(design.periods[0], design.periods[-1] + 1)
    used = design.sample.used[:, periods]
    series = np.where(used, design.level[:, periods], np.nan)
    if not design.long_run:
        yield SERIES, series, None, trend
        return
    long_run = design.sample.x[:, periods, -len(design.long_run) :]
    levels = {SERIES: series}
    for column, term in enumerate(design.long_run):
        if any(design.span.variables[name].ndim == 2 for name in term.variables):
            levels[term.label] = np.where(used, long_run[..., column], np.nan)
    for name, values in levels.items():
        yield name, values, None, trend
        yield f"change in {name}", transformed(values, "difference"), None, False
    yield "long run", levels[SERIES], long_run, trend


def panel_test_stages(spec: SatellitesSpec, design: Design) -> dict[str, PanelTest]:
    """An equation's panel tests, by the name of what they test.

    That is the series; and under error correction also the long run's terms that differ by bank,
    the changes of all these, and cointegration. A test needs two banks with a long enough spell.
    """
    dependent = design.dependent
    if len(dependent.banks) < 2 or design.estimator.method in {"moving_average", "bank_by_bank"}:
        return {}
    lags = spec.unit_root_lags
    stages = {}
    for name, y, x, trend in _series_to_test(design, spec.income[dependent.name].trend):
        regressors = np.empty((*y.shape, 0)) if x is None else x
        shortest = max(nulls.SHORTEST_SPELL + regressors.shape[-1], 2 * (lags or 0) + 8)
        spells = nulls.spells(y, np.isfinite(y), shortest)
        banks = len(spells.banks)
        if banks < 2:
            continue
        changes = unexplained_changes(y, regressors, spells, trend)
        stages[name] = PanelTest(
            y,
            x,
            spells,
            trend,
            lags,
            correlation=between_banks(changes)[0],
            persistence=first_autocorrelation(changes),
            key=stream_key(spec.seed, f"null of {name}", dependent.name),
            draws=spec.draws or min(max(_SERIES_TO_DRAW // banks, _FEWEST_DRAWS), DEFAULT_DRAWS),
        )
    return stages
