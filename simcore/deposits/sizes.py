"""The size classes within which the scaled model pools banks' shocks. Class 0 is the smallest."""

import numpy as np

from simcore.arrays import Flags, Floats, Integers

_MOST_CLASSES = 3
# A size class has at least so many shocks, and so many banks in an average period.
_SHOCKS_IN_A_CLASS, _BANKS_IN_A_CLASS = 300, 5


def size_ranks(logs: Floats, time: Integers) -> Floats:
    """Each balance's rank among those of its period, as (rank - 0.5) / banks.

    Args:
        logs: (rows,). Log balances.
        time: (rows,). Each row's period.

    Returns:
        (rows,), strictly between 0 and 1.
    """
    order = np.lexsort((logs, time))
    _, first, period, counts = np.unique(
        time[order], return_index=True, return_inverse=True, return_counts=True
    )
    ranks = np.empty(len(logs))
    ranks[order] = (np.arange(len(logs)) - first[period] + 0.5) / counts[period]
    return ranks


def size_classes(ranks: Floats, time: Integers) -> tuple[Integers, int]:
    """Sorts shocks into as many classes of equal width in rank as the sample can fill.

    Args:
        ranks: (observations,). The `size_ranks` of the balance before each shock.
        time: (observations,). Each shock's period.

    Returns:
        Each shock's class, (observations,), and the number of classes, from 1 to 3.
    """
    banks_in_a_period = len(time) // len(np.unique(time))
    for classes in range(min(_MOST_CLASSES, banks_in_a_period // _BANKS_IN_A_CLASS), 1, -1):
        size_class = (ranks * classes).astype(np.int64)
        if np.bincount(size_class, minlength=classes).min() >= _SHOCKS_IN_A_CLASS:
            return size_class, classes
    return np.zeros(len(ranks), np.int64), 1


def last_size_classes(
    logs: Floats, bank: Integers, is_recent: Flags, classes: int, banks: int
) -> Integers:
    """Each bank's class by its last balance, among the last balances that are recent.

    Args:
        logs: (rows,). Log balances, sorted by bank number and then by period.
        bank: (rows,). Each row's bank number.
        is_recent: (rows,). Which rows may set the bounds between classes.
        classes: The number of classes.
        banks: One more than the highest bank number.

    Returns:
        (banks,). A bank that has no row is in class 0.
    """
    is_last = np.append(np.diff(bank) != 0, True)
    size_class = np.zeros(banks, np.int64)
    bounds = np.quantile(logs[is_last & is_recent], np.arange(1, classes) / classes)
    size_class[bank[is_last]] = np.searchsorted(bounds, logs[is_last])
    return size_class
