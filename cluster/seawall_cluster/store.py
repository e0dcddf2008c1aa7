"""Bytes under names, in a folder or at an fsspec URL, each written whole or not at all."""

import contextlib
import errno
import os
import re
import secrets
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, TypeVar
from urllib.parse import unquote

import fsspec

from seawall_jobs.errors import InputError, SeawallError
from seawall_jobs.redact import redact, redact_url

T = TypeVar("T")
_FULL = {errno.ENOSPC, errno.EDQUOT, "XMinioStorageFull", "XMinioAdminBucketQuotaExceeded"}
_TAKEN = {"PreconditionFailed"}
_PERMANENT = {
    errno.EACCES,
    errno.EPERM,
    errno.EROFS,
    errno.ENOTDIR,
    errno.EISDIR,
    errno.ENAMETOOLONG,
}
_DENIED = {"PermissionError", "NoCredentialsError", "PartialCredentialsError"}
_ABSENT = (FileNotFoundError, NotADirectoryError)
_LONGEST_PAUSE, _CLAIM_SECONDS = 5.0, 1.0


class StoreError(SeawallError):
    """The store could not be read or written."""


class StoreSettingError(StoreError, InputError):
    """The store's name or credentials are wrong."""


def _codes(error: BaseException) -> set[object]:
    """An error's type and number, and the code of S3's answer, which s3fs keeps in the cause."""
    response = getattr(error.__cause__ or error, "response", None)
    answer = response.get("Error", {}).get("Code") if isinstance(response, dict) else None
    return {type(error).__name__, getattr(error, "errno", None), answer}


class _Folder:
    """A local folder. A file is written under another name, and then moved or linked."""

    def __init__(self, root: Path) -> None:
        self._root = root

    def read(self, name: str) -> bytes:
        return (self._root / name).read_bytes()

    def write(self, name: str, content: bytes, exclusive: bool, durable: bool) -> None:
        path = self._root / name
        draft = path.with_name(f".{path.name}.{secrets.token_hex(6)}")
        try:
            try:
                stream = draft.open("wb")
            except FileNotFoundError:
                path.parent.mkdir(parents=True, exist_ok=True)
                stream = draft.open("wb")
            with stream:
                stream.write(content)
                if durable:
                    stream.flush()
                    os.fsync(stream.fileno())
            if exclusive:
                self._link(draft, path)
            else:
                draft.replace(path)
                return
        except BaseException:
            with contextlib.suppress(OSError):
                draft.unlink()
            raise
        draft.unlink(missing_ok=True)

    @staticmethod
    def _link(draft: Path, path: Path) -> None:
        try:
            path.hardlink_to(draft)
        except OSError as error:
            if error.errno not in {errno.EPERM, errno.ENOTSUP, errno.ENOSYS, errno.EINVAL}:
                raise
            # This file system has no links, so claim the name first and fill it straight after.
            path.touch(exist_ok=False)
            draft.replace(path)

    def names(self, folder: str) -> list[str]:
        with os.scandir(self._root / folder) as entries:
            return [entry.name for entry in entries]

    def remove(self, names: Sequence[str]) -> None:
        for name in names:
            (self._root / name).unlink(missing_ok=True)

    def remove_tree(self, folder: str) -> None:
        fsspec.filesystem("file").rm(str(self._root / folder), recursive=True)


class _Objects:
    """An fsspec file system on which putting an object is atomic, as it is on S3."""

    def __init__(self, url: str) -> None:
        options: dict[str, Any] = {}
        if url.startswith(("s3://", "s3a://")):
            if redact_url(url) != url:
                raise ValueError(
                    "an S3 URL takes no keys or query. Set AWS_ACCESS_KEY_ID, "
                    "AWS_SECRET_ACCESS_KEY and AWS_ENDPOINT_URL."
                )
            if not re.match(r"s3a?://[\w.-]+(/|$)", url):
                raise ValueError("write it as s3://BUCKET/FOLDER.")
            configured = fsspec.config.conf.get("s3", {}).get("config_kwargs", {})
            # `Store` retries, and tells the user while it does. Other drivers change listings.
            options["config_kwargs"] = {"retries": {"total_max_attempts": 1}} | configured
            options["use_listings_cache"] = False
        self._system, root = fsspec.core.url_to_fs(url, **options)
        self._root = root.rstrip("/")

    def _path(self, name: str) -> str:
        return f"{self._root}/{name}" if name else self._root

    def read(self, name: str) -> bytes:
        return self._system.cat_file(self._path(name))

    def write(self, name: str, content: bytes, exclusive: bool, durable: bool) -> None:
        path = self._path(name)
        # Some stores ignore the condition. Looking first protects all but a close race there.
        if exclusive and self._system.exists(path):
            raise FileExistsError(path)
        if "s3" not in self._system.protocol:
            self._system.makedirs(path.rpartition("/")[0], exist_ok=True)
        try:
            self._system.pipe_file(path, content, mode="create" if exclusive else "overwrite")
        except OSError as error:
            if _codes(error) & _TAKEN:
                raise FileExistsError(path) from None
            raise

    def names(self, folder: str) -> list[str]:
        paths = self._system.ls(self._path(folder), detail=False)
        return [path.rstrip("/").rpartition("/")[2] for path in paths]

    def remove(self, names: Sequence[str]) -> None:
        with contextlib.suppress(FileNotFoundError):
            self._system.rm([self._path(name) for name in names])

    def remove_tree(self, folder: str) -> None:
        self._system.rm(self._path(folder), recursive=True)


