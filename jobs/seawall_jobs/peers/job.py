"""A peers job: screen and smooth the ratios, group the banks, describe and forecast the groups."""

from collections.abc import Mapping
from itertools import combinations

import pandas as pd

from seawall_jobs.errors import InputError, check_known, listing
from seawall_jobs.formatting import counted, periods
from seawall_jobs.peers import checks
from seawall_jobs.peers.inputs.history import FEWEST_BANKS, read_history
from seawall_jobs.peers.inputs.regressors import read_regressors
from seawall_jobs.peers.model.grouping import Grouping, trees
from seawall_jobs.peers.model.outlook import plan_outlook
from seawall_jobs.peers.model.sample import Sample, screen
from seawall_jobs.peers.results import groups as group_tables
from seawall_jobs.peers.results.backtest import backtest_tables
from seawall_jobs.peers.results.curves import curve_tables
from seawall_jobs.peers.results.extremes import add_outliers, extremes_table
from seawall_jobs.peers.results.forecasts import forecast_tables
from seawall_jobs.peers.spec import PeersSpec
from seawall_jobs.peers.stages.backtest import Backtest
from seawall_jobs.peers.stages.groups import Depths, Permutations, Resamples
from seawall_jobs.protocol import Plan, Results, Tables
from seawall_jobs.replay import refuse_replay
from seawall_jobs.tables import Inputs
from simcore.peers.bases import grid


def _check(spec: PeersSpec, sample: Sample) -> None:
    history, banks = sample.history, len(sample.banks)
    flags = {x.bank: f"{x.ratio} {x.detail}" for x in sample.screened.flags}
    if not sample.screened.can_be_grouped:
        dropped = [f"{bank} ({why})" for bank, why in flags.items()]
        raise InputError(
            f"Only {banks} of {len(history.banks):,} banks can be grouped, and {FEWEST_BANKS} are "
            f"needed. Left out: {listing(dropped, 3)}. Raise `max_missing`, set `extremes: keep`, "
            "name other `ratios`, or add a `dates` step to data.prepare."
        )
    banks += len(sample.screened.apart)
    if (count := spec.group_count or 2) * sample.min_size > banks:
        raise InputError(
            f"{count} groups of at least {sample.min_size} need more than the {banks:,} banks "
            "there are. Lower `group_count` or `min_size`."
        )
    for key, value, most in (
        ("smoothing.size", spec.smoothing.size, history.periods),
        ("acf_lags", spec.acf_lags, history.periods - 1),
    ):
        if value and value > most:
            raise InputError(f"{key} is {value}, and {history.periods} periods allow up to {most}.")
    for bank in spec.focus or ():
        if bank in flags and bank not in sample.with_outliers.banks:
            raise InputError(f"focus: {bank!r} is dropped. Its {flags[bank]}.")
    check_known(spec.focus, sample.with_outliers.banks, "focus: the run has no bank")


class PeersJob:
    def __init__(self, spec: PeersSpec, inputs: Inputs) -> None:
        history, notices = read_history(spec, inputs)
        self._spec, self._sample = spec, Sample(spec, history, screen(spec, history))
        _check(spec, self._sample)
        regressors = read_regressors(spec, inputs, history)
        self._outlook, about_outlook = plan_outlook(spec, history, regressors)
        self.notices = [
            *notices,
            *checks.check_units(self._sample),
            *checks.check_sample(self._sample),
            *about_outlook,
        ]

    def outline(self) -> list[str]:
        spec, history, outlook = self._spec, self._sample.history, self._outlook
        times, frequency = history.times(), history.calendar.frequency
        lines = [
            f"Groups {counted(len(self._sample.banks), 'bank')} by {listing(history.ratios)}, from "
            f"{times[0]} to {times[-1]}, with {spec.linkage} linkage on the {spec.distance} "
            f"distance; {counted(len(spec.distances), 'distance')} in the validity grid."
        ]
        if outlook.horizon:
            origins = [times[origin - 1] for origin in outlook.origins]
            lines.append(
                f"Forecasts {periods(outlook.horizon, frequency)} by {listing(outlook.models)}"
                + (f", and tests them from {listing(origins, 12)}." if origins else ".")
            )
        return lines

    def plan(self) -> Plan:
        spec, sample, outlook = self._spec, self._sample, self._outlook
        (output,) = yield [trees(sample, spec.distances)]
        grouping = Grouping(sample, spec.distances, output)

        labels, times = grouping.labels, grid(sample.history.periods)
        curves, features = sample.on_grid(times), sample.features(grouping.distance)
        pairs = tuple(combinations(range(grouping.count if spec.permutations else 0), 2))
        repeats = spec.resamples if grouping.count > 1 else 0
        depths, resamples, tests, backtest = yield [
            Depths(curves, sample.on_grid(times, 1), labels, spec.depth, spec.seed),
            Resamples(features, labels, spec.linkage, sample.min_size, spec.seed, repeats),
            Permutations(curves, labels, pairs, spec.seed, spec.permutations),
            Backtest(spec, sample.history, outlook),
        ]

        tables = {
            "groups": group_tables.groups_table(grouping),
            "members": group_tables.members_table(grouping, depths, resamples),
            "dropped": group_tables.dropped_table(sample),
            "extremes": extremes_table(sample),
            "nearest": group_tables.nearest_table(grouping),
            "validity": group_tables.validity_table(grouping),
            "tree": group_tables.tree_table(grouping.output["merges"][grouping.place]),
        } | curve_tables(grouping)
        tables |= add_outliers(grouping, tables)
        if pairs:
            tables["permutation_tests"] = group_tables.tests_table(pairs, tests, spec.permutations)
        if outlook.horizon:
            tested = backtest_tables(backtest, grouping, outlook) if outlook.origins else {}
            tables |= forecast_tables(grouping, outlook, tested)
        tables = {"summary": group_tables.summary(grouping, resamples, tables)} | tables
        notices = list(checks.check_groups(grouping, tables))
        if outlook.horizon:
            notices += checks.check_forecasts(grouping, tables)
            notices += checks.check_backtest(tables)
        return Results(tables, notices)

    def replay(self, tables: Tables, path: int | None, choice: Mapping[str, str]) -> pd.DataFrame:
        refuse_replay(
            "peers",
            "Its table `curves` holds each bank's history, and `bank_forecasts` its future.",
        )
