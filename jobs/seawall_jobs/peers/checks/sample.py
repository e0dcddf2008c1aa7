"""The checks of the banks and their ratios, which are made before any work starts."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from seawall_jobs.errors import InputError, Notice, check_known, listing
from seawall_jobs.formatting import counted, percent
from seawall_jobs.peers.inputs.history import FEWEST_BANKS
from seawall_jobs.peers.model.sample import Sample
from simcore.arrays import Floats

# Sorted sizes that jump by more than this factor may be in two units.
_UNIT_JUMP = 15
# For each setting of `extremes`: what was done to the banks, and what the user can do.
_EXTREME_ACTIONS = {
    "outlier": ("Set apart", "Such a bank is among the outliers. Check that its values are true."),
    "drop": ("Dropped", "Without `extremes: drop`, such a bank stays as an outlier."),
    "clip": (
        "Capped the values of",
        "If the values are true, raise `extreme_limit` or set `extremes: keep`.",
    ),
}


def require_groupable(sample: Sample) -> None:
    """Refuses a sample that is too small for the config, or has no bank that `focus` names."""
    spec, history, screening = sample.spec, sample.history, sample.screening
    reasons = {flag.bank: f"{flag.ratio} {flag.detail}" for flag in screening.flags}
    if not screening.can_be_grouped:
        dropped = [f"{bank} ({reason})" for bank, reason in reasons.items()]
        raise InputError(
            f"Only {len(sample.banks)} of {len(history.banks):,} banks can be grouped, and "
            f"{FEWEST_BANKS} are needed. Left out: {listing(dropped, 3)}. Raise `max_missing`, set "
            "`extremes: keep`, name other `ratios`, or add a `dates` step to data.prepare."
        )
    banks, group_count = sample.with_outliers.banks, spec.group_count or 2
    if group_count * sample.min_size > len(banks):
        raise InputError(
            f"{group_count} groups of at least {sample.min_size} need more than the "
            f"{len(banks):,} banks there are. Lower `group_count` or `min_size`."
        )
    _require_at_most("smoothing.size", spec.smoothing.size, history.periods, history.periods)
    _require_at_most("acf_lags", spec.acf_lags, history.periods - 1, history.periods)
    if dropped := [bank for bank in spec.focus or () if bank in reasons and bank not in banks]:
        raise InputError(f"focus: {dropped[0]!r} is dropped. Its {reasons[dropped[0]]}.")
    check_known(spec.focus, banks, "focus: the run has no bank")


def _require_at_most(key: str, value: int | None, limit: int, periods: int) -> None:
    if value and value > limit:
        raise InputError(f"{key} is {value}, and {periods} periods allow up to {limit}.")


def _find_percents(sizes: Floats) -> NDArray[np.intp]:
    """The indices of the sizes that are about a hundred times all the others."""
    ordered = np.sort(sizes)
    if ordered[0] > 0 and (jumps := ordered[1:] / ordered[:-1]).max() > _UNIT_JUMP:
        is_high = sizes > ordered[jumps.argmax()]
        if 30 < np.median(sizes[is_high]) / np.median(sizes[~is_high]) < 300:
            return np.flatnonzero(is_high)
    return np.empty(0, np.intp)


def check_units(sample: Sample) -> Iterator[Notice]:
    """Warns of banks or periods that seem to be in percent, while the rest are fractions.

    Screening misses them once they are a tenth of the values, since they then move its fences.
    """
    history = sample.history
    for ratio, sizes in zip(history.ratios, np.abs(sample.filled).swapaxes(0, 1), strict=True):
        for axis, labels in ((1, sample.banks), (0, history.times())):
            if names := [labels[index] for index in _find_percents(np.median(sizes, axis=axis))]:
                yield Notice(
                    "mixed_units",
                    f"{ratio} is about a hundred times larger for {listing(names, 3)} than for "
                    "the rest. If percent is mixed with fractions, that will decide the groups.",
                )


def check_screening(sample: Sample) -> Iterator[Notice]:
    """Warns of the banks that have too many missing values, and of those with extreme ones."""
    spec, flags = sample.spec, sample.screening.flags
    if incomplete := [flag.bank for flag in flags if flag.reason == "missing"]:
        yield Notice(
            "bank_left_out",
            f"Dropped {counted(len(incomplete), 'bank')} of {len(sample.history.banks):,} for "
            f"lacking a ratio in over {percent(spec.max_missing, 0)} of the periods: "
            f"{listing(incomplete, 3)}. Raise `max_missing`, or shorten the history, to keep more.",
        )
    if extreme := [f"{x.bank} ({x.ratio} {x.detail})" for x in flags if x.reason == "extreme"]:
        action, remedy = _EXTREME_ACTIONS[spec.extremes]
        yield Notice(
            "extreme_value",
            f"{action} {counted(len(extreme), 'bank')} as extreme: {listing(extreme, 3)}. {remedy}",
        )


def check_gaps(sample: Sample) -> Iterator[Notice]:
    """Warns of the missing values that were filled."""
    all_banks = sample.with_outliers
    is_missing = np.isnan(all_banks.observed)
    if not is_missing.any():
        return
    banks = [all_banks.banks[bank] for bank in np.flatnonzero(is_missing.any(axis=(1, 2)))]
    message = (
        f"Filled {counted(int(is_missing.sum()), 'missing value')} from the periods beside them, "
        f"for {listing(banks, 3)}."
    )
    times = sample.history.times()
    if empty := [times[period] for period in np.flatnonzero(is_missing.all(axis=(0, 1)))]:
        message += f" No bank reports in {listing(empty)}."
    yield Notice("gap", message)


def check_common_ratios(sample: Sample) -> Iterator[Notice]:
    """Warns of ratios that are the same for all banks in every period."""
    spreads = np.ptp(sample.filled, axis=0).max(axis=1)
    if common := [sample.history.ratios[ratio] for ratio in np.flatnonzero(spreads == 0)]:
        yield Notice(
            "unused_input",
            f"All banks have the same {listing(common)}, which therefore plays no part in the "
            "groups.",
        )


def check_sample(sample: Sample) -> Iterator[Notice]:
    """All the warnings about the sample."""
    yield from check_units(sample)
    yield from check_screening(sample)
    yield from check_gaps(sample)
    yield from check_common_ratios(sample)
