"""Which observations an equation may fit, by `sample`, `leave_out` and the pandemic."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from seawall_jobs import pandemic
from seawall_jobs.errors import InputError, check_known, under_key
from seawall_jobs.satellites.inputs.history import History
from seawall_jobs.satellites.spec import SatelliteModel, SatellitesSpec
from simcore.arrays import Flags


@dataclass(frozen=True)
class Inclusion:
    """The observations that an equation may fit, whether or not they have values."""

    by_config: Flags
    """(banks, periods): the observations that `sample` and `leave_out` allow."""
    pandemic: Flags
    """(periods,): the periods that the pandemic touches."""
    leaves_out_pandemic: bool

    @property
    def allowed(self) -> Flags:
        """(banks, periods): `by_config`, less the pandemic if that is left out."""
        return self.by_config & ~self.pandemic if self.leaves_out_pandemic else self.by_config


def _periods_between(history: History, start: str | None, end: str | None, key: str) -> Flags:
    with under_key(key):
        first, last = history.calendar.between(start, end)
    if first > last:
        raise InputError(f"{key}: {start} is after {end}.")
    return (history.periods >= first) & (history.periods <= last)


def allowed_by_config(
    spec: SatellitesSpec, model: SatelliteModel, history: History, banks: Sequence[str], key: str
) -> Flags:
    """The observations that `sample` and `leave_out` allow, at the top and in one equation.

    Args:
        spec: The config.
        model: The equation's keys.
        history: The tables.
        banks: The banks of the equation's table, or none for one series.
        key: The equation's place in the config.

    Returns:
        (banks, periods), with one row if there are no banks.
    """
    allowed = np.ones((max(len(banks), 1), history.length), bool)
    if sample := model.sample or spec.sample:
        sample_key = f"{key}.sample" if model.sample else "sample"
        allowed &= _periods_between(history, sample.start, sample.end, sample_key)
    all_banks = {bank for table in history.panels.values() for bank in table.banks}
    for spans_key, spans, nameable_banks in (
        ("leave_out", spec.leave_out, all_banks),
        (f"{key}.leave_out", model.leave_out, banks),
    ):
        for span in spans or ():
            if span.bank:
                check_known([span.bank], nameable_banks, f"{spans_key}: there is no bank")
            rows = [span.bank in {None, bank} for bank in banks or [""]]
            allowed[rows] &= ~_periods_between(history, span.start, span.end, spans_key)
    return allowed


def leaves_out_pandemic(spec: SatellitesSpec, model: SatelliteModel, history: History) -> bool:
    """Whether the config has an equation leave the pandemic out."""
    is_named = np.zeros(history.length, bool)
    for span in (*(spec.leave_out or ()), *(model.leave_out or ())):
        if span.bank is None:
            is_named |= _periods_between(history, span.start, span.end, "leave_out")
    named = history.periods[is_named]
    return pandemic.is_left_out(
        history.calendar, named, spec.leave_out, model.leave_out, keep=spec.keep_pandemic
    )
