"""Banks that tables call by other names."""

import pytest
from pydantic import ValidationError

from seawall_jobs.errors import InputError
from tests.jobs.tables.support import matrix, panel, records

ALIASES = {"Zenith": ["Alpha NA", "ALP"], "Beta": "Beta Bank"}
EXPECTED = [("Beta", "2023", 3), ("Beta", "2024", 4), ("Zenith", "2023", 1), ("Zenith", "2024", 2)]


@pytest.mark.parametrize(
    "text",
    [
        "bank,year,value\nAlpha NA,2023,1\nALP,2024,2\nBeta Bank,2023,3\nBeta,2024,4\n",
        "year,ALP,Beta Bank\n2023,1,3\n2024,2,4\n",
        "bank,2023,2024\n Alpha NA ,1,2\nBeta,3,4\n",
    ],
    ids=["long", "a column for each bank", "a row for each bank"],
)
def test_banks_are_renamed_and_sorted_again_in_any_layout(text):
    result = panel(text, aliases=ALIASES)
    assert result.rows == EXPECTED
    assert "aliases" in str(result.description)


def test_a_number_can_be_an_alias():
    result = panel("bank,year,value\n17,2023,1\n17,2024,2\n", aliases={"Zenith": [17]})
    assert result.rows == EXPECTED[2:]


@pytest.mark.parametrize("name", ["Alpha  NA", "Alpha\xa0NA", " Alpha NA ", "Cre\u0301dit Alpha"])
def test_a_name_that_is_copied_from_the_file_is_matched(name):
    result = panel(f"bank,year,value\n{name},2023,1\n{name},2024,2\n", aliases={" Zenith": name})
    assert result.rows == EXPECTED[2:]


def test_both_sides_of_a_matrix_are_renamed():
    result = matrix("lender,ALP,Beta\nALP,0,5\nBeta,7,0\n", aliases=ALIASES)
    assert {x for x in result.rows if x[-1]} == {("Zenith", "Beta", 5), ("Beta", "Zenith", 7)}


def test_tables_are_joined_on_the_common_name():
    options = {"aliases": ALIASES, "prepare": [{"join": {"path": "more.csv"}}]}
    files = {"more.csv": "bank,rwa\nBeta,30\nAlpha NA,10\n"}
    request = {"keys": ["bank"], "numbers": ["capital", "rwa"]}
    result = records("bank,capital\nALP,1\nBeta Bank,3\n", options, files=files, **request)
    assert result.rows == [("Beta", 3, 30), ("Zenith", 1, 10)]


def test_two_names_of_a_bank_in_one_period_are_refused():
    with pytest.raises(InputError, match="Zenith"):
        panel("bank,year,value\nALP,2023,1\nAlpha NA,2023,2\nALP,2024,3\n", aliases=ALIASES)
    with pytest.raises(InputError, match="Zenith"):
        request = {"keys": ["bank"], "numbers": ["capital"]}
        records("bank,capital\nALP,1\nZenith,3\n", {"aliases": ALIASES}, **request)


@pytest.mark.parametrize(
    ("aliases", "words"),
    [
        ({"A": "X Y", "B": "X  Y"}, "would be both"),
        ({"A": "B", "B": "C"}, "would be both"),
        ({" ": "A"}, "blank"),
    ],
)
def test_a_name_stands_for_one_bank(aliases, words):
    with pytest.raises(ValidationError, match=words):
        panel("", aliases=aliases)
