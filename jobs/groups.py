"""The table of `bank` and `group`, which a peers run writes and other kinds read."""

from collections.abc import Sequence

from jobs.errors import InputError, listing
from jobs.tables import Inputs, Source, Table
from jobs.tables.refusals import refuse

OUTLIERS = "Outliers"
"""A peers run's name for the banks that are like no others, each other included."""


def read_group_table(inputs: Inputs, source: Source, banks: Sequence[str]) -> Table:
    """It has one row for a bank at most, and has some of these `banks`."""
    table = inputs.records("groups", source, keys=["bank", "group"])
    given = table.frame.bank
    refuse(table, "bank", given.duplicated(), "That bank is in another group too. Keep one.")
    if not given.isin(banks).any():
        raise InputError(
            f"{table.where()} has none of the data's banks. It has {listing(given.tolist(), 3)}, "
            f"and the data has {listing(banks, 3)}. Name the banks in the same way in both."
        )
    return table
