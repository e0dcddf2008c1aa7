"""A covar job whose Delta-CoVaR is given, so that only the network is left to study."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from seawall_jobs.covar.inputs.market import choose_banks
from seawall_jobs.covar.model.network import Network
from seawall_jobs.covar.spec import CovarSpec
from seawall_jobs.errors import InputError, Notice
from seawall_jobs.protocol import Plan, Results, Tables
from seawall_jobs.replay import refuse_replay
from seawall_jobs.summary import summary_table, tidy
from seawall_jobs.tables import Inputs


class GivenNetworkJob:
    def __init__(self, spec: CovarSpec, inputs: Inputs) -> None:
        table = inputs.matrix("data", spec.data)
        frame = table.frame[table.frame.source != table.frame.target].dropna()
        self._names = choose_banks(spec, sorted({*frame.source, *frame.target}))
        square = frame.pivot(index="source", columns="target", values="value")
        self._ties = square.reindex(index=self._names, columns=self._names).to_numpy(np.float64)
        tied = ~np.isnan(self._ties)
        self._network, known = Network(spec, inputs, self._names, tied), self._ties[tied]
        # A sparse matrix is mostly zeros, which tell neither its sign nor its unit.
        typical = np.median(known[known != 0]) if known.any() else 0
        if typical > 0:
            raise InputError(
                f"{table.where()} is mostly positive, and Delta-CoVaR has the sign of a return. "
                "If these are losses, add the step `scale: {by: -1}` to data.prepare."
            )
        self.notices = []
        if typical < -1:
            message = (
                f"The typical Delta-CoVaR in {table.where()} is {typical:g}, and is read "
                "as a fraction. If it is in percent, add `scale: {by: 0.01}` to data.prepare."
            )
            self.notices.append(Notice("implausible_rate", message))
        if absent := len(tied) * (len(tied) - 1) - len(known):
            message = (
                f"{absent:,} ordered pairs have no value. They count as unknown, but as no tie in "
                "finding communities."
            )
            self.notices.append(Notice("missing_ties", message))

    def outline(self) -> list[str]:
        return [self._network.outline()]

    def plan(self) -> Plan:
        no_replicates = np.empty((0, *self._ties.shape))
        found = yield from self._network.plan(self._ties, no_replicates, "given")
        ties = tidy(self._ties, [{"entity": self._names}, {"counterparty": self._names}], ["value"])
        ties = ties.dropna().assign(measure="delta_covar", model="given", statistic="value")
        summary = summary_table([ties, found.tables["summary"]])
        return Results({**found.tables, "summary": summary}, found.notices)

    def replay(self, tables: Tables, path: int | None, choice: Mapping[str, str]) -> pd.DataFrame:
        refuse_replay("covar", "`seawall verify` recomputes some of its shards.")
