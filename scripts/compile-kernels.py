"""Fills numba's cache by running each kind's example. The image's build runs this.

The examples run whole, since a run of one shard would leave the merging kernels out.
"""

import tempfile
import warnings
from pathlib import Path

import seawall
from jobs.kinds import KINDS

warnings.simplefilter("ignore", seawall.SeawallWarning)
for kind in KINDS:
    with tempfile.TemporaryDirectory() as folder:
        seawall.run(seawall.init(kind, folder)[0], store=Path(folder, "runs"))
    print(f"Compiled the kernels of {kind}.")
