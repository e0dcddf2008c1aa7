"""Scores every least-squares model that takes a few of many candidate columns.

Candidates come in groups, such as a variable's lags, and a model takes at most one of each. Models
are numbered, so any range of them is a piece of work. A model is solved from the moments of all the
columns by a small Cholesky factor, at a cost that does not depend on the number of observations.
"""

import math
from collections.abc import Sequence
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from simcore.arrays import Floats, Integers
from simcore.compiled import inlined, kernel
from simcore.satellites.sample import Sample

Criterion: TypeAlias = Literal["aic", "bic", "out_of_sample"]

FOLDS = 5
# Looser than for a chosen model, so that whatever is chosen here can be fitted there.
_COLLINEAR = 1e-8
_SPARE_OBSERVATIONS = 3


def _ways(groups: Sequence[int], most: int) -> list[list[int]]:
    ways = [[1] * (most + 1)]
    for size in reversed(groups):
        later = ways[0]
        ways.insert(0, [1, *(later[m] + size * later[m - 1] for m in range(1, most + 1))])
    return ways


def count_models(groups: Sequence[int], most: int) -> int:
    """How many take at most `most` columns from groups of these sizes. One takes none."""
    return _ways(groups, most)[0][most]


class Space(NamedTuple):
    """The models of a search. Build one with `space`."""

    fixed: int
    """How many of the first columns every model has."""
    starts: Integers
    """Each group's first column."""
    ways: Integers
    """[g, m]: the number of ways to take at most m columns from the groups from g on."""
    signs: Floats
    """For each column, the sign that its coefficient must have, or zero."""

    def columns(self, model: int) -> list[int]:
        chosen = np.empty(self.fixed + self.ways.shape[1], np.int64)
        return (chosen[1 : _choose(self, model, chosen)] - 1).tolist()


def space(fixed: int, groups: Sequence[int], most: int, signs: Sequence[float]) -> Space:
    starts = fixed + np.cumsum([0, *groups[:-1]], dtype=np.int64)
    return Space(fixed, starts, np.array(_ways(groups, most), np.int64), np.array(signs, float))


@kernel
def _choose(s: Space, model: int, chosen: Integers) -> int:
    """Fills in a model's places among the moments, where the constant is 0, and counts them."""
    count, left = s.fixed + 1, s.ways.shape[1] - 1
    for place in range(count):
        chosen[place] = place
    for group in range(len(s.starts)):
        if model >= s.ways[group + 1, left]:
            model -= s.ways[group + 1, left]
            left -= 1
            chosen[count] = 1 + s.starts[group] + model // s.ways[group + 1, left]
            model %= s.ways[group + 1, left]
            count += 1
    return count


@inlined
def _solve(moments: Floats, chosen: Integers, count: int, factor: Floats, b: Floats) -> int:
    """Fills in the coefficients, with zero for a collinear column, and counts such columns."""
    dropped, last = 0, len(moments) - 1
    for i in range(count + 1):
        row = chosen[i] if i < count else last
        for j in range(min(i + 1, count)):
            rest = moments[row, chosen[j]]
            for k in range(j):
                rest -= factor[i, k] * factor[j, k]
            if j < i:
                factor[i, j] = rest * factor[j, j]
            elif rest > _COLLINEAR * moments[row, row]:
                factor[i, i] = 1.0 / math.sqrt(rest)
            else:
                factor[i, i] = 0.0
                dropped += 1
    for i in range(count - 1, -1, -1):
        rest = factor[count, i]
        for k in range(i + 1, count):
            rest -= factor[k, i] * b[k]
        b[i] = rest * factor[i, i]
    return dropped


@inlined
def _squares(moments: Floats, chosen: Integers, count: int, b: Floats) -> float:
    last = len(moments) - 1
    total = moments[last, last]
    for i in range(count):
        inner = moments[chosen[i], chosen[i]] * b[i] - 2.0 * moments[chosen[i], last]
        for j in range(i):
            inner += 2.0 * moments[chosen[i], chosen[j]] * b[j]
        total += b[i] * inner
    return total


