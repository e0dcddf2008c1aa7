"""A solvency step, with the models of other steps on its paths."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import pandas as pd

from seawall_jobs.deposits.job import DepositsJob
from seawall_jobs.errors import Notice, check_known
from seawall_jobs.fecm.job import FecmJob
from seawall_jobs.protocol import Job, Plan, Tables
from seawall_jobs.solvency.job import SolvencyJob
from seawall_jobs.solvency.model.risk_channel import ChannelContext, RiskChannel
from seawall_jobs.study.checks import liquidity as liquidity_checks
from seawall_jobs.study.checks import revenue as revenue_checks
from seawall_jobs.study.model import liquidity, revenue
from seawall_jobs.study.spec.joint import JointSpec
from seawall_jobs.tables import Inputs


class JointJob:
    """`jobs` and `results` are the other steps'. `shown` is a scenario that it must have."""

    def __init__(
        self,
        spec: JointSpec,
        inputs: Inputs,
        jobs: Mapping[str, Job],
        results: Mapping[str, Tables],
        shown: str | None,
    ) -> None:
        self._spec, self._jobs, self._results, self._shown = spec, jobs, results, shown
        self._tables: dict[str, list[pd.DataFrame]] = {}
        self._doubts: list[Notice] = []
        self._scenarios: list[str] = []
        self._test = SolvencyJob(spec, inputs, self._join)
        if shown:
            check_known([shown], self._scenarios, "board.scenario: there is no scenario")
        self.notices = list(dict.fromkeys((*self._test.notices, *self._doubts)))

    def _join(self, context: ChannelContext) -> tuple[RiskChannel, ...]:
        self._scenarios += context.scenarios
        made: list[tuple[RiskChannel, Tables, list[Notice]]] = []
        if config := self._spec.revenue:
            fecm = self._jobs[config.step]
            assert isinstance(fecm, FecmJob)
            made.append(revenue.join(config, fecm, self._results.get(config.step), context))
        if outflows := self._spec.liquidity:
            deposits = self._jobs[outflows.step]
            assert isinstance(deposits, DepositsJob)
            made.append(liquidity.join(outflows, deposits, context))
        for _, tables, notices in made:
            for name, table in tables.items():
                self._tables.setdefault(name, []).append(table)
            self._doubts += notices
        return tuple(channel for channel, *_ in made)

    def outline(self) -> Sequence[str]:
        return self._test.outline()

    def plan(self) -> Plan:
        results = yield from self._test.plan()
        tables = dict(results.tables)
        for name, parts in self._tables.items():
            whole = pd.concat(parts, ignore_index=True)
            tables[name] = whole if "scenario" in whole else parts[0]
        doubts = revenue_checks.about_results(tables) if self._spec.revenue else []
        if config := self._spec.liquidity:
            doubts += liquidity_checks.about_results(config, tables)
        return replace(results, tables=tables, notices=[*results.notices, *doubts])

    def replay(self, tables: Tables, path: int | None, choice: Mapping[str, str]) -> pd.DataFrame:
        usual = {"scenario": self._shown} if self._shown else {}
        return self._test.replay(tables, path, {**usual, **choice})
