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
# A model that adds a candidate needs this many observations more than it has coefficients.
_SPARE_OBSERVATIONS = 3


def _ways(groups: Sequence[int], most: int) -> list[list[int]]:
    """The table `ModelSpace.ways`, in Python's integers, which cannot overflow."""
    ways = [[1] * (most + 1)]
    for size in reversed(groups):
        later = ways[0]
        ways.insert(0, [1, *(later[m] + size * later[m - 1] for m in range(1, most + 1))])
    return ways


def count_models(groups: Sequence[int], most: int) -> int:
    """The number of models in a search, with the one that takes no candidate.

    Args:
        groups: How many columns each group has. A model takes at most one of each.
        most: The most groups that a model may take from.
    """
    return _ways(groups, most)[0][most]


class ModelSpace(NamedTuple):
    """The models of a search. Build one with `model_space`."""

    fixed: int
    """How many of the first columns every model has."""
    starts: Integers
    """(groups,): each group's first column."""
    ways: Integers
    """(groups + 1, most + 1): at [g, m], the ways to take up to m columns from group g on."""
    signs: Floats
    """(columns,): the sign that a candidate's coefficient must have, or zero for either."""

    @property
    def size(self) -> int:
        """The number of models."""
        return int(self.ways[0, -1])

    def columns(self, model: int) -> list[int]:
        """The columns that the model with this number takes, the fixed ones included."""
        chosen = np.empty(self.fixed + self.ways.shape[1], np.int64)
        return (chosen[1 : _decode(self, model, chosen)] - 1).tolist()


def model_space(fixed: int, groups: Sequence[int], most: int, signs: Sequence[float]) -> ModelSpace:
    """The models that add a few candidates to the fixed columns.

    Args:
        fixed: How many of the first columns every model has.
        groups: How many columns each group of candidates has. They follow the fixed ones.
        most: The most groups that a model may take from.
        signs: For each column, 1 or -1 for the sign that it must have, or zero. Those of the fixed
            columns are not enforced.
    """
    starts = fixed + np.cumsum([0, *groups[:-1]], dtype=np.int64)
    return ModelSpace(
        fixed, starts, np.array(_ways(groups, most), np.int64), np.array(signs, float)
    )


@kernel
def _decode(space: ModelSpace, model: int, chosen: Integers) -> int:
    """Turns a model's number into its places among the moments.

    Args:
        space: The models.
        model: The number, from 0 to `space.size` - 1.
        chosen: (1 + fixed + most,) is written: 0 for the constant, then each column plus 1.

    Returns:
        How many entries of `chosen` were written.
    """
    count = space.fixed + 1
    left = space.ways.shape[1] - 1
    for place in range(count):
        chosen[place] = place
    for group in range(len(space.starts)):
        if model >= space.ways[group + 1, left]:
            model -= space.ways[group + 1, left]
            left -= 1
            chosen[count] = 1 + space.starts[group] + model // space.ways[group + 1, left]
            model %= space.ways[group + 1, left]
            count += 1
    return count


@inlined
def _solve(moments: Floats, chosen: Integers, count: int, factor: Floats, b: Floats) -> int:
    """Solves a model's normal equations into `b`, and returns how many columns are collinear.

    `factor` receives the Cholesky factor, with its diagonal inverted. A collinear column has zero
    there and in `b`.
    """
    dropped = 0
    last = len(moments) - 1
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
def _squared_errors(moments: Floats, chosen: Integers, count: int, b: Floats) -> float:
    """y'y - 2 b'X'y + b'X'X b, for the model's columns of these moments."""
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
    space: ModelSpace,
    first: int,
    training: Floats,
    testing: Floats,
    scratch: tuple[Integers, Floats, Floats],
    squares: Floats,
    sizes: Integers,
) -> None:
    """Computes the sum of squared errors of a range of models.

    Moments are those of the constant, the columns and y, in that order. With one set of them, the
    errors are those in sample. With more, they are summed over the folds that follow the first.

    Args:
        space: The models.
        first: The number of the first model.
        training: (1 + folds, columns + 2, columns + 2) the moments to fit on: the whole sample's,
            and then those of all that precedes each fold.
        testing: The same shape: the whole sample's moments, and then each fold's.
        scratch: Arrays of (k,), (k + 1, k) and (k,) to overwrite, for k = 1 + fixed + most.
        squares: (models,) is written. A model has infinity if, on the whole sample, a candidate
            is collinear or has a wrong sign.
        sizes: (models,) is written with each model's number of coefficients.
    """
    chosen, factor, b = scratch
    for place in range(len(squares)):
        sizes[place] = count = _decode(space, first + place, chosen)
        total = 0.0
        for fold in range(len(training)):
            dropped = _solve(training[fold], chosen, count, factor, b)
            if fold == 0:
                for i in range(space.fixed + 1, count):
                    if space.signs[chosen[i] - 1] * b[i] < 0.0 or (dropped and factor[i, i] == 0.0):
                        total = math.inf
                if total > 0.0:
                    break
            if fold > 0 or len(training) == 1:
                total += _squared_errors(testing[fold], chosen, count, b)
        squares[place] = total


