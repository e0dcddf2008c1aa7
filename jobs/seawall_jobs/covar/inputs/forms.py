"""Refusals of a table that does not hold what the config says, such as returns read as prices."""

from typing import NamedTuple

import numpy as np
from scipy.stats import rankdata

from seawall_jobs.covar.inputs.timeline import Panel
from seawall_jobs.errors import InputError, listing
from simcore.arrays import Floats
from simcore.network.effects import correlation

_FEWEST_VALUES = 21
# No share's median move is as large as this; one in percent is.
_LARGEST_MEDIAN_MOVES = {"daily": 0.1, "weekly": 0.2}
_LARGEST_LONGER_MEDIAN_MOVE = 0.3
# Between successive values, prices have a rank correlation near 1 and returns one near 0.
_MOST_RETURN_PERSISTENCE, _LEAST_PRICE_PERSISTENCE = 0.5, 0.8
# A random walk's n (1 - that correlation) passes this about once in ten thousand series.
_RANDOM_WALK_LIMIT = 30
_LEAST_SHARE_OF_FALLS = 0.1


class _Form(NamedTuple):
    """What a series appears to hold. Log and simple returns cannot be told apart."""

    holds: str
    in_percent: bool = False

    def __str__(self) -> str:
        names = {"gross_returns": "gross returns (one plus the return)"}
        return names.get(self.holds, self.holds) + (" in percent" if self.in_percent else "")


def _persistence(values: Floats) -> float:
    """The rank correlation between successive values."""
    ranks = rankdata(values)
    return correlation(ranks[1:], ranks[:-1])


def _apparent_form(values: Floats, frequency: str) -> _Form | None:
    """What one series appears to hold, or None if it is too short, constant or ambiguous."""
    values = np.trim_zeros(values[~np.isnan(values)])
    if len(nonzero := values[values != 0]) < _FEWEST_VALUES or not np.ptp(values):
        return None
    largest = _LARGEST_MEDIAN_MOVES.get(frequency, _LARGEST_LONGER_MEDIAN_MOVE)
    if values.min() < 0:
        # Some vendors mark a quoted price with a minus sign, or a missing one with -99.
        are_marked_prices = _persistence(values[values > 0]) > _LEAST_PRICE_PERSISTENCE
        if are_marked_prices or np.mean(nonzero < 0) <= _LEAST_SHARE_OF_FALLS:
            return None
        # The median counts the zeros, since a penny share's few moves are all large.
        return _Form("returns", bool(np.median(np.abs(values)) > largest))
    centre, persistence = np.median(values), _persistence(values)
    if min(abs(centre - 1), abs(centre / 100 - 1)) > largest:
        return _Form("prices")
    if np.mean(np.diff(values) != 0) < 0.5:
        return None
    if persistence < min(_MOST_RETURN_PERSISTENCE, 1 - _RANDOM_WALK_LIMIT / len(values)):
        return _Form("gross_returns", bool(centre > 10))
    return _Form("prices") if persistence > _LEAST_PRICE_PERSISTENCE else None


def _remedy(key: str, declared: _Form, form: _Form) -> str:
    holds_key, steps = "index_holds" if key == "index" else "holds", []
    if form.holds == "returns" and declared.holds != "returns":
        steps.append(f"set `{holds_key}: simple_returns` (or log_returns, if they are in logs)")
    elif form.holds != declared.holds:
        steps.append(f"set `{holds_key}: {form.holds}`")
    if form.in_percent:
        steps.append(f"add `scale: {{by: 0.01}}` to {key}.prepare")
    return ", and ".join(steps)


def check_form(quotes: Panel, holds: str, key: str, origin: str) -> None:
    """Refuses a table if one of its series plainly does not hold what the config says.

    Args:
        quotes: The table's values as they were read.
        holds: What the config says that they are, such as `prices`.
        key: The table's key in the config, `data` or `index`.
        origin: The table's name in messages.
    """
    declared = _Form("returns" if holds in ("log_returns", "simple_returns") else holds)
    forms = {
        name: form
        for name, values in zip(quotes.names, quotes.values, strict=True)
        if (form := _apparent_form(values, quotes.timeline.frequency))
    }
    wrong = [name for name, form in forms.items() if form != declared]
    if not wrong:
        return
    form = forms[wrong[0]]
    names = [name for name in wrong if forms[name] == form]
    remedy = _remedy(key, declared, form)
    advice = f"If so, {remedy}."
    if len(names) < len(forms):
        advice = (
            f"If all the series are, {remedy}. If not, give all in one form, or choose among them "
            f"with `{'index.value' if key == 'index' else 'banks'}`."
        )
    raise InputError(
        f"{key}: {origin} is read as {holds.replace('_', ' ')}, but the values of "
        f"{listing(names)} look like {form}. {advice}"
    )
