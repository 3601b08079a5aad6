"""Which pods there were and what they requested, and today's nodes.

Requests hardly change in a pod's life, so they are read once a day of history rather than once a step.
The few pods that were resized in place are then followed step by step.
"""

import math
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from clustersizer.api import DAY, LARGEST
from clustersizer.demand._model import Progress
from clustersizer.demand.history import _queries as queries
from clustersizer.demand.history._client import LabelSet
from clustersizer.demand.history._queries import OVERHEAD, Series, highest, lowest
from clustersizer.demand.history._source import NAMES_PER_QUERY, STEPS_PER_QUERY, Grid, PodName, Source, pod_name
from clustersizer.demand.history.pods._census import Census, PodKey
from clustersizer.demand.history.pods._owners import Owners

Found = list[tuple[LabelSet, float]]
ContainerAmounts = dict[tuple[str, str], Any]  # by container and resource: a number, or one for each step

_CONTAINER = "namespace,pod,uid,container,resource"


def whole_units(resource: str, value: Any) -> Any:
    """Samples in our units, rounded up, but not for the noise of floating point."""
    value = value * (1000 if resource == "cpu" else 1)
    if isinstance(value, float):  # many times quicker than numpy, for the requests of each of many pods
        return min(max(math.ceil(round(value, 4)), 0), LARGEST)
    return np.clip(np.ceil(np.round(value, 4)), 0, LARGEST)


@dataclass(slots=True)
class PodRequests:
    """One incarnation of a pod. Amounts are the highest seen."""

    containers: ContainerAmounts = field(default_factory=dict)
    init_containers: ContainerAmounts = field(default_factory=dict)
    overhead: ContainerAmounts = field(default_factory=dict)
    resized: bool = False


