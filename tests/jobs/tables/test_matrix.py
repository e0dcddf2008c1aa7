"""Matrices of ordered pairs. Expected values are the cells as written."""

import pytest

from seawall_jobs.errors import InputError
from tests.jobs.tables.support import matrix


@pytest.mark.parametrize(
    "text",
    [
        "source,target,value\nB,A,-2\nA,B,-1\n",
        "to;from;delta\nA;B;-2,0\nB;A;-1,0\n",
        "entity,counterparty,horizon,value\nB,A,1,-2\nA,B,1,-1\n",
        ",A,B\nA,,-1\nB,-2,\n",
        "bank,b,a\nA,-1,-\nB,-,-2\n",
    ],
)
def test_rows_are_sources_and_columns_targets_in_each_layout(text):
    assert [row for row in matrix(text).rows if row[2]] == [("A", "B", -1), ("B", "A", -2)]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("bank,A,C Bank\nA,,-1\nB,-2,\n", "no square matrix.* differ in B, C Bank"),
        ("source,target,x,y\nA,B,1,2\n", "Set data.value to one of: x, y"),
        ("source,target,value\nA,B,1\nA,B,2\n", "row 3 is a duplicate"),
        (",A,B\nA,,x\nB,-2,\n", "row 2, column 'B'"),
    ],
)
def test_refusals(text, message):
    with pytest.raises(InputError, match=message):
        matrix(text)
