"""How runs divide a cluster's CPUs, with no one in charge: each works out the same answer."""

from collections.abc import Mapping


def fair_share(cpus: int, name: str, others: Mapping[str, int]) -> int:
    """How many CPUs the named run may hold, if the others want so many each.

    That is an even share of what modest runs leave, and at least one. Odd CPUs go by name, since
    rounding everyone up could leave a run with none.
    """
    unsatisfied = dict(others)
    for other in sorted(others, key=others.__getitem__):
        if others[other] * (len(unsatisfied) + 1) > cpus:
            break
        cpus -= unsatisfied.pop(other)
    even, odd = divmod(cpus, len(unsatisfied) + 1)
    return max(even + (sum(other < name for other in unsatisfied) < odd), 1)
