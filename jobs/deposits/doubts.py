"""Reasons to doubt a fitted deposit model. Each message goes on from the model's name."""

from collections.abc import Iterator, Sequence

import numpy as np

from jobs.deposits.fitted import Fitted
from jobs.deposits.history import Start
from jobs.deposits.spec import DepositsSpec
from jobs.errors import Notice, listing
from jobs.report.numbers import amount, percent
from simcore import deposits
from simcore.deposits import diagnostics
from simcore.deposits.panel import spell_starts

_FEW_RESIDUALS, _SHORT_PANEL = 30, 30
_SIGNIFICANCE = 0.01
_ONE_IN_A_HUNDRED = 2.326
# A bank is unlike the pool if, over enough periods, its residuals' deviation is off by this factor,
# or their mean by so many standard errors.
_ENOUGH_PERIODS, _DEVIATION_FACTOR, _MEAN_ERRORS = 8, 2.0, 4.0


def _names(starts: Sequence[Start]) -> str:
    return listing([x.name or f"a start of {amount(x.balances[-1])}" for x in starts], 4)


def _about_fit(fitted: Fitted) -> Iterator[Notice]:
    rows, fit = len(fitted.sample.y), fitted.fit
    if (root := deposits.largest_root(fit.coefficients)) >= 1:
        yield Notice(
            "not_stationary",
            f"is not stationary (its largest root is {root:.4f}), so its paths spread without "
            "bound and long horizons deserve little trust.",
        )
    if rows < _FEW_RESIDUALS:
        yield Notice(
            "few_observations", f"rests on {rows} observations, which say little about rare falls."
        )
    if fitted.settings.estimator == "fixed_effects" and rows < _SHORT_PANEL * len(fit.banks):
        yield Notice(
            "short_panel",
            f"has {rows / len(fit.banks):.0f} periods a bank. With so few, fixed effects "
            "understate persistence (Nickell's bias), and so the risk.",
        )


def _about_shocks(fitted: Fitted) -> Iterator[Notice]:
    settings, sample, residuals = fitted.settings, fitted.sample, fitted.fit.residuals
    lags = settings.lags + 2
    test = diagnostics.ljung_box(sample, residuals, lags, settings.lags)
    if settings.block == 1 and test.p_value < _SIGNIFICANCE:
        yield Notice(
            "autocorrelated_residuals",
            f"leaves autocorrelated residuals (Ljung-Box to lag {lags}: p = {test.p_value:.2g}), "
            "but draws them independently. Try more `lags`, or `shocks: blocks`.",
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


def _about_starts(fitted: Fitted) -> Iterator[Notice]:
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


def _about_pooling(fitted: Fitted) -> Iterator[Notice]:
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
            f"may misjudge banks that are unlike the rest. It {'; and it '.join(found)}. Pool "
            "banks that are alike, or compare a model of one `bank`.",
        )


def unused_keys(spec: DepositsSpec) -> list[Notice]:
    every, usual = spec.settings.values(), DepositsSpec.model_fields["block_length"].default
    if any(x.shocks == "blocks" for x in every) or all(x.block_length == usual for x in every):
        return []
    message = "block_length has no effect, as shocks are drawn singly. Add `shocks: blocks`."
    return [Notice("unused_input", message)]


def doubts(fitted: Fitted) -> list[Notice]:
    return [
        Notice(doubt.code, f"The model {fitted.title} {doubt.message}")
        for look in (_about_fit, _about_shocks, _about_starts, _about_pooling)
        for doubt in look(fitted)
    ]
