"""The block bootstrap that all of a covar job's stages share."""

from dataclasses import dataclass
from typing import Self

from seawall_jobs.covar.spec import CovarSpec
from simcore.covar.bootstrap import default_block_length
from simcore.random import stream_key


@dataclass(frozen=True)
class Resampling:
    """The bootstrap's terms. A replicate has the same periods for all pairs, so it ranks banks."""

    key: int
    periods: int
    block_length: int
    fewest_returns: int
    """A replicate that draws fewer of a series' or a pair's returns gives it no figure."""

    @classmethod
    def of(cls, spec: CovarSpec, periods: int) -> Self:
        """The bootstrap that the spec asks for, on a timeline of so many periods."""
        block_length = spec.block_length or default_block_length(periods)
        key = stream_key(spec.seed, "covar bootstrap")
        return cls(key, periods, block_length, spec.fewest_returns // 2)
