"""Simulated panels whose coefficients are known."""

import numpy as np
from scipy import signal

from simcore.satellites.sample import Sample


def dynamic_panel(random, banks, periods, root=0.5):
    """y = effect + root y[t-1] + x + e, where x is the same for all and the banks share shocks."""
    x = np.tile(random.standard_normal(periods + 31), (banks, 1))
    e = random.standard_normal(x.shape) + 0.5 * random.standard_normal(periods + 31)
    y = signal.lfilter([1.0], [1.0, -root], x + e) + random.normal(10, 3, (banks, 1))
    columns = np.stack((y[:, 30:-1], x[:, 31:]), axis=-1)
    return Sample(y[:, 31:], columns, np.ones((banks, periods), bool))


def error_correcting(random, banks, periods, tilt=0.0):
    """Δy = effect + 0.3 Δx + speed (y[t-1] - x) + e. `tilt` raises the noisier banks' long run."""
    x = np.cumsum(random.standard_normal((banks, periods + 1)), axis=1)
    speed, effect = random.uniform(-0.6, -0.2, banks), random.standard_normal(banks)
    scale = random.uniform(0.5, 2, banks)
    long_run = 1 + tilt * (scale - 1)
    drive = effect[:, None] + scale[:, None] * random.standard_normal((banks, periods))
    drive += 0.3 * np.diff(x) - (speed * long_run)[:, None] * x[:, 1:]
    y = np.empty_like(x)
    y[:, 0] = long_run * x[:, 0] - effect / speed
    for t in range(periods):
        y[:, t + 1] = (1 + speed) * y[:, t] + drive[:, t]
    columns = np.stack((np.diff(x), y[:, :-1], x[:, 1:]), axis=-1)
    return Sample(np.diff(y), columns, np.ones((banks, periods), bool))
