"""The control plane, as offers whose nodes run it besides, or instead of, the workloads."""

import math
from dataclasses import replace

from clustersizer.api import Amounts, ControlPlane, Taint
from clustersizer.planning.posing._offers import Offer, Offering
from clustersizer.planning.posing._reserved import capacity_of

_ROLE = "node-role.kubernetes.io/control-plane"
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


def server_size(plane: ControlPlane, nodes: int) -> Amounts:
    """For a cluster of so many nodes, the control plane's own included."""
    workers = nodes - plane.nodes * (plane.placement == "Dedicated")
    cores, gigabytes = next(size for most, *size in _SIZES[plane.distribution] if workers <= most)
    return {"cpu": int(cores) * 1000, "memory": int(gigabytes) * _GIGABYTE}


def control_plane_offers(plane: ControlPlane, size: Amounts, offering: Offering) -> list[Offer]:
    """A dedicated node may be just as large as the advice, which speaks of whole servers."""
    dedicated, found = plane.placement == "Dedicated", []
    for node_type in offering.node_types:
        taints = [*node_type.taints, *[Taint(key=_ROLE, effect="NoSchedule")] * dedicated]
        changes = {
            "labels": node_type.labels | {_ROLE: ""},
            "taints": taints,
            "disk": None if dedicated else node_type.disk,
        }
        large_enough = all(capacity_of(node_type).get(name, 0) >= amount for name, amount in size.items())
        for offer in offering.of(node_type.model_copy(update=changes)) if large_enough else ():
            left = {name: amount - size.get(name, 0) for name, amount in offer.usable.items()}
            usable = {name: max(0, amount) if dedicated else amount for name, amount in left.items()}
            taken = {name: offer.daemons.get(name, 0) + offer.usable[name] - usable[name] for name in size}
            found.append(replace(offer, usable=usable, daemons=offer.daemons | taken, control_plane=True))
    return found
