"""A satellites job: the searches, then the fits, then their backtests and simulated tests."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from seawall_jobs import limits
from seawall_jobs.equation import FailedCheck, to_table
from seawall_jobs.errors import InputError, Notice
from seawall_jobs.formatting import counted
from seawall_jobs.protocol import Arrays, Plan, Results, Stage, Tables
from seawall_jobs.replay import refuse_replay
from seawall_jobs.satellites import checks as doubts
from seawall_jobs.satellites.inputs.history import read_history
from seawall_jobs.satellites.inputs.series import appetite_design, design_of
from seawall_jobs.satellites.model.design import Design
from seawall_jobs.satellites.model.fitted import Fitted, fit
from seawall_jobs.satellites.model.pandemic import other_fit
from seawall_jobs.satellites.results import backtests as backtest
from seawall_jobs.satellites.results import diagnostics as diagnosis
from seawall_jobs.satellites.results import fits as result_tables
from seawall_jobs.satellites.results.view import views
from seawall_jobs.satellites.spec import RISK_APPETITE, SatellitesSpec
from seawall_jobs.satellites.stages import Backtest, Search, Window
from seawall_jobs.summary import matching, stacked
from seawall_jobs.tables import Inputs
from simcore.satellites.dynamics import unlinked
from simcore.satellites.estimator import Choice
from simcore.satellites.search import count_models

MOST_FITS = 10**11
_MODELS_SHOWN = 20


def _notices(name: str, checks: Sequence[FailedCheck]) -> list[Notice]:
    return [Notice(check.code, f"{name}: {check.message}") for check in checks]


class SatellitesJob:
    def __init__(self, spec: SatellitesSpec, inputs: Inputs) -> None:
        self._spec, self._history = spec, read_history(spec, inputs)
        self._checks: dict[str, list[FailedCheck]] = {}
        self._designs: dict[str, Design] = {}
        for name in spec.models:
            self._designs[name], self._checks[name] = design_of(spec, name, self._history)
        if spec.appetite:
            rates = {name: design.subject for name, design in self._designs.items()}
            appetite = appetite_design(spec, self._history, rates)
            self._designs[RISK_APPETITE], self._checks[RISK_APPETITE] = appetite
        self.notices = [x for name in self._checks for x in _notices(name, self._checks[name])]
        designs = self._designs.items()
        limits.check_result_rows(
            sum(int(x.sample.used.sum()) for _, x in designs), "Split the equations over runs."
        )
        self._windows = {name: self._find_windows(x) for name, x in designs}
        self._searches = {name: self._search(x) for name, x in designs if x.search}
        self._breaks = {name: self._find_breaks(name) for name in spec.models}
        # Fitted now, so that one that cannot be is refused before any long search.
        self._fits = {name: self._fit(x) for name, x in designs if not x.search}

    def _fit(self, design: Design, choice: Choice | None = None) -> Fitted:
        return fit(design, choice, self._spec.seed, self._spec.draws or diagnosis.USUAL_DRAWS)

    def _find_windows(self, design: Design) -> tuple[Window, ...]:
        return backtest.find_windows(design, self._spec.backtest, self._history)

    def _find_breaks(self, name: str) -> list[int]:
        key, design, found = f"{self._spec.key(name)}.breaks", self._designs[name], []
        for label in self._spec.models[name].breaks or ():
            found.append(self._history.places(label, key)[0])
            if not design.periods[0] < found[-1] <= design.periods[-1]:
                first, last = map(design.label, design.periods[[0, -1]])
                raise InputError(f"{key}: {label} is not inside the sample, {first} to {last}.")
        return found

    def _search(self, design: Design) -> Search:
        """Over the whole sample, and again over each backtest's, which must not know the future."""
        assert design.search is not None
        windows = ((0, self._history.length), *self._windows[design.subject.name])
        count = count_models(design.groups, design.most_terms)
        if count * len(windows) > MOST_FITS:
            raise InputError(
                f"{design.subject.key}.search has {count:,} models, each fitted on "
                f"{counted(len(windows), 'sample')}, and the limit is {MOST_FITS:,} fits. Lower "
                "`most_terms` or `backtest.origins`, or take fewer candidates."
            )
        keep = min(max(design.search.average, _MODELS_SHOWN), count)
        return Search(design.sample, design.space(), design.search.criterion, keep, windows)

    def outline(self) -> list[str]:
        lines = []
        for name, design in self._designs.items():
            first, last = map(design.label, design.periods[[0, -1]])
            used, search = design.sample.used, self._searches.get(name)
            banks = f" of {counted(used.any(axis=1).sum(), 'bank')}" * bool(design.subject.banks)
            models = f"; a search of {search.space.ways[0, -1]:,} models" if search else ""
            gap = ""
            if design.leaves_out_pandemic:
                gap = f", without the pandemic's {design.pandemic_periods}"
            lines.append(
                f"{name}: {design.estimator.method.replace('_', ' ')} on "
                f"{counted(used.sum(), 'observation')}{banks}, {first} to {last}{gap}{models}; "
                f"{counted(len(self._windows[name]), 'backtest')}."
            )
        return lines

    def plan(self) -> Plan:
        spec, designs, fits = self._spec, dict(self._designs), dict(self._fits)
        parts: dict[str, list[result_tables.Part]] = {name: [] for name in designs}
        choices: dict[str, list[Choice]] = {}
        searched = (yield list(self._searches.values())) if self._searches else ()
        for (name, stage), output in zip(self._searches.items(), searched, strict=True):
            design = designs[name]
            choices[name] = stage.choices(output, design.search.average if design.search else 1)
            fits[name] = self._fit(design, choices[name][0])
            parts[name] += [
                ("searches", result_tables.search_table(design, stage, output, choices[name][0]))
            ]
        windows = dict(self._windows)
        if spec.appetite and spec.appetite.sector_rates == "fitted":
            designs[RISK_APPETITE] = design = self._on_fitted_rates(fits)
            fits[RISK_APPETITE], windows[RISK_APPETITE] = (
                self._fit(design),
                self._find_windows(design),
            )

        backtests = {
            name: Backtest(
                x.estimator,
                x.sample,
                x.level,
                windows[name],
                spec.backtest.horizon,
                *((choices[name][0], tuple(choices[name][1:])) if name in choices else (None, ())),
            )
            for name, x in designs.items()
            if windows[name]
        }
        tests = {
            (name, subject): test
            for name, design in designs.items()
            for subject, test in diagnosis.panel_tests(spec, design).items()
        }
        stages: list[Stage] = [*backtests.values(), *tests.values()]
        outputs: Sequence[Arrays] = (yield stages) if stages else ()
        for name, output in zip(backtests, outputs, strict=False):
            parts[name] += backtest.backtest_tables(fits[name], windows[name], output)
        rows: dict[str, list[diagnosis.Row]] = defaultdict(list)
        for ((name, subject), test), output in zip(
            tests.items(), outputs[len(backtests) :], strict=True
        ):
            rows[name] += diagnosis.panel_rows(subject, test, output)
        for name in designs:
            parts[name] = [*self._describe(fits[name], rows[name]), *parts[name]]
        return self._results({name: fits[name] for name in designs}, parts)

    def _on_fitted_rates(self, fits: Mapping[str, Fitted]) -> Design:
        rates = {}
        for name in self._spec.appetite_sectors:
            design, subject = fits[name].design, fits[name].design.subject
            values = unlinked(design.level - fits[name].estimate.residuals, subject.link)
            rates[name] = replace(subject, values=values)
        return appetite_design(self._spec, self._history, rates)[0]

    def _describe(
        self, fitted: Fitted, simulated: list[diagnosis.Row]
    ) -> Iterator[result_tables.Part]:
        yield from result_tables.fit_tables(fitted)
        with np.errstate(all="ignore"):
            rows, paths = diagnosis.diagnose(self._spec, fitted, self._breaks.get(fitted.name, []))
        yield "diagnostics", diagnosis.diagnostics_table(rows + simulated)
        yield from (("stability_tests", path) for path in paths)

    def _results(
        self, fits: Mapping[str, Fitted], parts: Mapping[str, list[result_tables.Part]]
    ) -> Results:
        others = {name: other for name, x in fits.items() if (other := other_fit(x))}
        tables = stacked(
            (name, part.assign(equation=equation)[["equation", *part.columns]])
            for equation, own in parts.items()
            for name, part in (*own, *(others[equation].tables() if equation in others else ()))
            if len(part)
        )
        pairs = result_tables.correlation_table(list(fits.values()))
        equations, notices = {}, []
        for view in views(self._spec, tables):
            name, own_pairs = view.name, matching(pairs, equation=view.name)
            failed = doubts.check_equation(view, fits[name])
            notices += _notices(name, failed)
            equations[name] = fits[name].equation(
                dict(zip(own_pairs.other, own_pairs.used, strict=True)),
                others[name].record if name in others else None,
                [*self._checks[name], *failed, *doubts.check_own_correlations(own_pairs)],
            )
        tables = {
            "summary": result_tables.summary(tables),
            "equations": to_table(equations),
            **tables,
        }
        if len(pairs):
            tables["correlations"] = pairs
            notices += doubts.about_correlations(tables)
        return Results(tables, notices)

    def replay(self, tables: Tables, path: int | None, choice: Mapping[str, str]) -> pd.DataFrame:
        refuse_replay("satellites", "Its forecasts are in the table `forecasts`.")
