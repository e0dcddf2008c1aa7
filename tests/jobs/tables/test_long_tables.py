"""The steps that long tables need. Expected values are worked by hand, or are pandas'."""

import io
import re

import numpy as np
import pandas as pd
import pytest
import yaml

from seawall_jobs.errors import InputError
from seawall_jobs.summary import figure
from tests.jobs.tables.support import gathered, panel, records

LONG = """bank,Period,Scenario,Item,Amount
A,2020,1,101,10
A,2020,1,102,100
A,2021,2,101,9
A,2021,2,102,110
A,2021,3,101,7
A,2021,3,102,120
"""
OPENING = {"keys": ["bank"], "numbers": ["capital", "rwa"]}
RENAME = {"rename": {101: "capital", 102: "rwa"}}
RECODE = {"recode": {"column": "Item", "values": {101: "capital", 102: "rwa"}}}
KEEP = {"keep": {"Period": 2020}}
PIVOT = {"pivot": {"variable": "Item", "value": "Amount"}}


def advised_step(refusal, name):
    return yaml.safe_load(re.search(rf"`({name}: .*?)`", str(refusal.value))[1])


@pytest.mark.parametrize(
    "steps",
    [
        [KEEP, RENAME],
        [RENAME, KEEP],
        [RECODE, KEEP],
        [RENAME, {"scale": {"columns": "capital", "by": 1}}, {"drop": {"Scenario": [2, 3]}}],
        [{"dates": {"to": 2020}}, RENAME],
        [{"keep": {"time": 2020}}, RENAME],
        [KEEP, PIVOT, RENAME],
        [{"rename": {"Scenario": "code", 101: "capital", 102: "rwa"}}, {"keep": {"code": 1}}],
    ],
)
def test_filters_run_before_duplicates_are_judged(steps):
    assert records(LONG, {"prepare": steps}, **OPENING).rows == [("A", 10, 100)]


def test_they_do_so_in_a_stack():
    header, *rows = LONG.splitlines(keepends=True)
    files = {"u.csv": header + "".join(rows[1::2])}
    options = {"stack": ["u.csv"], "prepare": [KEEP, RENAME]}
    assert records(header + "".join(rows[::2]), options, files=files, **OPENING).rows == [
        ("A", 10, 100)
    ]


def test_the_advice_for_duplicates_names_the_filter_that_works():
    with pytest.raises(InputError, match="differ in 'Period', 'Scenario'") as refusal:
        records(LONG, {"prepare": [RENAME]}, **OPENING)
    steps = [advised_step(refusal, "keep"), RENAME]
    assert records(LONG, {"prepare": steps}, **OPENING).rows == [("A", 10, 100)]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("bank,year,x\nA,2001,1.5\nA,2001,2\n", [("A", "2001", 3.5)]),
        ("bank,year,region,item,value\nA,2001,N,x,1\nA,2001,S,x,2\n", [("A", "2001", 3)]),
    ],
)
def test_the_advice_to_add_duplicates_up_works(text, expected):
    with pytest.raises(InputError, match="is a duplicate") as refusal:
        panel(text)
    assert panel(text, prepare=[advised_step(refusal, "group")]).rows == expected


def test_only_a_copy_of_a_row_is_advised_to_be_removed():
    with pytest.raises(InputError, match="rows are the same, so remove one"):
        panel("bank,year,x\nA,2001,1\nA,2001,1\n")


def test_the_advice_for_a_column_of_variables_works():
    text = "geo,TIME_PERIOD,OBS_VALUE,OBS_FLAG\nAT,2001,1,\nBE,2001,2,\nAT,2002,3,b\nBE,2002,4,\n"
    with pytest.raises(InputError, match=r"If 'geo' names the banks, set data\.bank"):
        panel(text)
    assert panel(text, bank="geo").values == panel(text, variable="geo").values == [1, 3, 2, 4]


def test_the_advice_for_dates_within_one_period_works():
    text = "bank,date,x\nA,2001-01-31,1\nA,2001-02-28,2\nA,2001-03-31,3\n"
    with pytest.raises(InputError, match=r"data\.frequency to a shorter one.*`resample`"):
        panel(text, frequency="quarterly")
    steps = [{"resample": {"to": "quarterly", "how": "last"}}]
    assert panel(text, frequency="monthly", prepare=steps).values == [3]


def test_the_advice_for_a_blank_key_works():
    text = "bank,year,x\nA,2001,1\n,2002,2\nB,2001,3\n"
    with pytest.raises(InputError, match="is blank") as refusal:
        panel(text)
    assert panel(text, prepare=[advised_step(refusal, "fill")]).rows[1] == ("A", "2002", 2)
    assert panel(text, prepare=[advised_step(refusal, "drop")]).values == [1, 3]


