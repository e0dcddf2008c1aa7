"""Seawall installed outside the checkout. It borrows this environment's other packages."""

import os
import shutil
import site
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support.outside import ROOT, tool


def call(*command, cwd):
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    done = subprocess.run(command, cwd=cwd, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def repository(tmp_path_factory):
    """The working tree as a repository of its own, so that uncommitted work is tested too."""
    git, copy = tool("git"), tmp_path_factory.mktemp("repository")
    for name in ("seawall", "cluster", "jobs", "simcore", "configs"):
        shutil.copytree(ROOT / name, copy / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md"):
        shutil.copy(ROOT / name, copy)
    call(git, "init", "--quiet", cwd=copy)
    call(git, "add", ".", cwd=copy)
    call(
        git,
        "-c",
        "user.name=test",
        "-c",
        "user.email=test@example.org",
        "commit",
        "-qm",
        "Copy",
        cwd=copy,
    )
    return copy


@pytest.mark.parametrize("source", ["wheel", pytest.param("git URL", marks=pytest.mark.slow)])
def test_it_runs_its_own_example(repository, tmp_path, source):
    call(sys.executable, "-m", "venv", "--without-pip", "env", cwd=tmp_path)
    python = tmp_path / "env/bin/python"
    packages = Path(
        call(python, "-c", "import site; print(site.getsitepackages()[0])", cwd=tmp_path).strip()
    )
    # A path in a .pth file does not bring that folder's own .pth files, and so not the checkout.
    (packages / "borrowed.pth").write_text(site.getsitepackages()[0])

    target = f"git+{repository.as_uri()}"
    if source == "wheel":
        call(python, "-m", "build", "--no-isolation", "--outdir", "dist", repository, cwd=tmp_path)
        (target,) = (tmp_path / "dist").glob("*.whl")
    offline = "--no-index", "--no-deps", "--no-build-isolation", "--ignore-installed"
    call(python, "-m", "pip", "install", "--no-compile", *offline, target, cwd=tmp_path)

    installed = {path.name for path in packages.iterdir() if (path / "__init__.py").exists()}
    assert installed == {"seawall", "seawall_cluster", "seawall_jobs", "simcore"}
    for name in ("jobs.py", "cluster.py"):
        (tmp_path / name).write_text("raise SystemExit('The file of a user was imported.')")
    script = "import seawall, seawall_jobs; seawall.run; print(seawall_jobs.__file__)"
    assert Path(call(python, "-c", script, cwd=tmp_path).strip()).is_relative_to(packages)
    call(tmp_path / "env/bin/seawall", "init", "deposits", cwd=tmp_path)
    printed = call(tmp_path / "env/bin/seawall", "run", "deposits.yaml", "--charts", cwd=tmp_path)
    assert "Maximum drawdown" in printed
    assert "<svg" in Path(printed.rpartition("Report: ")[2].strip()).read_text()
