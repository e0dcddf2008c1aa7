"""The conditions on a block of paths: macro variables, sectors' predictors and line items."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from seawall_jobs.solvency.model.full_engine import full_test
from seawall_jobs.solvency.model.line_items import with_changes, with_given
from seawall_jobs.solvency.model.projections import EarningsModel, ProjectedEquation
from seawall_jobs.solvency.model.scenario_sets import ScenarioSet
from simcore import solvency
from simcore.arrays import Floats
from simcore.satellites.dynamics import unlinked
from simcore.scenarios.paths import conditional_responses
from simcore.solvency import draws, projection
from simcore.solvency.full import Conditions, FullPaths, FullTest
from simcore.solvency.paths import SolvencyPaths

# The economy is small beside the banks, so it is drawn for many blocks at a time.
_PATHS_OF_THE_ECONOMY, _VALUES_OF_THE_ECONOMY = 2048, 2_000_000
# The first path of some, and their count.
_Block = tuple[int, int]


class _Economy(NamedTuple):
    """What all banks share. The path is the last axis."""

    variables: Floats
    """(variables, periods, paths), or one path for all."""
    shocks: Floats
    """(periods, sectors and then earnings, paths)."""
    predictor: Floats


class ConditionBuilder:
    """Turns a scenario's variables, and draws around them, into sectors' predictors and lines."""

    def __init__(self, scenario_set: ScenarioSet, variant: int) -> None:
        self._scenario_set, self._rules, self._risks = (
            scenario_set,
            scenario_set.rules,
            scenario_set.risks,
        )
        self._values, self._scenario = scenario_set.values(variant), scenario_set.scenario(variant)
        self._overlays = scenario_set.overlays(variant)
        self._variant, self._drawn = variant, (0, _Economy(*np.empty((3, 0, 0, 0))))

    @cached_property
    def test(self) -> FullTest:
        return full_test(self._scenario_set, self._variant)

    @cached_property
    def shocks(self) -> tuple[solvency.Shocks, float]:
        """The sectors' and then the earnings' common shocks, and the share kept of the earnings'
        correlations, which were estimated pair by pair and may not all be possible together."""
        values, earnings, width = self._values, self._risks.earnings, len(self._rules.sectors)
        names = [*self._rules.sectors, *earnings]
        between, among_sectors = np.zeros((2, len(names), len(names)))
        among_sectors[:width, :width] = values["correlation"]
        for row, line in enumerate(earnings.values(), width):
            for other, value in line.correlation.items():
                between[row, names.index(other)] = between[names.index(other), row] = value
        sd = np.append(values["shock_sd"], [float(x.sd.any()) for x in earnings.values()])
        persistence = np.append(values["persistence"], [x.persistence for x in earnings.values()])
        for share in np.linspace(1, 0, 21):
            try:
                parts = sd, among_sectors + share * between, persistence
                return solvency.sector_shocks(names, *parts, seed=self._rules.seed), float(share)
            except ValueError:
                continue
        raise ValueError("the correlations contradict each other")

    @cached_property
    def _responses(self) -> Floats:
        macro = self._rules.macro
        assert macro is not None
        return conditional_responses(macro.distribution, macro.held)

    def _earning_shocks(self, line: EarningsModel, common: Floats, block: _Block) -> Floats:
        together, periods = line.bank_correlation, self._rules.timeline.length
        if together == 1:
            return line.sd[:, None, None] * common
        shocks = draws.idiosyncratic_shocks(line.keys, line.persistence, *block, periods)
        shocks *= np.sqrt(1 - together)
        shocks += np.sqrt(together) * common
        shocks *= line.sd[:, None, None]
        return shocks

    def _projected(
        self,
        equation: ProjectedEquation,
        variables: Floats,
        shocks: Floats | None,
        block: _Block | None,
    ) -> Floats:
        """Over the whole length of the timeline."""
        form, timeline = equation.projection, self._rules.timeline
        span = self._rules.span(variables.swapaxes(1, 2))
        regressors = equation.regressors(span, slice(timeline.lags, None))
        drawn = projection.drawn(form, *block) if block and form.factor.any() else None
        return projection.project(form, regressors, timeline.length, drawn, shocks)

    def _economy(self, variables: Floats, block: _Block | None) -> _Economy:
        length, paths = self._rules.timeline.length, block[1] if block else variables.shape[-1]
        common = draws.common_shocks(self.shocks[0], *block, length) if block else np.empty(0)
        predictor = np.empty((length, len(self._sectors), paths))
        for column, equation in enumerate(self._sectors):
            shocks = common[None, :, column] if block else None
            predictor[:, column] = self._projected(equation, variables, shocks, block)[0]
        return _Economy(variables, common, predictor)

    def _conditions(self, economy: _Economy, block: _Block | None) -> Conditions:
        risks, timeline = self._risks, self._rules.timeline
        line_items = self._rules.market_line_items(self._values, economy.variables)
        for row, (name, line) in enumerate(risks.earnings.items(), len(risks.sectors)):
            shocks = None
            if block and line.sd.any():
                shocks = self._earning_shocks(line, economy.shocks[:, row], block)
            series = self._projected(line.equation, economy.variables, shocks, block)
            series = unlinked(series[:, : timeline.horizon], line.equation.link)
            line_items[name] = series * line.scale[:, None, None]
        if risks.investment_income:
            rule = "baseline" if self._scenario.name in risks.baselines else "adverse"
            line_items["investment_income"] = risks.investment_income[rule][..., None]
        outflows = None
        for channel in risks.channels:
            output = channel.simulate(economy.variables, block)
            line_items, outflows = line_items | output.line_items, output.outflows or outflows
        nothing = np.zeros((len(self._scenario_set.banks), timeline.horizon, 1))
        line_items = with_given(
            dict.fromkeys(risks.line_items, nothing) | line_items, self._scenario.given
        )
        draws_defaults = bool(block) and risks.draws_defaults
        line_items = with_changes(line_items, self._overlays)
        return Conditions(economy.predictor, line_items, draws_defaults, outflows)

    @cached_property
    def _sectors(self) -> list[ProjectedEquation]:
        """With the intercepts that the grid has left."""
        pairs = zip(self._risks.sectors.values(), self._values["intercept"], strict=True)
        return [equation.with_intercept(intercept) for equation, intercept in pairs]

    def under(self, variables: Floats) -> Conditions:
        """Without shocks, for `variables[variable, period, path]`."""
        return self._conditions(self._economy(variables, None), None)

    def deterministic(self, first: int, count: int) -> Conditions:
        """Every path without shocks."""
        return self.under(self._values["variables"][..., None])

    def macro_paths(self, first: int, count: int) -> Floats:
        """(variables, periods, paths), or the scenario's one path if none are drawn."""
        macro, variables = self._rules.macro, self._values["variables"]
        if macro is None or macro.draws is None:
            return variables[..., None]
        return macro.moved(variables, self._responses @ macro.shocks(first, count))

    def drawn(self, first: int, count: int) -> Conditions:
        """These paths, with all their draws."""
        start, economy = self._drawn
        if not start <= first <= start + economy.predictor.shape[-1] - count:
            size = self._values["variables"].size + self.test.sectors.predictor.size + 1
            usual = min(_PATHS_OF_THE_ECONOMY, _VALUES_OF_THE_ECONOMY // size)
            block = first, max(usual // count, 1) * count
            start, economy = self._drawn = first, self._economy(self.macro_paths(*block), block)
        taken = slice(first - start, first - start + count)
        block_economy = _Economy._make(x[..., taken] if x.shape[-1] > 1 else x for x in economy)
        return self._conditions(block_economy, (first, count))


def block_engine(
    scenario_set: ScenarioSet, variant: int, with_shocks: bool, capacity: int
) -> SolvencyPaths | FullPaths:
    """The engine that runs blocks of a scenario variant's paths."""
    if scenario_set.risks.is_plain:
        return SolvencyPaths(scenario_set.economy(variant, with_shocks), capacity)
    builder = ConditionBuilder(scenario_set, variant)
    return FullPaths(
        builder.test, builder.drawn if with_shocks else builder.deterministic, capacity
    )
