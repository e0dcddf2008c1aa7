"""The kinds of job. A kind is imported only when a config asks for it."""

import importlib
from typing import TYPE_CHECKING

from jobs.errors import InputError, suggestion

if TYPE_CHECKING:
    from jobs.protocol import Kind

KINDS = {
    "deposits": "jobs.deposits",
    "solvency": "jobs.solvency",
    "covar": "jobs.covar",
    "satellites": "jobs.satellites",
    "peers": "jobs.peers",
    "fecm": "jobs.fecm",
    "study": "jobs.study",
}


def find_kind(name: object) -> "Kind":
    if not isinstance(name, str) or name not in KINDS:
        raise InputError(f"{name!r} is not a kind of job. {suggestion(str(name), KINDS)}")
    return importlib.import_module(KINDS[name]).KIND
