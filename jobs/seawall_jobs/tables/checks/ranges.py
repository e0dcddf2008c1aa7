"""Numbers outside the range that a job or a step needs."""

import numpy as np

from seawall_jobs.errors import InputError
from seawall_jobs.tables.draft import Draft
from simcore.arrays import Floats


def refuse_nonpositive(draft: Draft, name: str) -> Floats:
    """Refuses values that have no logarithm or, if the source says so, makes them missing.

    Returns:
        `(rows,)`, the column's values. The draft's own are left as they are.
    """
    (values,) = draft.numbers([name])
    if not np.fmin.reduce(values) <= 0:
        return values
    is_nonpositive = values <= 0
    row, count = int(is_nonpositive.argmax()), int(is_nonpositive.sum())
    if draft.source.nonpositive == "refuse":
        more = f", nor have {count - 1:,} more values" if count > 1 else ""
        raise InputError(
            f"{draft.where(row, name)} ({draft.describe_row(row)}): {values[row]:g} has no "
            f"logarithm{more}. Set {draft.config_key}.nonpositive to drop, to treat zero and "
            "negative values as missing."
        )
    of_column = "" if name == "value" else f" of {name!r}"
    draft.provenance.dropped.append(f"{count:,} zero or negative values{of_column}")
    return np.where(is_nonpositive, np.nan, values)


def refuse_percentages(draft: Draft, name: str) -> None:
    """Refuses a value outside [0, 1] in a column of fractions, such as 4.5 written for 4.5%."""
    (values,) = draft.numbers([name])
    is_outside = (values < 0) | (values > 1)
    if not is_outside.any():
        return
    row = int(is_outside.argmax())
    value = values[row]
    message = f"{draft.where(row, name)}: {value:g} is not a fraction between 0 and 1."
    if value > 1:
        message += (
            f" If it means {value:g}%, write that or {value / 100:g}, or add the step "
            f"`scale: {{columns: [{name}], by: 0.01}}` to {draft.config_key}.prepare."
        )
    raise InputError(message)
