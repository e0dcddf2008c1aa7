"""The forecasts' explanatory series, each at its own frequency, on the ratios' clock."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from seawall_jobs.errors import InputError, Notice, listing
from seawall_jobs.peers.inputs.history import History
from seawall_jobs.peers.spec import PeersSpec
from seawall_jobs.tables import Calendar, Inputs
from simcore.arrays import Floats
from simcore.peers.convolution import Steps, design

# A daily series may miss a period's last days, as at a weekend, and still count as reaching it.
_SLACK = 0.25


class Regressor(NamedTuple):
    """Observations, with the times at which their periods start and end."""

    name: str
    starts: Floats
    ends: Floats
    values: Floats

    def known_at(self, time: float = np.inf) -> Steps:
        """From the periods that had ended by then. A year's value is not known in its middle."""
        known = self.until(time)
        return Steps(known.starts, known.values)

    def until(self, time: float) -> "Regressor":
        """The regressor without the periods that end after that time."""
        count = int(np.searchsorted(self.ends, time + 1e-9))
        return Regressor(self.name, self.starts[:count], self.ends[:count], self.values[:count])


def _on_clock(history: History, calendar: Calendar, ordinals: NDArray[np.int64]) -> Floats:
    """When periods of another calendar start, in periods since the end of the history's first."""
    days = calendar.first_days(ordinals)
    own = history.calendar.of_days(days)
    start, end = history.calendar.first_days(own), history.calendar.first_days(own + 1)
    return np.divide(days - start, end - start) + (own - history.first - 1)


def read_regressors(spec: PeersSpec, inputs: Inputs, history: History) -> list[Regressor]:
    found: dict[str, Regressor] = {}
    for place, source in enumerate(spec.regressors):
        table = inputs.series(f"regressors.{place}", source)
        frame, calendar = table.frame, table.calendar
        assert calendar is not None
        if (calendar.frequency == "steps") != (history.calendar.frequency == "steps"):
            raise InputError(
                f"{table.where()} and the data must both have dates, or both numbered periods."
            )
        for name in frame.columns[1:]:
            if name in found:
                raise InputError(f"{table.where()}: another regressor is called {name!r} too.")
            seen = frame[frame[name].notna()]
            times = seen.time.to_numpy()
            starts, ends = (_on_clock(history, calendar, times + n) for n in (0, 1))
            if not len(times) or starts[0] > 0 or ends[-1] < history.periods - 2 - _SLACK:
                span = " to ".join(calendar.label(x) for x in (*times[:1], *times[-1:]))
                raise InputError(
                    f"{table.where(None, name)} covers {span or 'nothing'}, and a regressor must "
                    f"cover {history.times()[1]} to {history.times()[-2]}. Extend it, leave it out "
                    "with a `select` step, or add a `dates` step to data.prepare."
                )
            found[name] = Regressor(name, starts, ends, seen[name].to_numpy())
    return list(found.values())


def period_means(steps: list[Steps], periods: int, first: int = 0) -> Floats:
    """The ARX's regressors, with a row for each period from the `first`."""
    return np.reshape([x.means(periods, first) for x in steps], (-1, periods - first)).T


def kernel_terms(
    spec: PeersSpec, steps: list[Steps], periods: int, memory: int, first: int = 0
) -> Floats:
    """The functional regression's design. In the thesis's form the integral starts at time 0."""
    if spec.kernel_fit == "levels":
        steps = [each.since_start() for each in steps]
    return design(steps, periods, spec.kernel_size, memory, first)


def held_regressors(regressors: list[Regressor], history: History, horizon: int) -> list[Notice]:
    end = history.periods + horizon - 1
    if not (short := [each.name for each in regressors if each.ends[-1] < end - _SLACK]):
        return []
    message = (
        f"The forecasts run to {history.times(end, end + 1)[0]}, and take {listing(short)} to stay "
        "at the last value given. Extend the regressors to forecast under a scenario."
    )
    return [Notice("regressors_held", message)]
