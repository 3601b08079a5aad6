"""Follow the fleet that Karpenter keeps, and tell when it has nothing left to do."""

import time
from collections import Counter, defaultdict
from collections.abc import Callable
from typing import NamedTuple

import requests
from prometheus_client.parser import text_string_to_metric_families

from benchmarks.karpenter._objects import Object
from benchmarks.karpenter._steady import SteadyWork, quantities
from tests.bed.living import LivingCluster
from tests.bed.pods import amounts, bare_pod, pod_requests

_TYPE = "node.kubernetes.io/instance-type"
_PREFIX = "karpenter_voluntary_disruption_"
_QUICK = 10.0  # seconds; a search that finds a move goes on to wait for 15, and so is never this quick


class Searches(NamedTuple):
    """Karpenter's own account of its consolidation."""

    fruitless: Counter[str]  # by method
    candidates: int  # the nodes that the latest one could choose from
    moves: int


def searches(metrics_url: str) -> Searches:
    lines = [line for line in requests.get(metrics_url, timeout=60).text.splitlines() if line.startswith(_PREFIX)]
    fruitless, candidates, moves = Counter[str](), 0, 0
    for family in text_string_to_metric_families("\n".join(lines)):
        for sample in family.samples:
            name, labels, value = sample.name.removeprefix(_PREFIX), sample.labels, int(sample.value)
            if name == "decision_evaluation_duration_seconds_bucket" and float(labels["le"]) == _QUICK:
                fruitless[labels["consolidation_type"]] += value
            elif name == "eligible_nodes" and labels["reason"] == "underutilized":
                candidates = value
            elif name == "decisions_total":
                moves += value
    return Searches(fruitless, candidates, moves)


class Observer:
    """`fleet` is the latest that was seen to hold every pod, and `cheapest` the cheapest. Empty nodes do not count."""

    def __init__(self, cluster: LivingCluster, work: SteadyWork, metrics_url: str, is_over: Callable[[], bool]) -> None:
        self._cluster, self._work, self._metrics_url, self._is_over = cluster, work, metrics_url, is_over
        self._counted: frozenset[str] | None = None
        self.fleet = Counter[str]()
        self.cheapest = Counter[str]()

    def wait_until_bound(self) -> bool:
        while not self._is_over():
            if self._nodes_at_rest():
                return True
        return False

    def wait_until_consolidated(self) -> bool:
        """Until each method has twice found no move, with every node a candidate and the fleet unchanged."""
        prompted_for, before = None, None
        while not self._is_over():
            nodes = self._nodes_at_rest()
            now = searches(self._metrics_url) if nodes else None
            if now is None or now.candidates != len(nodes):
                prompted_for = None
            elif before is None or (nodes, now.moves) != prompted_for:
                self._prompt_search()
                prompted_for, before = (nodes, now.moves), searches(self._metrics_url)
            elif all(now.fruitless[method] >= before.fruitless[method] + 2 for method in ("single", "multi")):
                return True
        return False

    def _prompt_search(self) -> None:
        """After a fruitless search, Karpenter skips the next ones until something changes or five minutes pass.

        That search may have left out nodes that had just been given pods. Any pod's deletion counts as a change.
        """
        path, pod = "/api/v1/namespaces/default/pods", bare_pod("prompt", 0, 0, schedulingGates=[{"name": "never"}])
        self._cluster.request("POST", path, pod).raise_for_status()
        self._cluster.request("DELETE", f"{path}/prompt").raise_for_status()

    def _nodes_at_rest(self) -> frozenset[str]:
        """Look once more. Returns the nodes' names if every pod is bound and no node is coming or going."""
        time.sleep(1)
        if self._items("/api/v1/pods?fieldSelector=spec.nodeName="):
            self._counted = None
            return frozenset()
        nodes = {node["metadata"]["name"]: node for node in self._items("/api/v1/nodes")}
        open_nodes = frozenset(name for name, node in nodes.items() if not node["spec"].get("taints"))
        if open_nodes != self._counted:  # listing all the pods is slow
            self._counted = open_nodes if self._count(nodes) else None
        claims = self._items("/apis/karpenter.sh/v1/nodeclaims")
        at_rest = self._counted is not None and len(claims) == len(nodes) == len(open_nodes)
        return open_nodes if at_rest else frozenset()

    def _count(self, nodes: dict[str, Object]) -> bool:
        """Note the fleet, if it holds every pod."""
        staying = [pod for pod in self._cluster.pods() if "deletionTimestamp" not in pod["metadata"]]
        bound = [pod for pod in staying if pod["spec"].get("nodeName") in nodes]
        wanted = {name: deployment.replicas for name, deployment in self._work.deployments.items()}
        if Counter(pod["metadata"]["labels"]["app"] for pod in bound) != Counter(wanted):
            return False
        loads: dict[str, Counter[str]] = defaultdict(Counter)
        for pod in bound:
            loads[pod["spec"]["nodeName"]] += pod_requests(pod) + Counter(pods=1)
        for name, load in loads.items():
            self._check_room(nodes[name], load)
        self.fleet = Counter(nodes[name]["metadata"]["labels"][_TYPE] for name in loads)
        self.cheapest = min(self.cheapest or self.fleet, self.fleet, key=self._work.cost)
        return True

    def _check_room(self, node: Object, load: Counter[str]) -> None:
        kind, allocatable = node["metadata"]["labels"][_TYPE], amounts(node["status"]["allocatable"])
        ours = amounts(quantities(self._work.node_types[kind].room))
        assert allocatable == ours, f"{kind} does not have our room: {allocatable}"
        assert load <= allocatable, f"a node of {kind} is overfull: {load}"

    def _items(self, path: str) -> list[Object]:
        answer = self._cluster.request("GET", path)
        answer.raise_for_status()
        return answer.json()["items"]
