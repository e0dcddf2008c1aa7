"""Expected texts are written by hand."""

from types import SimpleNamespace

import pytest

from seawall_jobs import formatting


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (0.0, "0"),
        (-0.0, "0"),
        (0.01234, "0.0123"),
        (324.46, "324.5"),
        (-12_345.6, "-12,346"),
        (16_699_123, "16,700,000"),
        (float("nan"), "–"),
    ],
)
def test_amounts(value, text):
    assert formatting.amount(value) == text


def test_a_column_of_amounts_shares_its_decimals_and_shows_no_small_one_as_zero():
    column = [108.26, 1.04, 0.002, 0.0, float("nan")]
    assert formatting.amounts(column) == ["108.3", "1.0", "<0.1", "0", "–"]
    assert formatting.amounts([0.5, 0.0123]) == ["0.500", "0.012"]
    assert formatting.amounts([25_000.4, 3.2]) == ["25,000", "3"]


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (0.0, "0.0%"),
        (0.0288, "2.9%"),
        (0.00016, "0.016%"),
        (0.0004, "0.040%"),
        (2e-7, "0.000020%"),
        (0.99999, ">99.9%"),
        (1.0, "100.0%"),
    ],
)
def test_a_small_probability_is_never_none_and_a_large_one_never_certain(value, text):
    assert formatting.percent(value) == text


def test_errors():
    assert (
        formatting.with_error(SimpleNamespace(value=0.1234, std_error=3.1e-5), formatting.ratio)
        == "12.34% ±0.003"
    )
    assert (
        formatting.with_error(SimpleNamespace(value=6.2e6, std_error=18_440), formatting.amount)
        == "6,200,000 ±18,000"
    )
    assert (
        formatting.with_error(SimpleNamespace(value=5.0, std_error=float("nan")), formatting.amount)
        == "5.00"
    )


def test_a_change_that_rounds_to_nothing_has_no_sign():
    assert [formatting.points(x) for x in (0.0133, -0.0325, -1e-6)] == ["+1.33", "-3.25", "0.00"]
