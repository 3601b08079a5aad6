"""The containers of each workload's newest pod: what they request, their limits, and what they used lately.

The inventory has the requests. The rest takes three queries, over the last day in which pods ran.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from clustersizer.api import DAY, Amounts
from clustersizer.demand._model import PodPart
from clustersizer.demand.history import _queries as queries
from clustersizer.demand.history._client import LabelSet
from clustersizer.demand.history._past import PastWorkload
from clustersizer.demand.history._queries import Query, Scope, Series, highest
from clustersizer.demand.history._source import PodName, Source, pod_name
from clustersizer.demand.history.pods._census import PodKey
from clustersizer.demand.history.pods._inventory import ContainerAmounts, Found, Inventory, PodRequests, whole_units

_Use = dict[str, dict[str, float]]  # by container and resource

_CONTAINER = "namespace,pod,container"
_DESCRIPTIONS = (
    "kube_pod_container_info",
    "kube_pod_container_resource_limits",
    "kube_pod_init_container_resource_limits",
)


def _names_and_limits(scope: Scope, seconds: int) -> str:
    """A series with no resource only names a container."""
    by = f"{_CONTAINER},exported_container,uid,resource"
    return " or ".join(highest(Series(metric), by)(scope, seconds) for metric in _DESCRIPTIONS)


def _mean_cpu(scope: Scope, seconds: int) -> str:
    return f"max by ({scope.by(_CONTAINER)}) ({queries.cores(scope, seconds)})"


def with_pod_parts(
    workloads: list[PastWorkload], state: Source, cadvisor: Source, inventory: Inventory, span: range
) -> list[PastWorkload]:
    end = max((pod.held[-1][1] for workload in workloads for pod in workload.pods if pod.held), default=span.stop)

    def by_pod(source: Source, query: Query) -> dict[PodName, Found]:
        found = defaultdict(list)
        for labels, value in source.over(query, max(span.start, end - DAY), end):
            found[pod_name(labels)].append((labels, value))
        return found

    used = {"cpu": by_pod(cadvisor, _mean_cpu), "memory": by_pod(cadvisor, highest(queries.MEMORY_USE, _CONTAINER))}
    lately = _Lately(inventory, by_pod(state, _names_and_limits), used)
    return [replace(workload, newest_pod=tuple(lately.parts(workload))) for workload in workloads]


@dataclass(frozen=True)
class _Lately:
    inventory: Inventory
    described: dict[PodName, Found]
    used: dict[str, dict[PodName, Found]]  # by resource

    def parts(self, workload: PastWorkload) -> Iterator[PodPart]:
        ran = [pod for pod in workload.pods if pod.held]
        if not ran:
            return
        newest = max(ran, key=lambda pod: (pod.held[-1][1], pod.held[0][0]))
        pod = workload.id.namespace, newest.name
        incarnations = self.inventory.incarnations((pod, newest.uid))
        requested = incarnations[-1] if incarnations else PodRequests()
        requests = _by_container(requested.containers | requested.init_containers)
        limits, use = self._limits((pod, newest.uid)), self._use(workload)
        inits = {name for name, _ in requested.init_containers} | self.inventory.init_containers.get(pod, {}).keys()
        apps = (requests.keys() | limits.keys()) - inits
        # cAdvisor does not tell a pod's own containers from init and debug containers, but it has at least one.
        if not apps and len(use.keys() - inits) == 1:
            apps = use.keys() - inits
        for name in sorted(apps | inits):
            part = PodPart(name, "app", requests.get(name, {}), limits.get(name, {}), use.get(name, {}))
            if name in inits:
                part = part._replace(role="sidecar" if self.inventory.is_sidecar(pod, name) else "init")
            yield part
        for overhead in _by_container(requested.overhead).values():
            yield PodPart("", "overhead", overhead, {}, {})

    def _limits(self, key: PodKey) -> dict[str, Amounts]:
        """It has an entry for each container that was named, with or without limits."""
        pod, uid = key
        limits: dict[str, Amounts] = {}
        for labels, value in self.described.get(pod, ()):
            if not uid or labels.get("uid", uid) == uid:
                own = limits.setdefault(_container(labels), {})
                if resource := self.inventory.resource(labels):
                    own[resource] = int(whole_units(resource, value))
        return limits

    def _use(self, workload: PastWorkload) -> _Use:
        use: _Use = defaultdict(dict)
        for resource, found in self.used.items():
            for name in {pod.name for pod in workload.pods}:
                for labels, value in found.get((workload.id.namespace, name), ()):
                    own = use[_container(labels)]
                    own[resource] = max(own.get(resource, 0), value)
        return use


def _container(labels: LabelSet) -> str:
    """The survey tells a renamed label by the series of requests, and there may be none."""
    return labels.get("exported_container") or labels.get("container", "")


def _by_container(amounts: ContainerAmounts) -> dict[str, Amounts]:
    found: dict[str, Amounts] = defaultdict(dict)
    for (container, resource), amount in amounts.items():
        found[container][resource] = _latest(amount)
    return found


def _latest(amount: Any) -> int:
    """A container that was resized has an amount for each step, or NaN."""
    if isinstance(amount, int):
        return amount
    known = amount[~np.isnan(amount)]
    return int(known[-1]) if len(known) else 0
