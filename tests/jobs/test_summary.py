"""Looking rows up in a result table, against rows picked by hand."""

import pandas as pd
import pytest

from seawall_jobs.summary import figure, matching

TABLE = pd.DataFrame(
    {
        "entity": pd.array(["A", None, "A", "B"], dtype="str"),
        "horizon": pd.array([1, 1, None, 2], dtype="Int64"),
        "level": [0.95, 0.99, 0.95, float("nan")],
    },
    index=[10, 20, 30, 40],
)


@pytest.mark.parametrize(
    ("labels", "index"),
    [
        ({}, [10, 20, 30, 40]),
        ({"entity": "A"}, [10, 30]),
        ({"horizon": 1}, [10, 20]),
        ({"entity": None, "horizon": 1}, [20]),
        ({"level": 0.95, "horizon": None}, [30]),
        ({"level": None}, [40]),
        ({"entity": "C", "horizon": 1}, []),
    ],
)
def test_matching_rows_keep_their_index_and_only_none_matches_null(labels, index):
    pd.testing.assert_frame_equal(matching(TABLE, **labels), TABLE.loc[index])


def test_a_figure_is_exactly_one_row():
    assert figure(TABLE, entity="B").horizon == 2
    for entity in ("A", "C"):
        with pytest.raises(ValueError, match="values to unpack"):
            figure(TABLE, entity=entity)
