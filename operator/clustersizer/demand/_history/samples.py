"""Read one chunk of history: for each pod and step, whether it ran and what it needed."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from clustersizer.api._quantity import Amounts
from clustersizer.demand._history.client import Client, LabelSet
from clustersizer.demand._history.inventory import Inventory, PodName, pod_name, whole_units
from clustersizer.demand._history.queries import Queries
from clustersizer.demand._model import Bools, Floats

#: In place of an amount. Both are below every amount, so that `max` prefers knowledge.
ABSENT, UNMEASURED = -2, -1

_NAMES_PER_QUERY = 40
_MOST_NAMED = 400


@dataclass(frozen=True)
class Chunk:
    pods: list[PodName]
    scrapes: Floats  # [pods, steps] how many scrapes found the pod alive
    need: Floats  # [pods, steps, resources]
    requested: Floats  # [pods, resources] the highest request
    observed: Bools  # [steps]
    measured: Bools  # whether there was any sample of CPU use, and of memory use
    without_requests: set[PodName]


@dataclass(frozen=True)
class Sampler:
    client: Client
    queries: Queries
    inventory: Inventory
    resources: tuple[str, ...]
    basis: str
    defaults: Amounts

    def read(self, ends: range) -> Chunk:
        """Read the steps that end at these times."""
        alive: dict[tuple[PodName, str], Floats] = defaultdict(lambda: np.zeros(len(ends)))
        for labels, places, values in self.client.steps(self.queries.alive(), ends):
            alive[pod_name(labels), labels.get("uid", "")][places] = values
        row = {pod: index for index, pod in enumerate(sorted({pod for pod, _ in alive}))}
        scrapes = np.zeros((len(row), len(ends)))
        need = np.full((len(row), len(ends), len(self.resources)), float(ABSENT))
        resized, without_requests = self._resized(row, ends), set()
        for (pod, uid), counts in alive.items():
            scrapes[row[pod]] += counts
            requests = self._requests(pod, uid, resized)
            if not ("cpu" in requests and "memory" in requests):
                without_requests.add(pod)
            own = np.empty(need.shape[1:])
            for column, resource in enumerate(self.resources):
                own[:, column] = requests.get(resource, self.defaults.get(resource, 0))
            np.maximum(need[row[pod]], own, out=need[row[pod]], where=counts[:, None] > 0)
        requested, measured = need.max(axis=1, initial=0), np.zeros(2, bool)
        if self.basis != "Requests" and row:
            for column, query in enumerate((self.queries.cpu(), self.queries.memory())):
                used = np.full(scrapes.shape, float(UNMEASURED))
                for labels, places, values in self.client.steps(query, ends):
                    if (index := row.get(pod_name(labels))) is not None:
                        used[index, places] = values
                measured[column] = (used >= 0).any()
                used = np.where(used < 0, UNMEASURED, whole_units(self.resources[column], used))
                if self.basis == "Max":
                    used = np.maximum(used, need[:, :, column])
                need[:, :, column] = np.where(scrapes > 0, used, ABSENT)
        observed = scrapes.sum(axis=0) > 0
        if not observed.all():
            for _, places, _ in self.client.steps(self.queries.observed(), ends):
                observed[places] = True
        return Chunk(list(row), scrapes, need, requested, observed, measured, without_requests)

    def _requests(self, pod: PodName, uid: str, resized: dict[tuple[PodName, str, str, str], Floats]) -> dict[str, Any]:
        highest: dict[str, Any] = {}
        for incarnation in self.inventory.incarnations(pod, uid):
            containers: dict[tuple[str, str], Any] = dict(incarnation.containers)
            for key, peak in incarnation.containers.items():
                if (series := resized.get((pod, uid, *key))) is not None:
                    containers[key] = np.where(series < 0, peak, series)
            for resource, amount in self.inventory.effective(pod, incarnation, containers).items():
                highest[resource] = np.maximum(highest[resource], amount) if resource in highest else amount
        return highest

    def _resized(self, pods: dict[PodName, int], ends: range) -> dict[tuple[PodName, str, str, str], Floats]:
        """Requests step by step, for the pods whose requests changed in place."""
        known = self.inventory.requests
        names = sorted({pod[1] for pod in pods if any(one.resized for one in known.get(pod, {}).values())})
        series: dict[tuple[PodName, str, str, str], Floats] = defaultdict(lambda: np.full(len(ends), -1.0))
        for query in self._request_queries(names):
            for labels, places, values in self.client.steps(query, ends):
                key = self._container(labels)
                series[key][places] = whole_units(key[3], values)
        return series

    def _request_queries(self, names: list[str]) -> Iterator[str]:
        if len(names) > _MOST_NAMED:
            yield self.queries.requests(None)
            return
        for first in range(0, len(names), _NAMES_PER_QUERY):
            yield self.queries.requests(names[first : first + _NAMES_PER_QUERY])

    def _container(self, labels: LabelSet) -> tuple[PodName, str, str, str]:
        return (pod_name(labels), labels.get("uid", ""), labels.get("container", ""), self.inventory.resource(labels))
