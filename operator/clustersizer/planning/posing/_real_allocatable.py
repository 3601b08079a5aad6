"""A node type that does not say what it reserves leaves pods what today's nodes of its kind do."""

from collections.abc import Iterator

from clustersizer.api import Amounts, NodeType, Taint, quantities, readable_quantity
from clustersizer.demand import CurrentNode, listed
from clustersizer.planning.posing._matching import hard
from clustersizer.planning.posing._node_matching import VISIBLE_SHARE, Match
from clustersizer.planning.posing._reserved import allocatable_of, capacity_of, huge_pages_in, huge_pages_of

_RESERVED = ("cpu", "memory", "ephemeral-storage")  # a device that is not allocatable is broken, not reserved

_Left = dict[str, Amounts]  # by the name of a node


def with_real_allocatable(node_types: list[NodeType], matches: list[Match]) -> list[NodeType]:
    return [_like(kind, _witnesses(kind, matches)) if _is_silent(kind) else kind for kind in node_types]


def _is_silent(node_type: NodeType) -> bool:
    return not (node_type.reserved or node_type.reserved_preset)


def _traits(capacity: Amounts, taints: list[Taint] | None) -> set[str]:
    """What sets a node aside for a purpose: its devices, huge pages and taints."""
    extras = {name for name, amount in capacity.items() if amount and ("/" in name or name.startswith("hugepages-"))}
    return extras | {taint.key for taint in hard(taints or [])}


def _witnesses(node_type: NodeType, matches: list[Match]) -> _Left:
    """What the nodes that are most like it leave to pods.

    Of those of its hardware, they have the fewest traits that neither it nor every worker has. Then its own nodes go
    first, and then workers, since servers may reserve more.
    """
    read = [match for match in matches if match.node.allocatable and match.node.is_ready is not False]
    candidates = [match for match in read if node_type.name in (match.node_type, *match.alike)]
    if not candidates:
        return {}
    of_workers = [_traits(match.node.capacity, match.node.taints) for match in read if not match.node.is_server]
    usual = _traits(capacity_of(node_type), node_type.taints) | set.intersection(*of_workers or [set()])

    def unlikeness(match: Match) -> tuple[int, bool, bool]:
        node = match.node
        return len(_traits(node.capacity, node.taints) - usual), match.node_type != node_type.name, node.is_server

    least = min(map(unlikeness, candidates))
    return {match.node.name: _left(match.node, node_type, usual) for match in candidates if unlikeness(match) == least}


def _left(node: CurrentNode, node_type: NodeType, usual: set[str]) -> Amounts:
    """Of the resources of which it has as much as the type."""
    capacity, real = capacity_of(node_type), node.allocatable or {}
    left = {
        name: real[name]
        for name in _RESERVED
        if name in capacity and name in real and node.capacity.get(name, 0) >= VISIBLE_SHARE * capacity[name]
    }
    if "memory" in left:  # the type's own huge pages come off in their place, and unusual ones not at all
        unusual = {name: amount for name, amount in node.capacity.items() if name not in usual}
        left["memory"] += huge_pages_in(node.capacity if huge_pages_of(node_type) else unusual)
    return left | ({"pods": real["pods"]} if "pods" in real else {})


def _least(witnesses: _Left, resource: str) -> tuple[int, str] | None:
    """The amount, and the node."""
    return min(((left[resource], node) for node, left in witnesses.items() if resource in left), default=None)


def _like(node_type: NodeType, witnesses: _Left) -> NodeType:
    """With the least that any of these nodes leaves of each resource."""
    capacity = capacity_of(node_type)
    least = {name: found[0] for name in capacity if (found := _least(witnesses, name))}
    reserved = {name: capacity[name] - least[name] for name in _RESERVED if name in least}
    changes = {"reserved": quantities({name: amount for name, amount in reserved.items() if amount > 0})}
    if least.get("pods", capacity["pods"]) != capacity["pods"]:
        changes["capacity"] = {"pods": least["pods"], **node_type.capacity}
    return node_type.model_copy(update=changes)


def about_real_allocatable(stated: list[NodeType], sized: list[NodeType], matches: list[Match]) -> Iterator[str]:
    witnesses = {kind.name: _witnesses(kind, matches) for kind in stated if _is_silent(kind)}
    changed, sources = [], []
    for before, after in zip(map(allocatable_of, stated), sized):
        if real := {name: amount for name, amount in allocatable_of(after).items() if amount != before[name]}:
            figures = ", ".join(f"{name} {readable_quantity(name, amount)}" for name, amount in real.items())
            changed.append(f"{after.name} ({figures})")
            nodes = {least[1] for name in real if (least := _least(witnesses[after.name], name))}
            sources.append(f"{' and '.join(sorted(nodes))} for {after.name}")
    if changed:
        unseen = [name for name, found in witnesses.items() if not found]
        yield (
            f"These node types have no `reserved`, and take the least allocatable of today's nodes: {listed(changed)}. "
            f"It is that of {listed(sources)}."
            + f" None of today's nodes is like these, so they reserve nothing: {listed(unseen)}."
            * bool(unseen)
        )
