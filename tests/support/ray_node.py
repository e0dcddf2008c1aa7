"""Runs one Ray node on loopback until it is killed: `python -m tests.support.ray_node JSON`.

`ray start` will not join a worker node to a cluster that stays on loopback.
"""

import json
import signal
import sys

from ray._private.node import Node
from ray._private.parameter import RayParams

if __name__ == "__main__":
    settings = json.loads(sys.argv[1])
    parameters = RayParams(
        node_ip_address="127.0.0.1",
        num_gpus=0,
        memory=4 * 2**30,
        object_store_memory=100 * 2**20,
        node_manager_port=0,
        min_worker_port=0,
        max_worker_port=0,
        dashboard_agent_listen_port=0,
        include_log_monitor=False,
        no_monitor=True,
        **settings,
    )
    node = Node(parameters, head="gcs_address" not in settings)
    print("ready", flush=True)
    signal.pause()
