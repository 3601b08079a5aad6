"""Draft a plan from a cluster's nodes."""

import json
from collections import Counter, defaultdict
from typing import Any

from clustersizer.api import API_VERSION, HOSTNAME, KIND, ZONE, Amounts, PlanWarning, format_quantity, stored_amount
from clustersizer.demand import is_lasting_taint

Node = dict[str, Any]

GUESSED_PRICES = PlanWarning(
    reason="GuessedPrices",
    message="The prices are guesses from the size of today's nodes, so the costs are in no currency and the choice "
    "between types may be wrong. Put yours into the plan from `kubectl sizing init`, or give --node-types FILE.csv.",
)
_GI, _MI = 2**30, 2**20
_INSTANCE_TYPE = "node.kubernetes.io/instance-type"
_PER_NODE = (HOSTNAME, "beta.kubernetes.io/", "failure-domain.", "topology.")


def _amounts(node: Node, field: str) -> Amounts:
    found = {name: stored_amount(name, text) for name, text in node.get("status", {}).get(field, {}).items()}
    return {name: amount for name, amount in found.items() if amount and not name.startswith("attachable-volumes")}


def _labels(node: Node) -> dict[str, str]:
    return dict(node["metadata"].get("labels", {}))


def _taints(node: Node) -> list[dict[str, str]]:
    lasting = (taint for taint in node.get("spec", {}).get("taints", ()) if is_lasting_taint(taint.get("key", "")))
    return [{field: taint[field] for field in ("key", "value", "effect") if field in taint} for taint in lasting]


def _likeness(node: Node) -> str:
    """The same hardware reports slightly different memory and disks from node to node."""
    capacity, labels = _amounts(node, "capacity"), _labels(node)
    capacity |= {"memory": round(capacity.get("memory", 0) / _GI), "ephemeral-storage": 0}
    role = [(key, value) for key, value in labels.items() if key.startswith(("node-role.", "kubernetes.io/arch"))]
    return json.dumps(
        [capacity, labels.get(_INSTANCE_TYPE), labels.get("kubernetes.io/os"), sorted(role), _taints(node)],
        sort_keys=True,
    )


def _least(nodes: list[Node], field: str) -> Amounts:
    tables = [_amounts(node, field) for node in nodes]
    least = {name: min(table.get(name, 0) for table in tables) for name in tables[0]}
    return least | {name: least[name] // _MI * _MI for name in ("memory", "ephemeral-storage") if name in least}


def _node_type(nodes: list[Node]) -> dict[str, Any]:
    capacity, allocatable = _least(nodes, "capacity"), _least(nodes, "allocatable")
    reserved = {name: amount - allocatable.get(name, amount) for name, amount in capacity.items()}
    if "memory" in reserved:  # the node's huge pages are missing from its allocatable memory too
        reserved["memory"] -= sum(amount for name, amount in capacity.items() if name.startswith("hugepages-"))
    cores, memory = capacity.get("cpu", 0) / 1000, capacity.get("memory", 0) / _GI
    gpus = sum(amount for name, amount in capacity.items() if name.endswith("/gpu"))
    shared = set.intersection(*(set(_labels(node).items()) for node in nodes))
    return {
        "name": f"{cores:g}cpu-{memory:.0f}gi" + f"-{gpus}gpu" * bool(gpus),
        "cost": round(100 * cores + 12 * memory + 1500 * gpus),
        "capacity": {name: format_quantity(name, amount) for name, amount in capacity.items()},
        "reserved": {name: format_quantity(name, amount) for name, amount in reserved.items() if amount > 0},
        "labels": {key: value for key, value in sorted(shared) if not key.startswith(_PER_NODE)},
        "taints": _taints(nodes[0]),
    }


def draft_node_types(nodes: list[Node], *, owned: bool) -> list[dict[str, Any]]:
    groups = defaultdict(list)
    for node in nodes:
        groups[_likeness(node)].append(node)
    types = [_node_type(alike) | {"owned": len(alike) * owned} for alike in groups.values()]
    instance_types, seen = Counter(node_type["labels"].get(_INSTANCE_TYPE) for node_type in types), Counter[str]()
    for node_type in types:
        # Some distributions give every node the same instance type, whatever its size.
        if (instance_type := node_type["labels"].get(_INSTANCE_TYPE)) and instance_types[instance_type] == 1:
            node_type["name"] = instance_type
        seen[node_type["name"]] += 1
        node_type["name"] += f"-{seen[node_type['name']]}" if seen[node_type["name"]] > 1 else ""
    return [{key: value for key, value in found.items() if value or key in ("cost", "capacity")} for found in types]


def draft_plan(name: str, nodes: list[Node], *, owned: bool) -> dict[str, Any]:
    spec: dict[str, Any] = {"nodeTypes": draft_node_types(nodes, owned=owned), "history": {}}
    if zones := sorted({zone for node in nodes if (zone := _labels(node).get(ZONE))}):
        spec["availability"] = {"zones": zones}
    return {"apiVersion": API_VERSION, "kind": KIND, "metadata": {"name": name}, "spec": spec}