def test_a_row_with_no_date_can_be_dropped_from_stacked_files():
    files = {"u.csv": "bank,year,x\nB,2001,2\nB,later,3\nB,2002,4\n"}
    options = {"files": files, "stack": ["u.csv"]}
    with pytest.raises(InputError, match="'later' is not a date.*`drop`"):
        panel("bank,year,x\nA,2001,1\n", **options)
    result = panel("bank,year,x\nA,2001,1\n", prepare=[{"drop": {"year": "later"}}], **options)
    assert (result.values, result.warnings) == ([1, 2, 4], {})


def test_a_constant_replaces_a_column_once_the_steps_have_used_it(run):
    rows = pd.read_csv(io.StringIO(LONG))
    data = {"path": rows, "constants": {"scenario": "all"}}
    data["prepare"] = [{"keep": {"Period": 2021, "Scenario": 3}}, RENAME]
    amounts = [{"bank": "A", "scenario": "adverse", "year": 2022, "credit_loss": 1}]
    summary = run({"kind": "solvency", "data": data, "amounts": amounts}).summary
    labels = {"measure": "capital_ratio", "entity": "A", "horizon": 1, "statistic": "value"}
    assert figure(summary, scenario="adverse", **labels).value == pytest.approx(6 / 120)


def test_the_value_beside_a_variable_may_have_any_name():
    text = "bank,code,sum,rank\nA,capital,10,1\nA,rwa,100,2\n"
    with pytest.raises(InputError, match=r"Set data\.value to one of: sum, rank"):
        records(text, {"variable": "code"}, **OPENING)
    assert records(text, {"variable": "code", "value": "sum"}, **OPENING).rows == [("A", 10, 100)]


def test_recoding_names_and_numbers():
    steps = [RECODE, {"recode": {"column": "Scenario", "values": {2: "base", 3: "adverse"}}}]
    request = {"keys": ["bank", "scenario"], "numbers": ["capital"]}
    expected = [("A", "1", 10), ("A", "adverse", 7), ("A", "base", 9)]
    assert records(LONG, {"prepare": steps}, **request).rows == expected
    text = "year,x\n2001,1\n2002,tbc\n2003,-9\n2004,nil\n2005,5\n"
    step = {"recode": {"column": "x", "values": {"tbc": None, -9: None, "NIL": 0}}}
    assert panel(text, value="x", prepare=[step]).values == [1, 0, 5]


def test_recoding_into_a_key_and_what_it_misses():
    text = "bank,class,loans\nA,SME,1\nA,Large,2\nA,Cards,4\n"
    sectors = {"SME": "firms", "Large": "firms", "Cards": "retail"}
    steps = [
        {"recode": {"column": "class", "into": "sector", "values": sectors | {"Lease": "firms"}}},
        {"group": {"by": ["bank", "sector"], "how": "sum"}},
    ]
    result = records(text, {"prepare": steps}, keys=["bank", "sector"], numbers=["loans"])
    assert result.rows == [("A", "firms", 3), ("A", "retail", 4)]
    assert "'Lease'" in result.warnings["unmatched_filter"]
    weights = {"recode": {"column": "class", "into": "weight", "values": {"SME": 1, "Large": 2}}}
    with pytest.raises(InputError, match="row 4.*no number for 'Cards'"):
        records(text, {"prepare": [weights]}, keys=["bank", "class"], numbers=["weight"])


def test_groups_have_pandas_statistics():
    random = np.random.default_rng(1)
    rows = pd.DataFrame({"bank": random.choice(list("ABC"), 60), "x": random.normal(size=60)})
    rows["y"] = random.normal(size=60)
    rows.loc[::7, "y"] = np.nan
    step = {"group": {"by": "bank", "how": {"x": "sum", "y": ["mean", "sd"]}}}
    request = {"keys": ["bank"], "numbers": ["x", "y_mean", "y_sd"]}
    result = gathered({"path": rows, "prepare": [step]}, request=request).table.frame
    groups = rows.groupby("bank")
    expected = np.column_stack([groups.x.sum(), groups.y.mean(), groups.y.std()])
    assert result.iloc[:, 1:].to_numpy() == pytest.approx(expected, rel=1e-13)
    backwards = gathered({"path": rows[::-1], "prepare": [step]}, request=request).table.frame
    pd.testing.assert_frame_equal(backwards, result, check_exact=True)


