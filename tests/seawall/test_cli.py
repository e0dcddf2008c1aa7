"""The command line, in processes of its own."""

import json
import os
import pty
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import seawall
from tests.support.checks import CONFIGS

SMALL = ["--set", "paths=4000", "--set", "refits=0", "--set", "models={pooled: {scale: level}}"]


def cli(*arguments, cwd=None, status=0, **variables):
    done = subprocess.run(
        [sys.executable, "-m", "seawall", *map(str, arguments)],
        cwd=cwd,
        env=os.environ | variables,
        capture_output=True,
        text=True,
    )
    assert done.returncode == status, done.stderr
    assert "Traceback" not in done.stderr
    return done


@pytest.fixture(scope="module")
def desk(tmp_path_factory):
    """A folder in which a newcomer has made a first run, and what that printed."""
    folder = tmp_path_factory.mktemp("desk")
    cli("init", "deposits", cwd=folder)
    return folder, cli("run", "deposits.yaml", "--run-id", "first", *SMALL, cwd=folder)


def test_help_imports_nothing_heavy():
    log = cli("--help", PYTHONPROFILEIMPORTTIME="1").stderr
    imported = {line.rpartition("|")[2].strip().partition(".")[0] for line in log.splitlines()}
    assert "typer" in imported
    assert not imported & {"pandas", "numba", "numpy", "ray", "pydantic", "matplotlib"}


def test_version():
    assert cli("--version").stdout == f"seawall {seawall.__version__}\n"


def test_results_go_to_standard_output_and_the_rest_to_standard_error(desk):
    folder, done = desk
    assert "Maximum drawdown" in done.stdout
    assert done.stdout.endswith(f"Report: {folder}/runs/first/report.html\n")
    assert "Warning" not in done.stdout
    assert done.stderr.count("Warning: The model 'pooled' is in levels") == 1
    assert "Finished first." in done.stderr
    assert "\x1b" not in done.stderr + done.stdout


def test_a_second_run_compiles_nothing_and_loads_no_ray(desk, example):
    example("solvency")
    for arguments in (
        ["deposits.yaml", *SMALL],
        [CONFIGS / "solvency.yaml", "--set", "paths=4000"],
    ):
        done = cli(
            "run",
            *arguments,
            "--store",
            "more",
            cwd=desk[0],
            NUMBA_DEBUG_CACHE="1",
            PYTHONPROFILEIMPORTTIME="1",
        )
        assert "[cache] data loaded" in done.stdout
        assert "[cache] data saved" not in done.stdout
        assert " ray\n" not in done.stderr


def test_a_terminal_gets_a_bar_with_the_rate_and_time_left(desk):
    screen, terminal = pty.openpty()
    command = [sys.executable, "-m", "seawall", "run", "deposits.yaml", "--store", "more", *SMALL]
    environment = os.environ | {"TERM": "xterm", "COLUMNS": "120"}
    with subprocess.Popen(
        [*command, "--set", "paths=1e10"],
        cwd=desk[0],
        stdout=terminal,
        stderr=terminal,
        env=environment,
    ) as process:
        os.close(terminal)
        shown = b""
        try:
            while b" left" not in shown:
                shown += os.read(screen, 4096)
        finally:
            process.kill()
            os.close(screen)
    assert b"paths/s" in shown
    assert b"\x1b[" in shown


def test_show_list_and_json_for_scripts(desk):
    folder, done = desk
    assert cli("show", "first", cwd=folder).stdout == done.stdout
    shown = json.loads(cli("show", folder / "runs/first", "--json").stdout)
    summary = seawall.open_run("first", folder / "runs").summary
    assert [row["value"] for row in shown["summary"]] == summary.value.tolist()
    assert shown["warnings"][0]["code"] == "scale_mismatch"
    assert "1,229,321" in cli("show", "first", "--table", "coefficients", cwd=folder).stdout
    listed = json.loads(cli("list", "--json", SEAWALL_STORE=str(folder / "runs")).stdout)
    assert [(run["run_id"], run["state"]) for run in listed] == [("first", "finished")]


def test_report_is_a_pure_function_of_what_is_stored(desk, tmp_path):
    copy = shutil.copytree(desk[0] / "runs/first", tmp_path / "first")
    for part in ("inputs", "shards"):
        shutil.rmtree(copy / part)
    (copy / "report.html").unlink()
    written = Path(cli("report", "first", "--store", tmp_path).stdout.strip())
    assert written.read_bytes() == (desk[0] / "runs/first/report.html").read_bytes()


def test_replay_prints_a_path_by_its_number(desk):
    rows = json.loads(cli("replay", "first", "--path", 17, "--json", cwd=desk[0]).stdout)
    assert [(row["path"], row["horizon"]) for row in rows] == [(17, n) for n in range(31)]
    assert rows[0]["balance"] == 10_000_000


def test_check_says_how_inputs_were_read_and_writes_nothing(tmp_path):
    moved = shutil.copy(CONFIGS / "solvency.yaml", tmp_path)
    said = cli("check", moved, "--data-dir", CONFIGS, cwd=tmp_path).stdout
    for fact in ("9 banks, 2 sectors", "quarterly, 2009Q4 to 2011Q4", "25 cells", "5,400,000"):
        assert fact in said
    assert [path.name for path in tmp_path.iterdir()] == ["solvency.yaml"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["run", "deposits.yaml", "--run-id", "first"], "never overwritten"),
        (["run", "deposits.yaml", "--set", "paths"], "--set takes KEY=VALUE"),
        (["run", "deposits.yaml", "--workers", "0"], "at least 1"),
        (["run", "nothing.yaml"], "There is no config nothing.yaml"),
        (["show", "frist"], "Did you mean 'first'"),
        (["init", "solvncy"], "Did you mean 'solvency'"),
    ],
)
def test_a_users_mistake_is_one_message_and_status_2(desk, arguments, message):
    done = cli(*arguments, cwd=desk[0], status=2)
    assert message in done.stderr
    assert (done.stdout, done.stderr.count("\n")) == ("", 1)
