"""Why an equation cannot be estimated, for all banks or for one."""

from collections import defaultdict
from collections.abc import Mapping

import numpy as np

from seawall_jobs.errors import InputError, listing
from seawall_jobs.formatting import counted, number
from seawall_jobs.satellites.model.design import Design
from simcore.arrays import Flags
from simcore.satellites.panel import FEWEST_FOR_A_BANK
from simcore.satellites.sample import Within, inverse, within

_SPARE_OBSERVATIONS = 3
_MEAN_GROUPS = ("pooled_mean_group", "mean_group")
# A column's part in an exact combination is rounding if it is under this share of the whole.
_NEGLIGIBLE = 1e-5
_REASONS_TOLD = 3


def _losses_of_periods(design: Design, banks: slice) -> str:
    """What takes a series' values down to the observations that can be fitted."""
    subject = design.subject
    present = np.isfinite(design.level[banks])
    wanted = present & design.allowed[banks]
    values = counted(present.sum(), "value" if subject.link == "linear" else "positive value")
    text = f"{subject.series} has {values}"
    if wanted.sum() < present.sum():
        has_pandemic = design.leaves_out_pandemic and design.pandemic[banks].any()
        rules = (
            "`sample`, `leave_out` and the pandemic" if has_pandemic else "`sample` and `leave_out`"
        )
        text += f", of which {rules} leave {wanted.sum():,}"
    missing = np.isnan(design.sample.x[banks][wanted]).sum(axis=0)
    if missing.any():
        text += f", and {design.column_names[missing.argmax()]} is missing in {missing.max():,}"
        text += " of those periods"
    return text


def _dependence(design: Design, data: Within, columns: Flags, place: int) -> str:
    """How the column at `place` follows from the earlier ones of `columns`. The series is last."""
    series = f"the change in {design.subject.series}" if design.long_run else design.subject.series
    names, moments = [*design.column_names, series], data.moments.sum(axis=0)
    if not moments[place, place]:
        return f"{names[place]} never moves"
    earlier = np.flatnonzero(columns[:place])
    weights = inverse(moments[np.ix_(earlier, earlier)])[0] @ moments[earlier, place]
    shares = np.abs(weights) * np.sqrt(moments[earlier, earlier] / moments[place, place])
    parts = np.flatnonzero(shares > _NEGLIGIBLE)
    others, means = [names[n] for n in earlier[parts]], data.means[data.counts > 0]
    offset = np.abs(means[:, place] - means[:, earlier] @ weights).max()
    if offset > _NEGLIGIBLE * np.sqrt(moments[place, place] / data.counts.sum()):
        others.append("a constant")
    if len(others) == len(parts) == 1:
        return f"{names[place]} is {number(weights[parts[0]])} times {others[0]}"
    return f"{names[place]} is a combination of {' and '.join(others)}"


def _least_for_a_bank(design: Design) -> int:
    if design.estimator.method == "bank_by_bank":
        return FEWEST_FOR_A_BANK
    if design.estimator.method in _MEAN_GROUPS:
        return design.fixed + 1 + _SPARE_OBSERVATIONS
    return 1


def why_not_estimated(design: Design, banks: Flags) -> dict[int, str]:
    """For each of the flagged banks, by its row, why the estimator has no estimate for it."""
    data, least, reasons = within(design.sample), _least_for_a_bank(design), {}
    for bank in np.flatnonzero(banks).tolist():
        rows = slice(bank, bank + 1)
        alone = Within._make(part[rows] for part in data)
        count, moments = alone.counts[0], alone.moments[0]
        known = inverse(moments)[1]
        # Under error correction a short-run term may stand still: the bank takes the others' mean.
        may_stand = np.arange(len(known)) < len(known) - len(design.long_run) - 2
        is_excused = may_stand & (np.diag(moments) == 0) & bool(design.long_run)
        faults = np.flatnonzero(~known & ~is_excused)
        if count < least - is_excused.sum() or not count or not len(faults):
            enough = f", and the method needs {least}" if count else ""
            reasons[bank] = (
                f"it has {counted(count, 'period') if count else 'no period'} to fit{enough} "
                f"({_losses_of_periods(design, rows)})"
            )
        else:
            fault = _dependence(design, alone, known, faults[0])
            reasons[bank] = f"in its periods {fault}, so its own regression cannot be fitted"
    return reasons


def by_reason(design: Design, reasons: Mapping[int, str]) -> str:
    """Sentences that name the banks with each reason, such as `For A, B: it has no period.`"""
    banks = defaultdict(list)
    for bank, reason in reasons.items():
        banks[reason].append(design.subject.banks[bank])
    groups = sorted(banks.items(), key=lambda group: -len(group[1]))
    sentences = [f"For {listing(names, 5)}: {reason}." for reason, names in groups[:_REASONS_TOLD]]
    if others := sum(len(names) for _, names in groups[_REASONS_TOLD:]):
        sentences.append(f"Other reasons hold for {counted(others, 'more bank')}.")
    return " ".join(sentences)


def _check_size(design: Design) -> None:
    key, used, method = design.subject.key, design.sample.used, design.estimator.method
    counts, size = used.sum(axis=1), design.fixed + design.most_terms
    if (counts - 1).clip(0).sum() < size + _SPARE_OBSERVATIONS:
        raise InputError(
            f"{key} has {counts.sum():,} observations with all their values, too few for "
            f"{size + max(int(np.count_nonzero(counts)), 1)} coefficients: "
            f"{_losses_of_periods(design, slice(None))}. Give more periods, or take fewer terms."
        )
    pairs = (used[:, 1:] & used[:, :-1]).sum()
    if method == "instrumental_variables" and pairs < size + _SPARE_OBSERVATIONS:
        raise InputError(
            f"{key}: `{method}` fits changes, and only {pairs:,} of the {counts.sum():,} "
            "observations follow another. Fill the gaps, or use `method: fixed_effects`."
        )
    least = _least_for_a_bank(design)
    if (counts >= least).sum() < 1 + (method in _MEAN_GROUPS):
        is_short = counts < least
        if not is_short.any():
            raise InputError(
                f"{key}: `{method}` takes a mean over banks, and the table has only "
                f"{design.subject.banks[0]}. Use `method: dynamic_fixed_effects`."
            )
        raise InputError(
            f"{key}: `{method}` fits each bank alone, and too few banks have the {least} periods "
            f"that it takes. {by_reason(design, why_not_estimated(design, is_short))} Use a "
            "longer history, fewer terms or a pooled method."
        )


def check_design(design: Design) -> None:
    """Refuses an equation that its sample is too short or too flat for, with the reason."""
    _check_size(design)
    if design.estimator.method == "moving_average":
        return
    key, data = design.subject.key, within(design.sample)
    moments = data.moments.sum(axis=0)
    if not np.isfinite(moments).all():
        raise InputError(f"{key}: a value is too large to be meant. Check the units.")
    # A search's candidates may be collinear, since no model takes them all.
    kept = [*range(design.fixed), len(moments) - 1]
    known = np.zeros(len(moments), bool)
    known[kept] = inverse(moments[np.ix_(kept, kept)])[1]
    place = next((place for place in kept if not known[place]), None)
    if place is None:
        return
    where = "within each bank's fitted periods" if design.subject.banks else "in the fitted periods"
    consequence = (
        "there is nothing to estimate. Type its equation into the solvency config"
        if place == kept[-1]
        else "its coefficient cannot be told. Remove it, or widen the sample"
    )
    fault = _dependence(design, data, known, place)
    raise InputError(f"{key}: {where}, {fault}, so {consequence}.")
