"""Which pods there were, whom they belonged to and what they requested.

These facts hardly change in a pod's life, so each is read once a day of history rather than once a
step. The few pods whose requests did change are marked, and `samples` follows them step by step.
"""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from concurrent.futures import Executor
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from clustersizer.api import InputError
from clustersizer.api._duration import DAY
from clustersizer.api._quantity import LARGEST, Amounts
from clustersizer.demand._history.client import Client, LabelSet
from clustersizer.demand._history.queries import CLUSTER_LABELS, PHASE, REQUESTS, Queries
from clustersizer.demand._model import CurrentNode, Progress, WorkloadId, listed

PodName = tuple[str, str]  # namespace and name

_RECENT = 600  # seconds before the end of the history in which a pod or node counts as still there
_CONTAINER = "namespace,pod,uid,container,resource"
_OWNER = "owner_kind,owner_name,owner_is_controller"
_OWNER_SERIES = {
    "Pod": ("kube_pod_owner", "pod"),
    "ReplicaSet": ("kube_replicaset_owner", "replicaset"),
    "Job": ("kube_job_owner", "job_name"),
    "ReplicationController": ("kube_replicationcontroller_owner", "replicationcontroller"),
}
_OVERHEAD = {"cpu": "kube_pod_overhead_cpu_cores", "memory": "kube_pod_overhead_memory_bytes"}
_NAMED_BY_PEOPLE = {"Deployment", "Rollout", "StatefulSet", "DaemonSet", "CronJob", "DeploymentConfig", "Node"}
# What generateName, a template hash, a timestamp or a UUID adds to a name.
_GENERATED = re.compile(
    r"(-([bcdfghjklmnpqrstvwxz2456789]{5,10}|[0-9]{8,}|[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}))+$"
)


def whole_units(resource: str, value: Any) -> Any:
    """Samples in our units, rounded up, but not for the noise of floating point."""
    return np.clip(np.ceil(np.round(value * (1000 if resource == "cpu" else 1), 4)), 0, LARGEST)


@dataclass(slots=True)
class PodRequests:
    """One incarnation of a pod. Amounts are the highest seen, by container and resource."""

    containers: dict[tuple[str, str], int] = field(default_factory=dict)
    init_containers: dict[tuple[str, str], int] = field(default_factory=dict)
    overhead: dict[tuple[str, str], int] = field(default_factory=dict)
    resized: bool = False


