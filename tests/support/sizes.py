"""How often tests reject at 5%, by simulation."""

import numpy as np
from scipy import signal

from simcore.random import generator
from simcore.satellites import diagnostics, stability
from simcore.satellites.persistent import Regression


def carried(shocks, weights):
    """An autoregression along the last axis."""
    return signal.lfilter([1.0], np.append(1.0, np.negative(weights)), shocks)


def rate(trial, count):
    """The mean outcome of so many seeded trials, of which nine in ten must have one."""
    outcomes = np.array([trial(generator(7, n)) for n in range(count)], float)
    assert np.all(np.isnan(outcomes).mean(axis=0) <= 0.1)
    rates = np.nanmean(outcomes, axis=0)
    print(np.round(100 * rates, 1))
    return rates


def assert_size(rates, count, slack=0.0, least=0.05):
    """Within 3.5 standard errors of 5%, and so at most `slack` over it, or as low as `least`."""
    errors = 3.5 * np.sqrt(np.array([least * (1 - least), 0.05 * 0.95]) / count)
    assert np.all((rates >= least - errors[0]) & (rates <= 0.05 + slack + errors[1])), rates


def regression_p_values(sample, random, draws=19):
    """By the test's name, with Chow's at the middle. With 19 draws a size of 5% is still exact."""
    fit = Regression(sample)
    statistics = {
        "jarque_bera": diagnostics.jarque_bera,
        "white": diagnostics.white(fit),
        "reset": diagnostics.reset(fit),
        "chow": stability.chow(fit, sample.y.shape[1] // 2),
        "qlr": stability.qlr(fit).statistic,
        "cusum": stability.Cusum(fit).statistic,
    }
    verdicts = fit.verdicts(list(statistics.values()), random, draws)
    return {name: verdict.p_value for name, verdict in zip(statistics, verdicts, strict=True)}
