"""Fills numba's cache by running the examples. The image's build runs this."""

import tempfile
import warnings

import seawall
from seawall.examples import examples_folder
from seawall_jobs.config import load
from seawall_jobs.kinds import KINDS

# Few paths, but two shards, so that the merging kernels are compiled too.
SMALL = {"paths": 2048, "paths_per_shard": 1024}
# Solvency's own example has no earnings or macro paths, whose draws have kernels of their own.
FURTHER = [("lithuania", {}), ("lithuania", {"macro.paths": "bootstrap"})]

warnings.simplefilter("ignore", seawall.SeawallWarning)
for name, changes in [*((kind, {}) for kind in KINDS), *FURTHER]:
    config = examples_folder() / f"{name}.yaml"
    spec = load(config)[0]
    parts = {"": spec} | {f"steps.{x}.": step for x, step in getattr(spec, "steps", {}).items()}
    simulating = [prefix for prefix, part in parts.items() if hasattr(part, "paths_per_shard")]
    small = {prefix + key: value for prefix in simulating for key, value in SMALL.items()}
    with tempfile.TemporaryDirectory() as store:
        seawall.run(config, store=store, overrides=small | changes)
    print(f"Compiled the kernels of {name}.")
