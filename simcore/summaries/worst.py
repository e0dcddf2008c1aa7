"""The numbers of the worst paths, so that they can be replayed."""

from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

KEPT = 5


class Worst(NamedTuple):
    """The highest scores and their paths, worst first. Of equals, the lowest path number wins."""

    scores: NDArray[np.float64]
    paths: NDArray[np.int64]

    @classmethod
    def none(cls) -> Self:
        """The record of no paths."""
        return cls(np.empty(0), np.empty(0, np.int64))

    def merge(self, other: "Worst") -> "Worst":
        """The worst of both."""
        scores = np.concatenate((self.scores, other.scores))
        paths = np.concatenate((self.paths, other.paths))
        order = np.lexsort((paths, -scores))[:KEPT]
        return Worst(scores[order], paths[order])

    def add(self, scores: NDArray[np.float64], first: int) -> "Worst":
        """The worst of these and of a block of later paths, numbered from `first`."""
        if len(self.scores) == KEPT:
            chosen = np.flatnonzero(scores > self.scores[-1])
        elif len(scores) > KEPT:
            chosen = np.flatnonzero(scores >= np.partition(scores, -KEPT)[-KEPT])
        else:
            chosen = np.arange(len(scores))
        return self.merge(Worst(scores[chosen], chosen + first)) if len(chosen) else self