def test_a_group_with_a_blank_has_no_sum_until_it_is_filled():
    text, request = "bank,x\nA,1\nA,\nB,2\nC,\n", {"keys": ["bank"], "numbers": ["x"]}
    group = {"group": {"by": "bank", "how": "sum"}}
    result = records(text, {"prepare": [group]}, **request)
    assert result.values == [None, 2, None]
    assert "row 3" in result.warnings["incomplete_group"]
    assert records(text, {"prepare": [{"fill": {"with": 0}}, group]}, **request).values == [1, 2, 0]


def test_a_total_is_not_added_to_its_parts():
    text, request = (
        "bank,country,x\nA,Total,3\nA,DE,1\nA,FR,2\n",
        {"keys": ["bank"], "numbers": ["x"]},
    )
    group = {"group": {"by": "bank", "how": "sum"}}
    with pytest.raises(InputError, match="'Total' stands beside its parts") as refusal:
        records(text, {"prepare": [group]}, **request)
    assert records(text, {"prepare": [advised_step(refusal, "drop"), group]}, **request).values == [
        3
    ]


def test_grouping_away_a_key_that_the_job_needs_is_refused():
    step = {"group": {"by": "bank", "how": "sum"}}
    with pytest.raises(InputError, match="no column 'sector'"):
        records(
            "bank,sector,x\nA,a,1\n", {"prepare": [step]}, keys=["bank", "sector"], numbers=["x"]
        )


def test_unpivot_and_pivot_undo_each_other():
    text = "bank,cards,consumer\nA,1,3\nB,2,7\n"
    less = {"sum": {"of": "consumer", "less": "cards", "into": "other"}}
    down = {"unpivot": {"columns": ["cards", "other"], "variable": "sector", "value": "loans"}}
    request = {"keys": ["bank", "sector"], "numbers": ["loans"], "across": ("sector", ["cards"])}
    expected = [("A", "cards", 1), ("A", "other", 2), ("B", "cards", 2), ("B", "other", 5)]
    assert records(text, {"prepare": [less, down]}, **request).rows == expected
    steps = [less, down, {"pivot": {"variable": "sector", "value": "loans"}}]
    wide = records(text, {"prepare": steps}, keys=["bank"], numbers=["cards", "other"])
    assert wide.rows == [("A", 1, 2), ("B", 2, 5)]


@pytest.mark.parametrize(
    ("step", "expected", "changed"),
    [
        ({"clip": {"at_least": 0, "at_most": 4}}, [0, None, 4, None, 2], "2 values"),
        ("absolute", [1, None, 5, None, 2], "1 value"),
        ({"fill": {"with": 0}}, [-1, 0, 5, 0, 2], "2 blanks"),
        ({"fill": {"with": "previous"}}, [-1, -1, 5, None, 2], "1 blank"),
    ],
)
def test_a_replacement_is_made_and_recorded(step, expected, changed):
    text = "bank,year,x\nA,2001,-1\nA,2002,\nA,2003,5\nB,2001,\nB,2002,2\n"
    result = records(text, {"prepare": [step]}, keys=["bank"], time="required", numbers=["x"])
    assert result.values == expected
    assert result.description["changed"][0].startswith(f"{changed} of 'x'")


def test_the_first_column_with_a_value_gives_its_address_too():
    text, step = "bank,RCFD,RCON\nA,1,2\nB,,3\nC,0,4\nD,,\n", {"of": ["RCFD", "RCON"], "into": "x"}
    result = records(text, {"prepare": [{"first": step}]}, keys=["bank"], numbers=["x"])
    assert result.values == [1, 3, 0, None]
    assert result.table.where(1, "x") == "t.csv, row 3, column 'RCON'"


def test_a_job_without_time_can_take_one_period_of_year_to_date_amounts():
    text = "bank,date,income\nA,2024Q1,1\nA,2024Q2,3\nA,2024Q3,7\n"
    request, steps = {"keys": ["bank"], "numbers": ["income"]}, ["from_year_to_date"]
    with pytest.raises(InputError, match="differ in 'date'"):
        records(text, {"prepare": steps}, **request)
    assert records(text, {"prepare": [*steps, {"keep": {"date": "2024Q3"}}]}, **request).values == [
        4
    ]


@pytest.mark.parametrize("is_url", [False, True])
def test_a_pattern_stacks_the_files_that_match(tmp_path, is_url):
    for year in (2002, 2001):
        (tmp_path / f"[q] {year}.csv").write_text(f"year;x\n{year};{year - 2000},500\n")
    (tmp_path / "[q] notes.txt").write_text("no table")
    base = tmp_path.as_uri().replace("%20", " ") if is_url else tmp_path
    source = {"path": "[q] *.csv", "decimal": ",", "constants": {"bank": "A"}}
    assert gathered(source, base).rows == [("A", "2001", 1.5), ("A", "2002", 2.5)]
    with pytest.raises(InputError, match=r"no file matches \*\.xlsx"):
        gathered("*.xlsx", base)


