"""What the kubelet keeps from pods on each platform, its hard eviction thresholds included."""

import math
from collections.abc import Iterable

from clustersizer.api import Amounts, NodeType, amounts

_DEFAULT_PODS, _OPENSHIFT_PODS = 110, 250
_MI, _GI = 2**20, 2**30
_MEMORY_EVICTION, _DISK_EVICTION, _K3S_DISK_EVICTION = 100 * _MI, 0.1, 0.05
# Each tier is a width and the share of it that is reserved.
_GKE_CPU = ((1000, 0.06), (1000, 0.01), (2000, 0.005), (math.inf, 0.0025))
_GKE_MEMORY = ((4 * _GI, 0.25), (4 * _GI, 0.2), (8 * _GI, 0.1), (112 * _GI, 0.06), (math.inf, 0.02))
_AKS_CPU = ((1000, 0.06), (1000, 0.04), (2000, 0.02), (math.inf, 0.01))


def capacity_of(node_type: NodeType) -> Amounts:
    pods = _OPENSHIFT_PODS if node_type.reserved_preset == "OpenShift" else _DEFAULT_PODS
    return {"pods": pods} | amounts(node_type.capacity)


def huge_pages_in(capacity: Amounts) -> int:
    return sum(amount for name, amount in capacity.items() if name.startswith("hugepages-"))


def huge_pages_of(node_type: NodeType) -> int:
    return huge_pages_in(amounts(node_type.capacity))


def allocatable_of(node_type: NodeType) -> Amounts:
    capacity = capacity_of(node_type)
    reserved = _preset(node_type.reserved_preset, capacity) | amounts(node_type.reserved)
    reserved["memory"] = reserved.get("memory", 0) + huge_pages_of(node_type)
    return {resource: max(0, amount - reserved.get(resource, 0)) for resource, amount in capacity.items()}


def _tiered(amount: float, tiers: Iterable[tuple[float, float]]) -> float:
    total = 0.0
    for width, share in tiers:
        total, amount = total + min(amount, width) * share, max(0, amount - width)
    return total


def _preset(name: str | None, capacity: Amounts) -> Amounts:
    cores, size, pods = capacity.get("cpu", 0), capacity.get("memory", 0), capacity["pods"]
    disk_size = capacity.get("ephemeral-storage", 0)
    disk, memory_eviction, disk_eviction = 0.0, _MEMORY_EVICTION, _DISK_EVICTION
    match name:
        case "GKE":  # pools made on 1.37 or later reserve at most this
            cpu, memory = _tiered(cores, _GKE_CPU), _tiered(size, _GKE_MEMORY) if size >= _GI else 255 * _MI
            disk = min(0.5 * disk_size, 6 * _GI + 0.35 * disk_size, 100 * _GI)
        case "EKS":
            cpu, memory = _tiered(cores, _GKE_CPU), (11 * pods + 255) * _MI
        case "AKS":
            cpu, memory = _tiered(cores, _AKS_CPU), min((20 * pods + 50) * _MI, size / 4)
        case "OpenShift":  # workers installed from 4.21 on
            cpu = max(500, round(60 + 12 * (cores / 1000 - 1), -1))
            memory, disk = _openshift_gibibytes(size // _GI) * _GI, _GI
        case "k3s" | "RKE2":
            cpu, memory, memory_eviction, disk_eviction = 0, 0, 0, _K3S_DISK_EVICTION
        case "Talos":
            cpu, memory, disk = 50, 384 * _MI, 256 * _MI
        case _:
            return {}
    reserved = {"cpu": cpu, "memory": memory + memory_eviction, "ephemeral-storage": disk + disk_eviction * disk_size}
    return {resource: math.ceil(round(amount, 3)) for resource, amount in reserved.items()}


def _openshift_gibibytes(size: int) -> int:
    return round(1 + 0.06 * max(size - 8, 0) if size <= 128 else 7.72 + 0.02 * (size - 120))
