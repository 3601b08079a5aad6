"""The control plane, as offers whose nodes run it besides, or instead of, the workloads."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from clustersizer.api import Amounts, ControlPlane, NodeType, Taint
from clustersizer.demand import WorkloadDemand
from clustersizer.planning.posing._matching import taint_obstacle, wanted_labels
from clustersizer.planning.posing._offers import Offer, Offering
from clustersizer.planning.posing._reserved import capacity_of

ROLE = "node-role.kubernetes.io/"
_NO_BALANCER = {"node.kubernetes.io/exclude-from-external-load-balancers": ""}
_RANCHER = {f"{ROLE}{role}": "true" for role in ("control-plane", "etcd", "master")}
_LABELS = {
    "kubeadm": {f"{ROLE}control-plane": "", **_NO_BALANCER},
    "Talos": {f"{ROLE}control-plane": "", **_NO_BALANCER},
    "k3s": _RANCHER,
    "RKE2": _RANCHER,
    "OpenShift": {f"{ROLE}control-plane": "", f"{ROLE}master": ""},
    "k0s": {f"{ROLE}control-plane": "true", "node.k0sproject.io/role": "control-plane"},
}
_WORKER_LABELS = {"OpenShift": {f"{ROLE}worker": ""}}
_USUAL_TAINT = Taint(key=f"{ROLE}control-plane", effect="NoSchedule")
_MASTER_TAINT = Taint(key=f"{ROLE}master", effect="NoSchedule")
# k3s and RKE2 set no taint by themselves. Their docs advise the first.
_OWN_CHOICE = (Taint(key="CriticalAddonsOnly", value="true", effect="NoExecute"), _USUAL_TAINT, _MASTER_TAINT)
_TAINTS = {"k3s": _OWN_CHOICE, "RKE2": _OWN_CHOICE, "OpenShift": (_MASTER_TAINT,)}
_GIGABYTE = 10**9
# Up to so many nodes, each server needs so many vCPUs and GB. kubeadm and Talos give only a least size, so etcd's
# examples stand in beyond ten nodes.
_ETCD = ((250, 4, 16), (1000, 8, 32), (math.inf, 16, 64))
_SIZES = {
    "kubeadm": ((10, 2, 2), (50, 2, 8), *_ETCD),
    "Talos": ((10, 4, 4), (50, 4, 8), *_ETCD),
    "k3s": ((350, 2, 4), (900, 4, 8), (1800, 8, 16), (math.inf, 16, 32)),
    "RKE2": ((225, 2, 4), (450, 4, 8), (1300, 8, 16), (math.inf, 16, 32)),
    "OpenShift": ((24, 4, 16), (120, 8, 32), (math.inf, 24, 128)),
    "k0s": ((10, 2, 2), (50, 4, 4), (100, 4, 8), (math.inf, 8, 16)),
}


class Tier(NamedTuple):
    """What each server takes, in a cluster of up to so many nodes, the control plane's own included."""

    most_nodes: float
    size: Amounts


def tier_for(plane: ControlPlane | None, nodes: float) -> Tier:
    if plane is None:
        return Tier(math.inf, {})
    servers = plane.nodes * (plane.placement == "Dedicated")
    workers, cores, gigabytes = next(row for row in _SIZES[plane.distribution] if nodes - servers <= row[0])
    return Tier(workers + servers, {"cpu": int(cores) * 1000, "memory": int(gigabytes) * _GIGABYTE})


def server_taint(plane: ControlPlane | None, workloads: list[WorkloadDemand]) -> Taint | None:
    """Where the distribution leaves a choice: the one that the pods which ask for the servers tolerate."""
    if plane is None or plane.placement != "Dedicated":
        return None
    roles = _LABELS[plane.distribution].keys()
    asking = [each.rules for each in workloads if each.rules and roles & wanted_labels(each.rules)]
    choices = _TAINTS.get(plane.distribution, (_USUAL_TAINT,))
    return min(choices, key=lambda taint: sum(bool(taint_obstacle(rules, [taint])) for rules in asking))


def as_worker(plane: ControlPlane | None, node_type: NodeType) -> NodeType:
    labels = _WORKER_LABELS.get(plane.distribution) if plane else None
    return node_type.model_copy(update={"labels": labels | node_type.labels}) if labels else node_type


def as_server(plane: ControlPlane, taint: Taint | None, node_type: NodeType) -> NodeType:
    server = (
        node_type.model_copy(update={"taints": [*node_type.taints, taint], "disk": None})
        if taint
        else as_worker(plane, node_type)
    )
    return server.model_copy(update={"labels": server.labels | _LABELS[plane.distribution]})


def server_offers(server: NodeType, size: Amounts, offering: Offering, *, dedicated: bool) -> Iterator[Offer]:
    """A dedicated node may be just as large as the advice, which speaks of whole servers."""
    if any(capacity_of(server).get(name, 0) < amount for name, amount in size.items()):
        return
    for offer in offering.of(server):
        left = {name: amount - size.get(name, 0) for name, amount in offer.usable.items()}
        usable = {name: max(0, amount) if dedicated else amount for name, amount in left.items()}
        taken = {name: offer.daemons.get(name, 0) + offer.usable[name] - usable[name] for name in size}
        yield replace(offer, usable=usable, daemons=offer.daemons | taken, control_plane=True)
