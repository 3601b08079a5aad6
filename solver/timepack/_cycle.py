"""kube-scheduler's cycle, compiled: filter the nodes, score them, bind to the best.

The arithmetic follows release 1.37 (plugins NodeResourcesFit, NodeResourcesBalancedAllocation,
PodTopologySpread and InterPodAffinity). Scores are whole numbers there, and ties are broken at random.

The bits of a trial's number pick among the ways in which real clusters differ, so that a fleet which
passes eight trials in a row has met them all.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from timepack._arrays import Bools, Floats, Ints
from timepack._jit import inline, kernel, leaf
from timepack._moves import below

OLD_BALANCE = 1  # earlier releases score the balance that a node would have, and not its change
DEFAULTS = 2  # a controller's pods are spread, and of 100 nodes or more only some are scored
USES_SPARE = 4  # the headroom is there to be used
ABSENT, SPREAD, PRESENT = 0, 1, 2  # what a test asks of the peers
_OUT = -1e9  # the score of a node that is filtered out
_NEVER = 2**62


class Pods(NamedTuple):
    """In order of their start."""

    start: Ints
    end: Ints
    wait: Ints
    follows: Ints  # the pod whose node this one takes unasked, or -1
    demand: Floats  # [pods, resources]
    assumed: Floats  # [pods, 2] the scored resources, with defaults for those left out
    weight: Floats  # what it counts for if it is left Pending
    allowed_row: Ints  # -1 for any type
    allowed: Bools  # [rows, types]
    # Each set of peers has a counter. Pod p adds to member[member_ptr[p]:member_ptr[p + 1]], and must pass tests.
    counters: int
    member_ptr: Ints
    member: Ints
    sibling: Ints  # a counter, or -1
    test_ptr: Ints
    test: Ints  # [tests, 7] kind, counter, by zone, max skew, min domains, counts itself, row of `counted`
    counted: Bools  # [rows, types]


class Types(NamedTuple):
    capacity: Floats  # [types, resources]
    spare: Floats
    scored: Ints  # [2]
    occupied: Floats  # [types, 2]
    zone: Ints
    most_allocated: bool
    lenient: bool  # a node that lacks room is only a last resort, and balance does not count


class Nodes(NamedTuple):
    kind: Ints
    zone: Ints
    free: Floats  # [resources, nodes]
    used: Floats  # [4, nodes] the scored resources as requested, then as assumed
    scale: Floats  # [2, nodes] percent for each unit
    peers: NDArray[np.int32]  # [counters, nodes]
    score: Floats
    tally: Floats  # scratch, by node or by zone
    random: NDArray[np.uint64]


@inline
def _whole(value: float) -> float:
    """Rounded towards 0. Unlike floor, this vectorises on any CPU."""
    return float(np.int32(value))


@inline
def _balance(first: float, second: float) -> float:
    return _whole(100 - abs(min(first, 100.0) - min(second, 100.0)) / 2 + 1e-9)


@inline
def _score(pods: Pods, types: Types, nodes: Nodes, pod: int, trial: int) -> None:
    score, used, scale = nodes.score, nodes.used, nodes.scale
    first, second = pods.demand[pod, types.scored[0]], pods.demand[pod, types.scored[1]]
    assumed_first, assumed_second = pods.assumed[pod, 0], pods.assumed[pod, 1]
    base, sign = (0.0, 1.0) if types.most_allocated else (100.0, -1.0)
    balanced, old = 1.0 if first + second > 0 and not types.lenient else 0.0, bool(trial & OLD_BALANCE)
    for node in range(len(score)):
        one, other = scale[0, node], scale[1, node]
        fit = _whole(base + sign * min(100.0, (used[2, node] + assumed_first) * one) + 1e-9)
        fit += _whole(base + sign * min(100.0, (used[3, node] + assumed_second) * other) + 1e-9)
        after = _balance((used[0, node] + first) * one, (used[1, node] + second) * other)
        change = _whole((50 + after - _balance(used[0, node] * one, used[1, node] * other)) / 2)
        score[node] = _whole(fit / 2) + balanced * (after if old else change)


@inline
def _filter(pods: Pods, types: Types, nodes: Nodes, pod: int) -> None:
    score, penalty = nodes.score, -1e3 if types.lenient else _OUT
    for resource in range(pods.demand.shape[1]):
        amount, free = pods.demand[pod, resource], nodes.free[resource]
        for node in range(len(score) if amount > 0 else 0):
            score[node] += penalty if free[node] < amount else 0.0
    if pods.allowed_row[pod] >= 0:
        allowed = pods.allowed[pods.allowed_row[pod]]
        for node in range(len(score)):
            score[node] += 0.0 if allowed[nodes.kind[node]] else _OUT
    for index in range(pods.test_ptr[pod], pods.test_ptr[pod + 1]):
        _test(pods.test[index], pods.counted[pods.test[index, 6]], nodes)


@leaf
def _test(test: Ints, counted: Bools, nodes: Nodes) -> None:
    kind, peers, by_zone, itself, tally = test[0], nodes.peers[test[1]], test[2], test[5], nodes.tally
    tally[:] = -1
    for node in range(len(peers)):
        domain = nodes.zone[node] if by_zone else node
        if domain >= 0 and counted[nodes.kind[node]]:
            tally[domain] = max(tally[domain], 0) + peers[node]
    domains, fewest, total = 0, 1e18, 0.0
    for count in tally:
        if count >= 0:
            domains, fewest, total = domains + 1, min(fewest, count), total + count
    fewest = fewest if domains >= test[4] else 0
    for node in range(len(peers)):
        domain = nodes.zone[node] if by_zone else node
        count = tally[domain] if domain >= 0 and counted[nodes.kind[node]] else -1
        if kind == ABSENT:
            passed = count <= 0
        elif kind == SPREAD:
            passed = count >= 0 and count + itself - fewest <= test[3]
        else:
            passed = count > 0 or (itself and total == 0)
        nodes.score[node] += 0.0 if passed else _OUT


@leaf
def _sample(score: Floats, start: int) -> int:
    """Look no further than enough feasible nodes. Returns where the next look starts."""
    wanted, next_start = max(100, len(score) * max(5, 50 - len(score) // 125) // 100), start
    for step in range(len(score)):
        node = start + step - (len(score) if start + step >= len(score) else 0)
        if wanted == 0:
            score[node] = _OUT
        else:
            wanted, next_start = wanted - (score[node] > _OUT / 2), node + 1
    return next_start % len(score)


@leaf
def _spread_siblings(nodes: Nodes, counter: int) -> None:
    """The scheduler's default constraints: a skew of 3 between nodes and of 5 between zones, as preferences."""
    score, peers, tally = nodes.score, nodes.peers[counter], nodes.tally
    tally[:] = -1
    feasible, zones = 0, 0
    for node in range(len(score)):
        if score[node] > _OUT / 2:
            feasible, zones = feasible + 1, zones + (tally[nodes.zone[node] + 1] < 0)
            tally[nodes.zone[node] + 1] = 0
    for node in range(len(score)):
        tally[nodes.zone[node] + 1] += peers[node]
    by_node, by_zone, lowest, highest = np.log(feasible + 2), np.log(zones + 2), 1e18, 0.0
    for final in (False, True):
        for node in range(len(score)):
            if score[node] > _OUT / 2:
                in_zone = tally[nodes.zone[node] + 1] * by_zone + 4 if nodes.zone[node] >= 0 else 0.0
                crowding = _whole(peers[node] * by_node + 2 + in_zone + 0.5)
                lowest, highest = min(lowest, crowding), max(highest, crowding)
                score[node] += 2 * _whole(100 * (highest + lowest - crowding) / highest) if final else 0.0


