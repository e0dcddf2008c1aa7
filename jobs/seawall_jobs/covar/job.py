"""A covar job: each bank's own risk, then every pair, then the network."""

from collections.abc import Generator, Mapping, Sequence
from typing import TypeAlias

import numpy as np
import pandas as pd

from seawall_jobs.covar import checks
from seawall_jobs.covar.inputs.market import MarketReader
from seawall_jobs.covar.model.design import Design
from seawall_jobs.covar.model.lead import leading_model
from seawall_jobs.covar.model.network import Network
from seawall_jobs.covar.model.pairs import Pairs
from seawall_jobs.covar.model.srisk import Shortfalls
from seawall_jobs.covar.results import estimates as result_tables
from seawall_jobs.covar.results.backtest import backtest_tables
from seawall_jobs.covar.spec import CovarSpec
from seawall_jobs.covar.stages import estimates as stages
from seawall_jobs.covar.stages.base import BootstrapStage, ItemStage, Split
from seawall_jobs.formatting import counted
from seawall_jobs.protocol import Arrays, Plan, Results, Stage, Tables
from seawall_jobs.replay import refuse_replay
from seawall_jobs.summary import summary_table
from seawall_jobs.tables import Inputs
from simcore.arrays import Integers
from simcore.covar import MEASURES

Batch: TypeAlias = dict[str, ItemStage | BootstrapStage]
Outputs: TypeAlias = dict[str, Arrays]


def _by_item(batch: Batch) -> Generator[Sequence[Stage], Sequence[Arrays], Outputs]:
    """Runs the stages that have items, and returns their outputs with items as the first axis."""
    batch = {name: stage for name, stage in batch.items() if stage.split.items}
    outputs = yield list(batch.values())
    return {
        name: {key: stage.split.by_item(array) for key, array in output.items()}
        for (name, stage), output in zip(batch.items(), outputs, strict=True)
    }


