"""A node type that does not say what it reserves leaves pods what today's nodes of its kind do."""

from collections.abc import Iterator

from clustersizer.api import NodeType, quantities, readable_quantity
from clustersizer.demand import CurrentNode, listed
from clustersizer.planning.posing._node_matching import VISIBLE_SHARE, Match
from clustersizer.planning.posing._reserved import allocatable_of, capacity_of, huge_pages_in, huge_pages_of

_RESERVED = ("cpu", "memory", "ephemeral-storage")  # a device that is not allocatable is broken, not reserved


def with_real_allocatable(node_types: list[NodeType], matches: list[Match]) -> list[NodeType]:
    return [_like(kind, _witnesses(kind, matches)) if _is_silent(kind) else kind for kind in node_types]


def _is_silent(node_type: NodeType) -> bool:
    return not (node_type.reserved or node_type.reserved_preset)


def _witnesses(node_type: NodeType, matches: list[Match]) -> list[CurrentNode]:
    """Its own nodes, or else those of its hardware. Servers may reserve more, so workers go first."""
    read = [match for match in matches if match.node.allocatable and match.node.is_ready is not False]
    own = [match.node for match in read if match.node_type == node_type.name]
    nodes = own or [match.node for match in read if node_type.name in match.alike]
    return [node for node in nodes if not node.is_server] or nodes


def _like(node_type: NodeType, nodes: list[CurrentNode]) -> NodeType:
    """With the least that any of these nodes leaves of each resource."""
    capacity, reserved, pods = capacity_of(node_type), dict.fromkeys(_RESERVED, 0), []
    for node in nodes:
        left = dict(node.allocatable or {})
        pods += [left["pods"]] if "pods" in left else []
        if huge_pages_of(node_type) and "memory" in left:  # the type's own come off in their place
            left["memory"] += huge_pages_in(node.capacity)
        for name in reserved.keys() & capacity.keys() & left.keys():
            if node.capacity.get(name, 0) >= VISIBLE_SHARE * capacity[name]:
                reserved[name] = max(reserved[name], capacity[name] - left[name])
    changes = {"reserved": quantities({name: amount for name, amount in reserved.items() if amount})}
    if min(pods, default=capacity["pods"]) != capacity["pods"]:
        changes["capacity"] = {"pods": min(pods), **node_type.capacity}
    return node_type.model_copy(update=changes)


def about_real_allocatable(stated: list[NodeType], sized: list[NodeType], matches: list[Match]) -> Iterator[str]:
    changed = []
    for before, after in zip(map(allocatable_of, stated), sized):
        real = {name: amount for name, amount in allocatable_of(after).items() if amount != before[name]}
        figures = ", ".join(f"{name} {readable_quantity(name, amount)}" for name, amount in real.items())
        changed += [f"{after.name} ({figures})"] if real else []
    if changed:
        unseen = [kind.name for kind in stated if _is_silent(kind) and not _witnesses(kind, matches)]
        yield (
            f"These node types have no `reserved`, and take the least allocatable of today's nodes: {listed(changed)}."
            + f" None of today's nodes is like these, so they reserve nothing: {listed(unseen)}." * bool(unseen)
        )
