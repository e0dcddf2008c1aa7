"""The tables `diagnostics` and `stability_tests`: the statistical tests of each equation."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from seawall_jobs.protocol import Arrays
from seawall_jobs.satellites.model.design import Design
from seawall_jobs.satellites.model.fitted import Fitted
from seawall_jobs.satellites.results import TablePart
from seawall_jobs.satellites.spec import DEFAULT_DRAWS, SatellitesSpec
from seawall_jobs.satellites.stages.panel_tests import SERIES, PanelTest
from simcore.arrays import Floats, Integers
from simcore.random import generator, stream_key
from simcore.satellites import diagnostics, error_correction, nulls, regression, stability
from simcore.satellites.cointegration import COINTEGRATION_TESTS
from simcore.satellites.nulls import SimulatedVerdict
from simcore.satellites.persistent import Regression
from simcore.satellites.residuals import pesaran_cd
from simcore.satellites.unit_roots import UNIT_ROOT_TESTS
from simcore.verdicts import Verdict, dickey_fuller

_AUTOCORRELATION_LAGS = {"annual": 1, "semiannual": 2, "monthly": 12}
_RESIDUALS = "residuals"


class Diagnostic(NamedTuple):
    """A row of `diagnostics`."""

    test: str
    of: str
    """What is tested, such as a term, the residuals or the period of a break."""
    verdict: Verdict | SimulatedVerdict


def panel_diagnostics(
    stages: Mapping[str, PanelTest], outputs: Sequence[Arrays]
) -> Iterator[Diagnostic]:
    """The verdicts of an equation's `panel_test_stages`, from their outputs in the same order."""
    for (name, stage), output in zip(stages.items(), outputs, strict=True):
        tests = UNIT_ROOT_TESTS if stage.x is None else COINTEGRATION_TESTS
        statistics = stage.statistics(stage.y)
        for test, statistic, null in zip(tests, statistics, output["null"][0].T, strict=True):
            verdict = nulls.simulated_verdict(statistic, null, rejects_above=tests[test])
            yield Diagnostic(test, name, verdict)


def _stationarity_tests(spec: SatellitesSpec, name: str, values: Floats) -> Iterator[Diagnostic]:
    start, length = nulls.longest_spell(np.isfinite(values))
    spell = values[start : start + length]
    random = generator(stream_key(spec.seed, "null of stationarity", name))
    yield Diagnostic("adf", name, dickey_fuller(spell))
    yield Diagnostic("kpss", name, diagnostics.kpss(spell, random, spec.draws or DEFAULT_DRAWS))


def _variable_tests(spec: SatellitesSpec, design: Design) -> Iterator[Diagnostic]:
    """The stationarity of one series and of the economy's terms, and the terms' collinearity."""
    is_used = design.sample.used.any(axis=0)
    if not design.dependent.banks:
        yield from _stationarity_tests(spec, SERIES, np.where(is_used, design.level[0], np.nan))
    distinct_terms = {term.label: term for term in design.terms + design.long_run}
    for label, term in distinct_terms.items():
        values = term.values(design.span)
        if values.ndim == 1 and not term.has_dummy:
            yield from _stationarity_tests(spec, label, np.where(is_used, values, np.nan))
    if len(design.terms) > 1 and not design.long_run:
        factors = diagnostics.variance_inflation(design.sample)[design.estimator.lags :]
        for term, factor in zip(design.terms, factors, strict=True):
            yield Diagnostic("variance_inflation", term.label, Verdict(factor))


def _panel_estimate_tests(fitted: Fitted) -> Iterator[Diagnostic]:
    estimate = fitted.estimate
    dependence = pesaran_cd(estimate.residuals)
    if np.isfinite(dependence.statistic):
        yield Diagnostic("pesaran_cd", _RESIDUALS, dependence)
    if "first_stage_f" in estimate.statistics:
        yield Diagnostic("first_stage_f", "lag_1", Verdict(estimate.statistics["first_stage_f"]))
    by_method = fitted.alternatives | {fitted.method: estimate}
    if "pooled_mean_group" in by_method and "mean_group" in by_method:
        pooled, separate = by_method["pooled_mean_group"], by_method["mean_group"]
        size = len(fitted.design.long_run)
        for test, scaled in (("hausman", False), ("hausman_scaled", True)):
            verdict = error_correction.hausman(pooled, separate, size, scaled)
            yield Diagnostic(test, "long run", verdict)