class Inventory:
    def __init__(self, known_resources: Iterable[str]) -> None:
        known = ["ephemeral-storage", "hugepages-2Mi", "hugepages-1Gi", "nvidia.com/gpu", *known_resources]
        self._resource_names = {re.sub(r"[^a-zA-Z0-9_]", "_", name): name for name in known}
        self.requests: dict[PodName, dict[str, PodRequests]] = defaultdict(dict)  # by uid
        self.most_pods = 0  # in one day
        self.running_at_end: set[PodName] = set()
        self.nodes: list[CurrentNode] = []
        self._owners: dict[tuple[str, str, str], tuple[str, str]] = {}
        self._one_off_init: set[tuple[str, str, str]] = set()
        self._clusters: dict[str, set[str]] = defaultdict(set)

    def resource(self, labels: LabelSet) -> str:
        """kube-state-metrics turns punctuation into underscores; the node types tell what it was."""
        name = labels.get("resource", "")
        return self._resource_names.get(name, name)

    def read(self, client: Client, queries: Queries, span: range, pool: Executor, progress: Progress) -> None:
        asked = {
            "pods": queries.extreme(PHASE, f"namespace,pod,{','.join(CLUSTER_LABELS)}", 'phase="Running"'),
            "containers": queries.extreme(REQUESTS, _CONTAINER),
            "lowest": queries.extreme(REQUESTS, _CONTAINER, kind="min"),
            "init": queries.extreme("kube_pod_init_container_resource_requests", _CONTAINER),
            "init info": queries.extreme("kube_pod_init_container_info", "namespace,pod,container,restart_policy"),
        }
        asked |= {name: queries.extreme(metric, "namespace,pod,uid") for name, metric in _OVERHEAD.items()}
        for kind, (metric, label) in _OWNER_SERIES.items():
            asked[kind] = queries.extreme(metric, f"namespace,{label},{_OWNER}")
        sidecars: set[tuple[str, str, str]] = set()
        for start in range(span.start, span.stop, DAY):
            progress("Finding pods", (start - span.start) / (span.stop - span.start))
            replies = (client.over(query, start, min(start + DAY, span.stop)) for query in asked.values())
            found: dict[str, list[tuple[LabelSet, float]]] = dict(zip(asked, pool.map(list, replies)))
            self._note_pods(found["pods"])
            self._note_requests(found)
            self._note_owners(found)
            for labels, _ in found["init info"]:
                chosen = sidecars if labels.get("restart_policy") == "Always" else self._one_off_init
                chosen.add((*pod_name(labels), labels.get("container", "")))
        self._one_off_init -= sidecars

    def read_present(self, client: Client, queries: Queries, end: int) -> None:
        """Note the pods and nodes that were there when the history ended."""

        def latest(metric: str, by: str, *matchers: str) -> Iterator[tuple[LabelSet, float]]:
            return client.over(queries.extreme(metric, by, *matchers, everywhere=True), end - _RECENT, end)

        running = latest(PHASE, "namespace,pod", 'phase="Running"')
        self.running_at_end = {pod_name(labels) for labels, value in running if value}
        label = "label_node_kubernetes_io_instance_type"
        types = {labels.get("node"): labels.get(label) for labels, _ in latest("kube_node_labels", f"node,{label}")}
        capacity: dict[str, Amounts] = defaultdict(dict)
        for metric in ("kube_node_status_allocatable", "kube_node_status_capacity"):
            for labels, value in latest(metric, "node,resource"):
                resource = self.resource(labels)
                capacity[labels.get("node", "")][resource] = int(whole_units(resource, value))
        self.nodes = [CurrentNode(name, types.get(name), capacity[name]) for name in sorted(capacity)]

    def _note_pods(self, found: list[tuple[LabelSet, float]]) -> None:
        self.most_pods = max(self.most_pods, len({pod_name(labels) for labels, _ in found}))
        for label in CLUSTER_LABELS:
            clusters = self._clusters[label]
            clusters.update(labels[label] for labels, _ in found if label in labels)
            if len(clusters) > 1:
                raise InputError(
                    f"spec.history.matchLabels: this Prometheus holds several clusters ({label}: "
                    f"{listed(sorted(clusters), 20)}); choose one, as in "
                    f"matchLabels: {{{label}: {min(clusters)[:200]}}}"
                )

    def _note_requests(self, found: dict[str, list[tuple[LabelSet, float]]]) -> None:
        sources = [("containers", "containers"), ("lowest", "containers"), ("init", "init_containers")]
        for source, part in [*sources, *((name, "overhead") for name in _OVERHEAD)]:
            for labels, value in found[source]:
                resource = source if source in _OVERHEAD else self.resource(labels)
                pod = self.requests[pod_name(labels)].setdefault(labels.get("uid", ""), PodRequests())
                table, key = getattr(pod, part), (labels.get("container", ""), resource)
                amount = int(whole_units(resource, value))
                pod.resized |= part == "containers" and table.get(key, amount) != amount
                table[key] = max(table.get(key, 0), amount)

    def _note_owners(self, found: dict[str, list[tuple[LabelSet, float]]]) -> None:
        for kind, (_, label) in _OWNER_SERIES.items():
            for labels, _ in sorted(found[kind], key=lambda series: sorted(series[0].items())):
                owner = (labels.get("owner_kind", "<none>"), labels.get("owner_name", ""))
                key = (labels.get("namespace", ""), kind, labels.get(label, ""))
                if owner[0] != "<none>" and (labels.get("owner_is_controller") == "true" or key not in self._owners):
                    self._owners[key] = owner

    def workload(self, pod: PodName) -> WorkloadId:
        """The top of a pod's chain of owners. One-off things with generated names are grouped by their stem."""
        namespace, kind, name = pod[0], "Pod", pod[1]
        for _ in range(3):
            kind, name = self._owners.get((namespace, kind, name), (kind, name))
        return WorkloadId(namespace, name if kind in _NAMED_BY_PEOPLE else _GENERATED.sub("", name), kind)

    def incarnations(self, pod: PodName, uid: str) -> list[PodRequests]:
        """The pod with this uid; or, where a relabelling dropped uids from some series, all of its name."""
        known = self.requests.get(pod, {})
        if uid in known:
            return [known[uid]]
        return list(known.values()) if not uid or "" in known else []

    def effective(self, pod: PodName, requests: PodRequests, containers: dict[tuple[str, str], Any]) -> dict[str, Any]:
        """Kubernetes' effective request, with `containers` as numbers or as arrays over time.

        The order of init containers is not exported, so all sidecars are taken to start first. An
        init container of unknown restart policy is taken for a sidecar. Both err on the high side.
        """
        total: dict[str, Any] = defaultdict(int)
        for (_, resource), amount in containers.items():
            total[resource] = total[resource] + amount
        always = list(requests.overhead.items())
        for (container, resource), amount in requests.init_containers.items():
            if (*pod, container) in self._one_off_init:
                total[resource] = np.maximum(total[resource], amount)
            else:
                always.append(((container, resource), amount))
        for (_, resource), amount in always:
            total[resource] = total[resource] + amount
        return total

    def resources(self) -> tuple[str, ...]:
        pods = (pod for incarnations in self.requests.values() for pod in incarnations.values())
        found = {resource for pod in pods for _, resource in (*pod.containers, *pod.init_containers)}
        return ("cpu", "memory", *sorted(found - {"cpu", "memory", "pods"}))


def pod_name(labels: LabelSet) -> PodName:
    return labels.get("namespace", ""), labels.get("pod", "")
