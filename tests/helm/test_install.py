"""The chart against a real API server, which refuses unknown fields and unsafe pods."""

import json

import pytest
import yaml

from tests.support.chart import CHART, STORE, example_job, output, ray_templates, running_kubernetes
from tests.support.prometheus import DASHBOARDS, RULES

KINDS = "rayclusters,rayjobs,podmonitors,deployments,networkpolicies,configmaps,secrets,sa"
PLACEMENT = {
    "nodeSelector": {"node.kubernetes.io/instance-type": "large"},
    "tolerations": [{"key": "spot", "operator": "Exists"}],
}
EVERYTHING = example_job(workers=8, activeDeadlineSeconds=3_600_000) | {
    "store": {
        "url": "/mnt/runs",
        "existingClaim": "runs",
        "existingSecret": "s3",
        "region": "eu-west-1",
    },
    "image": {"tag": "next", "pullSecrets": ["registry"]},
    "serviceAccount": {"annotations": {"example.org/role": "risk"}},
    "head": PLACEMENT,
    "metrics": PLACEMENT,
    "workerGroups": {
        "spot": {"maxReplicas": 50, "resources": {"limits": {"cpu": 16, "memory": "32Gi"}}}
        | PLACEMENT
    },
    "networkPolicy": {"egress": [{"to": [{"ipBlock": {"cidr": "10.0.0.0/8"}}]}]},
    "env": [{"name": "TZ", "value": "UTC"}],
    "podLabels": {"team": "risk"},
    "podAnnotations": {"note": "1"},
}


@pytest.fixture(scope="module")
def kubernetes(tmp_path_factory):
    with running_kubernetes(tmp_path_factory.mktemp("kubernetes")) as server:
        yield server


def installed(kubernetes, namespace):
    listing = kubernetes.get(KINDS, "-n", namespace, "-l", "app.kubernetes.io/part-of=seawall")
    return {(x["kind"], x["metadata"]["name"]): x for x in listing["items"]}


def assert_pods_are_admitted(kubernetes, namespace, objects):
    """A CRD checks only a template's shape. As pods they meet every check of the real thing."""
    templates = []
    for (kind, _), resource in objects.items():
        if kind in {"RayCluster", "RayJob"}:
            templates += ray_templates(resource["spec"].get("rayClusterSpec", resource["spec"]))
        elif kind == "Deployment":
            templates.append(resource["spec"]["template"])
    pods = [
        {
            "apiVersion": "v1",
            "kind": "Pod",
            "metadata": x["metadata"] | {"name": f"p{n}"},
            "spec": x["spec"],
        }
        for n, x in enumerate(templates)
    ]
    create = ("create", "-n", namespace, "--dry-run=server", "--filename=-")
    assert output(kubernetes.kubectl(*create, text=yaml.safe_dump_all(pods))).count("created") >= 3
    pods[0]["spec"] = pods[0]["spec"] | {"securityContext": {}}
    assert "violates PodSecurity" in kubernetes.kubectl(*create, text=json.dumps(pods[0])).stderr


def test_install_upgrade_and_uninstall(kubernetes):
    output(kubernetes.kubectl("create", "namespace", "risk"))
    output(
        kubernetes.kubectl("label", "ns", "risk", "pod-security.kubernetes.io/enforce=restricted")
    )
    release = ("seawall", CHART, "-n", "risk")
    assert "seawall submit" in output(kubernetes.helm("install", *release, values=STORE))
    first = installed(kubernetes, "risk")
    assert {f"{kind}/{name}" for kind, name in first} == {
        "RayCluster/seawall",
        "ServiceAccount/seawall",
        "Secret/seawall-token",
        "Deployment/seawall-metrics",
        *(f"PodMonitor/seawall-{part}" for part in ("head", "worker", "metrics")),
        *(f"NetworkPolicy/seawall-{part}" for part in ("ray", "metrics")),
        *(f"ConfigMap/seawall-{part}" for part in ("rules", "dashboards")),
    }
    assert first["ConfigMap", "seawall-rules"]["data"] == {RULES.name: RULES.read_text()}
    assert first["ConfigMap", "seawall-dashboards"]["data"] == {
        x.name: x.read_text() for x in DASHBOARDS
    }
    assert_pods_are_admitted(kubernetes, "risk", first)

    output(kubernetes.helm("upgrade", *release, values=EVERYTHING))
    second = installed(kubernetes, "risk")
    assert second["Secret", "seawall-token"]["data"] == first["Secret", "seawall-token"]["data"]
    groups = second["RayCluster", "seawall"]["spec"]["workerGroupSpecs"]
    assert {x["groupName"]: x["maxReplicas"] for x in groups} == {"default": 10, "spot": 50}
    assert [kind for kind, _ in second].count("RayJob") == 1
    assert_pods_are_admitted(kubernetes, "risk", second)

    output(kubernetes.helm("uninstall", "seawall", "-n", "risk"))
    assert installed(kubernetes, "risk") == {}


def test_an_upgrade_keeps_the_workers_that_the_autoscaler_added(kubernetes):
    release = ("seawall", CHART, "-n", "busy")
    output(kubernetes.helm("install", *release, "--create-namespace", values=STORE))
    # The patches of ray.autoscaler._private.kuberay.node_provider.
    changes = {"replicas": 7, "scaleStrategy": {"workersToDelete": []}}
    patch = [
        {"op": "replace", "path": f"/spec/workerGroupSpecs/0/{k}", "value": v}
        for k, v in changes.items()
    ]
    cluster = ("raycluster", "seawall", "-n", "busy")
    output(kubernetes.kubectl("patch", *cluster, "--type=json", "--patch", json.dumps(patch)))

    # Helm 4 applies on the server, where the autoscaler now owns the list of worker groups.
    is_helm_3 = output(kubernetes.helm("version", "--short")).startswith("v3")
    flags = [] if is_helm_3 else ["--force-conflicts"]

    def replicas_after(values):
        output(kubernetes.helm("upgrade", *release, *flags, values=STORE | values))
        return kubernetes.get(*cluster)["spec"]["workerGroupSpecs"][0]["replicas"]

    assert replicas_after({"metrics": {"recent": 5}}) == 7
    assert replicas_after({"workerGroups": {"default": {"maxReplicas": 5}}}) == 5
