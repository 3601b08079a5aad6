"""Which of the plan's node types each of today's nodes is of."""

import math
from typing import NamedTuple

from clustersizer.api import Amounts, NodeType
from clustersizer.demand import CurrentNode
from clustersizer.planning.posing._control_plane import ROLE
from clustersizer.planning.posing._matching import hard
from clustersizer.planning.posing._offers import ARCHITECTURE, INSTANCE_TYPE, labels_of
from clustersizer.planning.posing._reserved import capacity_of

#: The kernel and firmware keep some of a machine's memory from the kubelet.
VISIBLE_SHARE = 0.88
_ROUNDED_MEMORY = 1.02  # and a node type's may have been rounded down


class Match(NamedTuple):
    node: CurrentNode
    node_type: str | None
    alike: list[str]  # all node types of its hardware


def matched_nodes(node_types: list[NodeType], nodes: list[CurrentNode]) -> list[Match]:
    """By the instance-type label. Or else, of the types of its size, the most similar and then the cheapest."""
    capacities = {kind.name: capacity_of(kind) for kind in node_types} if nodes else {}
    devices = {resource for capacity in capacities.values() for resource in capacity if "/" in resource}

    def match(node: CurrentNode) -> Match:
        alike = [kind for kind in node_types if _has_size(node, capacities[kind.name], devices)]
        named = [kind for kind in node_types if kind.name == node.label(INSTANCE_TYPE)]
        best = min(named or alike, key=lambda kind: (_differences(node, kind), kind.cost), default=None)
        return Match(node, best.name if best else None, [kind.name for kind in alike])

    return list(map(match, nodes))


def _has_size(node: CurrentNode, capacity: Amounts, devices: set[str]) -> bool:
    least, most = VISIBLE_SHARE * capacity.get("memory", 0), _ROUNDED_MEMORY * capacity.get("memory", math.inf)
    same_counts = all(capacity.get(name, 0) == node.capacity.get(name, 0) for name in ("cpu", *devices))
    return same_counts and least <= node.capacity.get("memory", 0) <= most


def _differences(node: CurrentNode, node_type: NodeType) -> int:
    """The labels and taints in which the two are known to differ."""

    def lacks(key: str, value: str) -> bool:
        if key.startswith(ROLE) and node.roles is not None:
            return key.removeprefix(ROLE) not in node.roles
        return node.label(key) not in (None, value)

    labels = {ARCHITECTURE: labels_of(node_type)[ARCHITECTURE]} | node_type.labels
    ours, its = ({*map(str, hard(each))} for each in (node_type.taints, node.taints or []))
    return sum(lacks(*label) for label in labels.items()) + len(ours ^ its) * (node.taints is not None)
