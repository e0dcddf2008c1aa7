"""Helm, kept away from a developer's own clusters, and an API server for it to install into."""

import contextlib
import gzip
import json
import os
import secrets
import subprocess
import tempfile
from pathlib import Path

import yaml

from tests.support.outside import ROOT, missing, tool
from tests.support.servers import end, eventually, free_port

CHART = ROOT / "helm"
_KINDS = {"rayclusters.ray.io", "rayjobs.ray.io", "podmonitors.monitoring.coreos.com"}
STORE = {"store": {"url": "s3://bank/runs"}}


def _run(name, arguments, kubeconfig, text):
    environment = {"PATH": os.environ["PATH"], "KUBECONFIG": str(kubeconfig)}
    with tempfile.TemporaryDirectory() as home:
        return subprocess.run(
            [tool(name), *map(str, arguments)],
            input=text,
            env=environment | {"HOME": home},
            capture_output=True,
            text=True,
        )


def helm(*arguments, values=None, kubeconfig=os.devnull):
    value_options = [] if values is None else ["--values", "-"]
    return _run("helm", [*arguments, *value_options], kubeconfig, json.dumps(values))


def output(ended):
    assert ended.returncode == 0, ended.stderr
    return ended.stdout


def render(values=None, *flags, release="risk"):
    """The chart's objects, in a list for each kind."""
    text = output(helm("template", release, CHART, *flags, values=STORE | (values or {})))
    objects = {}
    for resource in filter(None, yaml.safe_load_all(text)):
        objects.setdefault(resource["kind"], []).append(resource)
    return objects


def ray_templates(spec):
    return [group["template"] for group in (spec["headGroupSpec"], *spec["workerGroupSpecs"])]


def example_job(**job):
    """Values for a job on the deposits example, with its data in a folder beside it."""
    names = ("deposits.yaml", "data/portugal-deposits.csv")
    files = {name: (ROOT / "configs" / name).read_text(encoding="utf-8") for name in names}
    return {"job": {"enabled": True, "config": names[0], "files": files} | job}


class Kubernetes:
    def __init__(self, kubeconfig):
        self.kubeconfig = kubeconfig

    def helm(self, *arguments, values=None):
        return helm(*arguments, values=values, kubeconfig=self.kubeconfig)

    def kubectl(self, *arguments, text=None):
        return _run("kubectl", arguments, self.kubeconfig, text)

    def kinds(self):
        return self.kubectl("api-resources", "--output=name").stdout.split()

    def get(self, *arguments):
        return json.loads(output(self.kubectl("get", *arguments, "--output=json")))


def _definitions():
    folder = os.environ.get("SEAWALL_TEST_CRDS")
    if not folder or not (files := sorted(Path(folder).glob("*.yaml*"))):
        missing("SEAWALL_TEST_CRDS does not name a folder with KubeRay's and PodMonitor's CRDs")
    contents = [
        gzip.decompress(x.read_bytes()) if x.suffix == ".gz" else x.read_bytes() for x in files
    ]
    return b"\n---\n".join(contents).decode()


def _commands(folder, port):
    clients, peers = (f"http://127.0.0.1:{free_port()}" for _ in range(2))
    etcd = {
        "data-dir": folder / "etcd",
        "unsafe-no-fsync": "true",
        "listen-client-urls": clients,
        "advertise-client-urls": clients,
        "listen-peer-urls": peers,
        "initial-advertise-peer-urls": peers,
        "initial-cluster": f"default={peers}",
    }
    server = {
        "etcd-servers": clients,
        "bind-address": "127.0.0.1",
        "advertise-address": "127.0.0.1",
        "endpoint-reconciler-type": "none",
        "secure-port": port,
        "cert-dir": folder / "certs",
        "service-cluster-ip-range": "10.0.0.0/24",
        "service-account-key-file": folder / "accounts.key",
        "service-account-signing-key-file": folder / "accounts.key",
        "service-account-issuer": f"https://127.0.0.1:{port}",
        "token-auth-file": folder / "tokens.csv",
        "authorization-mode": "RBAC",
    }
    return [
        [tool(name), *(f"--{flag}={value}" for flag, value in flags.items())]
        for name, flags in (("etcd", etcd), ("kube-apiserver", server))
    ]


@contextlib.contextmanager
def running_kubernetes(folder):
    """An API server that knows the CRDs. It has no controllers, so no pod ever starts."""
    definitions, port, token = _definitions(), free_port(), secrets.token_hex(16)
    key = [tool("openssl"), "genrsa", "-out", folder / "accounts.key", "2048"]
    subprocess.run(key, check=True, capture_output=True)
    (folder / "tokens.csv").write_text(f"{token},admin,1,system:masters\n")
    server = {
        "server": f"https://127.0.0.1:{port}",
        "certificate-authority": str(folder / "certs" / "apiserver.crt"),
    }
    config = {
        "apiVersion": "v1",
        "kind": "Config",
        "clusters": [{"name": "test", "cluster": server}],
        "users": [{"name": "test", "user": {"token": token}}],
        "contexts": [{"name": "test", "context": {"cluster": "test", "user": "test"}}],
        "current-context": "test",
    }
    kubernetes = Kubernetes(folder / "kubeconfig")
    kubernetes.kubeconfig.write_text(json.dumps(config))
    with contextlib.ExitStack() as stack:
        log = stack.enter_context((folder / "servers.log").open("wb"))
        for command in _commands(folder, port):
            process = subprocess.Popen(command, stdout=log, stderr=log, start_new_session=True)
            stack.callback(end, process)
        eventually(
            lambda: kubernetes.kubectl("get", "--raw=/readyz").stdout == "ok", 180, "Kubernetes"
        )
        output(kubernetes.kubectl("create", "--validate=false", "--filename=-", text=definitions))
        eventually(lambda: _KINDS.issubset(kubernetes.kinds()), what="the CRDs")
        yield kubernetes
