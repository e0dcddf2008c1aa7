"""Single paths, period by period."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from seawall_jobs import simulation
from seawall_jobs.deposits.model.cases import Cases
from seawall_jobs.deposits.model.system import System
from seawall_jobs.deposits.spec import DepositsSpec
from seawall_jobs.protocol import Tables
from seawall_jobs.replay import check_choice
from seawall_jobs.summary import SYSTEM, Axis, matching, tidy
from simcore import deposits
from simcore.deposits import BALANCE, MAX_DRAWDOWN, DepositModel
from simcore.deposits.system import SystemModel, member_model


def _path_table(
    model: DepositModel | SystemModel, horizon: int, path: int, labels: Axis
) -> pd.DataFrame:
    outcomes = deposits.simulate(model, range(1, horizon + 1), path, 1)
    values = np.vstack(([model.start[-1], 0.0], outcomes[[BALANCE, MAX_DRAWDOWN], :, 0].T))
    axes: list[Axis] = [{**labels, "path": [path]}, {"horizon": range(horizon + 1)}]
    return tidy(values, axes, ("balance", "max_drawdown"))


def one_path(cases: Cases, case: int, path: int) -> pd.DataFrame:
    """A case's balance and maximum drawdown in every period of one path, from its start."""
    labels = {column: [values[case]] for column, values in cases.labels.items()}
    return _path_table(cases.model(case), cases.horizons[-1], int(path), labels)


def _member_paths(cases: Cases, system: System, path: int) -> list[pd.DataFrame]:
    """The banks' paths that add up to one path of a system."""
    model = system.model(cases.seed)
    tables = []
    for member, start in enumerate(system.starts):
        labels = {"model": [system.name], "entity": [start.name]}
        tables.append(_path_table(member_model(model, member), cases.horizons[-1], path, labels))
    return tables


def _chosen_cases(spec: DepositsSpec, cases: Cases, choice: Mapping[str, str]) -> list[int]:
    """A system's paths are drawn apart from those of its banks, so it is chosen only by name."""
    chosen = tidy(cases.balances, [cases.labels], ["balance"])
    if "model" in choice:
        chosen = matching(chosen, model=choice["model"])
    check_choice(choice, {"model": spec.settings, "bank": set(chosen.entity.dropna())})
    if "bank" in choice:
        return list(matching(chosen, entity=choice["bank"]).index)
    return list(chosen.index[chosen.entity != SYSTEM])


def replayed_paths(
    spec: DepositsSpec, cases: Cases, tables: Tables, path: int | None, choice: Mapping[str, str]
) -> pd.DataFrame:
    """One path of each chosen case, by default its worst. A system's comes with its banks'."""
    chosen = _chosen_cases(spec, cases, choice)
    if path is None:
        path_of_case = matching(tables["worst_paths"], rank=1).path.to_numpy()
    else:
        path_of_case = np.full(len(cases.balances), simulation.replayed_path(spec, path))
    parts = []
    for case in chosen:
        parts.append(one_path(cases, case, path_of_case[case]))
        if system := cases.system(case):
            parts += _member_paths(cases, system, int(path_of_case[case]))
    return pd.concat(parts, ignore_index=True)
