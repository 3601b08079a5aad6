"""What the cluster's Node objects say, for what the series lack."""

from contextlib import suppress
from typing import Any, NamedTuple

from clustersizer.api import Amounts, ClusterError, amounts
from clustersizer.demand._model import Lister


class LiveNode(NamedTuple):
    labels: dict[str, str]
    taints: list[dict[str, str]]
    allocatable: Amounts
    is_ready: bool | None
    is_cordoned: bool


def read_live_nodes(cluster: Lister) -> dict[str, LiveNode]:
    """By name. There are none if the cluster forbids listing them."""
    found = {}
    try:
        for item in cluster("/api/v1/nodes"):
            with suppress(KeyError, ValueError):
                if item.get("kind", "Node") == "Node":
                    found[item["metadata"]["name"]] = _live_node(item)
    except ClusterError as error:
        if error.code not in (403, 404):
            raise
    return found


def _live_node(item: dict[str, Any]) -> LiveNode:
    spec, status = item.get("spec") or {}, item.get("status") or {}
    ready = (each["status"] == "True" for each in status.get("conditions") or () if each["type"] == "Ready")
    return LiveNode(
        labels=item["metadata"].get("labels") or {},
        taints=spec.get("taints") or [],
        allocatable=amounts(status.get("allocatable") or {}),
        is_ready=next(ready, None),
        is_cordoned=bool(spec.get("unschedulable")),
    )
