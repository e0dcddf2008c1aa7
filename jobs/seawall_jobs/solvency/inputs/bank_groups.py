"""Which banks are summed into which groups."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from seawall_jobs.bank_groups import read_group_table
from seawall_jobs.errors import InputError
from seawall_jobs.solvency.spec import SolvencySpec
from seawall_jobs.tables import Inputs, Source, Table

NO_GROUP = "none"


def read_groups(spec: SolvencySpec, inputs: Inputs, banks: Table) -> Table | None:
    """The table of groups, if `groups` names one and not columns of `data`."""
    if not isinstance(spec.groups, Source):
        return None
    return read_group_table(inputs, spec.groups, banks.frame.bank.tolist())


def group_members(
    spec: SolvencySpec, rows: pd.DataFrame, bank_groups: Table | None
) -> dict[str, NDArray[np.int64]]:
    """Each group's places among these rows of `data`."""
    labels = rows[list(spec.group_columns)]
    if bank_groups:
        group_names = rows.bank.map(bank_groups.frame.set_index("bank").group)
        labels = group_names.fillna(NO_GROUP).to_frame("group")
    members = {
        f"{column}: {value}": places.astype(np.int64)
        for column in labels
        for value, places in sorted(labels.groupby(column).indices.items())
    }
    if taken := members.keys() & set(rows.bank):
        raise InputError(f"A bank has the name of the group {min(taken)!r}. Rename it.")
    return members
