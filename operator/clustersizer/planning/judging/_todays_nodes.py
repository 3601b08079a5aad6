"""Which node types today's nodes are of."""

import math
from collections import Counter

from clustersizer.api import Amounts, NodeType, PlanWarning
from clustersizer.demand import CurrentNode, Demand, listed
from clustersizer.planning.posing import capacity_of, money

# The kernel and firmware keep some of a machine's memory from the kubelet.
_VISIBLE_MEMORY = 0.88
_ROUNDED_MEMORY = 1.02  # and a node type's may have been rounded down


def current_types(node_types: list[NodeType], nodes: list[CurrentNode]) -> tuple[Counter[int], list[str]]:
    """How many of today's nodes are of each node type, and the names of those that match none."""
    capacities = [capacity_of(node_type) for node_type in node_types]
    extended = {resource for capacity in capacities for resource in capacity if "/" in resource}

    def matches(node: CurrentNode, capacity: Amounts) -> bool:
        memory = node.capacity.get("memory", 0)
        return _VISIBLE_MEMORY * capacity.get("memory", 0) <= memory <= _ROUNDED_MEMORY * capacity.get(
            "memory", math.inf
        ) and all(capacity.get(resource, 0) == node.capacity.get(resource, 0) for resource in ("cpu", *extended))

    names = {node_type.name: index for index, node_type in enumerate(node_types)}
    counts, unmatched = Counter[int](), []
    for node in nodes:
        if node.instance_type in names:
            counts[names[node.instance_type]] += 1
        elif alike := [index for index, capacity in enumerate(capacities) if matches(node, capacity)]:
            counts[min(alike, key=lambda index: node_types[index].cost)] += 1
        else:
            unmatched.append(node.name)
    return counts, unmatched


def current_cost(node_types: list[NodeType], demand: Demand) -> tuple[float | None, list[PlanWarning]]:
    counts, unmatched = current_types(node_types, demand.nodes)
    if unmatched:
        message = f"Today's cost is unknown, because these nodes match no node type: {listed(unmatched)}."
        return None, [PlanWarning(reason="UnmatchedNodes", message=message)]
    return money(sum(node_types[index].cost * count for index, count in counts.items())) if counts else None, []
