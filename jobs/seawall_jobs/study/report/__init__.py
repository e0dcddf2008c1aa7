"""What a study's report says: one page for a board, and then each step's own report."""

from dataclasses import replace

from seawall_jobs.kinds import find_kind
from seawall_jobs.protocol import Tables
from seawall_jobs.report import Report
from seawall_jobs.solvency.report import view_of
from seawall_jobs.study.report import board
from seawall_jobs.study.report import tables as joint
from seawall_jobs.study.report.findings import findings
from seawall_jobs.study.report.market import market_of
from seawall_jobs.study.report.view import Outcome
from seawall_jobs.study.results import StepTables
from seawall_jobs.study.spec import StudySpec
from seawall_jobs.study.spec.joint import JointSpec


def _part(spec: StudySpec, name: str, tables: Tables) -> Report:
    step = spec.steps[name]
    part = find_kind(step.kind).report(step, tables)
    if isinstance(step, JointSpec):
        outcome = Outcome.of(spec, name, view_of(step, tables))
        part = replace(
            part,
            tables=[*joint.tables(outcome), *part.tables],
            assumptions=[*joint.assumptions(outcome), *part.assumptions],
        )
    unit = [f"Amounts are in {step.unit}."] if step.unit not in {None, spec.unit} else []
    return replace(part, assumptions=[*unit, *step.notes, *part.assumptions])


def report(spec: StudySpec, tables: Tables) -> Report:
    own = {name: StepTables(tables, name) for name in spec.steps}
    parts = {name: _part(spec, name, own[name]) for name in spec.steps}
    title, evidence = spec.title or "Study", list(board.evidence(spec.evidence))
    if spec.lead is None:
        firsts = [f"{x}: {part.findings[0]}" for x, part in parts.items() if part.findings]
        return Report(title, firsts, assumptions=evidence, parts=parts)
    step = spec.steps[spec.lead]
    assert isinstance(step, JointSpec)
    outcome = Outcome.of(spec, spec.lead, view_of(step, own[spec.lead]))
    market = market_of(spec, own, outcome.banks)
    return Report(
        title,
        findings(outcome, market),
        board.headlines(outcome),
        board.charts(outcome),
        [board.bank_table(outcome, market)],
        evidence,
        {spec.lead: parts[spec.lead]} | parts,
    )
