"""The tests of each equation, as rows of the tables `diagnostics` and `stability_tests`."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from seawall_jobs.protocol import Arrays
from seawall_jobs.satellites.model.design import Design
from seawall_jobs.satellites.model.fitted import Fitted
from seawall_jobs.satellites.spec import SatellitesSpec
from seawall_jobs.satellites.stages import PanelTest
from simcore.arrays import Floats
from simcore.random import generator, stream_key
from simcore.satellites import diagnostics, error_correction, nulls, regression, stability
from simcore.satellites.cointegration import COINTEGRATION_TESTS, unexplained_changes
from simcore.satellites.dynamics import transformed
from simcore.satellites.nulls import SimulatedVerdict
from simcore.satellites.persistent import Regression
from simcore.satellites.residuals import between_banks, first_autocorrelation, pesaran_cd
from simcore.satellites.unit_roots import UNIT_ROOT_TESTS
from simcore.verdicts import Verdict, dickey_fuller

USUAL_DRAWS = 999
_FEWEST_DRAWS, _SERIES_TO_DRAW = 199, 200_000
_AUTOCORRELATION_LAGS = {"annual": 1, "semiannual": 2, "monthly": 12}
SERIES, RESIDUALS = "series", "residuals"

Row = tuple[str, str, Verdict | SimulatedVerdict]
"""A test, what it is of, and its outcome."""


def panel_tests(spec: SatellitesSpec, design: Design) -> dict[str, PanelTest]:
    """By what they test: the series; with a long run, also its terms and cointegration."""
    subject, sample = design.subject, design.sample
    if len(subject.banks) < 2 or design.estimator.method in {"moving_average", "bank_by_bank"}:
        return {}
    trend, lags, size = spec.income[subject.name].trend, spec.unit_root_lags, len(design.long_run)
    periods = slice(design.periods[0], design.periods[-1] + 1)
    long_run = sample.x[:, periods, sample.x.shape[-1] - size :]
    levels = {SERIES: design.level[:, periods]} | {
        term.label: long_run[..., place]
        for place, term in enumerate(design.long_run)
        if any(design.span.variables[name].ndim == 2 for name in term.variables)
    }
    cases: list[tuple[str, Floats, Floats | None, bool]] = []
    for name, values in levels.items():
        values = np.where(sample.used[:, periods], values, np.nan)
        cases += [(name, values, None, trend)]
        cases += [(f"change in {name}", transformed(values, "difference"), None, False)] * bool(
            size
        )
    cases += [("long run", cases[0][1], long_run, trend)] * bool(size)

    found = {}
    for name, y, x, has_trend in cases:
        shortest = max(nulls.SHORTEST_SPELL + (0 if x is None else size), 2 * (lags or 0) + 8)
        spells = nulls.spells(y, np.isfinite(y), shortest)
        if (count := len(spells.banks)) < 2:
            continue
        changes = unexplained_changes(
            y, long_run[..., : 0 if x is None else size], spells, has_trend
        )
        draws = spec.draws or min(max(_SERIES_TO_DRAW // count, _FEWEST_DRAWS), USUAL_DRAWS)
        key = stream_key(spec.seed, f"null of {name}", subject.name)
        steps = between_banks(changes)[0], first_autocorrelation(changes)
        found[name] = PanelTest(y, x, spells, has_trend, lags, *steps, key, draws)
    return found


def panel_rows(name: str, test: PanelTest, output: Arrays) -> Iterator[Row]:
    tests = UNIT_ROOT_TESTS if test.x is None else COINTEGRATION_TESTS
    outcomes = zip(tests.items(), test.statistics(test.y), output["null"][0].T, strict=True)
    for (label, rejects_above), statistic, null in outcomes:
        yield label, name, nulls.simulated_verdict(statistic, null, rejects_above)


def _stationarity(spec: SatellitesSpec, name: str, values: Floats) -> Iterator[Row]:
    start, length = nulls.longest_spell(np.isfinite(values))
    spell = values[start : start + length]
    random = generator(stream_key(spec.seed, "null of stationarity", name))
    yield "adf", name, dickey_fuller(spell)
    yield "kpss", name, diagnostics.kpss(spell, random, spec.draws or USUAL_DRAWS)


def _about_variables(spec: SatellitesSpec, design: Design) -> Iterator[Row]:
    sample, lags = design.sample, design.estimator.lags
    is_used = sample.used.any(axis=0)
    if not design.subject.banks:
        yield from _stationarity(spec, SERIES, np.where(is_used, design.level[0], np.nan))
    for term in {x.label: x for x in (*design.terms, *design.long_run)}.values():
        values = term.values(design.span)
        if values.ndim == 1 and not (term.since or term.until or term.season):
            yield from _stationarity(spec, term.label, np.where(is_used, values, np.nan))
    if len(design.terms) > 1 and not design.long_run:
        factors = diagnostics.variance_inflation(sample)[lags:]
        for term, factor in zip(design.terms, factors, strict=True):
            yield "variance_inflation", term.label, Verdict(factor)


def _about_a_panel(fitted: Fitted) -> Iterator[Row]:
    estimate, size = fitted.estimate, len(fitted.design.long_run)
    if np.isfinite((dependence := pesaran_cd(estimate.residuals)).statistic):
        yield "pesaran_cd", RESIDUALS, dependence
    if "first_stage_f" in estimate.facts:
        yield "first_stage_f", "lag_1", Verdict(estimate.facts["first_stage_f"])
    each = fitted.alternatives | {fitted.design.estimator.method: estimate}
    if {"pooled_mean_group", "mean_group"} <= each.keys():
        pair = each["pooled_mean_group"], each["mean_group"]
        yield "hausman", "long run", error_correction.hausman(*pair, size)
        yield "hausman_scaled", "long run", error_correction.hausman(*pair, size, scaled=True)


def _path(design: Design, test: str, periods: Any, values: Floats, bound: Any) -> pd.DataFrame:
    times = pd.array([design.label(place) for place in periods], dtype="str")
    return pd.DataFrame({"test": test, "time": times, "value": values, "bound": bound})


def _about_a_regression(
    design: Design, breaks: list[int], random: np.random.Generator, draws: int
) -> tuple[list[Row], list[pd.DataFrame]]:
    fit = Regression(design.sample)
    qlr, cusum = stability.qlr(fit), stability.Cusum(fit)
    places = breaks or [design.periods[len(design.periods) // 2]]
    statistics = [diagnostics.jarque_bera, diagnostics.white(fit), diagnostics.reset(fit)]
    statistics += [cusum.statistic, qlr.statistic, *(stability.chow(fit, x) for x in places)]
    normality, white, reset, drift, largest, *chows = fit.verdicts(statistics, random, draws)
    lags = _AUTOCORRELATION_LAGS.get(design.span.calendar.frequency, 4)
    e = regression.least_squares(design.sample).residuals[0]
    rows: list[Row] = [
        ("jarque_bera", RESIDUALS, normality),
        ("white", RESIDUALS, white),
        ("breusch_godfrey", RESIDUALS, diagnostics.breusch_godfrey(fit, lags)),
        ("durbin_watson", RESIDUALS, diagnostics.durbin_watson(e)),
        ("reset", RESIDUALS, reset),
        ("cusum", RESIDUALS, drift),
        *(("chow", design.label(x), chow) for x, chow in zip(places, chows, strict=True)),
    ]
    if fit.is_exact:
        return rows, []
    ratios, sums = qlr.f_ratios(fit.residuals)[:, 0], cusum.sums(fit.residuals)[:, 0]
    if len(ratios):
        rows.append(("qlr", design.label(qlr.periods[ratios.argmax()]), largest))
    return rows, [
        _path(design, "qlr", qlr.periods, ratios, largest.critical_value),
        _path(design, "cusum", cusum.periods, sums, drift.critical_value * cusum.shape),
    ]


def diagnose(
    spec: SatellitesSpec, fitted: Fitted, breaks: list[int]
) -> tuple[list[Row], list[pd.DataFrame]]:
    """All but the simulated panel tests; and the paths of the QLR and CUSUM statistics."""
    design, method = fitted.best, fitted.design.estimator.method
    if method == "moving_average":
        return [], []
    rows = [*_about_variables(spec, design)]
    if design.subject.banks:
        return [*rows, *_about_a_panel(fitted)], []
    if method == "quantile":
        return rows, []
    random = generator(stream_key(spec.seed, "null of no break", fitted.name))
    tests, paths = _about_a_regression(design, breaks, random, spec.draws or USUAL_DRAWS)
    return rows + tests, paths


def diagnostics_table(rows: list[Row]) -> pd.DataFrame:
    """A test that the sample cannot support has a row without figures."""
    cells = [(test, subject, *SimulatedVerdict(*verdict)) for test, subject, verdict in rows]
    types = {"test": "str", "of": "str"} | dict.fromkeys(SimulatedVerdict._fields, "float64")
    return pd.DataFrame(cells, columns=list(types)).astype(types)
