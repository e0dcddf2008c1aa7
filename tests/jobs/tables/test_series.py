"""Tables of series through time. Expected values are the cells as written."""

import pytest

from jobs.errors import InputError
from tests.jobs.tables.support import series


@pytest.mark.parametrize(
    "text",
    [
        "date,gdp,Total\n2020Q2,2,\n2020Q1,1,5\n",
        "series,2020Q1,2020Q2\ngdp,1,2\nTotal,5,\n",
        "date,variable,value\n2020Q1,gdp,1\n2020Q2,gdp,2\n2020Q1,Total,5\n",
    ],
)
def test_each_layout_gives_a_column_for_each_series(text):
    result = series(text)
    assert result.table.frame.gdp.tolist() == [1, 2]
    assert result.table.frame.Total.fillna(-1).tolist() == [5, -1]
    assert result.description["span"] == ["2020Q1", "2020Q2"]
    assert result.warnings == {}


def test_one_series_takes_its_given_name():
    result = series("date,a,b\n2020,1,2\n2021,3,4\n", value="b", name="rate")
    assert result.table.frame.to_dict("list") == {"time": [2020, 2021], "rate": [2, 4]}


def test_a_repeated_date_is_refused():
    with pytest.raises(InputError, match="row 3 is a duplicate"):
        series("date,a\n2020,1\n2020,2\n2021,3\n")


def test_fred_qd_keeps_every_series(public_data):
    frame = series((public_data / "macro/2026-02-QD.csv").read_bytes()).table.frame
    assert frame.shape[1] == 1 + 245
