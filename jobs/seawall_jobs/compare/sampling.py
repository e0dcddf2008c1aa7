"""What chance can do to each figure of a summary, by the kind of job that made it."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from simcore.fecm.forecast import BATCHES

# In the other kinds `std_error` is an error of estimation, which another seed would not move.
_SIMULATING = ("deposits", "solvency", "fecm")
_SKETCHING = ("deposits", "solvency")
_USUAL_CONFIDENCE = 0.99


def _steps(spec: Mapping[str, Any]) -> dict[str, Mapping[str, Any]]:
    """Each step's spec, by its name. A run that is no study is one step, with no name."""
    steps = spec["steps"] if spec["kind"] == "study" else {}
    return {"": spec} | {name: {"seed": spec["seed"]} | step for name, step in steps.items()}


def sampling(summary: pd.DataFrame, spec: Mapping[str, Any]) -> pd.DataFrame:
    """Numbers for each row. A flag is 1 or 0.

    `error` is the Monte Carlo error, if there is one, from so many `paths`, and with so many
    `degrees` of freedom. `beyond` counts the paths in a quantile's tail. `unmeasured` flags a
    figure that moves with the `seed` by an unknown amount, and `batched` one whose error holds
    that of a chain, which more paths do not shrink.
    """
    steps = _steps(spec)
    step = pd.Index(list(steps)).get_indexer(summary.step.fillna("")).clip(0)

    def of_step(key: str, default: Any = np.nan) -> Any:
        return np.array([each.get(key, default) for each in steps.values()])[step]

    def of_kind(*kinds: str) -> Any:
        return np.array([each["kind"] in kinds for each in steps.values()])[step]

    codes, names = pd.factorize(summary.statistic, use_na_sentinel=False)
    level = names.str.extract(r"^(?:q|es)(0\.\d+)$", expand=False).astype(float).to_numpy()[codes]
    is_plain = names.isin(["value", "mean", "probability"])[codes]
    tail, confidence = np.minimum(level, 1 - level), of_step("confidence", _USUAL_CONFIDENCE)
    # A measure with an expected shortfall is feared when high, and any other when low.
    with_shortfall = summary.measure[names.str.startswith("es")[codes]].unique()
    feared = np.where(summary.measure.isin(with_shortfall), confidence, 1 - confidence)
    is_resampled = of_kind("peers") & (summary.measure == "stability") & summary.horizon.isna()
    is_simulated = of_kind(*_SIMULATING) | is_resampled
    paths = np.where(is_resampled, of_step("resamples"), of_step("paths"))
    beyond = np.where(is_simulated, np.round(paths * tail, 6), np.nan)
    is_batched = of_kind("fecm") | np.array([bool(x.get("revenue")) for x in steps.values()])[step]
    degrees = np.fmin(beyond, np.where(is_batched, BATCHES, paths) - 1)
    degrees[of_kind("fecm")] = BATCHES - 1
    is_forest = of_kind("covar") & summary.model.str.startswith("forest")
    is_one_path = is_simulated & (paths < 2) & (summary.statistic != "value")
    columns = {
        "error": summary.std_error.where(is_simulated),
        "paths": paths,
        "beyond": beyond,
        "degrees": degrees,
        "batched": is_batched,
        "quantile_tail": np.where(names.str.startswith("q")[codes], np.round(tail, 12), np.nan),
        "sketched": of_kind(*_SKETCHING) & ~np.isnan(level),
        "unmeasured": is_forest | is_one_path,
        "of_solvency": of_kind("solvency"),
        "headline": is_plain | (np.abs(level - feared) < 1e-11),
    }
    return pd.DataFrame(columns, dtype=np.float64).assign(seed=of_step("seed"))
