"""Steady work as Karpenter and the API server take it."""

from typing import Any

from benchmarks.karpenter._steady import SteadyWork, quantities
from clustersizer.api import ZONE
from tests.bed.living import KUBELET_LABELS
from tests.bed.pods import controller

Object = dict[str, Any]
_OVERHEAD = {"cpu": 100, "memory": 10 * 2**20}  # what the KWOK provider takes off every type
_ON_DEMAND = {"key": "karpenter.sh/capacity-type", "operator": "In", "values": ["on-demand"]}
_ONE_ZONE = {"key": ZONE, "operator": "In", "values": ["only"]}
NODE_CLASS = {"apiVersion": "karpenter.kwok.sh/v1alpha1", "kind": "KWOKNodeClass", "metadata": {"name": "any"}}


def instance_types(work: SteadyWork) -> list[Object]:
    return [
        {
            "name": name,
            "architecture": "amd64",
            "operatingSystems": ["linux"],
            "resources": quantities({key: amount + _OVERHEAD.get(key, 0) for key, amount in room.items()}),
            "offerings": [{"Price": price, "Available": True, "Requirements": [_ON_DEMAND, _ONE_ZONE]}],
        }
        for name, (price, room) in work.node_types.items()
    ]


def node_pool(*, consolidates: bool) -> Object:
    """Every type, with no limit."""
    node = {
        "nodeClassRef": {"group": "karpenter.kwok.sh", "kind": "KWOKNodeClass", "name": "any"},
        "requirements": [_ON_DEMAND],  # or it would ask for spot replacements, of which there are none
        "expireAfter": "Never",
    }
    disruption = {
        "consolidationPolicy": "WhenEmptyOrUnderutilized",
        "consolidateAfter": "0s" if consolidates else "Never",
        "budgets": [{"nodes": "100%"}],
    }
    template = {"metadata": {"labels": KUBELET_LABELS}, "spec": node}
    spec = {"template": template, "disruption": disruption}
    return {"apiVersion": "karpenter.sh/v1", "kind": "NodePool", "metadata": {"name": "all"}, "spec": spec}


def deployments(work: SteadyWork) -> list[Object]:
    made = []
    for name, (replicas, requests) in work.deployments.items():
        devices = {resource: amount for resource, amount in requests.items() if "/" in resource}
        resources = {"requests": quantities(requests), "limits": quantities(devices)}
        containers = [{"name": "main", "image": "main", "resources": resources}]
        made.append(controller("Deployment", name, None, None, replicas=replicas, containers=containers))
    return made
