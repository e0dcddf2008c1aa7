"""A config's model, fitted, with the reasons to doubt it."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from jobs.deposits.history import History, Start
from jobs.deposits.spec import Settings
from jobs.errors import InputError, Notice, listing
from jobs.report.numbers import amount, percent
from simcore import deposits
from simcore.deposits import DepositModel, Fit, Sample, diagnostics
from simcore.deposits.panel import spell_starts

_FEW_RESIDUALS, _SHORT_PANEL = 30, 30
_SIGNIFICANCE = 0.01
_ONE_IN_A_HUNDRED = 2.326


@dataclass(frozen=True)
class Fitted:
    name: str
    settings: Settings
    sample: Sample
    fit: Fit
    starts: tuple[Start, ...]

    def blocks(self) -> NDArray[np.float64]:
        return deposits.residual_blocks(self.sample, self.fit.residuals, self.settings.block)

    def model(self, start: Start, seed: int, fit: Fit, blocks: NDArray[np.float64]) -> DepositModel:
        """One bank's paths under this model's fit, or under a refit of it."""
        settings, (coefficients, covariance) = self.settings, fit.of_bank(start.number)
        normal = settings.shocks == "normal"
        return deposits.deposit_model(
            coefficients,
            start.balances,
            residuals=None if normal else blocks,
            sigma=fit.sigma if normal else None,
            covariance=covariance if settings.parameter_uncertainty else None,
            logs=settings.scale == "log",
            absorbing=settings.absorbing,
            seed=seed,
            entity=start.name or "",
        )


def fit_model(name: str, settings: Settings, history: History) -> tuple[Sample, Fit]:
    values = np.log(history.value) if settings.scale == "log" else history.value
    sample = deposits.lagged(values, history.bank, history.time, settings.lags, history.breaks)
    if settings.bank is not None:
        sample = sample.take(sample.bank == history.number(settings.bank, f"models.{name}.bank"))
    try:
        return sample, deposits.fit(sample, settings.estimator)
    except ValueError as error:
        raise InputError(
            f"The model {name!r} cannot be fitted to {settings.bank or 'the data'}: {error}. An "
            f"observation needs the {settings.lags} {history.calendar.frequency} balance(s) before "
            "it, with no gap. Give a longer history, fill its gaps, or lower `lags`."
        ) from None


def _doubts_about_fit(fitted: Fitted) -> Iterator[tuple[str, str]]:
    settings, sample, fit = fitted.settings, fitted.sample, fitted.fit
    if (root := deposits.largest_root(fit.coefficients)) >= 1:
        yield (
            "not_stationary",
            (
                f"is not stationary (its largest root is {root:.4f}), so its paths spread without "
                "bound and long horizons deserve little trust."
            ),
        )
    if len(sample.y) < _FEW_RESIDUALS:
        yield (
            "few_observations",
            (f"rests on {len(sample.y)} observations, which say little about rare falls."),
        )
    if settings.estimator == "fixed_effects" and len(sample.y) < _SHORT_PANEL * len(fit.banks):
        yield (
            "short_panel",
            (
                f"has {len(sample.y) / len(fit.banks):.0f} periods a bank. With so few, fixed "
                "effects understate persistence (Nickell's bias), and so the risk."
            ),
        )
    lags = settings.lags + 2
    test = diagnostics.ljung_box(sample, fit.residuals, lags, settings.lags)
    if settings.block == 1 and test.p_value < _SIGNIFICANCE:
        yield (
            "autocorrelated_residuals",
            (
                f"leaves autocorrelated residuals (Ljung-Box to lag {lags}: p = "
                f"{test.p_value:.2g}), but draws them independently. Try more `lags`, or `shocks: "
                "blocks`."
            ),
        )
    test = diagnostics.shapiro_wilk(fit.residuals)
    if settings.shocks == "normal" and test.p_value < _SIGNIFICANCE:
        yield (
            "not_normal",
            (
                f"draws normal shocks, but its residuals are not normal (Shapiro-Wilk: p = "
                f"{test.p_value:.2g}). Try `shocks: bootstrap`."
            ),
        )
    spells = np.bincount(np.cumsum(spell_starts(sample.bank, sample.time)))
    if (share := spells[spells < settings.block].sum() / len(sample.y)) > 0.05:
        yield (
            "short_spells",
            (
                f"has {percent(share)} of its residuals in spells shorter than a block, where a "
                "block repeats them. Lower `block_length`."
            ),
        )


def _doubts_about_starts(fitted: Fitted) -> Iterator[tuple[str, str]]:
    def names(starts: list[Start]) -> str:
        return listing(
            [start.name or f"a start of {amount(start.balances[-1])}" for start in starts], 4
        )

    in_logs, seen = fitted.settings.scale == "log", np.append(fitted.sample.y, fitted.sample.x)
    low, high = (np.exp if in_logs else np.asarray)((seen.min(), seen.max()))
    if far := [s for s in fitted.starts if not low / 2 <= s.balances[-1] <= 2 * high]:
        yield (
            "outside_sample",
            (
                f"was fitted on balances from {amount(low)} to {amount(high)}, and is applied far "
                f"outside them, to {names(far)}. Check the units."
            ),
        )
    fall, shock = -fitted.fit.residuals.min(), "its worst shock"
    if fitted.settings.shocks == "normal":
        fall, shock = _ONE_IN_A_HUNDRED * fitted.fit.sigma, "a one-in-a-hundred shock"
    if not in_logs and (small := [s for s in fitted.starts if fall > s.balances[-1] / 2]):
        yield (
            "scale_mismatch",
            (
                f"is in levels, so {shock}, a fall of {amount(fall)}, is the same whatever the "
                f"balance. That is over half of {names(small)}, and drives the tail. Compare "
                "`scale: log`."
            ),
        )
    if fitted.settings.estimator != "pooled" and (
        unseen := [s for s in fitted.starts if s.name and s.number not in fitted.fit.banks]
    ):
        yield (
            "no_bank_effect",
            f"has no observation of {names(unseen)}, and uses the average effect.",
        )


def doubts(fitted: Fitted) -> list[Notice]:
    found = (*_doubts_about_fit(fitted), *_doubts_about_starts(fitted))
    return [Notice(code, f"The model {fitted.name!r} {text}") for code, text in found]
