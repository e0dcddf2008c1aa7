"""The pandemic's windows, counted by hand."""

import numpy as np
import pytest

from seawall_jobs import pandemic
from seawall_jobs.pandemic import LOSSES, REVENUE
from seawall_jobs.tables import Calendar

QUARTERS = Calendar("quarterly")


@pytest.mark.parametrize(
    ("window", "frequency", "offsets", "expected"),
    [
        (LOSSES, "quarterly", (0, 4), "2020Q1 to 2021Q4"),
        (LOSSES, "quarterly", (2, 6), "2020Q1 to 2022Q2"),
        (LOSSES, "quarterly", (12,), "2020Q1 to 2021Q4 and 2023Q1 to 2023Q4"),
        (LOSSES, "monthly", (0, 12), "2020-01 to 2021-12"),
        (LOSSES, "annual", (0, 1), "2020 to 2021"),
        (REVENUE, "quarterly", (0, 4), "2020Q2 to 2020Q3 and 2021Q2 to 2021Q3"),
        (REVENUE, "monthly", (), "2020-04 to 2020-09"),
        (REVENUE, "annual", (), "2020"),
    ],
)
def test_the_periods_that_are_touched(window, frequency, offsets, expected):
    calendar = Calendar(frequency)
    periods = np.arange(calendar.span("2010")[0], calendar.span("2030")[0])
    is_touched = pandemic.touched(window, calendar, periods, offsets)
    assert pandemic.in_words(calendar, periods[is_touched]) == expected


def test_numbered_periods_have_no_pandemic():
    assert not pandemic.touched(LOSSES, Calendar("steps"), np.arange(9000), [1]).any()


@pytest.mark.parametrize(
    ("named", "keep", "expected"),
    [
        (None, False, True),
        ([], False, False),
        (["2008Q4"], False, True),
        (["2021Q3"], False, True),
        (["2020Q2"], False, False),
        (["2008Q4"], True, False),
    ],
)
def test_only_a_choice_about_the_pandemic_brings_it_back(named, keep, expected):
    periods = np.array([QUARTERS.ordinal(x) for x in named or ()], int)
    assert pandemic.is_left_out(QUARTERS, periods, named, keep=keep) is expected
