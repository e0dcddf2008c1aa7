"""Which banks' histories each simulated bank is fitted on."""

from collections.abc import Iterator, Sequence

from jobs.deposits.history import History
from jobs.deposits.spec import DepositsSpec, Settings
from jobs.deposits.starts import Start
from jobs.errors import Notice, listing
from jobs.groups import OUTLIERS, read_group_table
from jobs.tables import Inputs


def read_groups(spec: DepositsSpec, inputs: Inputs, history: History) -> dict[int, str]:
    """The group of each bank that has one, by the bank's number."""
    if spec.groups is None:
        return {}
    frame = read_group_table(inputs, spec.groups, history.names).frame
    given = dict(zip(frame.bank, frame.group, strict=True))
    groups = {number: given.get(name, OUTLIERS) for number, name in enumerate(history.names)}
    return {number: group for number, group in groups.items() if group != OUTLIERS}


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
