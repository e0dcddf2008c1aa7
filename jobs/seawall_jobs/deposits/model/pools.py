"""Which banks' histories each simulated bank is fitted on."""

from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from seawall_jobs.deposits.inputs.history import History
from seawall_jobs.deposits.inputs.starts import Start
from seawall_jobs.deposits.spec import DepositsSpec, Settings
from seawall_jobs.errors import Notice, listing
from seawall_jobs.groups import OUTLIERS, read_group_table
from seawall_jobs.tables import Inputs

_FEWEST_MOVES = 30


def read_groups(spec: DepositsSpec, inputs: Inputs, history: History) -> dict[int, str]:
    """The group of each bank that has one, by the bank's number."""
    if spec.groups is None:
        return {}
    frame = read_group_table(inputs, spec.groups, history.names).frame
    given = dict(zip(frame.bank, frame.group, strict=True))
    groups = {number: given.get(name, OUTLIERS) for number, name in enumerate(history.names)}
    return {number: group for number, group in groups.items() if group != OUTLIERS}


def large_groups(groups: dict[int, str], history: History) -> dict[int, str]:
    """Without the groups whose balances move too seldom to give a tail of their own."""
    moves = (history.earlier_in_spell > 0) & (np.diff(history.value, prepend=0) != 0)
    by_bank, by_group = (
        np.bincount(history.bank[moves], minlength=len(history.names)),
        Counter[str](),
    )
    for bank, group in groups.items():
        by_group[group] += by_bank[bank]
    return {bank: group for bank, group in groups.items() if by_group[group] >= _FEWEST_MOVES}


def pools(
    groups: dict[int, str], settings: Settings, starts: Sequence[Start]
) -> Iterator[tuple[str | None, list[int], tuple[Start, ...]]]:
    """Each group that has a start, with its banks and starts. The pool of all banks is None."""
    used = groups if settings.by_group else {}
    found: dict[str | None, list[Start]] = {}
    for start in starts:
        found.setdefault(None if start.number is None else used.get(start.number), []).append(start)
    for group in sorted(found, key=lambda name: (name is None, name)):
        yield group, [bank for bank, own in used.items() if own == group], tuple(found[group])


def ungrouped(starts: Sequence[Start]) -> list[Notice]:
    """The warning for the starts that a model of groups fits on all banks."""
    if not starts:
        return []
    message = (
        "These banks are outliers, are not in `groups`, or have a group with too little history, "
        f"and so are fitted on all banks: {listing([start.name for start in starts], 5)}."
    )
    return [Notice("no_group", message)]
