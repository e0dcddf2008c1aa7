"""The table of `bank` and `group`, which a peers run writes and other kinds read."""

from collections.abc import Sequence

from seawall_jobs.errors import InputError, listing
from seawall_jobs.tables import Inputs, Source, Table

OUTLIERS = "Outliers"
"""A peers run's name for the banks that are like no others, each other included."""


def read_group_table(inputs: Inputs, source: Source, banks: Sequence[str]) -> Table:
    """It has one row for a bank at most, and has some of these `banks`."""
    table = inputs.records("groups", source, keys=["bank", "group"])
    given, groups = table.frame.bank, table.frame.group
    for row in given.index[given.duplicated()][:1]:
        raise InputError(
            f"{table.where(row, 'group')}: {given[row]!r} has another row, and so is in both "
            f"{groups[row - 1]!r} and {groups[row]!r}. Keep one."
        )
    if not given.isin(banks).any():
        raise InputError(
            f"{table.where()} has none of the data's banks. It has {listing(given.tolist(), 3)}, "
            f"and the data has {listing(banks, 3)}. Name the banks in the same way in both."
        )
    return table