def test_a_wide_file_loads_only_what_is_named_and_gives_the_same():
    names = [f"item{n}" for n in range(300)]
    rows = [["bank", "year", *names]] + [
        [b, y, *range(y, y + 300)] for b in "AB" for y in (2001, 2002)
    ]
    text = "".join(",".join(map(str, row)) + "\n" for row in rows)
    step = {"sum": {"of": ["item250", "item299"], "into": "x"}}
    result = panel(text, value="x", prepare=[step])
    assert result.values == [4551, 4553] * 2
    assert result.description["files"][0]["columns"] == 302
    assert "item100" in result.description["ignored_columns"]
    with pytest.raises(InputError, match="Did you mean 'item298'"):
        panel(text, value="x", prepare=[step, {"select": ["item298x"]}])


def capital(text, steps, files=None, **options):
    """A table of capital by bank, after steps that are written as in a config."""
    options["prepare"] = yaml.safe_load(steps)
    return records(text, options, files=files, keys=["bank"], numbers=["capital"])


def test_groups_follow_recoded_numbers():
    text = "bank,grade,capital\nA,1,1\nB,2,2\nC,3,4\n"
    steps = "[recode: {column: grade, values: {1: 9, 2: 9}}, group: {by: grade, how: sum}]"
    assert capital(text, steps).rows == [("3", 4), ("9", 3)]


@pytest.mark.parametrize(
    ("rows", "warning"),
    [
        ("A,2020,x,1\nA,2021,x,1\n", "several periods"),
        ("A,2020,x,1\nA,2020,x,1\n", "row 3 is a copy"),
        ("A,2020,x,1\nA,2020,y,1\n", None),
    ],
)
def test_a_sum_over_dates_or_copies_warns(rows, warning):
    result = capital("bank,year,branch,capital\n" + rows, "[group: {by: bank, how: sum}]")
    assert result.values == [2]
    assert warning in result.warnings["doubtful_sum"] if warning else not result.warnings


ITEMS = "bank,Item,Amount,fx\nA,capital,6,2\nB,capital,1,1\n"


def test_a_long_tables_values_can_be_divided_by_a_rate():
    assert capital(ITEMS, "[ratio: {of: Amount, over: fx, into: Amount}]").values == [3, 1]


def test_a_filter_on_a_long_tables_values_does_not_overtake_a_step():
    keep = "keep: {Amount: {above: 5}}"
    with pytest.raises(InputError, match="no column 'Amount'"):
        capital(ITEMS, f"[scale: {{by: 10}}, {keep}]")
    assert capital(ITEMS, f"[scale: {{columns: Amount, by: 10}}, {keep}]").values == [60, 10]


def test_several_statistics_of_a_long_table_need_a_pivot():
    with pytest.raises(InputError, match="put a `pivot` step first"):
        capital(ITEMS, "[group: {by: [bank, Item], how: {Amount: [sum, mean]}}]")
    steps = (
        "[pivot: {variable: Item, value: Amount}, group: {by: bank, how: {capital: [sum, mean]}}, "
        "rename: {capital_mean: capital}]"
    )
    assert capital(ITEMS, steps).values == [6, 1]


def test_long_files_whose_headings_differ_in_case_are_filtered_together():
    text = "bank,item,value,scope\nA,capital,1,solo\nA,capital,9,group\n"
    files = {"u.csv": "bank,Item,Value,Scope\nB,capital,2,solo\nB,capital,9,group\n"}
    assert capital(text, "[keep: {scope: solo}]", files, stack=["u.csv"]).values == [1, 2]


def test_two_undated_files_are_not_advised_to_be_added_up():
    with pytest.raises(InputError, match="read only one"):
        capital("bank,capital\nA,1\n", "[]", {"u.csv": "bank,capital\nA,2\n"}, stack=["u.csv"])


def test_rows_that_differ_in_a_column_that_was_not_loaded_are_not_called_the_same():
    text = "bank,capital," + "".join(f"C{n}," for n in range(250)) + "scope\n"
    text += f"A,1,{'0,' * 250}solo\nA,1,{'0,' * 250}group\n"
    with pytest.raises(InputError, match="with a `keep` step on it"):
        capital(text, "[]")
    assert capital(text, "[keep: {scope: solo}]").rows == [("A", 1)]
