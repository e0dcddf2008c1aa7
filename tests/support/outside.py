"""Data sets and programs that live outside the repository."""

import os
import shutil
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
# The folders that hold the packages.
SOURCES = (ROOT, ROOT / "cluster", ROOT / "jobs")


def missing(reason):
    """Skips the test; under CI, where everything must be installed, fails it."""
    if os.environ.get("CI") == "true":
        pytest.fail(reason, pytrace=False)
    pytest.skip(reason)


def tool(name):
    path = os.pathsep.join([str(ROOT / ".tools" / "bin"), os.environ["PATH"]])
    return shutil.which(name, path=path) or missing(f"{name} is not installed; see `make tools`")


@pytest.fixture(scope="session")
def public_data():
    folder = os.environ.get("SEAWALL_TEST_DATA")
    if not folder or not Path(folder).is_dir():
        missing("SEAWALL_TEST_DATA does not name the folder of publishers' files")
    return Path(folder).resolve()
