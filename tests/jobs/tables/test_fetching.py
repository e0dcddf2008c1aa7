import functools
import http.server
import io
import json
import threading
from datetime import date

import fsspec
import pandas as pd
import pytest

from seawall_jobs.errors import InputError
from seawall_jobs.strict import Strict
from seawall_jobs.tables import Inputs, Source, gather, limits
from tests.jobs.tables.support import gathered
from tests.support.servers import free_port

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


@pytest.fixture
def site(tmp_path):
    """The URL of a web server for the test's folder. `/endless` gives no length, and goes on."""

    class Handler(http.server.SimpleHTTPRequestHandler):
        def send_head(self):
            if self.path != "/endless":
                return self.send_error(403) if "closed" in self.path else super().send_head()
            self.send_response(200)
            self.end_headers()
            return io.BytesIO(b"1,2\n" * limits.MIB)

        def log_message(self, *_):
            pass

    handler = functools.partial(Handler, directory=tmp_path)
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        yield f"http://127.0.0.1:{server.server_port}"
        server.shutdown()


def test_a_table_is_fetched_from_the_web(site, tmp_path):
    (tmp_path / "my t.csv").write_text(TEXT)
    signed = gathered(f"{site}/my%20t.csv?token=secret")
    assert signed.values == gathered("my t.csv", site).values == [1, 2]
    assert "secret" not in json.dumps(signed.description)
    with pytest.raises(InputError, match=r"no file http.*/u\.csv"):
        gathered(f"{site}/u.csv")
    with pytest.raises(InputError, match="cannot read.*403") as refusal:
        gathered(f"{site}/closed.csv?token=secret")
    assert "secret" not in str(refusal.value)
    with pytest.raises(InputError, match="cannot read"):
        gathered(f"http://127.0.0.1:{free_port()}/t.csv")


def test_a_download_of_unknown_length_is_cut_off_at_the_limit(site, monkeypatch):
    monkeypatch.setattr(limits, "FILE_BYTES", limits.MIB)
    with pytest.raises(InputError, match="more than the limit of 1 MiB"):
        gathered(f"{site}/endless")


def test_a_table_is_fetched_from_s3(s3_store, monkeypatch):
    system = fsspec.filesystem("s3", skip_instance_cache=True)
    system.pipe(f"{s3_store}/t.csv", TEXT.encode())
    assert gathered(f"{s3_store}/t.csv").values == gathered("t.csv", s3_store).values == [1, 2]
    with pytest.raises(InputError, match=r"no file s3://.*/u\.csv"):
        gathered(f"{s3_store}/u.csv")
    # A program that runs again must get the file as it is now.
    system.pipe(f"{s3_store}/t.csv", f"{TEXT}2003,3\n".encode())
    assert gathered(f"{s3_store}/t.csv").values == [1, 2, 3]
    with pytest.raises(InputError, match="not a file"):
        gathered(s3_store)
    monkeypatch.setattr(limits, "FILE_BYTES", 10)
    with pytest.raises(InputError, match="more than the limit"):
        gathered(f"{s3_store}/t.csv")
