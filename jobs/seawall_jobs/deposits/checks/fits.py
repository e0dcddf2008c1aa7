"""Warnings about a fitted deposit model.

The private checks give the rest of a sentence, which `check_model` starts with the model's name.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from seawall_jobs.deposits.inputs.history import History
from seawall_jobs.deposits.inputs.starts import Start
from seawall_jobs.deposits.model.fitted import Fitted, FittedAutoregression, FittedScaled
from seawall_jobs.errors import Notice, listing
from seawall_jobs.formatting import amount, counted, percent
from simcore import deposits
from simcore.deposits import diagnostics
from simcore.deposits.panel import spell_starts
from simcore.deposits.scaled import FEWEST_CHANGES

_FEW_RESIDUALS = 30
# A panel is short if it has fewer periods than this for each bank.
_SHORT_PANEL = 30
_SIGNIFICANCE = 0.01
# The standard normal's 99% quantile.
_ONE_IN_A_HUNDRED = 2.326
# A bank is unlike the pool if, over enough periods, its residuals' standard deviation is off by
# this factor, or their mean by so many standard errors.
_ENOUGH_PERIODS = 8
_SD_FACTOR = 2.0
_MEAN_ERRORS = 4.0


def _names(starts: Sequence[Start]) -> str:
    names = [start.name or f"a start of {amount(start.balances[-1])}" for start in starts]
    return listing(names, 4)


def _check_fit(fitted: FittedAutoregression) -> Iterator[Notice]:
    fit = fitted.fit
    rows = len(fitted.sample.y)
    if (root := deposits.largest_root(fit.coefficients)) >= 1:
        yield Notice(
            "not_stationary",
            f"is not stationary (its largest root is {root:.4f}), so its paths spread without "
            "bound and long horizons deserve little trust.",
        )
    if fitted.settings.estimator == "fixed_effects" and rows < _SHORT_PANEL * len(fit.banks):
        yield Notice(
            "short_panel",
            f"has {rows / len(fit.banks):.0f} periods a bank. With so few, fixed effects "
            "understate persistence (Nickell's bias), and so the risk.",
        )


def _check_autocorrelation(fitted: FittedAutoregression) -> Iterator[Notice]:
    settings, sample, residuals = fitted.settings, fitted.sample, fitted.residuals
    lags = settings.lags + 2
    test = diagnostics.ljung_box(sample, residuals, lags, settings.lags)
    if settings.block == 1 and test.p_value < _SIGNIFICANCE:
        yield Notice(
            "autocorrelated_residuals",
            f"leaves autocorrelated residuals (Ljung-Box to lag {lags}: p = {test.p_value:.2g}), "
            "but draws them independently. Try more `lags`, or `shocks: blocks`.",
        )


def _check_shocks(fitted: Fitted) -> Iterator[Notice]:
    settings, sample, residuals = fitted.settings, fitted.sample, fitted.residuals
    if (rows := len(residuals)) < _FEW_RESIDUALS:
        yield Notice(
            "few_observations", f"rests on {rows} observations, which say little about rare falls."
        )
    if settings.shocks == "normal":
        p_value = diagnostics.shapiro_wilk(residuals).p_value
        if p_value < _SIGNIFICANCE:
            yield Notice(
                "not_normal",
                "draws normal shocks, but its residuals are not normal (Shapiro-Wilk: p = "
                f"{p_value:.2g}). Try `shocks: bootstrap`.",
            )
    spell_lengths = np.bincount(np.cumsum(spell_starts(sample.bank, sample.time)))
    if (share := spell_lengths[spell_lengths < settings.block].sum() / len(residuals)) > 0.05:
        yield Notice(
            "short_spells",
            f"has {percent(share)} of its residuals in spells shorter than a block, where a block "
            "repeats them. Lower `block_length`.",
        )


def _check_start_range(fitted: FittedAutoregression) -> Iterator[Notice]:
    values = np.append(fitted.sample.y, fitted.sample.x)
    low, high = values.min(), values.max()
    if fitted.settings.scale == "log":
        low, high = np.exp((low, high))
    if far := [start for start in fitted.starts if not low / 2 <= start.balances[-1] <= 2 * high]:
        yield Notice(
            "outside_sample",
            f"was fitted on balances from {amount(low)} to {amount(high)}, and is applied far "
            f"outside them, to {_names(far)}. Check the units.",
        )


def _check_shocks_in_levels(fitted: FittedAutoregression) -> Iterator[Notice]:
    if fitted.settings.scale != "level":
        return
    if fitted.settings.shocks == "normal":
        shock = "a one-in-a-hundred shock"
        fall = _ONE_IN_A_HUNDRED * fitted.fit.sigma
    else:
        shock = "its worst shock"
        fall = -fitted.residuals.min()
    if small := [start for start in fitted.starts if fall > start.balances[-1] / 2]:
        yield Notice(
            "scale_mismatch",
            f"is in levels, so {shock}, a fall of {amount(fall)}, is the same whatever the "
            f"balance. That is over half of {_names(small)}, and drives the tail. Compare `scale: "
            "log`.",
        )


def _check_unseen_banks(fitted: FittedAutoregression) -> Iterator[Notice]:
    settings = fitted.settings
    unseen = [
        start for start in fitted.starts if start.name and start.number not in fitted.fit.banks
    ]
    if settings.bank is not None and unseen:
        yield Notice(
            "outside_sample",
            f"is fitted to {settings.bank} alone, so it draws {_names(unseen)} towards that bank's "
            "size, with that bank's shocks. Read only its own bank's figures.",
        )
    if settings.estimator != "pooled" and unseen:
        yield Notice(
            "no_bank_effect",
            f"has no observation of {_names(unseen)}, and uses the average effect.",
        )


def _check_pooling(fitted: FittedAutoregression) -> Iterator[Notice]:
    """Every bank gets the pool's shocks, which may be nothing like its own."""
    bank, residuals = fitted.sample.bank, fitted.fit.residuals
    counts = np.bincount(bank)
    means = np.bincount(bank, residuals) / np.maximum(counts, 1)
    sds = np.sqrt(np.bincount(bank, (residuals - means[bank]) ** 2) / np.maximum(counts - 1, 1))
    mean_limit = _MEAN_ERRORS * sds / np.sqrt(np.maximum(counts, 1))
    differences = {
        "understates the risk of {}, whose own shocks are over twice the pool's": (
            sds > _SD_FACTOR * fitted.fit.sigma
        ),
        "understates the risk of {}, which grew less than it expects": means < -mean_limit,
        "overstates the risk of {}, whose own shocks are under half the pool's": (
            sds < fitted.fit.sigma / _SD_FACTOR
        ),
    }
    clauses = []
    for clause, differs in differences.items():
        numbers = set(np.flatnonzero(differs & (counts >= _ENOUGH_PERIODS)).tolist())
        if unlike := [start for start in fitted.starts if start.number in numbers]:
            clauses.append(clause.format(_names(unlike)))
    if clauses:
        yield Notice(
            "unlike_the_pool",
            f"may misjudge banks that are unlike the rest. It {'; and it '.join(clauses)}. With "
            "`estimator: scaled` and named banks, each has its own volatility.",
        )


