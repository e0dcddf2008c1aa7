"""How far two partitions of the same items agree."""

import numpy as np

from simcore.arrays import Integers


def _pairs_together(labels: Integers) -> float:
    """The number of ordered pairs of items that have the same label."""
    sizes = np.bincount(labels)
    return float(sizes @ (sizes - 1))


def adjusted_rand(first: Integers, second: Integers) -> float:
    """Hubert and Arabie's adjusted Rand index: 1 for equal partitions, about 0 for random ones.

    Args:
        first: (items,). Each item's label in one partition, for two items or more. Every label is
            a group, negative ones included.
        second: (items,). Its label in the other.
    """
    rows = first - first.min()
    columns = second - second.min()
    in_both = _pairs_together(rows * (columns.max() + 1) + columns)
    in_first = _pairs_together(rows)
    in_second = _pairs_together(columns)
    if in_first == in_second == in_both:
        return 1.0
    expected = in_first * in_second / (len(rows) * (len(rows) - 1))
    return (in_both - expected) / ((in_first + in_second) / 2 - expected)
