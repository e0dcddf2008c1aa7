"""How kernels are compiled: without the GIL, without fast-math, and cached on disk."""

import functools
import hashlib
from collections.abc import Callable
from importlib import resources
from importlib.resources.abc import Traversable
from typing import Any

import numba
from numba.core import caching


def source_digest(folder: Traversable) -> str:
    """A hash of the Python sources in a package and below it."""
    digest = hashlib.sha256()
    for entry in sorted(folder.iterdir(), key=lambda entry: entry.name):
        if entry.name.endswith(".py"):
            digest.update(entry.name.encode() + entry.read_bytes().replace(b"\r\n", b"\n"))
        elif entry.is_dir() and entry.joinpath("__init__.py").is_file():
            digest.update(entry.name.encode() + source_digest(entry).encode())
    return digest.hexdigest()


@functools.cache
def _package_digest() -> str:
    return source_digest(resources.files("simcore"))


class _PackageCache(caching.FunctionCache):
    """Goes stale when any file of the package changes.

    numba watches only the kernel's own file, and would keep old code from the files it calls.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._cache_file = caching.IndexDataCacheFile(
            self.cache_path, self._impl.filename_base, _package_digest()
        )


def kernel(function: Callable[..., Any]) -> Any:
    """Compiles a function that Python calls. It only loops: its caller allocates."""
    dispatcher = numba.njit(nogil=True, error_model="numpy", _nrt=False)(function)
    try:
        dispatcher._cache = _PackageCache(function)
    except RuntimeError:
        # No folder is writable, so each process compiles afresh.
        dispatcher._cache = caching.NullCache()
    return dispatcher


def inlined(function: Callable[..., Any]) -> Any:
    """Compiles a function that only kernels call, into the body of its caller."""
    return numba.njit(
        error_model="numpy",
        forceinline=True,
        no_cpython_wrapper=True,
        no_cfunc_wrapper=True,
        _nrt=False,
    )(function)
