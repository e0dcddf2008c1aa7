"""The peer group of each bank, from the table `groups`."""

from seawall_jobs.bank_groups import OUTLIERS, read_group_table
from seawall_jobs.deposits.inputs.history import History
from seawall_jobs.deposits.spec import DepositsSpec
from seawall_jobs.tables import Inputs


def read_bank_groups(spec: DepositsSpec, inputs: Inputs, history: History) -> dict[int, str]:
    """The group of each bank that has one, by the bank's number. An outlier has none."""
    if spec.groups is None:
        return {}
    frame = read_group_table(inputs, spec.groups, history.names).frame
    by_name = dict(zip(frame.bank, frame.group, strict=True))
    by_number = {number: by_name.get(name, OUTLIERS) for number, name in enumerate(history.names)}
    return {number: group for number, group in by_number.items() if group != OUTLIERS}
