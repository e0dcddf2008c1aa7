"""The forecasts' explanatory series, each at its own frequency, on the ratios' clock.

Time on that clock is in periods of the ratios, and period t runs from t - 1 to t.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from seawall_jobs.errors import InputError
from seawall_jobs.peers.inputs.history import History
from seawall_jobs.peers.spec import PeersSpec
from seawall_jobs.tables import Calendar, Inputs
from simcore.arrays import Floats
from simcore.peers.convolution import StepFunction, design

# A daily series may miss a period's last days, as at a weekend, and still count as reaching it.
_SLACK = 0.25


class Regressor(NamedTuple):
    """A series' observations, with the times at which their periods start and end."""

    name: str
    starts: Floats
    ends: Floats
    values: Floats

    def truncate(self, time: float) -> "Regressor":
        """Drops the periods that end after `time`. A year's value is not known in its middle."""
        count = int(np.searchsorted(self.ends, time + 1e-9))
        return Regressor(self.name, self.starts[:count], self.ends[:count], self.values[:count])

    def step_function(self, time: float = np.inf) -> StepFunction:
        """The observations that were known at `time`, as a step function."""
        known = self.truncate(time)
        return StepFunction(known.starts, known.values)

    def reaches(self, time: float) -> bool:
        """Whether the observations go on until `time`, or very nearly."""
        return bool(self.ends[-1] >= time - _SLACK)


def _start_times(history: History, calendar: Calendar, ordinals: NDArray[np.int64]) -> Floats:
    """The times on the ratios' clock at which these periods of another calendar start."""
    days = calendar.first_days(ordinals)
    periods = history.calendar.of_days(days)
    start, end = history.calendar.first_days(periods), history.calendar.first_days(periods + 1)
    return np.divide(days - start, end - start) + (periods - history.first - 1)


def read_regressors(spec: PeersSpec, inputs: Inputs, history: History) -> list[Regressor]:
    """Reads every column of the tables in `regressors`, and refuses one that is too short."""
    regressors: dict[str, Regressor] = {}
    for index, source in enumerate(spec.regressors):
        table = inputs.series(f"regressors.{index}", source)
        frame, calendar = table.frame, table.calendar
        assert calendar is not None
        if (calendar.frequency == "steps") != (history.calendar.frequency == "steps"):
            raise InputError(
                f"{table.where()} and the data must both have dates, or both numbered periods."
            )
        for name in frame.columns[1:]:
            if name in regressors:
                raise InputError(f"{table.where()}: another regressor is called {name!r} too.")
            observed = frame[frame[name].notna()]
            times = observed.time.to_numpy()
            starts = _start_times(history, calendar, times)
            ends = _start_times(history, calendar, times + 1)
            regressor = Regressor(name, starts, ends, observed[name].to_numpy())
            if not len(times) or starts[0] > 0 or not regressor.reaches(history.periods - 2):
                span = " to ".join(calendar.label(time) for time in (*times[:1], *times[-1:]))
                raise InputError(
                    f"{table.where(None, name)} covers {span or 'nothing'}, and a regressor must "
                    f"cover {history.times()[1]} to {history.times()[-2]}. Extend it, leave it out "
                    "with a `select` step, or add a `dates` step to data.prepare."
                )
            regressors[name] = regressor
    return list(regressors.values())


def arx_design(regressors: list[StepFunction], periods: int, first: int = 0) -> Floats:
    """The regressors' means in each period from `first`, `(periods - first, regressors)`."""
    means = [regressor.means(periods, first) for regressor in regressors]
    return np.reshape(means, (-1, periods - first)).T


def functional_design(
    spec: PeersSpec, regressors: list[StepFunction], periods: int, memory: int, first: int = 0
) -> Floats:
    """The functional regression's design matrix. In the thesis's form, integrals start at time 0.

    Args:
        spec: Gives `kernel_fit` and `kernel_size`.
        regressors: At least one regressor.
        periods: The period to stop before.
        memory: The kernels' longest lag, in periods.
        first: The period to start with.

    Returns:
        The matrix, `(periods - first, regressors * kernel_size)`.
    """
    if spec.kernel_fit == "levels":
        regressors = [regressor.since_start() for regressor in regressors]
    return design(regressors, periods, spec.kernel_size, memory, first)
