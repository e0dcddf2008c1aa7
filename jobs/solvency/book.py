"""Reads the banks' opening positions and the amounts given for them, and checks them."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from jobs.errors import InputError, Notice, listing, suggestion
from jobs.solvency.spec import SolvencySpec
from jobs.solvency.timeline import Timeline
from jobs.summary import SYSTEM
from jobs.tables import Inputs, Table

Values = dict[str, NDArray[np.float64]]

LINES = (
    "income",
    "repricing_income",
    "credit_loss",
    "npl_inflow",
    "bond_loss",
    "currency_loss",
    "market_loss",
    "tax",
    "rwa",
)
_RATE_COLUMNS = ("bonds", "duration", "repricing_gap")
_LARGEST = 1e30


def _refuse(table: Table, column: str, bad: pd.Series, rule: str) -> None:
    for row in table.frame.index[bad][:1]:
        value = table.frame.at[row, column]
        found = (
            "the cell is blank"
            if pd.isna(value)
            else f"it holds {value!r}"
            if isinstance(value, str)
            else f"it holds {value:g}"
        )
        raise InputError(f"{table.where(row, column)}: {found}. {rule}")


def _refuse_unknown(table: Table, column: str, known: Sequence[str], source: str) -> None:
    unknown = ~table.frame[column].isin(known)
    if unknown.any():
        hint = suggestion(table.frame[column][unknown].iloc[0], known)
        _refuse(table, column, unknown, f"There is no such {column} in {source}. {hint}")


def _refuse_absurd(table: Table) -> Table:
    for column in table.frame.select_dtypes(float):
        _refuse(
            table, column, table.frame[column].abs() > _LARGEST, "That is too large to be meant."
        )
    return table


def position_column(currency: str) -> str:
    return f"position_{currency}"


def read_banks(spec: SolvencySpec, inputs: Inputs) -> Table:
    positions = [position_column(currency) for currency in spec.currencies]
    table = inputs.records(
        "data",
        spec.data,
        keys=["bank"],
        optional_keys=["scenario"],
        numbers=["capital", "rwa", *positions],
        optional_numbers=["income", *_RATE_COLUMNS],
        fractions=["hurdle", "tax_rate"],
    )
    frame = _refuse_absurd(table).frame
    _refuse(table, "bank", frame.bank == SYSTEM, "That name is reserved for the sum of all banks.")
    _refuse(table, "capital", frame.capital.isna(), "Every bank needs its capital.")
    _refuse(table, "rwa", ~(frame.rwa > 1 / _LARGEST), "Risk-weighted assets must be positive.")
    for column in frame.columns.intersection(["income", *_RATE_COLUMNS, *positions]):
        _refuse(table, column, frame[column].isna(), "Write 0 if the bank has none.")
    if ("bonds" in frame) != ("duration" in frame):
        raise InputError(f"{table.where()}: the columns bonds and duration go together. Give both.")
    if "duration" in frame:
        _refuse(table, "bonds", frame.bonds < 0, "Holdings of bonds cannot be negative.")
        _refuse(table, "duration", ~frame.duration.between(0, 50), "A duration is 0 to 50 years.")
    if spec.interest_rate and frame.columns.intersection(_RATE_COLUMNS).empty:
        raise InputError(
            f"{table.where()} has nothing that interest_rate could move. Add the columns bonds and "
            "duration, or repricing_gap."
        )
    return table


def read_exposures(spec: SolvencySpec, inputs: Inputs, banks: Table) -> Table | None:
    if spec.exposures is None:
        return None
    table = inputs.records(
        "exposures",
        spec.exposures,
        keys=["bank", "sector"],
        numbers=["loans"],
        optional_numbers=["npl"],
        fractions=["lgd"],
    )
    frame = _refuse_absurd(table).frame
    _refuse_unknown(table, "bank", list(banks.frame.bank.unique()), banks.where())
    _refuse_unknown(table, "sector", list(spec.sectors), "the config's `sectors`")
    _refuse(table, "loans", ~(frame.loans >= 0), "Loans must be 0 or more.")
    if "npl" in frame:
        within = (frame.npl >= 0) & (frame.npl <= frame.loans)
        _refuse(
            table, "npl", ~within, "Non-performing loans are an amount from 0 to the gross loans."
        )
    for name, sector in spec.sectors.items():
        own = frame.sector == name
        if not own.any():
            raise InputError(
                f"{table.where()} has no loans to the sector {name!r}. Add some, or drop it."
            )
        lgd = frame.lgd[own] if "lgd" in frame else pd.Series([np.nan])
        if sector.rate != "loss_rate" and sector.lgd is None and lgd.isna().any():
            raise InputError(
                f"sectors.{name}.lgd is missing. Add it, or give every bank's in exposures."
            )
        if sector.rate == "npl_ratio" and sector.opening_ratio is None and "npl" not in frame:
            raise InputError(
                f"sectors.{name} gives an NPL ratio, and defaults are its rise. Add "
                f"`opening_ratio`, or a column npl to {table.where()}."
            )
    return table


def read_amounts(spec: SolvencySpec, inputs: Inputs, banks: Table) -> Table | None:
    if spec.amounts is None:
        return None
    table = inputs.records(
        "amounts",
        spec.amounts,
        keys=["bank"],
        optional_keys=["scenario"],
        time="optional",
        optional_numbers=LINES,
    )
    frame = _refuse_absurd(table).frame
    if frame.columns.intersection(LINES).empty:
        raise InputError(
            f"{table.where()} has no line of the account. Give any of: {listing(LINES, 20)}."
        )
    _refuse_unknown(table, "bank", list(banks.frame.bank.unique()), banks.where())
    if "rwa" in frame:
        _refuse(table, "rwa", frame.rwa <= 1 / _LARGEST, "Risk-weighted assets must be positive.")
    for part in ("bond_loss", "currency_loss"):
        both = frame.reindex(columns=[part, "market_loss"]).notna().all(axis=1)
        _refuse(table, part, both, "The row's market_loss includes that already. Give one of them.")
    return table


def check_scenario_names(
    names: Sequence[str], source: str, banks: Table, amounts: Table | None
) -> None:
    """A table that has scenarios must have the same ones as the table that names them."""
    for table in (banks, amounts):
        if table and "scenario" in table.frame:
            _refuse_unknown(table, "scenario", names, source)
    if "scenario" in banks.frame and (lacking := sorted(set(names) - set(banks.frame.scenario))):
        raise InputError(f"{banks.where()} has no banks for the scenario {lacking[0]!r}. Add them.")


def opening_values(spec: SolvencySpec, banks: pd.DataFrame, exposures: Table | None) -> Values:
    """These banks' positions, with the config's values where the tables have none."""
    positions = [position_column(currency) for currency in spec.currencies]
    defaults = dict.fromkeys(("capital", "rwa", "income", *_RATE_COLUMNS, *positions), 0.0)
    defaults |= {"hurdle": spec.hurdle, "tax_rate": spec.tax_rate}
    filled = banks.reindex(columns=list(defaults)).fillna(defaults)
    values = {name: filled[name].to_numpy(np.float64, copy=True) for name in defaults}

    sectors = sorted(spec.sectors)
    cells = pd.MultiIndex.from_product([banks.bank, sectors])
    known = exposures.frame.set_index(["bank", "sector"]) if exposures else pd.DataFrame()
    book = known.reindex(cells, columns=["loans", "npl", "lgd"])
    lgd = [spec.sectors[name].lgd or 0.0 for name in sectors]
    for name, default in (("loans", 0.0), ("npl", 0.0), ("lgd", lgd)):
        given = book[name].to_numpy(np.float64).reshape(len(banks), len(sectors))
        values[name] = np.where(np.isnan(given), default, given)
    return values


def given_amounts(
    amounts: Table, rows: pd.DataFrame, banks: Sequence[str], timeline: Timeline
) -> Values:
    """Each given line as (banks, periods), with NaN where the model stands.

    An amount with no period is for the whole horizon, and is spread evenly over it.
    """
    bank = pd.Index(banks).get_indexer(rows.bank)
    # Rows without a scenario are for whichever scenarios have that bank.
    if "scenario" in rows:
        stray = amounts.frame.index.isin(rows.index[bank < 0])
        _refuse(amounts, "bank", pd.Series(stray), "That bank is not in this scenario.")
    rows, bank = rows[bank >= 0], bank[bank >= 0]
    given = {}
    for line in rows.columns.intersection(LINES):
        given[line] = np.full((len(banks), timeline.horizon), np.nan)
        if "time" in rows:
            step = rows.time.to_numpy() - timeline.first
            within = (step >= 0) & (step < timeline.horizon)
            given[line][bank[within], step[within]] = rows[line].to_numpy()[within]
        else:
            given[line][bank] = rows[[line]].to_numpy() / (1 if line == "rwa" else timeline.horizon)
    return given


def doubts_about_tables(
    spec: SolvencySpec,
    banks: Table,
    exposures: Table | None,
    amounts: Table | None,
    timeline: Timeline,
) -> list[Notice]:
    frame, notices = banks.frame, []

    def about(code: str, which: pd.Series, text: str) -> None:
        if which.any():
            notices.append(Notice(code, text.replace("BANKS", listing(frame.bank[which].unique()))))

    about(
        "implausible_ratio",
        ~(frame.capital / frame.rwa).between(0.01, 1),
        "The opening capital ratio of BANKS is under 1% or over 100%. Check that capital and rwa "
        "are amounts in the same unit.",
    )
    given = amounts.frame if amounts else pd.DataFrame(columns=["bank"])
    if exposures:
        loans = frame.bank.map(exposures.frame.groupby("bank").loans.sum())
        has_losses = frame.bank.isin(
            given.bank[given.credit_loss.notna()] if "credit_loss" in given else []
        )
        about(
            "no_exposures",
            loans.isna() & ~has_losses,
            "There are no exposures for BANKS, so no credit losses.",
        )
        about(
            "implausible_ratio",
            (loans > 20 * frame.rwa) | ((loans > 0) & (loans < frame.rwa / 50)),
            "The loans of BANKS are over 20 times their risk-weighted assets, or under a fiftieth. "
            "Check that both tables are in the same unit.",
        )
    if not spec.interest_rate and not (unused := frame.columns.intersection(_RATE_COLUMNS)).empty:
        message = (
            f"{banks.where()} has {listing(list(unused))}, but with no `interest_rate` they have "
            "no effect."
        )
        notices.append(Notice("unused_input", message))
    if amounts and "time" in given:
        outside = ~(given.time - timeline.first).between(0, timeline.horizon - 1)
        if outside.any():
            span = f"{timeline.label(1)} to {timeline.label(timeline.horizon)}"
            message = (
                f"{outside.sum():,} rows of {amounts.where()} lie outside {span}, and are not used."
            )
            notices.append(Notice("unused_input", message))
    return notices