class CovarJob:
    def __init__(self, spec: CovarSpec, inputs: Inputs) -> None:
        reader = MarketReader(spec, inputs)
        market = reader.read()
        self._spec, self._design = spec, Design(spec, market)
        self._shortfalls = Shortfalls(spec, market) if spec.has_srisk else None
        pairs, nodes = self._design.pairs, slice(len(market.banks) + spec.network.with_system)
        tied = ~np.isnan(pairs.as_matrix(np.zeros(len(pairs))))[nodes, nodes]
        self._nodes, self._network = nodes, Network(spec, inputs, pairs.names[nodes], tied)
        self.notices = [
            *reader.notices,
            *checks.about_returns(market),
            *checks.about_dates(market),
            *checks.about_overlaps(self._design),
            *(self._shortfalls.notices if self._shortfalls else ()),
        ]

    def outline(self) -> list[str]:
        spec, design, market = self._spec, self._design, self._design.market
        system = "the index" if spec.index else "a portfolio of the other banks"
        basis = counted(len(market.states), "state") if spec.states else "a rolling VaR"
        if "scaled" in spec.models:
            basis = f"volatility or by {basis}" if design.models.unscaled.names else "volatility"
        return [
            f"{counted(len(market.banks), 'bank')} and {system}, over {len(design.times):,} "
            f"{market.timeline.frequency} returns from {design.times[0]} to {design.times[-1]}.",
            f"CoVaR of {len(design.pairs):,} ordered pairs ({', '.join(spec.models)}), with "
            f"{spec.replicates:,} replicates in blocks of {design.resampling.block_length}.",
            f"{len(design.detailed):,} pairs are backtested, and followed through time by {basis}.",
            self._network.outline(),
        ]

    def _once(self, items: int, seconds: float) -> Split:
        return Split.of(self._spec, items, 1, seconds)

    def _resampled(self, items: int, seconds: float) -> Split:
        return Split.of(self._spec, items, 1 + self._spec.replicates, seconds)

    def _forested(self) -> list[Pairs]:
        return [self._design.pairs, *self._design.detailed_variants[1:]]

    def _first_batch(self) -> Batch:
        """All that needs no leaf size, and the choice of those."""
        design, models, level = self._design, self._design.models, self._spec.level
        plan, series, detailed = design.resampling, design.series, design.detailed
        light = 1e-4 + 3e-7 * plan.periods
        batch: Batch = {
            "descriptions": stages.Descriptions(self._once(len(series), 0.05), series),
            "risk": stages.OwnRisk(self._resampled(len(series), light), plan, series, level),
            "mes": stages.MarginalShortfalls(
                self._resampled(len(design.exposures), light), plan, design.exposures, level
            ),
            "backtests": stages.Backtests(
                self._once(len(detailed), 10 * models.seconds(detailed, True)), detailed, models
            ),
        }
        for label, (model, pairs) in result_tables.regressions(design).items():
            split = self._resampled(len(pairs), light * (1 + len(pairs.states)))
            batch[label] = stages.Coefficients(split, plan, pairs, models, model, design.levels)
        for n, pairs in enumerate(self._forested() if models.chooses_leaves else ()):
            split = self._once(len(pairs), 10 * models.seconds(pairs, True))
            batch[f"leaves {n}"] = stages.LeafSizes(split, pairs, models)
        return batch

    def _second_batch(self, leaves: Sequence[Integers]) -> Batch:
        design, models, plan = self._design, self._design.models, self._design.resampling
        pairs, detailed = design.pairs, design.detailed
        static = self._resampled(len(pairs), models.seconds(pairs, False))
        batch: Batch = {"static": stages.Static(static, plan, pairs, models, leaves[0])}
        if "scaled" in models.names:
            plain = design.detailed_variants[0]
            split = self._resampled(len(plain), 2e-6 * plan.periods)
            batch["scaled moving"] = stages.ScaledThroughTime(split, plan, plain, models)
        if (unscaled := models.unscaled).names:
            split = self._resampled(len(detailed), unscaled.seconds(detailed, True))
            sizes = leaves[1] if self._spec.states else leaves[0][design.is_detailed]
            window = design.window
            batch["moving"] = stages.ThroughTime(split, plan, detailed, unscaled, sizes, window)
        return batch

    def plan(self) -> Plan:
        spec, design, nodes = self._spec, self._design, self._nodes
        found = yield from _by_item(self._first_batch())
        leaves = [
            found[f"leaves {n}"]["figures"]
            if f"leaves {n}" in found
            else np.full((len(pairs), 2), spec.forest.leaf_size or 1)
            for n, pairs in enumerate(self._forested())
        ]
        found |= yield from _by_item(self._second_batch(leaves))
        followed = self._detailed_tables(found) if len(design.detailed) else {}
        network_model = spec.network.model or leading_model(spec, followed)
        static, chosen = found["static"], spec.models.index(network_model)
        intervals = static["intervals"][:, : len(spec.models)]
        ties = design.pairs.as_matrix(intervals[:, :, MEASURES.index("delta_covar"), 0].T)
        replicates = design.pairs.as_matrix(static["replicates"].T)
        network = yield from self._network.plan(
            ties[chosen, nodes, nodes], replicates[chosen, :, nodes, nodes], network_model
        )

        rows = [
            result_tables.pair_rows(design, design.pairs, intervals),
            result_tables.rank_rows(design, ties, replicates),
            *result_tables.own_risk_rows(design, *(found[x]["intervals"] for x in ("risk", "mes"))),
        ]
        tables = {
            "statistics": result_tables.statistics(design, found["descriptions"]["figures"]),
            "pairs": result_tables.overlaps(design, leaves),
            "rolling": result_tables.rolling(design),
        }
        if "scaled" in spec.models:
            rows.append(result_tables.latest_rows(design, static["intervals"][:, -1]))
        tables |= followed
        if spec.states and "moving" in found:
            means = found["moving"]["intervals"][:, :, -1]
            rows.append(result_tables.pair_rows(design, design.detailed, means))
        if self._shortfalls:
            tables["srisk"], headline = self._shortfalls.tables()
            rows.append(headline)
        tables = {
            name: table for name, table in (tables | dict(network.tables)).items() if len(table)
        }
        rows += [tables.pop("summary")] if network.tables else []
        tables = {"summary": summary_table(x.assign(statistic="value") for x in rows), **tables}
        return Results(tables, [*checks.about_results(design, tables), *network.notices])

    def _detailed_tables(self, found: Outputs) -> dict[str, pd.DataFrame]:
        design, labels, parts = self._design, list[str](), []
        if "scaled moving" in found:
            labels.append("scaled")
            parts.append(found["scaled moving"]["intervals"][:, None])
        if "moving" in found:
            labels += design.models.unscaled.labels(design.detailed)
            parts.append(found["moving"]["intervals"][:, :, :-1])
        periods = np.concatenate(parts, axis=1)
        tables = {"through_time": result_tables.through_time(design, labels, periods)}
        if fitted := {x: found[x]["intervals"] for x in result_tables.regressions(design)}:
            tables["coefficients"] = result_tables.coefficients(design, fitted)
        return tables | backtest_tables(design, found["backtests"]["figures"])

    def replay(self, tables: Tables, path: int | None, choice: Mapping[str, str]) -> pd.DataFrame:
        refuse_replay("covar", "`seawall verify` recomputes some of its shards.")
