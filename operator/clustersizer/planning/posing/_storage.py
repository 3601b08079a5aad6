"""Volumes on the nodes' disks, and the daemons that keep them."""

from collections import Counter
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

import numpy as np

from clustersizer.api import (
    HOSTNAME,
    NodeType,
    PlanSpec,
    PlanWarning,
    Storage,
    Workload,
    parse_quantity,
    readable_quantity,
)
from clustersizer.demand import Claim, Declarer, Demand, WorkloadDemand, WorkloadId, in_columns, listed

DISK = "disk"
#: No real node has this label. It says which offers the storage daemons run on.
HAS_DISK = "clustersizer.dev/has-disk"
_FULL_PERCENT = {None: 100, "Longhorn": 75, "Ceph": 85}
_PRESET_COPIES = 3
_ON_DISKS = {"perNode": True, "nodeSelector": {HAS_DISK: "true"}, "tolerations": [{"operator": "Exists"}]}


def _one_to_a_node(name: str, replicas: int, cpu: str, memory: str) -> dict[str, Any]:
    term = {"topologyKey": HOSTNAME, "labelSelector": {"matchLabels": {"app": name}}}
    affinity = {"podAntiAffinity": {"requiredDuringSchedulingIgnoredDuringExecution": [term]}}
    pods = {"name": name, "replicas": replicas, "requests": {"cpu": cpu, "memory": memory}}
    return pods | {"minAvailable": replicas - 1, "labels": {"app": name}, "affinity": affinity}


#: What Longhorn and Rook's chart request by default, with one OSD to a node.
_DAEMONS: dict[str, list[dict[str, Any]]] = {
    "Longhorn": [{"name": "instance-manager", "requests": {"cpu": "12%"}, **_ON_DISKS}],
    "Ceph": [
        {"name": "rook-ceph-osd", "requests": {"cpu": 1, "memory": "4Gi"}, **_ON_DISKS},
        _one_to_a_node("rook-ceph-mon", 3, "1", "1Gi"),
        _one_to_a_node("rook-ceph-mgr", 2, "500m", "512Mi"),
    ],
}
_NAMESPACES = {"Longhorn": "longhorn-system", "Ceph": "rook-ceph"}


@dataclass(frozen=True)
class StoragePolicy:
    copies: int
    full_percent: float
    striped: bool

    @classmethod
    def of(cls, storage: Storage | None) -> "StoragePolicy":
        storage = storage or Storage()
        copies = storage.copies or (_PRESET_COPIES if storage.preset else 1)
        return cls(copies, storage.full_percent or _FULL_PERCENT[storage.preset], storage.preset == "Ceph")

    def room(self, node_type: NodeType) -> int:
        raw = 0 if node_type.disk is None else parse_quantity(DISK, node_type.disk)
        return int(raw * Fraction(str(self.full_percent)) / 100)


def prepare_storage(spec: PlanSpec, demand: Demand) -> list[PlanWarning]:
    """Add the preset's daemons and the local volumes to the demand. Where no type has a disk, drop the volumes."""
    local, per_node = Counter[WorkloadId](), {workload.id for workload in demand.workloads if workload.per_node}
    for claim in demand.claims:
        local[claim.owner] += claim.size * claim.local * (1 if claim.owner in per_node else claim.count)
    has_disks = any(node_type.disk is not None for node_type in spec.node_types)
    daemons, warnings = _daemons(spec, demand, has_disks=has_disks)
    for version in demand.versions():
        with_volumes = (_with_local(workload, local[workload.id], has_disks) for workload in version.workloads)
        presumed = (replace(Declarer(version.axis, {}).demand(daemon), is_presumed=True) for daemon in daemons)
        version.workloads = [*with_volumes, *presumed]
    if demand.claims and not has_disks:
        total = readable_quantity(DISK, sum(claim.size * claim.count for claim in demand.claims))
        message = f"No node type has a disk, so volumes are not sized. They come to {total}, without copies."
        warnings.append(PlanWarning(reason="VolumesNotSized", message=message))
        demand.claims = []
    # Those of DaemonSets come off each node's room, like the rest of what they ask for.
    demand.claims = [claim for claim in demand.claims if not (claim.local and claim.owner in per_node)]
    if spec.storage and has_disks and not demand.claims:
        message = "spec.storage is set, but no volume was found that it applies to, so no room is kept for any."
        warnings.append(PlanWarning(reason="VolumesNotSized", message=message))
    return warnings + _about_failures(spec, demand)


def _daemons(spec: PlanSpec, demand: Demand, *, has_disks: bool) -> tuple[list[Workload], list[PlanWarning]]:
    """Those that the demand has already are not added again."""
    if (preset := (spec.storage or Storage()).preset) is None:
        return [], []
    names, warnings = [workload.id.name for workload in demand.workloads], []
    missing = [fields for fields in _DAEMONS[preset] if not any(name.startswith(fields["name"]) for name in names)]
    if counted := [fields["name"] for fields in _DAEMONS[preset] if fields not in missing]:
        message = f"These daemons of {preset} are among the workloads, and count as they are there: {listed(counted)}."
        warnings.append(PlanWarning(reason="StorageDaemonsFound", message=message))
    everywhere: dict[str, Any] = {} if has_disks else {"nodeSelector": {}}
    unreachable = {"namespace": _NAMESPACES[preset], "patchTarget": {}}
    return [Workload.model_validate(fields | everywhere | unreachable) for fields in missing], warnings


def is_storage_daemon(spec: PlanSpec, workload: WorkloadId) -> bool:
    preset = (spec.storage or Storage()).preset
    return preset is not None and workload.namespace == _NAMESPACES[preset]


def _with_local(workload: WorkloadDemand, total: int, has_disks: bool) -> WorkloadDemand:
    if not total or not has_disks:
        return replace(workload, stays=True) if total else workload
    resources, size = (*workload.resources, DISK), -(-total // workload.replicas)
    lives = []
    for life in workload.lives:
        amount = in_columns(life.amount, workload.resources, resources)
        amount[:, -1] = size
        request = None if life.request is None else np.append(life.request, size)
        lives.append(replace(life, amount=amount, request=request))
    return replace(workload, resources=resources, lives=lives, stays=True)


def _about_failures(spec: PlanSpec, demand: Demand) -> list[PlanWarning]:
    availability, found = spec.availability, []
    staying = [workload.id for workload in demand.workloads if workload.stays and not workload.per_node]
    losses = max(availability.node_failures, availability.zone_failure)
    if staying and (losses or availability.upgrades):
        message = (
            f"Pods of these workloads have local volumes, so they are down while their node is, and no spare node "
            f"helps: {listed(staying)}. Only anti-affinity keeps two of them from going down together."
        )
        found.append(PlanWarning(reason="LocalVolumes", message=message))
    return found


def sizes_of(claims: list[Claim], *, local: bool) -> list[int]:
    return [claim.size for claim in claims if claim.local == local for _ in range(claim.count)]


def stored_with_copies(claims: list[Claim], policy: StoragePolicy) -> int:
    return sum(claim.size * claim.count * (1 if claim.local else policy.copies) for claim in claims)
