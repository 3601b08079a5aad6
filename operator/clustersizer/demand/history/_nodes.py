"""The nodes that were there when the history ended."""

from collections import defaultdict
from collections.abc import Iterable

from clustersizer.api import MINUTE, Amounts, PlanWarning
from clustersizer.demand._model import CurrentNode, Lister
from clustersizer.demand.history._client import LabelSet
from clustersizer.demand.history._inventory import Inventory, whole_units
from clustersizer.demand.history._queries import Series, highest
from clustersizer.demand.history._source import Source

_RECENT = 10 * MINUTE  # a node that was seen so shortly before the end is still there
_INSTANCE_TYPE = "label_node_kubernetes_io_instance_type"


def read_nodes(
    source: Source, inventory: Inventory, end: int, cluster: Lister | None
) -> tuple[list[CurrentNode], list[PlanWarning]]:
    """`cluster` is given if it is the history's own."""

    def latest(metric: str, by: str) -> Iterable[tuple[str, LabelSet, float]]:
        query = highest(Series(metric), f"node,exported_node,{by}")
        for labels, value in source.without_namespaces().over(query, end - _RECENT, end):
            yield labels.get("exported_node") or labels.get("node", ""), labels, value

    types = {node: labels.get(_INSTANCE_TYPE) for node, labels, _ in latest("kube_node_labels", _INSTANCE_TYPE)}
    capacity: dict[str, Amounts] = defaultdict(dict)
    for metric in ("kube_node_status_allocatable", "kube_node_status_capacity"):
        for node, labels, value in latest(metric, "resource"):
            resource = inventory.resource(labels)
            capacity[node][resource] = int(whole_units(resource, value))
    return [CurrentNode(name, types.get(name), capacity[name]) for name in sorted(capacity)], []
