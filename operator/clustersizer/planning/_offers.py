"""Node types as the solver sees them: what is left for pods once everything else has its share."""

from dataclasses import dataclass
from fractions import Fraction

from clustersizer.api import PlanSpec
from clustersizer.api._quantity import Amounts, amounts
from clustersizer.api._spec import NodeType
from clustersizer.demand._model import WorkloadDemand

_DEFAULT_PODS = 110
_WITH_HEADROOM = ("cpu", "memory")


@dataclass(frozen=True, eq=False)
class Offer:
    node_type: NodeType
    cost: float
    allocatable: Amounts
    daemons: Amounts  # what the DaemonSets take
    usable: Amounts  # negative where the DaemonSets alone do not fit


def capacity_of(node_type: NodeType) -> Amounts:
    return {"pods": _DEFAULT_PODS} | amounts(node_type.capacity)


def offers(spec: PlanSpec, daemon_sets: list[WorkloadDemand]) -> list[Offer]:
    daemons = {"pods": len(daemon_sets)}
    for daemon_set in daemon_sets:
        for resource, amount in daemon_set.peak().items():
            daemons[resource] = daemons.get(resource, 0) + amount
    kept = 1 - Fraction(str(spec.headroom_percent)) / 100
    found = []
    for node_type in spec.node_types:
        allocatable = capacity_of(node_type)
        usable = {
            resource: int(allocatable.get(resource, 0) * (kept if resource in _WITH_HEADROOM else 1))
            - daemons.get(resource, 0)
            for resource in allocatable | daemons
        }
        found.append(Offer(node_type, node_type.cost, allocatable, daemons, usable))
    return found
