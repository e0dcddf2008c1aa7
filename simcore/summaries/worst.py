"""The numbers of the worst paths, so that they can be replayed."""

from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

KEPT = 5


class Worst(NamedTuple):
    """The highest scores and their paths, worst first. Ties go to the lower path number."""

    scores: NDArray[np.float64]
    """(kept,): at most `KEPT` scores, of which a higher one is worse."""
    paths: NDArray[np.int64]
    """(kept,): the paths' numbers."""

    @classmethod
    def none(cls) -> Self:
        """The record of no paths."""
        return cls(np.empty(0), np.empty(0, np.int64))

    def merge(self, other: "Worst") -> "Worst":
        """The worst paths among those of both records."""
        scores = np.concatenate((self.scores, other.scores))
        paths = np.concatenate((self.paths, other.paths))
        order = np.lexsort((paths, -scores))[:KEPT]
        return Worst(scores[order], paths[order])

    def add(self, scores: NDArray[np.float64], first: int) -> "Worst":
        """The worst paths among these and a block of later ones.

        Args:
            scores: (paths,). The block's scores.
            first: The number of its first path.
        """
        if len(self.scores) == KEPT:
            chosen = np.flatnonzero(scores > self.scores[-1])
        elif len(scores) > KEPT:
            chosen = np.flatnonzero(scores >= np.partition(scores, -KEPT)[-KEPT])
        else:
            chosen = np.arange(len(scores))
        return self.merge(Worst(scores[chosen], chosen + first)) if len(chosen) else self