@kernel
def _fit_models(
    s: Space,
    first: int,
    fitting: Floats,
    judging: Floats,
    room: tuple[Integers, Floats, Floats],
    squares: Floats,
    sizes: Integers,
) -> None:
    """Each model's sum of squared errors, or infinity if it is collinear or has a wrong sign.

    The first moments are the whole sample's. With any further ones, the errors are theirs alone.
    """
    chosen, factor, b = room
    for place in range(len(squares)):
        sizes[place] = count = _choose(s, first + place, chosen)
        total = 0.0
        for fold in range(len(fitting)):
            dropped = _solve(fitting[fold], chosen, count, factor, b)
            if fold == 0:
                for i in range(s.fixed + 1, count):
                    if s.signs[chosen[i] - 1] * b[i] < 0.0 or (dropped and factor[i, i] == 0.0):
                        total = math.inf
                if total > 0.0:
                    break
            if fold > 0 or len(fitting) == 1:
                total += _squares(judging[fold], chosen, count, b)
        squares[place] = total


def fold_edges(observations: int) -> Integers:
    """The blocks of the sample's later half. Each is forecast from all that comes before it."""
    return np.unique(np.linspace(observations // 2, observations, FOLDS + 1).astype(np.int64))


def score_models(
    sample: Sample, models: Space, criterion: Criterion, first: int, count: int
) -> Floats:
    """For a range of models, AIC or BIC as statsmodels has them, or the mean squared error.

    Lower is better, and a model that is ruled out has infinity.
    """
    if not 0 <= first <= first + count <= models.ways[0, -1]:
        raise ValueError(f"there are no models {first} to {first + count}")
    if len(models.signs) != sample.x.shape[-1]:
        raise ValueError("each column needs a sign, or zero")
    y, x = sample.rows()
    n, values = len(y), np.column_stack((x, y))
    values[:, 1:] -= values[0, 1:]
    values[:, 1:] -= values[:, 1:].mean(axis=0)
    edges = fold_edges(n) if criterion == "out_of_sample" else np.array([n])
    fitting = [values, *(values[:edge] for edge in edges[:-1])]
    judging = [values, *np.split(values, edges[:-1])[1:]]
    widest = models.fixed + models.ways.shape[1]
    room = np.empty(widest, np.int64), np.empty((widest + 1, widest)), np.empty(widest)
    squares, sizes = np.empty(count), np.empty(count, np.int64)
    moments = (np.array([part.T @ part for part in parts]) for parts in (fitting, judging))
    _fit_models(models, first, *moments, room, squares, sizes)
    # Exact fits differ by rounding alone, so among them the smallest wins.
    squares = np.maximum(squares, 1e-13 * values[:, -1] @ values[:, -1] + 1e-300)
    squares[(sizes + _SPARE_OBSERVATIONS > edges[0]) & (sizes > models.fixed + 1)] = np.inf
    if criterion == "out_of_sample":
        return squares / (n - edges[0])
    return n * (np.log(2 * np.pi * squares / n) + 1) + sizes * (np.log(n), 2)[criterion == "aic"]


def best_models(numbers: Integers, scores: Floats, count: int) -> tuple[Integers, Floats]:
    """The best `count`, in order. A tie goes to the lower number."""
    near = np.arange(len(scores))
    if len(scores) > count:
        near = np.flatnonzero(scores <= np.partition(scores, count - 1)[count - 1])
    order = near[np.lexsort((numbers[near], scores[near]))[:count]]
    return numbers[order], scores[order]


def model_weights(scores: Floats, criterion: Criterion) -> Floats:
    """In proportion to exp(-score / 2), or to the inverse of the mean squared error."""
    is_error = criterion == "out_of_sample"
    weights = scores.min() / scores if is_error else np.exp((scores.min() - scores) / 2)
    return weights / weights.sum()
