"""The command line in this process, which spares a test the seconds that imports take."""

import contextlib
import io
import warnings
from typing import NamedTuple
from unittest import mock

import pytest

from seawall import cli


class Printed(NamedTuple):
    stdout: str
    stderr: str


def command(*arguments, status=0):
    stdout, stderr = io.StringIO(), io.StringIO()
    with (
        mock.patch("sys.argv", ["seawall", *map(str, arguments)]),
        mock.patch("signal.signal"),
        warnings.catch_warnings(),
        contextlib.redirect_stdout(stdout),
        contextlib.redirect_stderr(stderr),
        pytest.raises(SystemExit) as ended,
    ):
        cli.main()
    assert ended.value.code == status, stderr.getvalue()
    assert "Traceback" not in stderr.getvalue()
    return Printed(stdout.getvalue(), stderr.getvalue())
