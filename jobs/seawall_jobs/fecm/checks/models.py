"""Checks of the data and the models, before any chain runs."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from seawall_jobs import limits
from seawall_jobs.errors import InputError, Notice, listing
from seawall_jobs.fecm.checks.notices import warn_of
from seawall_jobs.fecm.inputs.history import History, Target
from seawall_jobs.fecm.model.economy import LEAST_COVERAGE, Economy
from seawall_jobs.fecm.model.fitted import Fitted
from seawall_jobs.fecm.model.impulses import Impulses
from seawall_jobs.fecm.model.posteriors import constant_model
from seawall_jobs.fecm.spec import FecmSpec, names
from simcore.fecm import trace
from simcore.fecm.draws import largest_roots, parameter_count

_MOST_STORED_NUMBERS = 500_000_000
_LEAST_R_SQUARED = 0.2


def check_rank(spec: FecmSpec, factors: Fitted) -> None:
    """Refuses a `rank` above the number of series in a target's model."""
    if isinstance(spec.rank, int) and spec.rank > (size := factors.levels.factors + 1):
        raise InputError(f"rank is {spec.rank}, but a model has only {size} series. Lower it.")


def check_unmodelled(targets: int, reasons: Sequence[str]) -> Iterator[Notice]:
    """Warns of the targets that cannot be modelled, each for its reason, or refuses if none can."""
    if len(reasons) == targets:
        raise InputError(
            f"No series of data can be modelled: {listing(reasons, 3)}. Check the data, or "
            "change `last_period`, `factors` or `lags`."
        )
    if reasons:
        message = f"There is no forecast, nor a PPNR that needs one, where {listing(reasons)}."
        yield Notice("series_left_out", message)


def _is_year_to_date(history: History, target: Target) -> bool:
    """Whether most years end at least half as large again as they start."""
    year = history.periods_in_a_year or 1
    values = target.values[-history.first % year :]
    years = values[: len(values) // year * year].reshape(-1, year)
    years = years[~np.isnan(years).any(axis=1)]
    return len(years) > 2 and bool(np.mean(years[:, -1] / 1.5 > np.abs(years[:, 0])) > 0.8)


def _has_gaps(target: Target) -> bool:
    missing = np.isnan(target.values)
    return bool(missing[np.argmin(missing) :].any())


def check_series(
    history: History, economy: Economy, models: Sequence[Fitted], signs: Mapping[str, float]
) -> Iterator[Notice]:
    """Warns of macro series that are not used, and of targets that look wrongly prepared."""
    targets = [model.target for model in models if model.target]
    yield from warn_of(
        "series_left_out",
        np.array(history.series)[~economy.in_factors].tolist(),
        f"The factors do not use {{}}: a series must move, and have {LEAST_COVERAGE:.0%} of its "
        "values in the sample.",
    )
    yield from warn_of(
        "gap",
        [target.name for target in targets if _has_gaps(target)],
        "{} has gaps. Straight lines bridge them, and the changes across them are not fitted.",
    )
    yield from warn_of(
        "year_to_date",
        [target.name for target in targets if _is_year_to_date(history, target)],
        "{} rises through each year and then falls back, as year-to-date amounts do. If so, add "
        "a `from_year_to_date` step to data.prepare.",
    )
    yield from warn_of(
        "implausible_sign",
        [x.name for x in targets if signs.get(x.series, 0) < 0 and np.nanmedian(x.values) < 0],
        "{} is mostly negative, and PPNR deducts it. Give expenses as positive amounts.",
    )


def check_tabulated_ranks(models: Sequence[Fitted]) -> list[Notice]:
    """Warns where `rank: thesis`, whose tables reject too often, exceeds the bootstrap's rank."""
    ranks = [(x.name, x.model.rank, trace.chosen_rank(x.model.sample)) for x in models]
    return warn_of(
        "overstated_rank",
        [f"{name} ({rank}, not {valid})" for name, rank, valid in ranks if rank > valid],
        "The tables of `rank: thesis` find more cointegrating relations than the data supports for "
        "{}. Remove `rank`, unless you are repeating the thesis or an earlier run.",
    )


def check_constant_models(models: Sequence[Fitted], max_root: float) -> list[Notice]:
    """Warns of the targets whose constant FECM is explosive."""
    explosive = [
        fit.name
        for fit in map(constant_model, models)
        if largest_roots(fit.sample, fit.draws.last, given_factors=True)[0] > max_root
    ]
    return warn_of(
        "explosive_draws",
        explosive,
        f"The constant FECM has a root above {max_root:g} for {{}}. Do not rely on its figures.",
    )


def check_impulses(impulses: Impulses) -> Iterator[Notice]:
    """Warns of the impulses whose series the factors hardly explain."""
    if weak := np.array(impulses.series)[impulses.link.r_squared < _LEAST_R_SQUARED].tolist():
        message = (
            f"The factors explain under {_LEAST_R_SQUARED:.0%} of the changes in {listing(weak)}. "
            "They must move far to make its impulse, so the responses to it are too large."
        )
        yield Notice("weak_loadings", message)


def check_size(
    spec: FecmSpec, models: Sequence[Fitted], entities: int, scenarios: int, dates: int
) -> None:
    """Refuses a run whose draws or whose summary would be too large.

    Args:
        spec: The config.
        models: The factors' model and the targets'.
        entities: How many banks are forecast.
        scenarios: How many forecasts each has, with the unconditional one.
        dates: How many dates have impulse responses.
    """
    # A draw holds the last parameters, their steps, each date's parameters and a path.
    in_a_draw = sum(
        parameter_count(x.model) * (2 + dates) + len(x.model.sample.used) for x in models
    )
    if (numbers := spec.chains * spec.draws * in_a_draw) > _MOST_STORED_NUMBERS:
        raise InputError(
            f"The draws would hold {numbers:,} numbers, and the limit is "
            f"{_MOST_STORED_NUMBERS:,}. Lower `draws` and raise `thin`, or choose fewer `banks`."
        )
    figures = len(names.FORECASTING) * scenarios * spec.horizon * (len(spec.levels) + 4)
    rows = figures * (len(models) + entities)
    limits.check_result_rows(rows, "Ask for fewer `scenarios`, `banks` or `quantiles`.")
