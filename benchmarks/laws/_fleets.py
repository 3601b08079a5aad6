"""Fleets as counts of nodes: those of a bill, of each purchase step and of a quote."""

from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

from clustersizer.api import FleetPool, Nodes, PlanSpec, PlanStatus


class Node(NamedTuple):
    node_type: str
    zone: str | None
    control_plane: bool = False


Fleet = Counter[Node]


def fleet_of(pools: Iterable[Nodes | FleetPool]) -> Fleet:
    fleet = Fleet()
    for pool in pools:
        fleet[Node(pool.node_type, pool.zone, bool(pool.control_plane))] += pool.count
    return fleet


def fleets_by_month(status: PlanStatus) -> dict[int, Fleet]:
    """All nodes that run from each purchase on. With no steps, the recommendation runs from the start."""
    assert status.recommendation is not None
    fleets, running = {}, Fleet()
    for step in status.purchases or ():
        running = running + fleet_of(step.node_pools) - fleet_of(step.retired or ())
        fleets[step.month] = running
    return fleets or {0: fleet_of(status.recommendation.node_pools)}


def without_roles(fleet: Fleet) -> Fleet:
    """The same nodes, with no word of which run the control plane."""
    return Fleet(node._replace(control_plane=False) for node in fleet.elements())


def by_type(fleet: Fleet) -> Counter[str]:
    return Counter(node.node_type for node in fleet.elements())


def bought_by_type(pools: Iterable[Nodes]) -> Counter[str]:
    """What the lines of a bill say is bought."""
    return Counter(pool.node_type for pool in pools for _ in range(pool.to_buy))


def beyond_owned(spec: PlanSpec, fleet: Fleet) -> Counter[str]:
    """What must be bought to have the fleet."""
    return by_type(fleet) - Counter({node_type.name: node_type.owned for node_type in spec.node_types})


def price(spec: PlanSpec, nodes: Counter[str]) -> float:
    return sum(node_type.cost * nodes[node_type.name] for node_type in spec.node_types)


def cost(spec: PlanSpec, fleet: Fleet) -> float:
    return price(spec, beyond_owned(spec, fleet))


def is_allowed(spec: PlanSpec, fleet: Fleet) -> bool:
    """Whether it keeps within `maxCount` and `maxNodeTypes`."""
    counts = by_type(fleet)
    too_many = any(kind.max_count is not None and counts[kind.name] > kind.max_count for kind in spec.node_types)
    return not too_many and len(beyond_owned(spec, fleet)) <= (spec.max_node_types or len(spec.node_types))


def described(nodes: Counter[str]) -> str:
    return ", ".join(f"{count} x {name}" for name, count in sorted(nodes.items())) or "nothing"
