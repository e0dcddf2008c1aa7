"""A real Prometheus on loopback, with the chart's rules, and the chart's dashboards as data."""

import contextlib
import json
import subprocess
import urllib.parse
import urllib.request

from tests.support.outside import ROOT, tool
from tests.support.servers import answers, end, eventually, free_port

RULES = ROOT / "helm" / "rules" / "seawall.yaml"
DASHBOARDS = sorted((ROOT / "helm" / "dashboards").glob("*.json"))


def get(url, headers=None, body=None):
    """Never through a developer's proxy."""
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with opener.open(urllib.request.Request(url, body, headers or {}), timeout=60) as answer:
        return answer.read().decode()


class Prometheus:
    def __init__(self, port):
        self.url = f"http://127.0.0.1:{port}"

    def ask(self, path, **parameters):
        return json.loads(get(f"{self.url}/api/v1/{path}?{urllib.parse.urlencode(parameters)}"))[
            "data"
        ]

    def values(self, query):
        return [float(series["value"][1]) for series in self.ask("query", query=query)["result"]]

    def await_values(self, query):
        """On a busy machine a scrape can time out, which hides its series until the next."""
        return eventually(lambda: self.values(query), what=query)


@contextlib.contextmanager
def running_prometheus(folder, ports):
    """Scrapes the port of each named job, twice a second."""
    jobs = [
        {"job_name": name, "static_configs": [{"targets": [f"127.0.0.1:{port}"]}]}
        for name, port in ports.items()
    ]
    intervals = {"scrape_interval": "500ms", "evaluation_interval": "500ms"}
    config = {"global": intervals, "rule_files": [str(RULES)], "scrape_configs": jobs}
    (folder / "prometheus.yaml").write_text(json.dumps(config))
    port = free_port()
    process = subprocess.Popen(
        [
            tool("prometheus"),
            f"--config.file={folder / 'prometheus.yaml'}",
            f"--storage.tsdb.path={folder / 'data'}",
            f"--web.listen-address=127.0.0.1:{port}",
        ],
        stderr=subprocess.DEVNULL,
        start_new_session=True,
    )
    try:
        server = Prometheus(port)
        eventually(lambda: answers(f"{server.url}/-/ready"), what="Prometheus")
        yield server
    finally:
        end(process)
