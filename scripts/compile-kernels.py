"""Fills numba's cache by running the examples. The image's build runs this."""

import tempfile
import warnings

import seawall
from jobs.config import load
from jobs.kinds import KINDS
from seawall.examples import examples_folder

# Few paths, but two shards, so that the merging kernels are compiled too.
SMALL = {"paths": 2048, "paths_per_shard": 1024}
# Solvency's own example uses none of the further risks, which have kernels of their own.
FURTHER = [("lithuania", {}), ("lithuania", {"macro.paths": "bootstrap"})]

warnings.simplefilter("ignore", seawall.SeawallWarning)
for name, changes in [*((kind, {}) for kind in KINDS), *FURTHER]:
    config = examples_folder() / f"{name}.yaml"
    small = SMALL if hasattr(load(config)[0], "paths_per_shard") else {}
    with tempfile.TemporaryDirectory() as store:
        seawall.run(config, store=store, overrides=small | changes)
    print(f"Compiled the kernels of {name}.")
