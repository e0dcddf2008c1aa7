"""Reads all the tables of a solvency job."""

from typing import NamedTuple

from seawall_jobs.solvency.inputs.bank_groups import read_groups
from seawall_jobs.solvency.inputs.borrowers import read_borrowers
from seawall_jobs.solvency.inputs.capital import read_requirements, refuse_what_needs_rwa
from seawall_jobs.solvency.inputs.interbank import read_claims
from seawall_jobs.solvency.inputs.investments import read_investments
from seawall_jobs.solvency.inputs.positions import (
    read_amounts,
    read_banks,
    read_exposures,
)
from seawall_jobs.solvency.inputs.timeline import (
    Timeline,
    find_timeline,
)
from seawall_jobs.solvency.spec import SolvencySpec
from seawall_jobs.tables import Inputs, Table


class SolvencyTables(NamedTuple):
    """The tables as they were read, and the periods that they imply. None if not given."""

    banks: Table
    exposures: Table | None
    amounts: Table | None
    scenarios: Table | None
    history: Table | None
    timeline: Timeline
    claims: Table | None
    borrowers: Table | None
    investments: Table | None
    bank_groups: Table | None
    requirements: Table | None


def _read_variables(spec: SolvencySpec, inputs: Inputs) -> tuple[Table | None, Table | None]:
    scenarios = history = None
    if spec.scenarios is not None:
        scenarios = inputs.records(
            "scenarios",
            spec.scenarios,
            keys=[],
            optional_keys=["scenario"],
            time="optional",
            numbers=spec.variables,
        )
    if spec.history is not None:
        history = inputs.records(
            "history", spec.history, keys=[], time="required", optional_numbers=spec.variables
        )
    return scenarios, history


def read_tables(spec: SolvencySpec, inputs: Inputs) -> SolvencyTables:
    """Reads every table that the config names, and refuses what is invalid in it."""
    banks = read_banks(spec, inputs)
    exposures = read_exposures(spec, inputs, banks)
    amounts = read_amounts(spec, inputs, banks)
    scenarios, history = _read_variables(spec, inputs)
    timeline = find_timeline(spec, scenarios, history, amounts)
    requirements = read_requirements(spec, inputs, banks, timeline)
    refuse_what_needs_rwa(spec, banks, (amounts, requirements))
    return SolvencyTables(
        banks=banks,
        exposures=exposures,
        amounts=amounts,
        scenarios=scenarios,
        history=history,
        timeline=timeline,
        claims=read_claims(spec, inputs, banks),
        borrowers=read_borrowers(spec, inputs, banks),
        investments=read_investments(spec, inputs, timeline),
        bank_groups=read_groups(spec, inputs, banks),
        requirements=requirements,
    )
