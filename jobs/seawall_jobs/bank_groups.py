"""The table of `bank` and `group`, which a peers run writes and other kinds read."""

from collections.abc import Sequence

from seawall_jobs.errors import InputError, listing
from seawall_jobs.tables import Inputs, Source, Table

OUTLIERS = "Outliers"
"""A peers run's name for the banks that resemble no group, nor one another."""


def read_group_table(inputs: Inputs, source: Source, banks: Sequence[str]) -> Table:
    """Reads the table, and refuses it if it repeats a bank or has none of the data's `banks`."""
    table = inputs.records("groups", source, keys=["bank", "group"])
    listed, groups = table.frame.bank, table.frame.group
    repeats = listed.index[listed.duplicated()]
    if len(repeats):
        row = repeats[0]
        raise InputError(
            f"{table.where(row, 'group')}: {listed[row]!r} has another row, and so is in both "
            f"{groups[row - 1]!r} and {groups[row]!r}. Keep one."
        )
    if not listed.isin(banks).any():
        raise InputError(
            f"{table.where()} has none of the data's banks. It has {listing(listed.tolist(), 3)}, "
            f"and the data has {listing(banks, 3)}. Name the banks in the same way in both."
        )
    return table