def _stability_path(
    design: Design, test: str, periods: Integers, values: Floats, bound: Floats | float
) -> TablePart:
    times = pd.array([design.label(period) for period in periods], dtype="str")
    columns = {"test": test, "time": times, "value": values, "bound": bound}
    return "stability_tests", pd.DataFrame(columns)


def _least_squares_tests(
    spec: SatellitesSpec, design: Design, breaks: Sequence[int]
) -> tuple[list[Diagnostic], list[TablePart]]:
    """The tests of one series' regression, and the paths of the QLR and CUSUM statistics."""
    fit = Regression(design.sample)
    qlr, cusum = stability.qlr(fit), stability.Cusum(fit)
    breaks = breaks or [design.periods[len(design.periods) // 2]]
    statistics = [
        diagnostics.jarque_bera,
        diagnostics.white(fit),
        diagnostics.reset(fit),
        cusum.statistic,
        qlr.statistic,
        *(stability.chow(fit, period) for period in breaks),
    ]
    random = generator(stream_key(spec.seed, "null of no break", design.dependent.name))
    jarque_bera, white, reset, cusum_verdict, qlr_verdict, *chow_verdicts = fit.verdicts(
        statistics, random, spec.draws or DEFAULT_DRAWS
    )
    lags = _AUTOCORRELATION_LAGS.get(design.span.calendar.frequency, 4)
    residuals = regression.least_squares(design.sample).residuals[0]
    rows = [
        Diagnostic("jarque_bera", _RESIDUALS, jarque_bera),
        Diagnostic("white", _RESIDUALS, white),
        Diagnostic("breusch_godfrey", _RESIDUALS, diagnostics.breusch_godfrey(fit, lags)),
        Diagnostic("durbin_watson", _RESIDUALS, diagnostics.durbin_watson(residuals)),
        Diagnostic("reset", _RESIDUALS, reset),
        Diagnostic("cusum", _RESIDUALS, cusum_verdict),
    ]
    for period, verdict in zip(breaks, chow_verdicts, strict=True):
        rows.append(Diagnostic("chow", design.label(period), verdict))
    if fit.is_exact:
        return rows, []

    ratios = qlr.f_ratios(fit.residuals)[:, 0]
    if len(ratios):
        rows.append(Diagnostic("qlr", design.label(qlr.periods[ratios.argmax()]), qlr_verdict))
    sums = cusum.sums(fit.residuals)[:, 0]
    cusum_bound = cusum_verdict.critical_value * cusum.boundary
    return rows, [
        _stability_path(design, "qlr", qlr.periods, ratios, qlr_verdict.critical_value),
        _stability_path(design, "cusum", cusum.periods, sums, cusum_bound),
    ]


def diagnostics_tables(
    spec: SatellitesSpec, fitted: Fitted, breaks: Sequence[int], panel_rows: Sequence[Diagnostic]
) -> list[TablePart]:
    """An equation's rows of both tables. A test that the sample cannot support has no figures.

    Args:
        spec: The config.
        fitted: The equation. Of an average of models, the best is tested.
        breaks: The indices of the periods for Chow's test, or none for the sample's middle.
        panel_rows: Its `panel_diagnostics`, which come last.
    """
    if fitted.method == "moving_average":
        return []
    design = fitted.best_design
    paths: list[TablePart] = []
    with np.errstate(all="ignore"):
        rows = list(_variable_tests(spec, design))
        if design.dependent.banks:
            rows += _panel_estimate_tests(fitted)
        elif fitted.method != "quantile":
            regression_rows, paths = _least_squares_tests(spec, design, breaks)
            rows += regression_rows
    rows += panel_rows
    records = [(test, of, *SimulatedVerdict(*verdict)) for test, of, verdict in rows]
    types = {"test": "str", "of": "str"} | dict.fromkeys(SimulatedVerdict._fields, "float64")
    return [("diagnostics", pd.DataFrame(records, columns=list(types)).astype(types)), *paths]
