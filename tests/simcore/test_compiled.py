import os
import shutil
import subprocess
import sys
from pathlib import Path

import simcore

DRAW = """
from simcore import random
print(random.normals(1, 0, 9, 1).sum(), len(random.normals_into.stats.cache_misses))
"""


def test_the_cache_is_used_until_a_file_that_the_kernel_calls_changes(tmp_path):
    shutil.copytree(
        Path(simcore.__file__).parent,
        tmp_path / "simcore",
        ignore=shutil.ignore_patterns("__pycache__"),
    )

    def draw():
        environment = {key: x for key, x in os.environ.items() if key != "NUMBA_CACHE_DIR"}
        return subprocess.check_output(
            [sys.executable, "-c", DRAW], cwd=tmp_path, env=environment
        ).split()

    value, compiled = draw()
    assert compiled == b"1"
    with (tmp_path / "simcore" / "contagion.py").open("a") as unrelated:
        unrelated.write("# An edit to a file that the kernel does not import.\n")
    assert draw() == [value, b"0"]

    callee = tmp_path / "simcore" / "elementary.py"
    callee.write_text(callee.read_text().replace("_LN2 = math.log(2)", "_LN2 = math.log(2.5)"))
    changed, compiled = draw()
    assert compiled == b"1"
    assert changed != value
