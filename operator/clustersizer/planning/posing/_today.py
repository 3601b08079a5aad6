"""Today's nodes as pools of node types made for them. Where a fact was not read, the matching type's serves."""

from collections import Counter, defaultdict
from typing import NamedTuple

from clustersizer.api import ZONE, Amounts, FleetPool, NodeType, PlanSpec, Taint, quantities
from clustersizer.demand import CurrentNode, WorkloadDemand
from clustersizer.planning.posing._control_plane import ROLE, as_worker
from clustersizer.planning.posing._matching import hard, selected_values
from clustersizer.planning.posing._node_matching import Match
from clustersizer.planning.posing._offers import labels_of
from clustersizer.planning.posing._reserved import allocatable_of, capacity_of, huge_pages_in

_CORDON = Taint(key="node.kubernetes.io/unschedulable", effect="NoSchedule")
_NO_TYPE = {"name": "unknown", "cost": 0, "capacity": {}}


class _Kind(NamedTuple):
    """What nodes must share to be judged as one node type."""

    matched: str | None
    is_server: bool
    labels: frozenset[tuple[str, str]]
    taints: tuple[str, ...]
    room: tuple[str, ...]  # to three digits, since the same hardware reports slightly different sizes


class Today:
    def __init__(
        self,
        spec: PlanSpec,
        matches: list[Match],
        workloads: list[WorkloadDemand],
        resources: list[str],
        server_taint: Taint | None,
    ) -> None:
        self._spec, self._resources, self._server_taint = spec, resources, server_taint
        self._stated = {kind.name: as_worker(spec.control_plane, kind) for kind in spec.node_types if matches}
        self.down = [match for match in matches if match.node.is_ready is False]
        self.up = [match for match in matches if match.node.is_ready is not False]
        selections = (selected_values(workload.rules) for workload in workloads if workload.rules and matches)
        #: The labels that pods look at, and how many workloads ask for each value.
        self.selected: dict[str, Counter[str]] = {}
        for key, values in (entry for some in selections for entry in some.items()):
            self.selected.setdefault(key, Counter()).update(values)
        self.node_types: dict[str, NodeType] = {}
        self.server_types: set[str] = set()
        self.pools: list[FleetPool] = []
        by_kind = defaultdict(list)
        for match in self.up:
            by_kind[self._kind(match)].append(match)
        roles_are_open = spec.control_plane is not None and not any(kind.is_server for kind in by_kind)
        for kind, alike in by_kind.items():
            name = self._type_for(kind, alike)
            role = None if roles_are_open else kind.is_server and spec.control_plane is not None
            for zone, count in Counter(self._zone(match.node) for match in alike).items():
                self.pools.append(FleetPool(node_type=name, count=count, zone=zone, control_plane=role))

    def _stated_type(self, match: Match) -> NodeType:
        return self._stated[match.node_type] if match.node_type else NodeType.model_validate(_NO_TYPE)

    def _zone(self, node: CurrentNode) -> str | None:
        """If it is one of the plan's."""
        return zone if (zone := node.label(ZONE)) and zone in self._spec.availability.zones else None

    def _kind(self, match: Match) -> _Kind:
        taints, room = tuple(map(str, self.taints(match))), self.allocatable(match).values()
        labels = frozenset(self._labels(match).items())
        return _Kind(match.node_type, match.node.is_server, labels, taints, tuple(f"{size:.2e}" for size in room))

    def allocatable(self, match: Match) -> Amounts:
        stated, real = allocatable_of(self._stated_type(match)), match.node.allocatable
        if real is None:
            real = stated if match.node_type else match.node.capacity
        # A node that reports no device or huge pages has none.
        usual = {name: amount for name, amount in stated.items() if "/" not in name and "hugepages-" not in name}
        return {name: real.get(name, usual.get(name, 0)) for name in self._resources}

    def taints(self, match: Match) -> list[Taint]:
        node, taints = match.node, match.node.taints
        if taints is None:
            taints = [*self._stated_type(match).taints, *filter(None, [self._server_taint] * node.is_server)]
        return hard(taints) + [_CORDON] * node.is_cordoned

    def is_tainted(self, match: Match) -> bool:
        return any(taint != _CORDON for taint in self.taints(match))

    def is_dedicated_server(self, match: Match) -> bool:
        return match.node.is_server and self.is_tainted(match)

    def has_read(self, node: CurrentNode, key: str) -> bool:
        return node.label(key) is not None or (key.startswith(ROLE) and node.roles is not None)

    def _labels(self, match: Match) -> dict[str, str]:
        """Those that pods look at, and the zone if it ties the node's type."""
        node, stated, labels = match.node, labels_of(self._stated_type(match)), {}
        for key, asked in self.selected.items():
            value = node.label(key)
            if not isinstance(value, str) and key.startswith(ROLE) and node.roles is not None:
                value = key.removeprefix(ROLE) in node.roles and _likeliest(asked, stated.get(key, ""))
            if (value := stated.get(key, False) if value is None else value) is not False and key != ZONE:
                labels[key] = value
        is_tied = ZONE in stated or not self._zone(node)
        zone = node.label(ZONE) or stated.get(ZONE)
        return labels | ({ZONE: zone} if zone and is_tied else {})

    def _type_for(self, kind: _Kind, alike: list[Match]) -> str:
        """The plan's own, if pods could not tell the difference."""
        stated, first = self._stated_type(alike[0]), alike[0]
        tables = list(map(self.allocatable, alike))
        room = {name: min(table[name] for table in tables) for name in self._resources}
        if kind.matched and not kind.is_server and self._is_as_stated(stated, kind, room):
            return kind.matched
        # The sizes for a control plane speak of whole machines.
        whole = capacity_of(stated) if kind.matched else first.node.capacity
        taken = room | {"memory": room["memory"] + huge_pages_in(room)}
        capacity = taken | {name: max(taken[name], whole.get(name, 0)) for name in ("cpu", "memory")}
        name = f"today's nodes, kind {len(self.node_types) + 1}"
        self.node_types[name] = stated.model_copy(
            update={
                "name": name,
                "capacity": quantities(capacity),
                "reserved": quantities({part: capacity[part] - taken[part] for part in capacity}),
                "reserved_preset": None,
                "labels": dict(kind.labels),
                "taints": self.taints(first),
                "disk": None if self.is_dedicated_server(first) else stated.disk,
                "owned": 0,
                "max_count": 0,
            }
        )
        self.server_types |= {name} if kind.is_server else set()
        return name

    def _is_as_stated(self, stated: NodeType, kind: _Kind, room: Amounts) -> bool:
        labels = {(key, value) for key, value in labels_of(stated).items() if key in (*self.selected, ZONE)}
        same_room = all(allocatable_of(stated).get(name, 0) == amount for name, amount in room.items())
        return same_room and labels == kind.labels and {*map(str, hard(stated.taints))} == {*kind.taints}


def _likeliest(asked: Counter[str], stated: str) -> str:
    """The series do not tell a role's value. It is the one that most workloads ask for, and then the node type's."""
    return max([stated, *asked], key=lambda value: (asked[value], value == stated, value))