def fold_edges(observations: int) -> Integers:
    """The edges of the blocks of a sample's later half, as (at most `FOLDS` + 1,) row numbers.

    Each block is forecast from all that comes before it.
    """
    return np.unique(np.linspace(observations // 2, observations, FOLDS + 1).astype(np.int64))


def score_models(
    sample: Sample, models: ModelSpace, criterion: Criterion, first: int, count: int
) -> Floats:
    """Scores a range of models. Lower is better.

    Args:
        sample: A panel of one bank, with the fixed columns and all the candidates.
        models: The models.
        criterion: AIC or BIC as statsmodels has them, or the mean squared error over the blocks of
            `fold_edges`.
        first: The number of the first model to score.
        count: How many models to score.

    Returns:
        (count,), with infinity for a model that has a collinear candidate, a wrong sign or too
        few observations.
    """
    if not 0 <= first <= first + count <= models.size:
        raise ValueError(f"there are no models {first} to {first + count}")
    if len(models.signs) != sample.x.shape[-1]:
        raise ValueError("each column needs a sign, or zero")
    y, x = sample.rows()
    n = len(y)
    values = np.column_stack((x, y))
    values[:, 1:] -= values[0, 1:]
    values[:, 1:] -= values[:, 1:].mean(axis=0)
    edges = fold_edges(n) if criterion == "out_of_sample" else np.array([n])
    training = [values, *(values[:edge] for edge in edges[:-1])]
    testing = [values, *np.split(values, edges[:-1])[1:]]
    widest = models.fixed + models.ways.shape[1]
    scratch = np.empty(widest, np.int64), np.empty((widest + 1, widest)), np.empty(widest)
    squares, sizes = np.empty(count), np.empty(count, np.int64)
    moments = (np.array([part.T @ part for part in parts]) for parts in (training, testing))
    _fit_models(models, first, *moments, scratch, squares, sizes)
    # Exact fits differ by rounding alone, so among them the smallest wins.
    squares = np.maximum(squares, 1e-13 * values[:, -1] @ values[:, -1] + 1e-300)
    squares[(sizes + _SPARE_OBSERVATIONS > edges[0]) & (sizes > models.fixed + 1)] = np.inf
    if criterion == "out_of_sample":
        return squares / (n - edges[0])
    penalty = 2 if criterion == "aic" else np.log(n)
    return n * (np.log(2 * np.pi * squares / n) + 1) + sizes * penalty


def best_models(numbers: Integers, scores: Floats, count: int) -> tuple[Integers, Floats]:
    """The models with the lowest scores, best first. A tie goes to the lower number.

    Args:
        numbers: (models,) the models' numbers.
        scores: (models,) their scores.
        count: How many to keep.

    Returns:
        The numbers and the scores of those that are kept, each of at most (count,).
    """
    near = np.arange(len(scores))
    if len(scores) > count:
        near = np.flatnonzero(scores <= np.partition(scores, count - 1)[count - 1])
    order = near[np.lexsort((numbers[near], scores[near]))[:count]]
    return numbers[order], scores[order]


def model_weights(scores: Floats, criterion: Criterion) -> Floats:
    """The weights of an average of models.

    Args:
        scores: (models,) finite scores from `score_models`.
        criterion: Weights are in proportion to exp(-score / 2) for AIC and BIC, and to the inverse
            of the mean squared error for `out_of_sample`.

    Returns:
        (models,), which sum to 1.
    """
    is_error = criterion == "out_of_sample"
    weights = scores.min() / scores if is_error else np.exp((scores.min() - scores) / 2)
    return weights / weights.sum()
