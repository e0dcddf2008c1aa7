"""Which banks' histories each simulated bank is fitted on."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from seawall_jobs.deposits.inputs.history import History
from seawall_jobs.deposits.inputs.starts import Start

_FEWEST_CHANGES_IN_A_GROUP = 30


class Pool(NamedTuple):
    """The banks that one fit rests on, and those that it simulates."""

    group: str | None
    """The banks' group, or None for the pool of all banks."""
    banks: list[int]
    """The numbers of the group's banks. The pool of all banks lists none."""
    starts: tuple[Start, ...]


def without_thin_groups(bank_groups: dict[int, str], history: History) -> dict[int, str]:
    """The banks' groups, less any whose balances change too seldom to give it a tail."""
    is_change = (history.earlier_in_spell > 0) & (np.diff(history.value, prepend=0) != 0)
    bank_changes = np.bincount(history.bank[is_change], minlength=len(history.names))
    group_changes = Counter[str]()
    for bank, group in bank_groups.items():
        group_changes[group] += bank_changes[bank]
    return {
        bank: group
        for bank, group in bank_groups.items()
        if group_changes[group] >= _FEWEST_CHANGES_IN_A_GROUP
    }


def pools_of(starts: Sequence[Start], bank_groups: dict[int, str]) -> list[Pool]:
    """The pools that these starts need: the groups by name, and last the pool of all banks."""
    starts_by_group: dict[str | None, list[Start]] = {}
    for start in starts:
        group = None if start.number is None else bank_groups.get(start.number)
        starts_by_group.setdefault(group, []).append(start)
    pools = []
    for group in sorted(starts_by_group, key=lambda name: (name is None, name)):
        banks = [bank for bank, bank_group in bank_groups.items() if bank_group == group]
        pools.append(Pool(group, banks, tuple(starts_by_group[group])))
    return pools
