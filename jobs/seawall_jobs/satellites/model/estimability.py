"""Why an equation cannot be estimated, for all banks or for one."""

from collections import defaultdict
from collections.abc import Mapping

import numpy as np

from seawall_jobs.errors import InputError, listing
from seawall_jobs.formatting import counted, number
from seawall_jobs.satellites.model.design import Design
from simcore.arrays import Flags
from simcore.satellites.estimator import MEAN_GROUPS
from simcore.satellites.panel import FEWEST_FOR_A_BANK
from simcore.satellites.sample import Within, inverse, within

_SPARE_OBSERVATIONS = 3
# A column's part in an exact combination is rounding if it is under this share of the whole.
_NEGLIGIBLE = 1e-5
_MOST_REASONS = 3


def _describe_lost_periods(design: Design, banks: slice) -> str:
    """Says how many values these banks have of the series, and what keeps some from the fit."""
    dependent = design.dependent
    present = np.isfinite(design.level[banks])
    allowed = present & design.allowed[banks]
    values = counted(present.sum(), "value" if dependent.link == "linear" else "positive value")
    text = f"{dependent.series} has {values}"
    if allowed.sum() < present.sum():
        rules = "`sample` and `leave_out`"
        if design.leaves_out_pandemic and design.pandemic[banks].any():
            rules = "`sample`, `leave_out` and the pandemic"
        text += f", of which {rules} leave {allowed.sum():,}"
    missing = np.isnan(design.sample.x[banks][allowed]).sum(axis=0)
    if missing.any():
        text += f", and {design.column_names[missing.argmax()]} is missing in {missing.max():,}"
        text += " of those periods"
    return text


def _describe_collinearity(design: Design, data: Within, identified: Flags, column: int) -> str:
    """Says how a column follows from the identified ones before it. The series is the last."""
    series = design.dependent.series
    names = [*design.column_names, f"the change in {series}" if design.long_run else series]
    moments = data.moments.sum(axis=0)
    if not moments[column, column]:
        return f"{names[column]} never moves"
    earlier = np.flatnonzero(identified[:column])
    weights = inverse(moments[np.ix_(earlier, earlier)])[0] @ moments[earlier, column]
    shares = np.abs(weights) * np.sqrt(moments[earlier, earlier] / moments[column, column])
    parts = np.flatnonzero(shares > _NEGLIGIBLE)
    part_names = [names[n] for n in earlier[parts]]
    means = data.means[data.counts > 0]
    offset = np.abs(means[:, column] - means[:, earlier] @ weights).max()
    if offset > _NEGLIGIBLE * np.sqrt(moments[column, column] / data.counts.sum()):
        part_names.append("a constant")
    if len(part_names) == len(parts) == 1:
        return f"{names[column]} is {number(weights[parts[0]])} times {part_names[0]}"
    return f"{names[column]} is a combination of {' and '.join(part_names)}"


def _fewest_periods_for_a_bank(design: Design) -> int:
    if design.estimator.method == "bank_by_bank":
        return FEWEST_FOR_A_BANK
    if design.estimator.method in MEAN_GROUPS:
        return design.fixed_columns + 1 + _SPARE_OBSERVATIONS
    return 1


def _why_bank_is_not_estimated(design: Design, data: Within, bank: int) -> str:
    rows = slice(bank, bank + 1)
    bank_data = Within._make(part[rows] for part in data)
    count, moments = bank_data.counts[0], bank_data.moments[0]
    identified = inverse(moments)[1]
    # Under error correction a short-run term may be constant: the bank takes the others' mean.
    is_excused = np.zeros_like(identified)
    if design.long_run:
        short_run = slice(len(identified) - len(design.long_run) - 2)
        is_excused[short_run] = np.diag(moments)[short_run] == 0
    collinear = np.flatnonzero(~identified & ~is_excused)
    fewest = _fewest_periods_for_a_bank(design)
    if not count:
        return f"it has no period to fit ({_describe_lost_periods(design, rows)})"
    if count < fewest - is_excused.sum() or not len(collinear):
        return (
            f"it has {counted(count, 'period')} to fit, and the method needs {fewest} "
            f"({_describe_lost_periods(design, rows)})"
        )
    collinearity = _describe_collinearity(design, bank_data, identified, collinear[0])
    return f"in its periods {collinearity}, so its own regression cannot be fitted"


