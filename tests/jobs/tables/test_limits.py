"""Each limit, at its real size, is refused in a process whose peak memory is measured."""

import gzip
import io
import json
import struct
import subprocess
import sys
import warnings
import zipfile

import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from seawall_jobs.tables import limits
from tests.jobs.tables.support import saved
from tests.support.outside import ROOT

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="reads /proc for peak memory")

MOST_MIB = 300
READER = """
import json, re, resource, sys
from seawall_jobs.errors import InputError
from seawall_jobs.tables import Inputs, Source, gather

def resident(which):
    return int(re.search(which + r":\\s+(\\d+)", open("/proc/self/status").read())[1]) / 1024

start, answers = resident("VmRSS"), {}
for name in sys.argv[2:]:
    try:
        source, files = gather(Source(path=name), sys.argv[1])
        message = repr(Inputs(files).panel("data", source).frame.shape)
    except InputError as error:
        message = str(error)
    workbook = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1024
    answers[name] = message, resident("VmHWM") - start, workbook
print(json.dumps(answers))
"""


def packed_in_zip(name):
    """A small archive whose directory says that its one member is too large."""
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        archive.writestr(name, "0")
        archive.getinfo(name).file_size = limits.UNPACKED_BYTES + 1
    return buffer.getvalue()


def with_stray_cell(cell):
    workbook = openpyxl.Workbook()
    workbook.active["A1"] = workbook.active[cell] = 1
    return saved(workbook.save)


def parquet(**columns):
    return saved(lambda file: pq.write_table(pa.table(columns), file, store_schema=False))


def stata_that_claims(rows):
    content = saved(pd.DataFrame({"year": [2001], "x": [1.0]}).to_stata, version=114)
    return content[:6] + struct.pack("<i", rows) + content[10:]


def stata_with_one_long_text():
    with warnings.catch_warnings(action="ignore"), pd.option_context("future.infer_string", False):
        frame = pd.DataFrame({"bank": ["x" * 10**6] * 1_100})
        return saved(frame.to_stata, version=117, convert_strl=["bank"])


CASES = {
    "large file": (lambda: b"", "holds more than the limit of 512 MiB"),
    "gzip": (lambda: gzip.compress(bytes(limits.MIB)) * 1025, "unpacks to more than"),
    "zip": (lambda: packed_in_zip("t.csv"), "unpacks to more than"),
    "workbook": (lambda: packed_in_zip("xl/workbook.xml"), "unpacks to more than"),
    "repeated text": (
        lambda: parquet(bank=pa.DictionaryArray.from_arrays([0] * 11_000, ["x" * 100_000])),
        "unpacks to more than",
    ),
    "parquet cells": (
        lambda: parquet(**dict.fromkeys("abcdefghijk", pa.nulls(10**7, pa.bool_()))),
        "the limit is 100,000,000 cells",
    ),
    "stata cells": (lambda: stata_that_claims(2**31 - 1), "damaged or cut short"),
    "stata text": (stata_with_one_long_text, "unpacks to more than"),
    "columns": (lambda: b"a," * 200_000, "100,000 columns"),
    "empty lines": (lambda: b"a," * 50_000 + b"\n" * 10_000, "100,000,000 cells"),
    "mixed line ends": (lambda: b"a," * 5_000 + b"\n" + b"\r" * 30_000, "100,000,000 cells"),
    "one long row": (lambda: b"a,b\n" * 30_000 + b"," * 50_000, "100,000,000 cells"),
    "ragged rows": (lambda: b"a,b\n" * 300 + b"1\n" * 1_000_001, "limit of 1,000,000 rows"),
    "sparse variables": (
        lambda: (
            b"year,bank,variable,value\n"
            + b"".join(b"2001,b%d,v%d,1\n" % (i, i) for i in range(11_000))
        ),
        "100,000,000 cells",
    ),
    "last cell": (lambda: with_stray_cell("XFD1048576"), "stray cell"),
    "far cell": (lambda: with_stray_cell("Z1000000"), "stray cell"),
}


@pytest.fixture(scope="module")
def answers(tmp_path_factory):
    folder = tmp_path_factory.mktemp("limits")
    for name, (make, _) in CASES.items():
        (folder / name).write_bytes(make())
    with (folder / "large file").open("wb") as file:
        file.truncate(limits.FILE_BYTES + 1)
    command = [sys.executable, "-c", READER, folder, *CASES]
    return json.loads(subprocess.run(command, cwd=ROOT, stdout=subprocess.PIPE, check=True).stdout)


@pytest.mark.parametrize("name", CASES)
def test_a_limit_is_refused_in_little_memory(answers, name):
    # The peak only rises, so the first case to fail is the one at fault.
    message, peak_mib, workbook_mib = answers[name]
    assert CASES[name][1] in message
    assert peak_mib < MOST_MIB
    assert workbook_mib * limits.MIB < limits.WORKBOOK_MEMORY_BYTES
