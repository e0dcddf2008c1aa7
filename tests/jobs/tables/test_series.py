"""Tables of series through time. Expected values are the cells as written."""

import numpy as np
import pandas as pd
import pytest

from seawall_jobs.errors import InputError
from tests.jobs.tables.support import panel, records, saved, series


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


def test_series_side_by_side_never_take_the_first_one_s_dates():
    text = "date,gdp,date of rate,rate\n2020Q1,1,2021Q1,5\n2020Q2,2,2021Q2,6\n"
    with pytest.raises(InputError, match="dates in both"):
        series(text)
    with pytest.raises(InputError, match="dates in both"):
        records(text, keys=[], time="required", numbers=["gdp", "rate"])
    with pytest.raises(InputError, match="dates in both"):
        panel("date,a\n2020Q1,1\n2020Q2,2\n", files={"j.csv": text}, prepare=[{"join": "j.csv"}])


@pytest.mark.parametrize(
    "text",
    [
        "date,year,quarter,gdp\n2020-03-31,2020,1,7\n2020-06-30,2020,2,8\n",
        "DATE,TIME PERIOD,gdp\n2020-03-31,2020Q1,7\n2020-06-30,2020Q2,8\n",
        "Scenario Name,Date,gdp\nActual,2020 Q1,7\nActual,2020 Q2,8\n",
    ],
)
def test_other_spellings_of_time_and_a_caption_are_no_series(text):
    result = series(text)
    assert result.rows == [("2020Q1", 7), ("2020Q2", 8)]
    assert result.warnings == {}


def test_a_table_of_banks_gets_a_remedy_that_works():
    text = "date,bank,a\n2020,A,1\n2020,B,2\n2021,A,3\n"
    with pytest.raises(InputError, match="`keep: {bank: A}`") as refusal:
        series(text)
    assert "data.bank" not in str(refusal.value)
    assert series(text, prepare=[{"keep": {"bank": "A"}}]).values == [1, 3]


@pytest.mark.parametrize("save", [pd.DataFrame.to_stata, pd.DataFrame.to_parquet])
def test_single_precision_is_read_as_stata_and_pandas_compute_with_it(save):
    frame = pd.DataFrame({"year": [2020, 2021], "c": np.float32([8.717571, 0.1])})
    content = saved(lambda buffer: save(frame.set_index("year"), buffer))
    assert series(content).values == [8.717571258544922, 0.10000000149011612]


JUMP = "date,a,b\n2023,103000,8\n2020,100,5\n2021,101,6\n2022,102000,7\n"


@pytest.mark.parametrize(
    "prepare", [[], ["log", "difference"], ["growth"], [{"log": {"columns": "a", "into": "c"}}]]
)
@pytest.mark.parametrize("read", [series, panel])
def test_a_change_of_units_is_warned_of_once_whatever_follows(read, prepare):
    (notice,) = read(JUMP, prepare=prepare).inputs.notices
    assert notice.code == "unit_jump"
    assert "row 5, column 'a'" in notice.message and "from 101 to 102,000" in notice.message


def test_a_change_of_units_is_seen_within_a_bank_and_not_between_banks():
    text = "bank,year,loans\nA,2020,1\nA,2021,1.1\nB,2020,5000\nB,2021,5100\n"
    request = {"keys": ["bank"], "time": "required", "numbers": ["loans"]}
    assert records(text, **request).warnings == {}
    assert "'B', 2022" in records(text + "B,2022,5.2\n", **request).warnings["unit_jump"]


def test_flows_and_returns_may_move_by_any_factor():
    text = "date,losses,returns\n2020,1,0.00001\n2021,900,0.02\n2022,40,0.021\n2023,300,-0.01\n"
    assert series(text).warnings == {}


@pytest.mark.parametrize("heading", ["", "Date.1", "year.1"])
def test_a_second_column_of_dates_is_found_under_any_heading(heading):
    other = ("2022", "2023") if "year" in heading else ("2020-01-03", "2020-01-06")
    text = f"date,a,{heading},b\n2020-01-02,1,{other[0]},5\n2020-01-03,2,{other[1]},6\n"
    with pytest.raises(InputError, match="dates in both"):
        series(text)


@pytest.mark.parametrize("name", ["T", "10 year index"])
def test_prices_that_look_like_years_stay_a_series(name):
    text = f"date,{name},C\n2020-03-31,2001,7\n2020-06-30,2015,8\n"
    assert series(text).table.frame[name].tolist() == [2001, 2015]
    assert (name, "2020Q1", 2001) in panel(text).rows


def test_records_may_spell_time_twice():
    text = "DATE,TIME PERIOD,year,x\n2020-03-31,2020Q1,2020,7\n2020-06-30,2020Q2,2020,8\n"
    assert records(text, keys=[], time="required", numbers=["x"]).values == [7, 8]


def test_a_missing_row_is_warned_of():
    message = series("date,x\n2020Q1,1\n2020Q2,1\n2020Q4,1\n2021Q1,2\n").warnings["gap"]
    assert "row 4" in message and "from 2020Q3" in message


@pytest.mark.parametrize(
    ("periods", "changes"), [(1, [1, 2, None, 8, 16]), (2, [None, 3, None, None, 24])]
)
def test_months_without_a_row_are_never_one_day_s_change(periods, changes):
    days = "01-09", "01-10", "01-13", "03-10", "03-11", "03-12"
    text = "date,x\n" + "".join(f"2020-{day},{2**n}\n" for n, day in enumerate(days))
    result = series(text, prepare=[{"difference": {"periods": periods}}])
    assert result.values == [None, *changes]
    assert "gap" in result.warnings
