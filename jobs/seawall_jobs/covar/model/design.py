"""What a covar job will estimate, settled from its spec and its data before any work starts."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from seawall_jobs import limits
from seawall_jobs.covar.inputs.market import Market
from seawall_jobs.covar.model.pairs import Models, Pairs
from seawall_jobs.covar.spec import CovarSpec
from seawall_jobs.covar.stages.base import Resampling
from seawall_jobs.errors import InputError, check_known
from simcore.covar import MEASURES

_BANKS_IN_FULL_DETAIL = 5
_TRADING_DAYS_IN_A_HOLIDAY = 4
_USUAL_LEVELS = (0.05, 0.1, 0.25, 0.5, 0.75, 0.9, 0.95)


class Design:
    def __init__(self, spec: CovarSpec, market: Market) -> None:
        self.spec, self.market = spec, market
        self.models = Models.of(spec, market.timeline.frequency)
        self.times = market.timeline.labels()
        self.window = spec.window_for(market.timeline.frequency)
        self.resampling = Resampling.of(spec, len(self.times))
        self.levels = tuple(sorted({*_USUAL_LEVELS, spec.level}))
        self.series = np.r_[market.returns, market.system[None]]
        self.all_pairs = Pairs.of(market)
        self.spans = self.all_pairs.spans()
        self.is_estimated = self.spans[:, 0] >= spec.fewest_returns
        self.is_estimated &= self.models.can_fit(self.all_pairs)
        self.pairs = self.all_pairs.only(self.is_estimated)
        self.exposures = self.pairs.only(self.pairs.nodes[:, 0] == len(market.banks))
        self._check()
        self.is_detailed = self._find_detailed()
        self.detailed = replace(self.pairs.only(self.is_detailed), states=market.states)

    def _check(self) -> None:
        spec, banks = self.spec, self.exposures.labels()["counterparty"]
        if not banks:
            raise InputError(
                f"No bank shares {spec.fewest_returns} returns with the system, or their prices "
                "hardly move. Check the dates, or lower `min_overlap`."
            )
        check_known(spec.focus, banks, "focus: the run has no bank")
        if 4 * (spec.block_length or 0) > len(self.times):
            raise InputError(
                f"block_length is {spec.block_length}, and there are {len(self.times)} periods. "
                "Give at most a quarter of that."
            )
        if (spec.window or 0) > len(self.times):
            raise InputError(
                f"window is {spec.window}, and there are {len(self.times)} periods. Shorten it."
            )

    def _find_detailed(self) -> NDArray[np.bool_]:
        spec, pairs = self.spec, replace(self.pairs, states=self.market.states)
        usual = "all" if len(self.market.banks) <= _BANKS_IN_FULL_DETAIL else "system"
        wanted = pairs.with_system | ((spec.detailed_pairs or usual) == "all")
        wanted[wanted] = pairs.only(wanted).spans()[:, 0] >= spec.fewest_returns
        wanted[wanted] = self.models.can_fit(pairs.only(wanted))
        limits.check_result_rows(
            int(wanted.sum()) * len(spec.models) * len(self.times) * len(MEASURES),
            "Set `detailed_pairs: system`, a longer `frequency`, or fewer `banks` or `models`.",
        )
        return wanted

    @property
    def is_current(self) -> NDArray[np.bool_]:
        """For each of the `pairs`, whether its returns reach the end of the data."""
        ends = self.spans[self.is_estimated, 2]
        slack = _TRADING_DAYS_IN_A_HOLIDAY if self.market.timeline.frequency == "daily" else 0
        return ends >= ends[self.pairs.with_system].max() - slack

    @property
    def detailed_variants(self) -> list[Pairs]:
        """The detailed pairs without the states, and then with them if there are any."""
        return [self.pairs.only(self.is_detailed), *([self.detailed] if self.spec.states else [])]
