"""A small model of kube-scheduler with preemption, for pods that come and go. It shares no code with the solver."""

import math
import random
from collections import defaultdict
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray


@dataclass(eq=False)
class Pod:
    workload: object
    start: int
    end: int
    requests: NDArray[np.int64]  # CPU and memory come first
    priority: int = 0
    one_to_a_node: bool = False
    even_over_zones: bool = False
    spread_by_default: bool = False


class Outcome(NamedTuple):
    pending: int
    evictions: int
    node_of: dict[Pod, int]


class _Cluster:
    def __init__(self, room: NDArray[np.int64], zone: NDArray[np.int64], chance: random.Random) -> None:
        self._room, self._free, self._zone, self._chance = room, room.copy(), zone, chance
        self._residents: list[list[Pod]] = [[] for _ in room]  # the oldest first
        self._replicas: dict[object, NDArray[np.int64]] = defaultdict(lambda: np.zeros(len(room), np.int64))
        self._bound_as: dict[Pod, int] = {}
        self.node_of: dict[Pod, int] = {}
        self.pending = self.evictions = self._bindings = 0

    def remove(self, pod: Pod) -> None:
        if (node := self.node_of.pop(pod, None)) is not None:
            self._residents[node].remove(pod)
            self._free[node] += pod.requests
            self._replicas[pod.workload][node] -= 1

    def add(self, pod: Pod) -> None:
        """Its victims are placed again at once, the highest first."""
        permitted, victims = self._permitted(pod), list[Pod]()
        if len(feasible := np.flatnonzero(permitted & (self._free >= pod.requests).all(axis=1))):
            node = self._best(pod, feasible)
        elif choices := [(node, found) for node in np.flatnonzero(permitted) if (found := self._victims(pod, node))]:
            node, victims = min(choices, key=lambda choice: self._harm(choice[1]))
        else:
            self.pending += 1
            return
        for victim in victims:
            self.remove(victim)
        self._bindings, self.evictions = self._bindings + 1, self.evictions + len(victims)
        self.node_of[pod], self._bound_as[pod] = node, self._bindings
        self._residents[node].append(pod)
        self._free[node] -= pod.requests
        self._replicas[pod.workload][node] += 1
        for victim in victims:
            self.add(victim)

    def _permitted(self, pod: Pod) -> NDArray[np.bool_]:
        replicas = self._replicas[pod.workload]
        permitted = replicas == 0 if pod.one_to_a_node else replicas >= 0
        if pod.even_over_zones:
            in_zone = np.bincount(self._zone, replicas)
            permitted &= in_zone[self._zone] == in_zone.min()
        return permitted

    def _best(self, pod: Pod, nodes: NDArray[np.int64]) -> int:
        cpu, memory = (1 - (self._free[nodes, :2] - pod.requests[:2]) / self._room[nodes, :2]).T
        score = np.floor(100 * (1 - (cpu + memory) / 2)) + np.floor(100 * (1 - abs(cpu - memory) / 2))
        if pod.spread_by_default:
            crowding = np.round(self._replicas[pod.workload][nodes] * math.log(len(nodes) + 2) + 2)
            score += 2 * (100 * (crowding.max() + crowding.min() - crowding) // crowding.max())
        return int(self._chance.choice(nodes[score == score.max()].tolist()))

    def _victims(self, pod: Pod, node: int) -> list[Pod]:
        """The highest first; none if evictions do not help."""
        lower = [other for other in self._residents[node] if other.priority < pod.priority]
        left, victims = self._free[node] + sum(other.requests for other in lower) - pod.requests, []
        for other in sorted(lower, key=lambda other: -other.priority) if (left >= 0).all() else ():
            if (other.requests <= left).all():
                left = left - other.requests
            else:
                victims.append(other)
        return victims

    def _harm(self, victims: list[Pod]) -> tuple[int, ...]:
        total = sum(victim.priority for victim in victims)
        return victims[0].priority, len(victims), total, -self._bound_as[victims[0]]


def play(pods: list[Pod], room: NDArray[np.int64], seed: int, zone: NDArray[np.int64] | None = None) -> Outcome:
    """`room` is [nodes, resources]. Pods that start together come one by one, in a random order."""
    chance = random.Random(seed)
    cluster = _Cluster(room, np.zeros(len(room), np.int64) if zone is None else zone, chance)
    last_start = max(pod.start for pod in pods)
    events = [(pod.start, True, chance.random(), pod) for pod in pods]
    events += [(pod.end, False, 0.0, pod) for pod in pods if pod.end <= last_start]
    for _, starts, _, pod in sorted(events, key=lambda event: event[:3]):
        if starts:
            cluster.add(pod)
        else:
            cluster.remove(pod)
    return Outcome(cluster.pending, cluster.evictions, cluster.node_of)
