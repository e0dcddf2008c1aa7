"""Fills numba's cache by running each kind's example. The image's build runs this."""

import tempfile
import warnings
from pathlib import Path

import seawall
from jobs.config import load
from jobs.kinds import KINDS

# Few paths, but two shards, so that the merging kernels are compiled too.
SMALL = {"paths": 2048, "paths_per_shard": 1024}

warnings.simplefilter("ignore", seawall.SeawallWarning)
for kind in KINDS:
    with tempfile.TemporaryDirectory() as folder:
        config = seawall.init(kind, folder)[0]
        overrides = SMALL if hasattr(load(config)[0], "paths_per_shard") else {}
        seawall.run(config, store=Path(folder, "runs"), overrides=overrides)
    print(f"Compiled the kernels of {kind}.")