@inline
def _best(nodes: Nodes) -> int:
    score, highest, ties = nodes.score, _OUT, 0
    for node in range(len(score)):
        highest = score[node] if score[node] > highest else highest
    if highest <= _OUT / 2:
        return -1
    for node in range(len(score)):
        ties += score[node] == highest
    chosen = below(nodes.random, ties)
    for node in range(len(score)):
        chosen -= score[node] == highest
        if chosen < 0:
            return node
    return -1


@inline
def _bind(pods: Pods, types: Types, nodes: Nodes, pod: int, node: int, times: int) -> None:
    for resource in range(pods.demand.shape[1]):
        nodes.free[resource, node] -= times * pods.demand[pod, resource]
    for side in range(2):
        nodes.used[side, node] += times * pods.demand[pod, types.scored[side]]
        nodes.used[side + 2, node] += times * pods.assumed[pod, side]
    for index in range(pods.member_ptr[pod], pods.member_ptr[pod + 1]):
        nodes.peers[pods.member[index], node] += times


@inline
def _sift(heap: Ints, size: int, place: int, pod: int, leaves: Ints) -> None:
    """Put the pod into a binary heap that is ordered by `leaves` and has a hole at `place`."""
    while place and leaves[heap[(place - 1) // 2]] > leaves[pod]:
        heap[place], place = heap[(place - 1) // 2], (place - 1) // 2
    while 2 * place + 1 < size:
        child = 2 * place + 1
        child += child + 1 < size and leaves[heap[child + 1]] < leaves[heap[child]]
        if leaves[heap[child]] >= leaves[pod]:
            break
        heap[place], place = heap[child], child
    heap[place] = pod


@leaf
def _play(
    pods: Pods, types: Types, nodes: Nodes, trial: int, limit: float, pod_node: Ints, leaves: Ints, lists: Ints
) -> float:
    """The weight of the pods that are left Pending; it stops once that exceeds the limit."""
    queue, heap, count = lists[0], lists[1], len(pods.start)
    arrived = waiting = running = cursor = 0
    pending, now = 0.0, pods.start[0]
    while (arrived < count or waiting) and pending <= limit:
        while running and leaves[heap[0]] <= now:
            _bind(pods, types, nodes, heap[0], pod_node[heap[0]], -1)
            running -= 1
            _sift(heap, running, 0, heap[running], leaves)
        earlier = waiting
        while arrived < count and pods.start[arrived] == now:
            place = earlier + below(nodes.random, waiting - earlier + 1) if trial else waiting
            queue[waiting] = queue[place]
            queue[place], waiting, arrived = arrived, waiting + 1, arrived + 1
        again = True
        while again:  # a pod that a rule held back may pass once another is bound
            left, ruled = 0, False
            for pod in queue[:waiting]:
                if pods.follows[pod] >= 0:
                    node = pod_node[pods.follows[pod]]
                else:
                    _score(pods, types, nodes, pod, trial)
                    _filter(pods, types, nodes, pod)
                    if trial & DEFAULTS and len(nodes.kind) > 100:
                        cursor = _sample(nodes.score, cursor)
                    if trial & DEFAULTS and pods.sibling[pod] >= 0:
                        _spread_siblings(nodes, pods.sibling[pod])
                    node = _best(nodes)
                if node < 0:
                    queue[left], left, ruled = pod, left + 1, ruled or pods.test_ptr[pod + 1] > pods.test_ptr[pod]
                    continue
                _bind(pods, types, nodes, pod, node, 1)
                pod_node[pod], leaves[pod] = node, pods.end[pod] + now - pods.start[pod]
                running += 1
                _sift(heap, running, running - 1, pod, leaves)
            again, waiting = ruled and left < waiting, left
        now = min(
            pods.start[arrived] if arrived < count else _NEVER, leaves[heap[0]] if running and waiting else _NEVER
        )
        left = 0
        for pod in queue[:waiting]:
            if pods.start[pod] + pods.wait[pod] < now:
                pod_node[pod], pending = -1, pending + pods.weight[pod]
            else:
                queue[left], left = pod, left + 1
        waiting = left
    return pending


@kernel
def _empty_nodes(
    pods: Pods, types: Types, node_type: Ints, trial: int, random: NDArray[np.uint64], order: Ints
) -> Nodes:
    count, resources = len(node_type), pods.demand.shape[1]
    for node in range(count):
        place = below(random, node + 1)
        order[node] = order[place]
        order[place] = node
    kind, zone, domains = np.empty(count, np.int64), np.empty(count, np.int64), count
    free, used, scale = np.empty((resources, count)), np.empty((4, count)), np.empty((2, count))
    for node in range(count):
        own = kind[node] = node_type[order[node]]
        zone[node], domains = types.zone[own], max(domains, types.zone[own] + 2)
        for resource in range(resources):
            free[resource, node] = types.capacity[own, resource] + (
                types.spare[own, resource] if trial & USES_SPARE else 0
            )
        for side in range(2):
            resource = types.scored[side]
            used[side, node] = used[side + 2, node] = types.occupied[own, side]
            scale[side, node] = 100 / max(
                1, types.capacity[own, resource] + types.spare[own, resource] + used[side, node]
            )
    peers = np.zeros((pods.counters, count), np.int32)
    return Nodes(kind, zone, free, used, scale, peers, np.empty(count), np.empty(domains), random)


@kernel
def replay(
    pods: Pods, types: Types, node_type: Ints, trials: Ints, seed: int, limit: float, pod_node: Ints, leaves: Ints
) -> tuple[float, int]:
    """The mean weight left Pending, and the last trial that left any, or -1.

    It gives up, with an infinite weight, when the mean looks set to exceed the limit. `pod_node` and
    `leaves` describe the last trial played; a Pending pod's node is -1.
    """
    random, order = np.empty(1, np.uint64), np.zeros(len(node_type), np.int64)
    lists, total, failed = np.zeros((2, len(pods.start) + 1), np.int64), 0.0, -1
    for played, trial in enumerate(trials):
        random[0] = np.uint64(seed) * np.uint64(0x2545F4914F6CDD1D) + (np.uint64(trial) << np.uint64(40))
        allowance = limit * min(len(trials), 2 * played + 2) - total
        pod_node[:] = 0
        pending = _play(
            pods,
            types,
            _empty_nodes(pods, types, node_type, trial, random, order),
            trial,
            allowance,
            pod_node,
            leaves,
            lists,
        )
        total, failed = total + pending, trial if pending else failed
        if pending > allowance:
            return np.inf, failed
    for pod in range(len(pod_node)):
        pod_node[pod] = order[pod_node[pod]] if pod_node[pod] >= 0 else -1
    return total / len(trials), failed
