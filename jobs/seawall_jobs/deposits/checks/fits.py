"""Checks of a fitted deposit model."""

from collections.abc import Iterator, Sequence

import numpy as np

from seawall_jobs.deposits.inputs.history import History
from seawall_jobs.deposits.inputs.starts import Start
from seawall_jobs.deposits.model.fitted import Fitted, FittedAutoregression, FittedScaled
from seawall_jobs.deposits.spec import DepositsSpec
from seawall_jobs.errors import Notice, listing
from seawall_jobs.formatting import amount, counted, percent
from simcore import deposits
from simcore.deposits import diagnostics
from simcore.deposits.panel import spell_starts
from simcore.deposits.scaled import FEWEST_CHANGES

_FEW_RESIDUALS, _SHORT_PANEL = 30, 30
_SIGNIFICANCE = 0.01
_ONE_IN_A_HUNDRED = 2.326
# A bank is unlike the pool if, over enough periods, its residuals' deviation is off by this factor,
# or their mean by so many standard errors.
_ENOUGH_PERIODS, _DEVIATION_FACTOR, _MEAN_ERRORS = 8, 2.0, 4.0


def _names(starts: Sequence[Start]) -> str:
    return listing([x.name or f"a start of {amount(x.balances[-1])}" for x in starts], 4)


def _check_fit(fitted: FittedAutoregression) -> Iterator[Notice]:
    rows, fit = len(fitted.sample.y), fitted.fit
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
    if (
        settings.shocks == "normal"
        and (p := diagnostics.shapiro_wilk(residuals).p_value) < _SIGNIFICANCE
    ):
        yield Notice(
            "not_normal",
            f"draws normal shocks, but its residuals are not normal (Shapiro-Wilk: p = {p:.2g}). "
            "Try `shocks: bootstrap`.",
        )
    spells = np.bincount(np.cumsum(spell_starts(sample.bank, sample.time)))
    if (share := spells[spells < settings.block].sum() / len(residuals)) > 0.05:
        yield Notice(
            "short_spells",
            f"has {percent(share)} of its residuals in spells shorter than a block, where a block "
            "repeats them. Lower `block_length`.",
        )


def _check_starts(fitted: FittedAutoregression) -> Iterator[Notice]:
    settings, fit, starts = fitted.settings, fitted.fit, fitted.starts
    seen = np.append(fitted.sample.y, fitted.sample.x)
    low, high = (np.exp if settings.scale == "log" else np.asarray)((seen.min(), seen.max()))
    if far := [start for start in starts if not low / 2 <= start.balances[-1] <= 2 * high]:
        yield Notice(
            "outside_sample",
            f"was fitted on balances from {amount(low)} to {amount(high)}, and is applied far "
            f"outside them, to {_names(far)}. Check the units.",
        )
    fall, shock = -fit.residuals.min(), "its worst shock"
    if settings.shocks == "normal":
        fall, shock = _ONE_IN_A_HUNDRED * fit.sigma, "a one-in-a-hundred shock"
    if settings.scale == "level" and (small := [x for x in starts if fall > x.balances[-1] / 2]):
        yield Notice(
            "scale_mismatch",
            f"is in levels, so {shock}, a fall of {amount(fall)}, is the same whatever the "
            f"balance. That is over half of {_names(small)}, and drives the tail. Compare `scale: "
            "log`.",
        )
    unseen = [start for start in starts if start.name and start.number not in fit.banks]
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
    deviations = np.sqrt(
        np.bincount(bank, (residuals - means[bank]) ** 2) / np.maximum(counts - 1, 1)
    )
    drift = _MEAN_ERRORS * deviations / np.sqrt(np.maximum(counts, 1))
    differences = {
        "understates the risk of {}, whose own shocks are over twice the pool's": (
            deviations > _DEVIATION_FACTOR * fitted.fit.sigma
        ),
        "understates the risk of {}, which grew less than it expects": means < -drift,
        "overstates the risk of {}, whose own shocks are under half the pool's": (
            deviations < fitted.fit.sigma / _DEVIATION_FACTOR
        ),
    }
    found = []
    for text, differs in differences.items():
        numbers = set(np.flatnonzero(differs & (counts >= _ENOUGH_PERIODS)).tolist())
        if unlike := [start for start in fitted.starts if start.number in numbers]:
            found.append(text.format(_names(unlike)))
    if found:
        yield Notice(
            "unlike_the_pool",
            f"may misjudge banks that are unlike the rest. It {'; and it '.join(found)}. With "
            "`estimator: scaled` and named banks, each has its own volatility.",
        )


def _check_histories(fitted: FittedScaled) -> Iterator[Notice]:
    changes = fitted.fit.banks.changes
    if new := [start for start in fitted.starts if changes[start.number] < FEWEST_CHANGES]:
        yield Notice(
            "short_history",
            f"knows fewer than {FEWEST_CHANGES} changes of {_names(new)}, so the typical bank's "
            "volatility makes up much of theirs.",
        )


def check_model(fitted: Fitted) -> list[Notice]:
    """Each check's message goes on from the model's name."""
    notices = list(_check_shocks(fitted))
    if isinstance(fitted, FittedScaled):
        notices += _check_histories(fitted)
    elif isinstance(fitted, FittedAutoregression):
        for check in (_check_fit, _check_autocorrelation, _check_starts, _check_pooling):
            notices += check(fitted)
    return [Notice(x.code, f"The model {fitted.title} {x.message}") for x in notices]


def check_mergers(models: Sequence[Fitted], history: History) -> list[Notice]:
    """Says which rises the scaled models leave out, the largest amounts first."""
    rows = {row for x in models if isinstance(x, FittedScaled) for row in x.fit.mergers.tolist()}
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


def check_unused_keys(spec: DepositsSpec) -> Iterator[Notice]:
    models, usual = spec.settings.values(), DepositsSpec.model_fields["block_length"].default
    if all(x.shocks != "blocks" for x in models) and any(x.block_length != usual for x in models):
        message = "block_length has no effect, as shocks are drawn singly. Add `shocks: blocks`."
        yield Notice("unused_input", message)
    if spec.start and len(spec.start) > 1 and all(x.is_scaled for x in models):
        message = "Only the last balance of `start` counts: a scaled model has no momentum."
        yield Notice("unused_input", message)
