"""Fills numba's cache by running each kind's example on few paths. The image's build runs this."""

import tempfile
import warnings
from pathlib import Path

import yaml

import seawall
from jobs.kinds import KINDS

PATHS = 2000

warnings.simplefilter("ignore", seawall.SeawallWarning)
for kind in KINDS:
    with tempfile.TemporaryDirectory() as folder:
        config = seawall.init(kind, folder)[0]
        overrides = {"paths": PATHS} if "paths" in yaml.safe_load(config.read_bytes()) else {}
        seawall.run(config, store=Path(folder, "runs"), overrides=overrides)
    print(f"Compiled the kernels of {kind}.")
