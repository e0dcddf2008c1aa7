"""Fetches the bytes of every table in a spec, once, so that a run can keep them."""

import io
import operator
import re
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

import fsspec
import pandas as pd
import pyarrow.parquet as pq
from pydantic import BaseModel

from seawall_jobs.errors import InputError, suggestion
from seawall_jobs.redact import redact, redact_url
from seawall_jobs.tables import limits
from seawall_jobs.tables.formats.structured import frame_to_arrow
from seawall_jobs.tables.source import HeldFrame, Source

T = TypeVar("T")


@dataclass(frozen=True)
class GivenFile:
    """An input exactly as it was given. `origin` names it in messages, without credentials."""

    origin: str
    content: bytes = field(repr=False)


def map_sources(value: T, change: Callable[[Source, str], Source], key: str = "") -> T:
    """A copy of a spec in which `change` has had each table, with its dotted key."""

    def visit(item: Any, name: object) -> Any:
        return map_sources(item, change, f"{key}.{name}" if key else str(name))

    found: Any = change(value, key) if isinstance(value, Source) else value
    if isinstance(found, BaseModel):
        inner = [(x, item) for x, item in found if x != "rows" or not isinstance(found, Source)]
        changes = {name: new for name, item in inner if (new := visit(item, name)) is not item}
        return found.model_copy(update=changes) if changes else found  # type: ignore[return-value]
    if isinstance(found, dict):
        items = {name: visit(item, name) for name, item in found.items()}
        is_same = all(map(operator.is_, items.values(), found.values()))
        return found if is_same else items  # type: ignore[return-value]
    if type(found) in (list, tuple):
        listed = [visit(item, place) for place, item in enumerate(found)]
        return found if all(map(operator.is_, listed, found)) else type(found)(listed)
    return found


def gather(spec: T, base: str) -> tuple[T, dict[str, GivenFile]]:
    """A copy of the spec whose paths are keys into the files that come with it.

    Relative paths start at `base`, a folder or an fsspec URL.
    """
    files: dict[str, GivenFile] = {}
    fetched: dict[str, GivenFile] = {}

    def keep(path: str | HeldFrame, key: str) -> str:
        if isinstance(path, HeldFrame):
            given, name = save_frame(path.frame, key), "frame.parquet"
        else:
            if path not in fetched:
                fetched[path] = _fetch(path, base, key)
            given = fetched[path]
            name = re.split(r"[/\\]", given.origin)[-1]
        folder = _safe(key)
        # Two keys may differ only in case, or in marks that a file name cannot hold.
        while any(other.lower().startswith(f"given/{folder.lower()}/") for other in files):
            folder += "_"
        stored = f"given/{folder}/{_safe(name)}"
        files[stored] = given
        return stored

    def kept(source: Source, key: str) -> Source:
        if source.path is None:
            return source
        return source.model_copy(update={"path": keep(source.path, key or "data")})

    return map_sources(spec, kept), files


def _safe(name: str) -> str:
    return re.sub(r"[^A-Za-z0-9._-]+", "_", name)[-100:].strip(".") or "table"


def save_frame(frame: pd.DataFrame, key: str, origin: str = "DataFrame") -> GivenFile:
    limits.check_shape(f"The DataFrame in {key}", *frame.shape)
    buffer = io.BytesIO()
    pq.write_table(frame_to_arrow(frame), buffer)
    limits.check_bytes(f"The DataFrame in {key}", buffer.tell())
    return GivenFile(origin, buffer.getvalue())


def _fetch(path: str, base: str, key: str) -> GivenFile:
    origin = redact_url(path)
    try:
        if "://" in path:
            return GivenFile(origin, _read_url(path, origin))
        local = Path(path).expanduser()
        if "://" in base and not local.is_absolute():
            return GivenFile(origin, _read_url(f"{base.rstrip('/')}/{path}", origin))
        return GivenFile(origin, _read_local(Path(base).expanduser() / local, origin, key))
    except InputError:
        raise
    except Exception as error:  # Each file system has exceptions of its own.
        if isinstance(error, FileNotFoundError) and _is_absent(error):
            raise InputError(f"{key}: there is no file {origin}.") from None
        cause = error.__cause__ if isinstance(error, FileNotFoundError) else error
        reason = redact(str(cause)) or type(cause).__name__
        raise InputError(f"{key}: cannot read {origin}: {reason}") from None


def _is_absent(error: FileNotFoundError) -> bool:
    """fsspec reports a web server that is down, or that refuses, as a missing file too."""
    cause = error.__cause__
    from_web = type(cause).__module__.startswith("aiohttp")
    return not from_web or getattr(cause, "status", None) in (404, 410)


def _read_local(path: Path, origin: str, key: str) -> bytes:
    if not path.exists():
        near = [other.name for other in path.parent.glob("*")] if path.parent.is_dir() else []
        hint = suggestion(path.name, near)
        raise InputError(
            f"{key}: there is no file {origin} (looked for {path.absolute()}). "
            + (hint if hint.startswith("Did") else "Mend the path, or give --data-dir.")
        )
    if not path.is_file():
        raise InputError(f"{key}: {origin} is not a file. Name one file.")
    limits.check_bytes(origin, path.stat().st_size)
    return path.read_bytes()


def _read_url(url: str, origin: str) -> bytes:
    system, path = fsspec.core.url_to_fs(url)
    # A block size of zero streams over HTTP, where a server may not serve ranges.
    options = {"block_size": 0} if url.startswith(("http://", "https://")) else {}
    system.invalidate_cache()  # An earlier listing may hold the size of an earlier file.
    if not options and system.isdir(path):
        raise InputError(f"{origin} is not a file. Name one file.")
    content = io.BytesIO()
    with system.open(path, "rb", **options) as stream:
        limits.check_bytes(origin, getattr(stream, "size", None) or 0)
        while block := stream.read(16 * limits.MIB):
            content.write(block)
            limits.check_bytes(origin, content.tell())
    return content.getvalue()
