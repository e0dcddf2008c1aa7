"""The docs' examples run, and their links lead somewhere."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from scripts import config_keys
from tests.support.outside import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text(), re.DOTALL)


def test_the_list_of_keys_is_current():
    for path, text in config_keys.files().items():
        assert path.read_text() == text, "run scripts/config_keys.py"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_a_page_and_a_heading(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text(), re.MULTILINE)
            assert anchor in {re.sub(r"[^\w -]", "", x).lower().replace(" ", "-") for x in headings}


@pytest.mark.parametrize("page", ["README.md", "docs/config.md", "docs/usage.md"])
def test_the_examples_that_need_no_cluster_run(page, tmp_path):
    lines = "".join(blocks(page, "sh")).splitlines()
    commands = [x for x in lines if x.startswith("seawall") and not re.search("--ray|--address", x)]
    scripts = blocks(page, "python")
    assert commands or scripts
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    for command in [["sh", "-c", x] for x in commands] + [
        [sys.executable, "-c", x] for x in scripts
    ]:
        done = subprocess.run(
            command, cwd=tmp_path, env=os.environ | {"PATH": path}, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stderr
