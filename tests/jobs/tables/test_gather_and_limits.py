import gzip
import io
import json
import zipfile
from datetime import date

import fsspec
import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from jobs.errors import InputError
from jobs.strict import Strict
from jobs.tables import Inputs, Source, gather, limits
from tests.jobs.tables.support import gathered, panel, saved

TEXT = "year,A\n2001,1\n2002,2\n"


class Spec(Strict):
    data: Source
    more: dict[str, list[Source]]


@pytest.mark.parametrize("exclude_none", [False, True])
def test_a_gathered_spec_is_read_from_its_json_and_bytes_alone(tmp_path, exclude_none):
    (tmp_path / "my data.csv").write_text(TEXT)
    steps = [
        {"join": pd.DataFrame({"B": [3.0, 4.0]}, index=[2001, 2002])},
        {"dates": {"from": date(2002, 1, 1)}},
        {"drop": {"A": None}},
        {"keep": {"B": {"above": 0}}},
    ]
    rows = [{"date": date(2001, 12, 31), "x": None}, {"date": date(2002, 12, 31), "x": 1.234}]
    spec = Spec(
        data={"path": "my data.csv", "prepare": steps}, more={"../a": [rows, "my data.csv"]}
    )
    copy, files = gather(spec, str(tmp_path))
    assert {key: file.origin for key, file in files.items()} == {
        "given/data/my_data.csv": "my data.csv",
        "given/data.prepare.0.join/frame.parquet": "DataFrame",
        "given/more..._a.1/my_data.csv": "my data.csv",
    }
    stored = json.dumps(copy.model_dump(mode="json", exclude_none=exclude_none))
    again, inputs = Spec.model_validate_json(stored), Inputs(files)
    assert again == copy
    assert inputs.panel("data", again.data).frame["value"].tolist() == [2, 4]
    assert inputs.panel("rows", again.more["../a"][0]).frame["value"].tolist() == [1.234]
    assert json.loads(json.dumps(inputs.readings["data"].describe()))["span"] == ["2002", "2002"]


def test_urls_are_fetched_and_lose_their_credentials():
    url = "memory://user:secret@tables/t.csv"
    fsspec.filesystem("memory").pipe({url: TEXT.encode(), "memory://tables/t.csv": TEXT.encode()})
    source, files = gather(Source(path=url), ".")
    assert files[source.path].origin == "memory://tables/t.csv"
    assert "secret" not in source.model_dump_json()
    assert gathered("t.csv", "memory://tables").values == [1, 2]
    with pytest.raises(InputError, match=r"no file memory://tables/u\.csv\.$"):
        gather(Source(path="memory://user:secret@tables/u.csv?token=1"), ".")


def test_a_missing_file_gets_a_suggestion(tmp_path):
    (tmp_path / "banks.csv").write_text(TEXT)
    with pytest.raises(InputError, match="Did you mean 'banks.csv'"):
        gathered("bank.csv", tmp_path)
    with pytest.raises(InputError, match="not a file"):
        gathered(".", tmp_path)


def test_a_large_file_is_refused_unread(tmp_path):
    with (tmp_path / "t.csv").open("wb") as file:
        file.truncate(limits.FILE_BYTES + 1)
    with pytest.raises(InputError, match="limit of 512 MiB"):
        gathered("t.csv", tmp_path)


def test_what_unpacks_too_far_is_refused(monkeypatch):
    monkeypatch.setattr(limits, "UNPACKED_BYTES", limits.MIB)
    big, book = b"0" * 3 * limits.MIB, io.BytesIO()
    with zipfile.ZipFile(book, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/workbook.xml", big)
    repeated = pa.table({"bank": ["x" * 1000] * 3000})
    for content in (
        gzip.compress(big),
        book.getvalue(),
        saved(lambda f: pq.write_table(repeated, f)),
    ):
        with pytest.raises(InputError, match="unpacks to more than the limit"):
            panel(content)


@pytest.mark.parametrize("cell", ["XFD1048576", "Z1000000"])
def test_a_far_away_cell_is_refused(cell):
    book = openpyxl.Workbook()
    book.active["A1"] = book.active[cell] = 1
    with pytest.raises(InputError, match="limit.* stray cell"):
        panel(saved(book.save))


@pytest.mark.parametrize(
    "text",
    ["a," * 200_000, "a," * 50_000 + "\n" * 10_000, TEXT * 9000 + "," * 50_000],
    ids=["wide", "empty lines", "one long row"],
)
def test_too_many_cells_are_refused(text):
    with pytest.raises(InputError, match="the limit is"):
        panel(text)
