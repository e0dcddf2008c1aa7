"""All that is asked of a network: its effects, its communities and its models."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from seawall_jobs import limits
from seawall_jobs.covar.inputs.covariates import read_covariates
from seawall_jobs.covar.spec import CovarSpec, NetworkOptions
from seawall_jobs.covar.stages import chains
from seawall_jobs.covar.stages.base import Split
from seawall_jobs.covar.stages.communities import Partitions
from seawall_jobs.errors import InputError
from seawall_jobs.protocol import Plan, Results
from seawall_jobs.summary import tidy
from seawall_jobs.tables import Inputs
from simcore.arrays import Floats
from simcore.covar.bootstrap import intervals, rank_intervals
from simcore.network.effects import anova, effects
from simcore.random import stream_key

FEWEST_NODES = 4
_NODES_FOR_A_RANK, _USUAL_RANK = 10, 2
_OVERALL = ("grand_mean", "effect_correlation", "dyadic_correlation")


class Network:
    """Checked before the ties are estimated. `tied` says which of them will be known."""

    def __init__(
        self, spec: CovarSpec, inputs: Inputs, names: Sequence[str], tied: NDArray[np.bool_]
    ) -> None:
        self._spec, options = spec, spec.network
        self._places = np.flatnonzero((tied | tied.T).any(axis=0))
        self.nodes = [names[place] for place in self._places.tolist()]
        self._models: dict[str, tuple[dict[str, Floats], int]] = {}
        if len(self.nodes) < FEWEST_NODES:
            if options != NetworkOptions(chains=options.chains) or spec.holds == "delta_covar":
                raise InputError(
                    f"A network needs {FEWEST_NODES} banks with ties, and there are "
                    f"{len(self.nodes)}. Give more banks, or remove `network`."
                )
            return
        rank = _USUAL_RANK if len(self.nodes) >= _NODES_FOR_A_RANK else 0
        rank = rank if options.rank is None else options.rank
        if 2 * rank >= len(self.nodes):
            raise InputError(
                f"network.rank is {rank}. Give less than half the {len(self.nodes)} nodes."
            )
        terms = read_covariates(options, inputs, self.nodes, self._among_nodes(tied))
        if options.chains:
            self._models["srm"] = ({}, 0)
            self._models |= {"srrm": (terms, 0)} if terms else {}
            self._models |= {"ame": (terms, rank)} if rank else {}
        kept = len(self._models) * options.chains * options.draws * 2 * len(self.nodes)
        limits.check_result_rows(kept, "Keep fewer network.draws, and raise network.thin.")

    def _among_nodes(self, matrices: np.ndarray) -> np.ndarray:
        if len(self._places) == matrices.shape[-1]:
            return matrices
        return matrices[..., self._places[:, None], self._places]

    def outline(self) -> str:
        if len(self.nodes) < FEWEST_NODES:
            return f"There is no network, which needs {FEWEST_NODES} banks."
        options, models = self._spec.network, ", ".join(map(str.upper, self._models))
        sampled = f"; {models} by {options.chains} chains of {chains.total_sweeps(options):,}"
        found = f"A network of {len(self.nodes):,} nodes: effects and communities"
        return f"{found}{sampled} sweeps." if models else f"{found}."

    def plan(self, ties: Floats, replicates: Floats, ties_model: str) -> Plan:
        """Its `summary` holds rows for the job's, under the model that estimated the ties."""
        if len(self.nodes) < FEWEST_NODES:
            return Results({})
        spec, options = self._spec, self._spec.network
        ties, replicates = self._among_nodes(ties), self._among_nodes(replicates)
        split = Split.of(spec, 1 + len(replicates), 1, 2e-3 + 2e-5 * ties.size)
        seed = stream_key(spec.seed, "network communities")
        partitions = Partitions(split, ties, replicates, options.threshold, seed)
        models = [
            chains.Chains(name, ties, terms, rank, options, spec.seed)
            for name, (terms, rank) in self._models.items()
            if np.nanmax(ties) > np.nanmin(ties)
        ]
        found, *outputs = yield [partitions, *(model.segment(0) for model in models)]
        segments = -(-chains.total_sweeps(options) // chains.SWEEPS_IN_A_SEGMENT) if models else 0
        for number in range(1, segments + 1):
            for model, output in zip(models, outputs, strict=True):
                model.add(output)
            if number < segments:
                outputs = list((yield [model.segment(number) for model in models]))

        summary = self._effects(ties, replicates).assign(model=ties_model)
        tables = {"summary": summary, "anova": self._anova(ties)}
        tables |= partitions.tables(split.by_item(found["figures"]), self.nodes)
        parts = [model.tables(self.nodes) for model in models]
        for name in parts[-1] if parts else ():
            tables[name] = pd.concat([x[name] for x in parts if name in x], ignore_index=True)
        return Results(tables, chains.about_convergence(tables) if models else [])

    def _effects(self, ties: Floats, replicates: Floats) -> pd.DataFrame:
        found = [effects(matrix.astype(np.float64)) for matrix in (ties, *replicates)]
        sides = np.array([(each.rows, each.columns) for each in found])
        overall = np.array([[getattr(each, name) for name in _OVERALL] for each in found])
        nodes = {"entity": self.nodes}
        parts = [
            tidy(intervals(sides), [{"measure": ["row_effect", "column_effect"]}, nodes]),
            tidy(rank_intervals(sides), [{"measure": ["row_rank", "column_rank"]}, nodes]),
            tidy(intervals(overall), [{"measure": _OVERALL}]),
        ]
        return pd.concat(parts).assign(statistic="value")

    @staticmethod
    def _anova(ties: Floats) -> pd.DataFrame:
        table = pd.DataFrame(anova(ties)).rename(columns={"freedom": "degrees_of_freedom"})
        table.insert(0, "term", ["rows", "columns", "residual"])
        return table
