"""Warnings about correlations between equations that are unknown, or that had to be moved."""

from collections.abc import Iterator

import pandas as pd

from seawall_jobs.equation import FailedCheck
from seawall_jobs.errors import Notice, listing

_CODE = "adjusted_correlation"
_NOTABLE_CHANGE = 0.05


def check_equation_correlations(pairs: pd.DataFrame) -> Iterator[FailedCheck]:
    """The warnings that one equation carries, from its rows of the table `correlations`."""
    if unknown := list(pairs.other[pairs.value.isna()]):
        message = f"too few periods are shared to tell its correlation with {listing(unknown, 3)}."
        yield FailedCheck(code=_CODE, message=message, others=tuple(unknown))
    if moved := list(pairs.other[(pairs.used - pairs.value).abs() > _NOTABLE_CHANGE]):
        message = (
            f"its correlation with {listing(moved, 3)} is not as measured, but a near one that "
            "can hold together with the others."
        )
        yield FailedCheck(code=_CODE, message=message, others=tuple(moved))


def check_correlations(correlations: pd.DataFrame) -> Iterator[Notice]:
    """The run's warnings about the whole table `correlations`, which name each pair once."""
    pairs = correlations[correlations.equation < correlations.other]
    names = pairs.equation + " and " + pairs.other
    if unknown := list(names[pairs.value.isna()]):
        yield Notice(
            _CODE,
            f"Too few periods are shared to tell the correlation of {listing(unknown, 3)}. It is "
            "taken as zero, or as near as can be.",
        )
    changes = (pairs.used - pairs.value).abs()
    if changes.max() > _NOTABLE_CHANGE:
        row = pairs.loc[changes.idxmax()]
        yield Notice(
            _CODE,
            "The residuals' correlations and persistence cannot all hold at once, so the equations "
            f"carry near ones that can. That of {row.equation} and {row.other} moves most, from "
            f"{row.value:.2f} to {row.used:.2f}.",
        )
