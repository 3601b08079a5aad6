"""Node labels and workload patches that make Kubernetes follow a pinned placement."""

import re
from dataclasses import dataclass
from hashlib import sha256
from typing import Any

import numpy as np

from clustersizer.api import GROUP, HOSTNAME
from clustersizer.demand import PATCHABLE, Ints, WorkloadDemand, WorkloadId
from clustersizer.output._sheets import to_csv
from clustersizer.output.exports._patches import template_patch
from clustersizer.planning import Solved, has_own_template, kind_of, node_names

NODE_LABEL, POD_LABEL = f"{GROUP}/node", f"{GROUP}/pinned"


@dataclass(frozen=True)
class Pins:
    node_labels: str  # CSV
    patches: list[dict[str, Any]]
    unpinned: dict[WorkloadId, str]  # with the cause


def pins(solved: Solved) -> Pins:
    encoding, result, names = solved.encoding, solved.result, node_names(solved)
    values = names
    if not all(re.fullmatch(r"[A-Za-z0-9][\w.-]{0,62}", name, re.ASCII) for name in names) or len(set(names)) < len(
        names
    ):
        values = [f"node-{number + 1}" for number in range(len(names))]
    offers = (encoding.offers[index] for index in result.node_type)
    rows = ([offer.node_type.name, offer.zone or "", f"{NODE_LABEL}={value}"] for offer, value in zip(offers, values))
    found = Pins(to_csv(["nodeType", "zone", "label"], rows), [], {})
    firsts = np.searchsorted(encoding.task_workload, np.arange(1, len(encoding.workloads)))
    for workload, nodes in zip(encoding.workloads, np.split(result.task_node, firsts)):
        kind, used = kind_of(workload), np.unique(nodes)
        if kind not in PATCHABLE:
            found.unpinned[workload.id] = f"a {kind} has no pod template that can be patched"
        elif not has_own_template(workload):
            found.unpinned[workload.id] = "its pod template is written by another object"
        elif len(used) > 1 and not _evenly_spread(workload, nodes):
            found.unpinned[workload.id] = "its pods share one template, but the plan gives them different nodes"
        else:
            found.patches.append(_patch(workload, [values[node] for node in used]))
    return found


def _evenly_spread(workload: WorkloadDemand, nodes: Ints) -> bool:
    """Whether the pods are all alike, and each of their nodes has as many."""
    shapes = {(life.start.tobytes(), life.end.tobytes(), life.amount.tobytes()) for life in workload.lives}
    return len(shapes) == 1 and len(set(np.unique(nodes, return_counts=True)[1])) == 1


def _patch(workload: WorkloadDemand, values: list[str]) -> dict[str, Any]:
    terms = [{"matchExpressions": [{"key": NODE_LABEL, "operator": "In", "values": values}]}]
    affinity = {"nodeAffinity": {"requiredDuringSchedulingIgnoredDuringExecution": {"nodeSelectorTerms": terms}}}
    template: dict[str, Any] = {"spec": {"affinity": affinity}}
    if len(values) > 1:
        labels = {POD_LABEL: sha256(f"{kind_of(workload)} {workload.id}".encode()).hexdigest()[:12]}
        even = {"maxSkew": 1, "topologyKey": HOSTNAME, "whenUnsatisfiable": "DoNotSchedule"}
        template["spec"]["topologySpreadConstraints"] = [even | {"labelSelector": {"matchLabels": labels}}]
        template["metadata"] = {"labels": labels}
    return template_patch(workload, template)
