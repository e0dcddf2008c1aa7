"""Two summaries side by side, with a verdict on each figure."""

from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from seawall_jobs.compare.rows import at, pair_rows, paired_labels, same_but_for_rounding
from seawall_jobs.compare.sampling import sampling
from seawall_jobs.simulation import FEWEST_IN_A_TAIL
from seawall_jobs.summary import COLUMNS, FIGURES, SYSTEM
from simcore.differences import Simulated, difference_errors, limits

LABELS = [name for name in COLUMNS if name not in FIGURES]
VERDICTS = ("differs", "unknown", "within_error", "only_a", "only_b", "same")


def _is_lone_quantile(moved: pd.DataFrame, tails: NDArray[np.float64]) -> NDArray[np.bool_]:
    """Where nothing moved on the same paths but quantiles with one size of tail.

    Chance can take a quantile across a gap in its distribution, which its error does not see.
    """
    paths = [name for name in LABELS if name not in ("measure", "statistic")]
    groups = moved.assign(tail=np.nan_to_num(tails)).groupby(paths, dropna=False)["tail"]
    return (groups.transform("min") == groups.transform("max")).to_numpy() & (tails > 0)


def _largest_in_any_scenario(
    labels: pd.DataFrame, a: NDArray[np.float64], b: NDArray[np.float64]
) -> NDArray[np.float64]:
    """A change is sized against this, so that a baseline's figure near zero does not lead."""
    others = [name for name in LABELS if name != "scenario"]
    sizes = labels.assign(size=np.maximum(np.abs(a), np.abs(b)))
    return sizes.groupby(others, dropna=False)["size"].transform("max").to_numpy(np.float64)


def figure_changes(
    summaries: tuple[pd.DataFrame, pd.DataFrame],
    specs: tuple[Mapping[str, Any], Mapping[str, Any]],
    grid: Collection[str] = (),
) -> tuple[pd.DataFrame, bool]:
    """A row for each figure, those that matter most first, and whether any share their draws.

    The scenarios of the `grid` come after the others.
    """
    places = pair_rows(*summaries, LABELS)
    table = paired_labels(*summaries, LABELS, *places)
    about = [sampling(summary, spec) for summary, spec in zip(summaries, specs, strict=True)]
    # Seeds are numbered first, since a float cannot hold every one.
    seeds = np.split(pd.factorize(pd.concat([x.seed for x in about]))[0], [len(about[0])])
    a, b = (
        {name: at(values, rows) for name, values in own.assign(seed=seed).items()}
        | {name: at(summary[name], rows) for name in ("value", "std_error")}
        for own, seed, summary, rows in zip(about, seeds, summaries, places, strict=True)
    )
    is_paired = (places[0] >= 0) & (places[1] >= 0)
    has_error = is_paired & ~(np.isnan(a["error"]) & np.isnan(b["error"]))
    is_same_seed = a["seed"] == b["seed"]
    # A chain's error says nothing of what fewer paths would have, so both count as equally many.
    has_chains = (a["batched"] == 1) & (a["error"] > 0) & (b["error"] > 0)
    with np.errstate(all="ignore"):
        difference = b["value"] - a["value"]
        error = difference_errors(
            Simulated(a["value"], a["error"], a["paths"]),
            Simulated(b["value"], b["error"], np.where(has_chains, a["paths"], b["paths"])),
            is_sd=(table.statistic == "sd").to_numpy(),
            is_sketched=a["sketched"] == 1,
        )
        error[~has_error] = np.nan
        z = np.where(error > 0, difference / error, np.nan)
        size = np.abs(difference) / _largest_in_any_scenario(table, a["value"], b["value"])
    degrees = np.fmin(*(np.where(np.isnan(x["error"]), np.inf, x["degrees"]) for x in (a, b)))
    limit = np.where(error > 0, limits(int(np.sum(error > 0)), np.maximum(degrees, 1)), np.nan)
    is_unmeasured = np.fmax(a["unmeasured"], b["unmeasured"]) == 1
    is_unknown = (np.fmin(a["beyond"], b["beyond"]) < FEWEST_IN_A_TAIL) | (
        is_unmeasured & (~is_same_seed | has_error)
    )
    cases = {
        "only_a": places[1] < 0,
        "only_b": places[0] < 0,
        "same": same_but_for_rounding(a["value"], b["value"]),
        "unknown": is_unknown,
        "within_error": np.abs(z) <= limit,
    }
    verdict = np.select(list(cases.values()), list(map(VERDICTS.index, cases)), default=0)
    moved = np.flatnonzero(verdict == VERDICTS.index("differs"))
    tails = np.where(has_error & (a["sketched"] == 1), a["quantile_tail"], np.nan)
    verdict[moved[_is_lone_quantile(table.take(moved), tails[moved])]] = VERDICTS.index("unknown")
    table = table.assign(
        a=a["value"],
        b=b["value"],
        std_error_a=a["std_error"],
        std_error_b=b["std_error"],
        difference=difference,
        std_error=error,
        z=z,
        limit=limit,
        verdict=pd.array(VERDICTS, dtype="str").take(verdict),
    )
    is_system = table.entity.isna() | (table.entity == SYSTEM) | (table.counterparty == SYSTEM)
    is_headline = np.fmax(a["headline"], b["headline"]) == 1
    # A study's other steps serve its stress test.
    is_lead = np.fmax(a["of_solvency"], b["of_solvency"]) == 1
    ranks = verdict, ~is_lead, ~is_system, ~is_headline, table.scenario.isin(grid), -size
    order = np.lexsort(ranks[::-1])
    return table.take(order).reset_index(drop=True), bool((has_error & is_same_seed).any())
