"""Which banks are summed into which groups."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from seawall_jobs.errors import InputError, Notice, listing
from seawall_jobs.groups import read_group_table
from seawall_jobs.solvency.spec import SolvencySpec
from seawall_jobs.tables import Inputs, Source, Table

_NO_GROUP = "none"


def read_groups(spec: SolvencySpec, inputs: Inputs, banks: Table) -> Table | None:
    """The table of groups, if `groups` names one and not columns of `data`."""
    if not isinstance(spec.groups, Source):
        return None
    return read_group_table(inputs, spec.groups, banks.frame.bank.tolist())


def about_groups(groups: Table, banks: Table) -> Iterator[Notice]:
    if lacking := sorted(set(banks.frame.bank) - set(groups.frame.bank)):
        yield Notice(
            "no_group",
            f"These banks are not in {groups.where()}, and are summed as `group: {_NO_GROUP}`: "
            f"{listing(lacking, 5)}.",
        )


def members(
    spec: SolvencySpec, rows: pd.DataFrame, groups: Table | None
) -> dict[str, NDArray[np.int64]]:
    """Each group's places among these rows of `data`."""
    labels = rows[list(spec.group_columns)]
    if groups:
        own = rows.bank.map(groups.frame.set_index("bank").group)
        labels = own.fillna(_NO_GROUP).to_frame("group")
    found = {
        f"{column}: {value}": places.astype(np.int64)
        for column in labels
        for value, places in sorted(labels.groupby(column).indices.items())
    }
    for name in sorted(found.keys() & set(rows.bank)):
        raise InputError(f"A bank has the name of the group {name!r}. Rename it.")
    return found