class Inventory:
    def __init__(self, known_resources: Iterable[str]) -> None:
        known = ["ephemeral-storage", "hugepages-2Mi", "hugepages-1Gi", "nvidia.com/gpu", *known_resources]
        self._resource_names = {re.sub(r"[^a-zA-Z0-9_]", "_", name): name for name in known}
        self.requests: dict[PodName, dict[str, PodRequests]] = defaultdict(dict)  # by uid
        self.most_pods = 0  # in one day
        self.has_init_requests = False
        self.has_unlisted_days = False  # on which pods had requests, but the census found none
        self.init_containers: dict[PodName, dict[str, bool]] = {}  # by name, whether it is a sidecar

    def resource(self, labels: LabelSet) -> str:
        """kube-state-metrics turns punctuation into underscores; the node types tell what it was."""
        name = labels.get("resource", "")
        return self._resource_names.get(name, name)

    def read(self, source: Source, span: range, owners: Owners, census: Census, progress: Progress) -> None:
        asked = {
            "pods": census.query,
            "highest": highest(Series(queries.REQUESTS), _CONTAINER),
            "lowest": lowest(Series(queries.REQUESTS), _CONTAINER),
            "init": highest(Series(queries.INIT_REQUESTS), _CONTAINER),
            "init info": highest(Series(queries.INIT_INFO), "namespace,pod,container,restart_policy"),
            **{resource: highest(Series(metric), "namespace,pod,uid") for resource, metric in OVERHEAD.items()},
            **owners.queries,
        }
        days = [range(start, min(start + DAY, span.stop)) for start in range(span.start, span.stop, DAY)]
        questions = (source.over(query, day.start, day.stop) for day in days for query in asked.values())
        replies: Iterator[Found] = source.fetched(list, questions, ahead=len(asked))
        for day in days:
            progress("Finding pods", (day.start - span.start) / len(span))
            found = {name: next(replies) for name in asked}
            pods = census.add([labels for labels, _ in found["pods"]], day)
            self.most_pods = max(self.most_pods, pods)
            self.has_unlisted_days |= bool(found["highest"]) and not pods
            self._note_requests(found)
            for kind in owners.queries:
                owners.add(kind, [labels for labels, _ in found[kind]])
            for labels, _ in found["init info"]:
                known, name = self.init_containers.setdefault(pod_name(labels), {}), labels.get("container", "")
                known[name] = known.get(name, False) or labels.get("restart_policy") == "Always"
        census.finish()

    def is_sidecar(self, pod: PodName, init_container: str) -> bool:
        """One of unknown restart policy is taken for a sidecar."""
        return self.init_containers.get(pod, {}).get(init_container, True)

    def _note_requests(self, found: dict[str, Found]) -> None:
        self.has_init_requests |= bool(found["init"])
        parts = {"highest": "containers", "lowest": "containers", "init": "init_containers"}
        for query, part in (parts | dict.fromkeys(OVERHEAD, "overhead")).items():
            for labels, value in found[query]:
                resource = query if query in OVERHEAD else self.resource(labels)
                pod = self.requests[pod_name(labels)].setdefault(labels.get("uid", ""), PodRequests())
                table, key = getattr(pod, part), (labels.get("container", ""), resource)
                amount = int(whole_units(resource, value))
                pod.resized |= part == "containers" and table.get(key, amount) != amount
                table[key] = max(table.get(key, 0), amount)

    def follow_resizes(self, source: Source, steps: Grid) -> None:
        """Give the containers of resized pods an amount for each step, in place of their highest."""
        names = sorted({name for (_, name), uids in self.requests.items() if any(pod.resized for pod in uids.values())})
        for first in range(0, len(names), NAMES_PER_QUERY):
            named = Series(queries.REQUESTS).where(f"pod=~{queries.any_of(names[first : first + NAMES_PER_QUERY])}")
            for start in range(0, len(steps), STEPS_PER_QUERY):
                places = range(start, min(start + STEPS_PER_QUERY, len(steps)))
                for labels, found, values in source.windows(highest(named, _CONTAINER), steps, places):
                    pod = self.requests.get(pod_name(labels), {}).get(labels.get("uid", ""))
                    key = labels.get("container", ""), self.resource(labels)
                    if pod is not None and pod.resized and key in pod.containers:
                        if np.ndim(pod.containers[key]) == 0:
                            pod.containers[key] = np.full(len(steps), np.nan)
                        pod.containers[key][found] = whole_units(key[1], values)

    def incarnations(self, key: PodKey) -> list[PodRequests]:
        """Where a relabelling dropped uids from some series, every pod of the name may be the one."""
        pod, uid = key
        known = self.requests.get(pod, {})
        return [known[uid]] if uid in known else list(known.values()) if not uid or "" in known else []

    def effective(self, key: PodKey) -> dict[str, Any]:
        """What the scheduler reserved for a pod. For a resized one, an array by step, with NaN where unknown."""
        most: dict[str, Any] = {}
        for incarnation in self.incarnations(key):
            for resource, amount in self._total(key[0], incarnation).items():
                most[resource] = np.fmax(most[resource], amount) if resource in most else amount
        return most

    def _total(self, pod: PodName, requests: PodRequests) -> dict[str, Any]:
        """Kubernetes' formula. The order of init containers is not exported, so all sidecars are taken to start
        first, and an init container of unknown restart policy is taken for a sidecar. Both err on the high side.
        """
        total: dict[str, Any] = defaultdict(int)
        for (_, resource), amount in requests.containers.items():
            total[resource] = total[resource] + amount
        always = list(requests.overhead.items())
        for (container, resource), amount in requests.init_containers.items():
            if self.is_sidecar(pod, container):
                always.append(((container, resource), amount))
            else:
                total[resource] = np.maximum(total[resource], amount)
        for (_, resource), amount in always:
            total[resource] = total[resource] + amount
        return total

    def resources(self) -> tuple[str, ...]:
        pods = (pod for incarnations in self.requests.values() for pod in incarnations.values())
        found = {resource for pod in pods for _, resource in (*pod.containers, *pod.init_containers)}
        return ("cpu", "memory", *sorted(found - {"cpu", "memory", "pods"}))
