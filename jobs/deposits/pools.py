"""Which banks' histories each simulated bank is fitted on."""

from collections.abc import Iterator, Sequence

from jobs.deposits.history import History, Start
from jobs.deposits.spec import DepositsSpec, Settings
from jobs.errors import InputError, Notice, listing
from jobs.tables import Inputs

# A peers run gives this name to the banks that are like no others, each other included.
_OUTLIERS = "Outliers"


def read_groups(spec: DepositsSpec, inputs: Inputs, history: History) -> dict[int, str]:
    """The group of each bank that has one, by the bank's number."""
    if spec.groups is None:
        return {}
    table = inputs.records("groups", spec.groups, keys=["bank", "group"])
    frame = table.frame
    for row in frame.index[frame.bank.duplicated()][:1]:
        raise InputError(
            f"{table.where(row, 'group')}: {frame.bank[row]!r} is in both {frame.group[row - 1]!r} "
            f"and {frame.group[row]!r}. Keep one."
        )
    given = dict(zip(frame.bank, frame.group, strict=True))
    if not given.keys() & set(history.names):
        raise InputError(
            f"{table.where()} has none of the data's banks. It has {listing(list(given), 3)}, and "
            f"the data has {listing(history.names, 3)}. Name the banks in the same way in both."
        )
    groups = {number: given.get(name, _OUTLIERS) for number, name in enumerate(history.names)}
    return {number: group for number, group in groups.items() if group != _OUTLIERS}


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


def ungrouped(groups: dict[int, str], starts: Sequence[Start]) -> list[Notice]:
    if not (names := [start.name for start in starts if start.number not in groups]):
        return []
    message = (
        f"These banks are outliers, or are not in `groups`, and so are fitted on all banks: "
        f"{listing(names, 5)}."
    )
    return [Notice("no_group", message)]
