"""kube-scheduler's cycle, compiled: filter the nodes, score them, and bind to the best.

The arithmetic follows release 1.37 (plugins NodeResourcesFit, NodeResourcesBalancedAllocation and
PodTopologySpread). Scores are whole numbers there, and ties are broken at random.
"""

import numpy as np
from numpy.typing import NDArray

from timepack.model import Floats, below, inline, inner
from timepack.scheduling._filters import bar_by_peers
from timepack.scheduling._tables import CURSOR, DEFAULTS, DISRUPTED, OLD_BALANCE, OUT, Nodes, Peers, Pods, Types

_LAST_RESORT = -1e3
_ALWAYS_SAMPLED = 1000  # nodes; nobody has the scheduler score all of so many
_LOOK_AHEAD = 16  # nodes that are rated beyond those that are wanted, since some will be filtered out
# kube-scheduler's own constants.
_ALL_SCORED_UP_TO = 100  # nodes
_NODE_SKEW, _ZONE_SKEW, _SPREAD_WEIGHT = 3, 5, 2


@inner
def choose_node(pods: Pods, types: Types, nodes: Nodes, pod: int, trial: int) -> int:
    """The pod's node, or -1."""
    count = len(nodes.kind)
    restricted = nodes.state[DISRUPTED] != 0 or pods.tests.first[pod + 1] > pods.tests.first[pod]
    if restricted:
        bar_by_peers(pods.tests, nodes, pod, False)
    spreads = trial & DEFAULTS and pods.peers.sibling[pod] >= 0
    sampled = count > (_ALL_SCORED_UP_TO if trial & DEFAULTS else _ALWAYS_SAMPLED)
    if not (spreads or sampled):
        _rate(pods, types, nodes, pod, trial, restricted, 0, count)
        return _best(nodes.score, nodes.random)

    # Look no further than enough feasible nodes, from where the last look ended.
    percent = max(5, 50 - count // 125)
    wanted = max(_ALL_SCORED_UP_TO, count * percent // 100) if sampled else count
    found, unseen, first = 0, count, nodes.state[CURSOR] if sampled else 0
    while unseen and found < wanted:
        stop = min(count, first + min(unseen, max(wanted - found, wanted // 4) + _LOOK_AHEAD))
        _rate(pods, types, nodes, pod, trial, restricted, first, stop)
        while first < stop and found < wanted:
            score = nodes.score[np.uint64(first)]
            nodes.feasible[np.uint64(found)], nodes.feasible_score[np.uint64(found)] = first, score
            found, first, unseen = found + (score > OUT / 2), first + 1, unseen - 1
        first = first if first < count else 0
    nodes.state[CURSOR] = first
    if spreads and found:
        _spread_siblings(nodes, pods.peers.sibling[pod], found)
    best = _best(nodes.feasible_score[:found], nodes.random)
    return int(nodes.feasible[best]) if best >= 0 else -1


@inline
def _whole(value: float) -> float:
    """Rounded towards 0. Unlike floor, this vectorises on any CPU."""
    return float(np.int32(value))


@inline
def _balance(first: float, second: float) -> float:
    return _whole(100 - abs(min(first, 100.0) - min(second, 100.0)) / 2 + 1e-9)


@inner
def _rate(
    pods: Pods, types: Types, nodes: Nodes, pod: int, trial: int, restricted: bool, start: int, stop: int
) -> None:
    """Score and filter these nodes."""
    score = nodes.score[start:stop]
    first_scale, second_scale = nodes.scale[0, start:stop], nodes.scale[1, start:stop]
    first_used, second_used = nodes.requested[0, start:stop], nodes.requested[1, start:stop]
    first_assumed, second_assumed = nodes.assumed[0, start:stop], nodes.assumed[1, start:stop]
    first, second = pods.demand[pod, types.scored[0]], pods.demand[pod, types.scored[1]]
    first_or_default, second_or_default = pods.assumed[pod, 0], pods.assumed[pod, 1]
    base, sign = (0.0, 1.0) if types.most_allocated else (100.0, -1.0)
    balanced, old = 1.0 if first + second > 0 and not types.lenient else 0.0, bool(trial & OLD_BALANCE)
    for node in range(len(score)):
        fit = _whole(base + sign * min(100.0, (first_assumed[node] + first_or_default) * first_scale[node]) + 1e-9)
        fit += _whole(base + sign * min(100.0, (second_assumed[node] + second_or_default) * second_scale[node]) + 1e-9)
        before = _balance(first_used[node] * first_scale[node], second_used[node] * second_scale[node])
        after = _balance(
            (first_used[node] + first) * first_scale[node], (second_used[node] + second) * second_scale[node]
        )
        change = _whole((50 + after - before) / 2)
        score[node] = _whole(fit / 2) + balanced * (after if old else change)

    penalty = _LAST_RESORT if types.lenient else OUT
    for resource in range(pods.demand.shape[1]):
        amount, free = pods.demand[pod, resource], nodes.free[resource, start:stop]
        for node in range(len(score) if amount > 0 else 0):
            score[node] += penalty if free[node] < amount else 0.0
    if pods.allowed_row[pod] >= 0:
        allowed, kind = pods.allowed[pods.allowed_row[pod]], nodes.kind[start:stop]
        for node in range(len(score)):
            score[node] += 0.0 if allowed[kind[node]] else OUT
    barred = nodes.barred[start:stop]
    for node in range(len(score) if restricted else 0):
        score[node] += barred[node]


@inner
def _spread_siblings(nodes: Nodes, counter: int, found: int) -> None:
    """The scheduler's default constraints: a low skew between nodes and between zones, as preferences."""
    feasible, score, crowding, tally = nodes.feasible[:found], nodes.feasible_score, nodes.crowding, nodes.tally
    tally[:] = 0
    for node in feasible[: found if len(tally) > 1 else 1]:
        tally[np.uint64(nodes.zone[np.uint64(node)])] = 1
    by_node, by_zone = np.log(found + 2), np.log(tally.sum() + 2)
    for zone in range(len(tally)):
        tally[zone] = nodes.zone_peers[counter, zone] * by_zone + (_ZONE_SKEW - 1) if zone else 0.0
    peers, lowest, highest = nodes.peers[counter], 1e18, 0.0
    for place in range(found):
        node = np.uint64(feasible[place])
        crowding[place] = _whole(peers[node] * by_node + (_NODE_SKEW - 1) + tally[np.uint64(nodes.zone[node])] + 0.5)
        lowest, highest = min(lowest, crowding[place]), max(highest, crowding[place])
    for place in range(found if highest > lowest else 0):
        score[place] += _SPREAD_WEIGHT * _whole(100 * (highest + lowest - crowding[place]) / highest)


@inline
def _best(score: Floats, random: NDArray[np.uint64]) -> int:
    highest, ties = OUT, 0
    for node in range(len(score)):
        highest = score[node] if score[node] > highest else highest
    if highest <= OUT / 2:
        return -1
    for node in range(len(score)):
        ties += score[node] == highest
    chosen = below(random, ties)
    for node in range(len(score)):
        chosen -= score[node] == highest
        if chosen < 0:
            return node
    return -1


@inline
def take_room(pods: Pods, types: Types, nodes: Nodes, pod: int, node: int, times: int) -> None:
    for resource in range(pods.demand.shape[1]):
        nodes.free[resource, node] -= times * pods.demand[pod, resource]
    for side in range(2):
        nodes.requested[side, node] += times * pods.demand[pod, types.scored[side]]
        nodes.assumed[side, node] += times * pods.assumed[pod, side]


@inline
def join_peers(peers: Peers, nodes: Nodes, pod: int, node: int, times: int) -> None:
    for index in range(peers.first[pod], peers.first[pod + 1]):
        nodes.peers[peers.member[index], node] += times
        nodes.zone_peers[peers.member[index], nodes.zone[node]] += times


@inner
def bind(pods: Pods, types: Types, nodes: Nodes, pod: int, node: int, times: int) -> None:
    """Put the pod on the node (`times` = 1) or take it off (-1)."""
    take_room(pods, types, nodes, pod, node, times)
    join_peers(pods.peers, nodes, pod, node, times)
