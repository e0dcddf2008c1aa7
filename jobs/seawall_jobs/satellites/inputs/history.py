"""The tables of a satellites job, as arrays on one line of periods."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from seawall_jobs.errors import InputError, suggestion, under_key
from seawall_jobs.satellites.spec import CreditModel, IncomeModel, SatellitesSpec
from seawall_jobs.tables import Calendar, Inputs, Source, Table
from simcore.arrays import Floats

MOST_CELLS = 200_000_000


@dataclass(frozen=True)
class Columns:
    """One table. Each column is (banks, periods), or (periods,) in a table without banks."""

    where: str
    banks: tuple[str, ...]
    values: dict[str, Floats]
    unused: tuple[str, ...]


@dataclass(frozen=True)
class History:
    calendar: Calendar
    first: int
    length: int
    economy: Columns | None
    panels: dict[str | None, Columns]
    """By equation, and under None the one that the rest share."""

    @property
    def periods(self) -> np.ndarray:
        return np.arange(self.first, self.first + self.length)

    def label(self, place: int) -> str:
        return self.calendar.label(self.first + place)

    def places(self, label: str, key: str) -> tuple[int, int]:
        """Of the first and last period that a label covers."""
        with under_key(key):
            first, last = self.calendar.span(label)
        return first - self.first, last - self.first

    def panel(self, equation: str | None, key: str) -> Columns:
        if found := self.panels.get(equation) or self.panels.get(None):
            return found
        raise InputError(f"{key} needs the banks' history. Give a table of it as `banks`.")


def column(name: str, key: str, *tables: Columns | None) -> Floats:
    """From the first of the tables that has it."""
    given = [table for table in tables if table]
    for table in given:
        if name in table.values:
            return table.values[name]
    known = [x for table in given for x in (*table.unused, *table.values)]
    places = " or ".join(table.where for table in given)
    raise InputError(f"{key}: there is no column {name!r} in {places}. {suggestion(name, known)}")


def _names(name: str, model: CreditModel | IncomeModel) -> Iterator[str | None]:
    terms = [*model.terms, *(x for options in model.candidates for x in options)]
    if isinstance(model, CreditModel):
        yield from (model.losses or model.series or name, model.loans)
    else:
        yield from (model.series or name, model.share_of)
        terms += model.long_run
    yield from (variable for term in terms for variable in term.variables)


def _read(inputs: Inputs, key: str, source: Source, names: Sequence[str]) -> Table:
    known = len(inputs.notices)
    keys, optional = ([], ["bank"]) if key == "data" else (["bank"], [])
    table = inputs.records(
        key, source, keys=keys, optional_keys=optional, time="required", optional_numbers=names
    )
    # A name may be in either table, and one that is in neither is refused.
    inputs.notices[known:] = [x for x in inputs.notices[known:] if x.code != "near_miss"]
    return table


def _spread(table: Table, unused: Sequence[str], first: int, length: int) -> Columns:
    frame, times = table.frame, table.frame.time.to_numpy() - first
    rows, banks = pd.factorize(frame.bank, sort=True) if "bank" in frame else (0, ())
    names = [name for name in frame if name not in {"bank", "time"}]
    if max(len(banks), 1) * length * len(names) > MOST_CELLS:
        raise InputError(
            f"{table.where()}: {len(banks):,} banks by {length:,} periods by {len(names)} columns "
            f"pass the limit of {MOST_CELLS:,} values. Keep fewer with `dates` or `resample`."
        )
    values = {}
    for name in names:
        spread = np.full((max(len(banks), 1), length), np.nan)
        spread[rows, times] = frame[name]
        values[name] = spread if len(banks) else spread[0]
    return Columns(table.where(), tuple(banks), values, tuple(unused))


def read_history(spec: SatellitesSpec, inputs: Inputs) -> History:
    wanted = {name: set(filter(None, _names(name, x))) for name, x in spec.models.items()}
    extra = {spec.appetite.losses} if spec.appetite else set()
    every = sorted(filter(None, extra.union(*wanted.values())))
    for name in sorted({"bank", "time"} & {*every}):
        raise InputError(f"A series or variable cannot be called {name!r}. Rename the column.")
    tables = {"data": _read(inputs, "data", spec.data, every)}
    owners: dict[str, str | None] = {"data": None, "banks": None}
    if spec.banks is not None:
        if "bank" in tables["data"].frame:
            raise InputError(
                f"data: {tables['data'].where()} has a column of banks. Beside `banks`, `data` "
                "holds the economy's history, with one row a period."
            )
        tables["banks"] = _read(inputs, "banks", spec.banks, every)
    for name, model in spec.models.items():
        if model.banks is not None:
            owners[key := f"{spec.key(name)}.banks"] = name
            tables[key] = _read(inputs, key, model.banks, sorted(wanted[name]))

    calendar = tables["data"].calendar
    assert calendar is not None
    for key, table in tables.items():
        if table.calendar and table.calendar != calendar:
            raise InputError(
                f"{table.where()} has {table.calendar.frequency} periods, and `data` has "
                f"{calendar.frequency} ones. Resample one of them, or set {key}.frequency."
            )
    first = min(int(table.frame.time.min()) for table in tables.values())
    length = max(int(table.frame.time.max()) for table in tables.values()) - first + 1
    spread = {
        key: _spread(table, inputs.readings[key].describe()["ignored_columns"], first, length)
        for key, table in tables.items()
    }
    economy = None if spread["data"].banks else spread.pop("data")
    return History(calendar, first, length, economy, {owners[x]: spread[x] for x in spread})
