"""Times the table reader beside pandas.read_csv, on clean files of simulated deposits.

Ours includes fetching the file, finding its layout and conventions, parsing the dates, sorting,
and every check of a log panel. pandas only parses. With `SEAWALL_TEST_DATA`, it also takes 40
columns from the FR Y-9C bulk files in its folder `y9c`.
"""

import csv
import os
import tempfile
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv

from benchmarks.memory import in_fresh_process, peak_bytes
from benchmarks.timing import best_seconds, header, row
from seawall_jobs.tables import Inputs, Source, gather

QUARTERS = 160


def _layouts(banks: int) -> Iterator[tuple[str, pa.Table]]:
    moves = np.random.default_rng(1).normal(0.01, 0.02, (banks, QUARTERS))
    values = np.round(1e6 * np.exp(moves.cumsum(axis=1)), 2)
    names = [f"Bank {i:05}" for i in range(banks)]
    quarters = [f"{1985 + i // 4}Q{i % 4 + 1}" for i in range(QUARTERS)]
    long = {
        "bank": pa.array(names).take(np.repeat(np.arange(banks), QUARTERS)),
        "quarter": pa.array(quarters).take(np.tile(np.arange(QUARTERS), banks)),
        "deposits": values.ravel(),
    }
    yield "long", pa.table(long)
    yield "time across", pa.table([names, *values.T], names=["bank", *quarters])
    yield "time down", pa.table([quarters, *values], names=["quarter", *names])


def _read(path: Path) -> pd.DataFrame:
    source, files = gather(Source(path=path.name), str(path.parent))
    return Inputs(files).panel("data", source, positive=True, jumps=True).frame


def _pandas_on_one_thread(path: Path) -> pd.DataFrame:
    """From version 3.1 pandas parses on several threads, unless it is given an open file."""
    with path.open("rb") as file:
        return pd.read_csv(file)


def _bulk_files(folder: Path, items: list[str], is_ours: bool) -> tuple[float, int]:
    """The seconds and the peak bytes of taking these items from every quarter's file."""
    start = time.perf_counter()
    if is_ours:
        source = Source.model_validate({"path": "BHCF*.ZIP", "prepare": [{"select": items}]})
        source, files = gather(source, str(folder))
        Inputs(files).variables("data", source)
    else:
        columns = ["RSSD9001", "RSSD9999", "RSSD9017", *items]
        options = {"sep": "^", "quoting": csv.QUOTE_NONE, "encoding": "latin-1", "usecols": columns}
        pd.concat(pd.read_csv(path, **options) for path in folder.glob("BHCF*.ZIP"))
    return time.perf_counter() - start, peak_bytes()


def _time_bulk_files(folder: Path) -> None:
    paths = sorted(folder.glob("BHCF*.ZIP"))
    headers = [set(pd.read_csv(path, sep="^", nrows=0, encoding="latin-1")) for path in paths]
    items = sorted(name for name in set.intersection(*headers) if name.startswith("BHCK"))[:40]
    header(f"40 columns of {len(paths)} files", "seconds", "peak MiB")
    for name, is_ours in ("Seawall", True), ("pandas.read_csv", False):
        seconds, peak = in_fresh_process(_bulk_files, folder, items, is_ours)
        row(name, f"{seconds:.1f}", f"{peak / 2**20:,.0f}")


def main() -> None:
    if "SEAWALL_TEST_DATA" in os.environ:
        _time_bulk_files(Path(os.environ["SEAWALL_TEST_DATA"], "y9c"))
    header("file", "Seawall", "pandas.read_csv", "ours / pandas", "on one thread", "ours / that")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "deposits.csv"
        for banks, repeats in (5_000, 5), (50_000, 2):
            for layout, table in _layouts(banks):
                options = pyarrow.csv.WriteOptions(quoting_style="none", include_header=False)
                with path.open("wb") as file:
                    file.write(",".join(table.column_names).encode() + b"\n")
                    pyarrow.csv.write_csv(table, file, options)
                readers = _read, pd.read_csv, _pandas_on_one_thread
                seconds = best_seconds({read: partial(read, path) for read in readers}, repeats)
                ours, *peers = seconds.values()
                row(
                    f"{banks:,} banks by {QUARTERS} quarters, {layout}",
                    f"{ours:.3f} s",
                    *(cell for peer in peers for cell in (f"{peer:.3f} s", f"{ours / peer:.1f}")),
                )


if __name__ == "__main__":
    main()