def _check_histories(fitted: FittedScaled) -> Iterator[Notice]:
    changes = fitted.fit.banks.changes
    if new := [start for start in fitted.starts if changes[start.number] < FEWEST_CHANGES]:
        yield Notice(
            "short_history",
            f"has fewer than {FEWEST_CHANGES} changes of {_names(new)}, so the typical bank's "
            "volatility makes up much of theirs.",
        )


_AUTOREGRESSION_CHECKS = (
    _check_fit,
    _check_autocorrelation,
    _check_start_range,
    _check_shocks_in_levels,
    _check_unseen_banks,
    _check_pooling,
)


def check_model(fitted: Fitted) -> list[Notice]:
    """The warnings about one model on one pool."""
    notices = list(_check_shocks(fitted))
    if isinstance(fitted, FittedScaled):
        notices += _check_histories(fitted)
    elif isinstance(fitted, FittedAutoregression):
        for check in _AUTOREGRESSION_CHECKS:
            notices += check(fitted)
    return [Notice(notice.code, f"The model {fitted.title} {notice.message}") for notice in notices]


def check_ungrouped_banks(fits: Sequence[Fitted]) -> Iterator[Notice]:
    """Warns of the banks that a model of groups, whose fits these are, fits on all banks."""
    names = [
        start.name
        for fitted in fits
        if fitted.settings.by_group and not fitted.group
        for start in fitted.starts
    ]
    if names:
        yield Notice(
            "no_group",
            "These banks are outliers, are not in `groups`, or have a group with too little "
            f"history, and so are fitted on all banks: {listing(names, 5)}.",
        )


def check_mergers(models: Sequence[Fitted], history: History) -> list[Notice]:
    """Says which rises the scaled models leave out, the largest amounts first."""
    scaled = [fitted for fitted in models if isinstance(fitted, FittedScaled)]
    rows = {row for fitted in scaled for row in fitted.fit.mergers.tolist()}
    if not rows:
        return []
    rises = [
        f"{history.names[history.bank[row]]} in {history.calendar.label(history.time[row])} "
        f"(+{percent(history.value[row] / history.value[row - 1] - 1, 0)})"
        for row in sorted(rows, key=lambda row: (history.value[row - 1] - history.value[row], row))
    ]
    message = (
        f"The scaled model takes {counted(len(rises), 'sudden rise')} for mergers or the like, "
        f"and leaves them out of volatility and shocks: {listing(rises, 4)}. The table `mergers` "
        "has all."
    )
    return [Notice("merger_jump", message)]