class Store:
    """Where runs are kept. Names are relative, with forward slashes.

    A failing call is tried again for `patience` seconds, and `on_trouble` is told meanwhile.
    """

    def __init__(self, location: str | os.PathLike[str]) -> None:
        url = os.fspath(location).removeprefix("file://")
        self.is_folder = "://" not in url
        self.url = str(Path(url).expanduser().absolute()) if self.is_folder else url.rstrip("/")
        """The location for workers. It may hold credentials, so messages use `str(store)`."""
        self.patience = 0.0
        self.on_trouble: Callable[[str], None] = lambda message: None
        try:
            self._backend = _Folder(Path(self.url)) if self.is_folder else _Objects(self.url)
        except Exception as error:  # Each file system has exceptions of its own.
            raise InputError(f"Cannot use the store {self}: {self._cause(error)}") from None

    def __str__(self) -> str:
        return redact_url(self.url)

    def _cause(self, error: Exception) -> str:
        """An error's text without credentials, of which libraries also quote parts alone."""
        text = redact(str(error) or type(error).__name__)
        user = self.url.partition("://")[2].rpartition("@")[0]
        query = "" if self.is_folder else self.url.partition("?")[2]
        values = [pair.rpartition("=")[2] for pair in query.split("&")]
        for secret in (user, user.partition(":")[2], query, *values):
            if len(secret) > 3:
                text = text.replace(secret, "***").replace(unquote(secret), "***")
        return text

    def _with_retries(self, verb: str, call: Callable[[], T], *expected: type[OSError]) -> T:
        """Calls the backend, and retries a passing failure. `expected` errors pass through."""
        deadline, pause = time.monotonic() + self.patience, 0.25
        while True:
            try:
                return call()
            except Exception as error:  # Each file system has exceptions of its own.
                codes = _codes(error)
                if "NoSuchBucket" in codes:
                    message = f"The bucket of the store {self} does not exist. Create it first."
                    raise StoreSettingError(message) from None
                if isinstance(error, expected):
                    raise
                if codes & _FULL:
                    raise StoreError(f"The store {self} is full. Make room in it.") from None
                trouble = f"Cannot {verb} the store {self}: {self._cause(error).rstrip('.')}."
                if not self.is_folder and codes & _DENIED:
                    raise StoreSettingError(f"{trouble} Check its credentials.") from None
                if codes & _PERMANENT or time.monotonic() + pause > deadline:
                    raise StoreError(trouble) from None
                self.on_trouble(f"{trouble} Trying again.")
            time.sleep(pause)
            pause = min(2 * pause, _LONGEST_PAUSE)

    def read(self, name: str) -> bytes | None:
        """The content, or None if there is none."""
        try:
            return self._with_retries("read", lambda: self._backend.read(name), *_ABSENT)
        except _ABSENT:
            return None

    def write(self, name: str, content: bytes, *, durable: bool = True) -> None:
        """Replaces the content. Unless `durable`, a power cut may leave it damaged."""
        put = self._backend.write
        self._with_retries("write to", lambda: put(name, content, False, durable))

    def create(self, name: str, content: bytes) -> bytes:
        """Writes the content unless the name is taken, and returns what the name now holds."""
        put = self._backend.write
        try:
            self._with_retries("write to", lambda: put(name, content, True, True), FileExistsError)
        except FileExistsError:
            # An empty file is a claim that was never filled, on a file system without links.
            if existing := self.read(name) or self._read_after_a_pause(name):
                return existing
            self.write(name, content)
        return content

    def _read_after_a_pause(self, name: str) -> bytes | None:
        time.sleep(_CLAIM_SECONDS)
        return self.read(name)

    def names(self, folder: str = "") -> list[str]:
        """What a folder holds, unfinished writes included: those start with a dot."""
        try:
            return self._with_retries(
                "list", lambda: self._backend.names(folder), FileNotFoundError
            )
        except FileNotFoundError:
            return []

    def remove(self, names: Sequence[str]) -> None:
        """Deletes files, if they exist."""
        if names:
            self._with_retries("delete from", lambda: self._backend.remove(names))

    def remove_tree(self, folder: str) -> None:
        """Deletes a folder with all that it holds."""
        remove = self._backend.remove_tree
        with contextlib.suppress(FileNotFoundError):
            self._with_retries("delete from", lambda: remove(folder), FileNotFoundError)
