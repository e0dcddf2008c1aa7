"""Runs the named benchmarks, or all, each in a process of its own."""

import os
import subprocess
import sys

from seawall_cluster.identity import environment

BENCHMARKS = (
    "kernels",
    "scaling",
    "driver",
    "reading",
    "covar",
    "covar_runs",
    "satellites",
    "peers",
    "fecm",
    "stress",
    "study",
)

if __name__ == "__main__":
    here = environment()
    print(f"{here.processor}, {os.cpu_count()} cores; Python {here.python}; {here.libraries}")
    # These would hold NumPy's BLAS to an older processor's kernels, and so slow the baseline.
    variables = {key: x for key, x in os.environ.items() if not key.startswith("OPENBLAS_")}
    for name in sys.argv[1:] or BENCHMARKS:
        print(f"\n## {name}", flush=True)
        subprocess.run([sys.executable, "-m", f"benchmarks.{name}"], env=variables, check=True)
