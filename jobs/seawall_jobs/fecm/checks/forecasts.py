"""What deserves a second look, before a FECM job runs and after."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import pandas as pd

from seawall_jobs.errors import Notice, listing
from seawall_jobs.fecm.inputs.history import History, Target
from seawall_jobs.fecm.model.fitted import LEAST_COVERAGE, Economy, Fitted
from seawall_jobs.fecm.model.posteriors import MOST_EXPLOSIVE, constant_model
from seawall_jobs.fecm.spec import FecmSpec, names
from seawall_jobs.protocol import Tables
from seawall_jobs.simulation import quantile_name
from seawall_jobs.summary import matching
from simcore.convergence import FEWEST_EFFECTIVE_DRAWS, WORST_R_HAT
from simcore.fecm import trace
from simcore.fecm.draws import largest_roots

_EXPLOSIVE_SHARE = 0.05
_WIDEST_BAND = 4
# A scenario is muted when the constant model's effect is over so many times ours.
MUTED = 1.5


def _about(code: str, things: Sequence[object], message: str) -> Iterator[Notice]:
    if len(things):
        yield Notice(code, message.replace("{}", listing(things, 5)))


def _is_year_to_date(history: History, target: Target) -> bool:
    """Whether it is at least half as large again in each year's last period as in its first."""
    year = history.periods_in_a_year or 1
    values = target.values[-history.first % year :]
    years = values[: len(values) // year * year].reshape(-1, year)
    years = years[~np.isnan(years).any(axis=1)]
    return len(years) > 2 and bool(np.mean(years[:, -1] / 1.5 > np.abs(years[:, 0])) > 0.8)


def _has_gaps(target: Target) -> bool:
    missing = np.isnan(target.values)
    return bool(missing[np.argmin(missing) :].any())


def before(
    history: History, economy: Economy, models: Sequence[Fitted], signs: Mapping[str, float]
) -> Iterator[Notice]:
    targets = [model.target for model in models if model.target]
    yield from _about(
        "series_left_out",
        np.array(history.series)[~economy.kept].tolist(),
        f"The factors do not use {{}}: a series must move, and have {LEAST_COVERAGE:.0%} of its "
        "values in the sample.",
    )
    yield from _about(
        "gap",
        [target.name for target in targets if _has_gaps(target)],
        "{} has gaps. Straight lines bridge them, and the changes across them are not fitted.",
    )
    yield from _about(
        "year_to_date",
        [target.name for target in targets if _is_year_to_date(history, target)],
        "{} rises through each year and then falls back, as year-to-date amounts do. If so, add "
        "a `from_year_to_date` step to data.prepare.",
    )
    yield from _about(
        "implausible_sign",
        [x.name for x in targets if signs.get(x.series, 0) < 0 and np.nanmedian(x.values) < 0],
        "{} is mostly negative, and PPNR deducts it. Give expenses as positive amounts.",
    )


def of_tabulated_ranks(models: Sequence[Fitted]) -> Iterator[Notice]:
    """For `rank: thesis`, whose tables reject a true rank too often."""
    ranks = [(x.name, x.model.rank, trace.chosen_rank(x.model.sample)) for x in models]
    yield from _about(
        "overstated_rank",
        [f"{name} ({rank}, not {valid})" for name, rank, valid in ranks if rank > valid],
        "The tables of `rank: thesis` find more cointegrating relations than the data supports for "
        "{}. Remove `rank`, unless you are repeating the thesis or an earlier run.",
    )


def of_constant_models(models: Sequence[Fitted], max_root: float) -> Iterator[Notice]:
    fits = map(constant_model, models)
    yield from _about(
        "explosive_draws",
        [x.name for x in fits if largest_roots(x.sample, x.draws.last, True)[0] > max_root],
        f"The constant FECM has a root above {max_root:g} for {{}}. Do not rely on its figures.",
    )


def _named(rows: pd.DataFrame, details: Sequence[str]) -> list[str]:
    return [
        f"{names.of_entity(x.measure, x.entity)} ({of})"
        for x, of in zip(rows.itertuples(), details, strict=True)
    ]


def _chains(spec: FecmSpec, chains: pd.DataFrame) -> Iterator[Notice]:
    chains = chains.assign(ess=chains[["ess_bulk", "ess_tail"]].min(axis=1))
    rows = chains[~((chains.r_hat <= WORST_R_HAT) & (chains.ess >= FEWEST_EFFECTIVE_DRAWS))]
    yield from _about(
        "poor_convergence",
        _named(
            rows, [f"R-hat {x.r_hat:.2f}, {x.ess:.0f} effective draws" for x in rows.itertuples()]
        ),
        "The chains have not settled for {}. Raise `thin` and `burn_in`.",
    )
    rows = chains[chains.failures > 0]
    yield from _about(
        "failed_factorisation",
        _named(rows, [f"{count:,} times" for count in rows.failures]),
        "A block of the sampler could not be drawn, and kept its last value, for {}. The table "
        "`failures` says which. If it is frequent, tighten the priors or use fewer factors.",
    )
    shares = chains.explosive / chains.draws
    for rows, ending in (
        (
            chains[(shares > _EXPLOSIVE_SHARE) & (shares <= MOST_EXPLOSIVE)],
            "They make no forecast.",
        ),
        (
            chains[shares > MOST_EXPLOSIVE],
            "Too few are left, so all forecast: do not rely on the result.",
        ),
    ):
        yield from _about(
            "explosive_draws",
            _named(rows, [f"{share:.0%}" for share in shares[rows.index]]),
            f"Draws have a root above {spec.max_root:g} for {{}}. {ending}",
        )


def _bands(spec: FecmSpec, tables: Tables) -> Iterator[Notice]:
    keys, ends = ["entity", "measure"], []
    ours = matching(tables["summary"], model=names.MODEL)
    last = matching(ours, scenario=names.UNCONDITIONAL, horizon=spec.horizon)
    for level in spec.band:
        ends.append(matching(last, statistic=quantile_name(level)).set_index(keys).value)
    record = tables["observations"].groupby(keys).value
    ratios = ((ends[1] - ends[0]) / (record.max() - record.min())).dropna()
    rows = ratios[ratios > _WIDEST_BAND].rename("ratio").reset_index()
    yield from _about(
        "wide_band",
        _named(rows, [f"{ratio:.3g} times" for ratio in rows.ratio]),
        "The last band is far wider than the series' whole range so far for {}. Tighten the "
        "priors, or take some drift out of `varying`.",
    )


def muted_effects(spec: FecmSpec, tables: Tables) -> pd.DataFrame:
    """Where the constant model's effect is far over ours, and a quarter of the band from it."""
    keys = ["entity", "measure", "scenario", "horizon"]
    effects = tables["scenario_effects"].pivot(index=keys, columns="model", values="value")
    ours, plain = effects[names.MODEL], effects[names.CONSTANT]
    summary = matching(tables["summary"], model=names.MODEL)
    rows = (matching(summary, statistic=quantile_name(level)) for level in spec.band)
    low, high = (x.set_index(keys).value.reindex(effects.index) for x in rows)
    muted = ((plain - ours).abs() > (high - low) / 4) & (MUTED * ours / plain < 1)
    cases = muted[muted].reset_index().replace({"measure": {names.AVERAGE_PPNR: names.PPNR}})
    return cases[keys[:3]].drop_duplicates()


def _effects(spec: FecmSpec, tables: Tables) -> Iterator[Notice]:
    cases = muted_effects(spec, tables).sort_values(
        "measure", key=lambda x: x != names.PPNR, kind="stable"
    )
    yield from _about(
        "muted_scenario",
        _named(cases, list(cases.scenario)),
        "Do not take the median for a stress figure: the constant FECM finds a much larger or an "
        "opposite effect on {}. The priors and the moving volatility may mute the scenario, or "
        "that model may be fitting noise. Its figures are in `summary`, as the model `fecm`.",
    )


def after(spec: FecmSpec, tables: Tables) -> Iterator[Notice]:
    yield from _chains(spec, tables["chains"])
    yield from _bands(spec, tables)
    if "scenario_fit" in tables:
        yield from _effects(spec, tables)
        whole = matching(tables["scenario_fit"], variable=None)
        rows = whole[(whole.expressed < 0.5) & (whole["size"] > 1)]
        yield from _about(
            "scenario_not_expressed",
            [f"{x.scenario!r} ({x.expressed:.0%})" for x in rows.itertuples()],
            "The factors express less than half of the scenario {}, and the rest has no effect on "
            "revenue. Try more `factors`.",
        )
    if spec.backtest and tables["backtest"].empty:
        message = "No origin of the backtest has both enough data before it and an outcome."
        yield Notice("no_backtest", message)


def of_backtest(counts: Sequence[int]) -> Iterator[Notice]:
    """From the numbers of draws, of explosive ones and of failed factorisations."""
    draws, explosive, failures = counts
    if explosive > _EXPLOSIVE_SHARE * draws:
        yield Notice("explosive_draws", f"{explosive / draws:.0%} of the backtest's draws explode.")
    if failures:
        message = f"In the backtest a block of the sampler could not be drawn {failures:,} times."
        yield Notice("failed_factorisation", message)
