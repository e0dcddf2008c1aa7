"""A matrix of Delta-CoVaR that the user gives in place of prices."""

from typing import NamedTuple

import numpy as np

from seawall_jobs.covar.inputs.market import choose_banks
from seawall_jobs.covar.spec import CovarSpec
from seawall_jobs.tables import Inputs
from simcore.arrays import Floats


class GivenMatrix(NamedTuple):
    """Delta-CoVaR between banks, in which rows act on columns."""

    banks: list[str]
    ties: Floats
    """The matrix, with NaN where a tie is unknown and on the diagonal, (banks, banks)."""
    origin: str
    """The table's name in messages."""


def read_matrix(spec: CovarSpec, inputs: Inputs) -> GivenMatrix:
    """Reads `data` as the matrix between the chosen banks, and ignores its diagonal."""
    table = inputs.matrix("data", spec.data)
    frame = table.frame[table.frame.source != table.frame.target].dropna()
    banks = choose_banks(spec, sorted({*frame.source, *frame.target}))
    square = frame.pivot(index="source", columns="target", values="value")
    ties = square.reindex(index=banks, columns=banks).to_numpy(np.float64)
    return GivenMatrix(banks, ties, table.where())