def why_not_estimated(design: Design, banks: Flags) -> dict[int, str]:
    """Why the estimator has no estimate for each of the flagged (banks,), by the bank's row."""
    data = within(design.sample)
    rows = np.flatnonzero(banks).tolist()
    return {bank: _why_bank_is_not_estimated(design, data, bank) for bank in rows}


def describe_reasons(design: Design, reasons: Mapping[int, str]) -> str:
    """Sentences that name the banks with each reason, such as `For A, B: it has no period.`"""
    banks_by_reason = defaultdict(list)
    for bank, reason in reasons.items():
        banks_by_reason[reason].append(design.dependent.banks[bank])
    ranked = sorted(banks_by_reason.items(), key=lambda item: -len(item[1]))
    sentences = [f"For {listing(names, 5)}: {reason}." for reason, names in ranked[:_MOST_REASONS]]
    if others := sum(len(names) for _, names in ranked[_MOST_REASONS:]):
        sentences.append(f"Other reasons hold for {counted(others, 'more bank')}.")
    return " ".join(sentences)


def _require_enough_observations(design: Design) -> None:
    key = design.dependent.key
    method = design.estimator.method
    used = design.sample.used
    counts = used.sum(axis=1)
    slopes = design.fixed_columns + design.most_candidates
    if (counts - 1).clip(0).sum() < slopes + _SPARE_OBSERVATIONS:
        raise InputError(
            f"{key} has {counts.sum():,} observations with all their values, too few for "
            f"{slopes + max(int(np.count_nonzero(counts)), 1)} coefficients: "
            f"{_describe_lost_periods(design, slice(None))}. Give more periods, or take fewer "
            "terms."
        )
    pairs = (used[:, 1:] & used[:, :-1]).sum()
    if method == "instrumental_variables" and pairs < slopes + _SPARE_OBSERVATIONS:
        raise InputError(
            f"{key}: `{method}` fits changes, and only {pairs:,} of the {counts.sum():,} "
            "observations follow another. Fill the gaps, or use `method: fixed_effects`."
        )
    fewest_periods = _fewest_periods_for_a_bank(design)
    fewest_banks = 2 if method in MEAN_GROUPS else 1
    is_short = counts < fewest_periods
    if (~is_short).sum() >= fewest_banks:
        return
    if not is_short.any():
        raise InputError(
            f"{key}: `{method}` takes a mean over banks, and the table has only "
            f"{design.dependent.banks[0]}. Use `method: dynamic_fixed_effects`."
        )
    reasons = describe_reasons(design, why_not_estimated(design, is_short))
    raise InputError(
        f"{key}: `{method}` fits each bank alone, and too few banks have the {fewest_periods} "
        f"periods that it takes. {reasons} Use a longer history, fewer terms or a pooled method."
    )


def require_estimable(design: Design) -> None:
    """Refuses an equation whose sample is too short or is collinear, with the reason."""
    _require_enough_observations(design)
    if design.estimator.method == "moving_average":
        return
    key = design.dependent.key
    data = within(design.sample)
    moments = data.moments.sum(axis=0)
    if not np.isfinite(moments).all():
        raise InputError(f"{key}: a value is too large to be meant. Check the units.")
    # A search's candidates may be collinear, since no model takes them all.
    series_column = len(moments) - 1
    checked = [*range(design.fixed_columns), series_column]
    identified = np.zeros(len(moments), bool)
    identified[checked] = inverse(moments[np.ix_(checked, checked)])[1]
    column = next((column for column in checked if not identified[column]), None)
    if column is None:
        return
    periods = "in the fitted periods"
    if design.dependent.banks:
        periods = "within each bank's fitted periods"
    consequence = "its coefficient is not identified. Remove it, or widen the sample"
    if column == series_column:
        consequence = "there is nothing to estimate. Type its equation into the solvency config"
    collinearity = _describe_collinearity(design, data, identified, column)
    raise InputError(f"{key}: {periods}, {collinearity}, so {consequence}.")
