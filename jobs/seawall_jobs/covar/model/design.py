"""What a covar job will estimate, settled from its spec and its data before any work starts."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from seawall_jobs.covar.inputs.market import Market
from seawall_jobs.covar.model.estimators import TERMS, Models
from seawall_jobs.covar.model.pairs import Pairs
from seawall_jobs.covar.model.resampling import Resampling
from seawall_jobs.covar.spec import CovarSpec

_MOST_BANKS_WITH_ALL_PAIRS_DETAILED = 5
_TRADING_DAYS_IN_A_HOLIDAY = 4
_COEFFICIENT_LEVELS = (0.05, 0.1, 0.25, 0.5, 0.75, 0.9, 0.95)


class Design:
    """The series, pairs and models of a covar job.

    Attributes:
        times: The periods' labels.
        window: The returns behind a rolling VaR.
        levels: The quantiles at which coefficients are reported.
        series: The banks' returns and then the system's, (banks + 1, periods).
        all_pairs: Every ordered pair of the banks and the system.
        spans: The `Spans` of `all_pairs`.
        is_estimated: Whether each of `all_pairs` has enough returns for an estimate.
        pairs: The pairs that are estimated.
        exposures: The estimated pairs whose source is the system.
        is_detailed: Whether each of `pairs` is also followed through time and backtested.
        detailed: Those pairs, with the states.
    """

    def __init__(self, spec: CovarSpec, market: Market) -> None:
        self.spec, self.market = spec, market
        self.models = Models.of(spec, market.timeline.frequency)
        self.times = market.timeline.labels()
        self.window = spec.window_for(market.timeline.frequency)
        self.resampling = Resampling.of(spec, len(self.times))
        self.levels = tuple(sorted({*_COEFFICIENT_LEVELS, spec.level}))
        self.series = np.r_[market.returns, market.system[None]]
        self.all_pairs = Pairs.of(market)
        self.spans = self.all_pairs.spans()
        self.is_estimated = self.spans.sizes >= spec.fewest_returns
        self.is_estimated &= self.models.can_fit(self.all_pairs)
        self.pairs = self.all_pairs.select(self.is_estimated)
        self.exposures = self.pairs.select(self.pairs.nodes[:, 0] == len(market.banks))
        self.is_detailed = self._choose_detailed()
        self.detailed = replace(self.pairs.select(self.is_detailed), states=market.states)

    def _choose_detailed(self) -> NDArray[np.bool_]:
        spec, pairs = self.spec, replace(self.pairs, states=self.market.states)
        is_small = len(self.market.banks) <= _MOST_BANKS_WITH_ALL_PAIRS_DETAILED
        scope = spec.detailed_pairs or ("all" if is_small else "system")
        chosen = np.ones(len(pairs), bool) if scope == "all" else pairs.includes_system
        # Periods without the states drop out, so a pair may no longer have enough.
        chosen[chosen] = pairs.select(chosen).spans().sizes >= spec.fewest_returns
        chosen[chosen] = self.models.can_fit(pairs.select(chosen))
        return chosen

    @property
    def is_current(self) -> NDArray[np.bool_]:
        """For each of the `pairs`, whether its returns reach the end of the data."""
        ends = self.spans.last_periods[self.is_estimated]
        slack = _TRADING_DAYS_IN_A_HOLIDAY if self.market.timeline.frequency == "daily" else 0
        return ends >= ends[self.pairs.includes_system].max() - slack

    @property
    def detailed_variants(self) -> list[Pairs]:
        """The detailed pairs without the states, and then with them if there are any."""
        without_states = self.pairs.select(self.is_detailed)
        return [without_states, self.detailed] if self.spec.states else [without_states]

    @property
    def forest_pairs(self) -> list[Pairs]:
        """The pairs that need leaf sizes: all, and then the detailed with any states."""
        return [self.pairs, self.detailed] if self.spec.states else [self.pairs]

    @property
    def regressions(self) -> dict[str, tuple[str, Pairs]]:
        """The model and the pairs behind each label with coefficients, such as `linear_states`."""
        return {
            label: (model, pairs)
            for pairs in self.detailed_variants
            for label, model in self.models.labels(pairs).items()
            if model in TERMS
        }
