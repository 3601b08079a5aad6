"""kube-scheduler's plugin DefaultPreemption, compiled, as of release 1.37.

On each node it takes off all pods of a lower priority, and puts back as many as leave room: first those whose
eviction would break a disruption budget, and within each kind the highest priority and then the oldest. It picks the
node that breaks the fewest budgets, then the one whose highest victim is lowest, then the one with the fewest and
lowest victims, and then the one whose highest victims are newest.
"""

import numpy as np

from timepack.model import below, inline, inner
from timepack.scheduling._filters import bar_by_peers
from timepack.scheduling._moves import shake, start_of, vacate
from timepack.scheduling._plugins import join_peers
from timepack.scheduling._tables import NOW, PREEMPTED, PREEMPTIONS, Cluster, Pods

# kube-scheduler's own constants.
_LEAST_CANDIDATES, _CANDIDATE_PERCENT = 100, 10
_MAKES_POSITIVE = 2**31  # any priority, so that more victims are always worse
_WORST = 2**62


@inner
def preempt(cluster: Cluster, pod: int) -> tuple[int, int]:
    """Make room for a pod that fits nowhere. Returns its node or -1, and the number of `residents.victims`."""
    pods, nodes, residents, state = cluster.pods, cluster.nodes, cluster.residents, cluster.state
    size, row, value = len(nodes.kind), pods.allowed_row[pod], cluster.priorities.value
    wanted, offset = max(_LEAST_CANDIDATES, size * _CANDIDATE_PERCENT // 100), below(nodes.random, size)
    chosen, chosen_count, found, best = -1, 0, 0, (_WORST, 0, 0, 0)
    bar_by_peers(pods.tests, nodes, pod, False)
    for step in range(size):
        node = (offset + step) % size
        if nodes.down[node] != 0 or not (row < 0 or pods.allowed[row, nodes.kind[node]]):
            continue
        count, violations = _choose_victims(cluster, pod, node)
        if not count:
            continue
        highest, oldest, total = -_WORST, _WORST, 0
        for victim in residents.candidates[:count]:
            total += value[victim] + _MAKES_POSITIVE
            if value[victim] > highest or (value[victim] == highest and start_of(cluster, victim) < oldest):
                highest, oldest = value[victim], start_of(cluster, victim)
        if (violations, highest, total, -oldest) < best:
            chosen, chosen_count, best = node, count, (violations, highest, total, -oldest)
            for place in range(count):
                residents.victims[place] = residents.candidates[place]
        found += 1
        if found >= wanted and best[0] == 0:
            break
    for victim in residents.victims[:chosen_count]:
        _evict(cluster, victim)
    state.counts[PREEMPTIONS] += chosen_count
    return chosen, chosen_count


@inline
def _evict(cluster: Cluster, victim: int) -> None:
    priorities, state, budget = cluster.priorities, cluster.state, cluster.priorities.budget[victim]
    was_serving = state.home[victim] >= 0 or cluster.pods.start[victim] < state.counts[NOW]
    breaks_budget = priorities.budgets_bind and was_serving and budget >= 0 and _allowed(cluster, budget) < 1
    # A pod that stays can go to no other node.
    if (breaks_budget or cluster.disruptions.stays[victim]) and not priorities.placeholder[victim]:
        state.stranded[victim] = True
        state.harm[0] += cluster.pods.weight[victim]
    vacate(cluster, victim, PREEMPTED)
    shake(cluster, victim)
    state.node[victim], state.preempted[victim] = -1, True


@inline
def _allowed(cluster: Cluster, budget: int) -> int:
    """How many more of its pods may be evicted."""
    priorities, members = cluster.priorities, cluster.residents.members[budget]
    number = priorities.budget_pods[budget] + int(np.ceil(members * priorities.budget_share[budget] - 1e-9))
    return int((members - number if priorities.budget_is_least[budget] else number) - cluster.residents.shaken[budget])


@inline
def _is_tested(pods: Pods, pod: int, other: int) -> bool:
    """Whether one of the pod's tests counts the other."""
    for test in range(pods.tests.first[pod], pods.tests.first[pod + 1]):
        for index in range(pods.peers.first[other], pods.peers.first[other + 1]):
            if pods.peers.member[index] == pods.tests.counter[test]:
                return True
    return False


@inline
def _passes_tests(cluster: Cluster, pod: int, node: int) -> bool:
    bar_by_peers(cluster.pods.tests, cluster.nodes, pod, False)
    return bool(cluster.nodes.barred[node] == 0)


@inline
def _choose_victims(cluster: Cluster, pod: int, node: int) -> tuple[int, int]:
    """Fill `residents.candidates`. Returns their number, 0 if evictions do not help, and the budgets' violations.

    `nodes.barred` is that of the pod, before and after.
    """
    pods, nodes, residents, value = cluster.pods, cluster.nodes, cluster.residents, cluster.priorities.value
    room, lower, other, any_tested = residents.room, 0, residents.first[node], False
    for resource in range(len(room)):
        asked = pods.demand[pod, resource]
        room[resource] = nodes.free[resource, node] - asked if asked > 0 else 1e300
    while other >= 0 and value[other] < value[pod]:
        for resource in range(len(room)):
            room[resource] += pods.demand[other, resource]
        any_tested = any_tested or _is_tested(pods, pod, other)
        residents.lower[lower], lower, other = other, lower + 1, residents.after[other]
    for resource in range(len(room)):
        if room[resource] < 0:
            return 0, 0
    if not any_tested:
        return _reprieve(cluster, pod, node, lower, False) if nodes.barred[node] == 0 else (0, 0)
    for other in residents.lower[:lower]:
        join_peers(pods.peers, nodes, other, node, -1)
    passes = _passes_tests(cluster, pod, node)
    count, violations = _reprieve(cluster, pod, node, lower, True) if passes else (0, 0)
    for other in residents.candidates[:count] if passes else residents.lower[:lower]:
        join_peers(pods.peers, nodes, other, node, 1)
    bar_by_peers(pods.tests, nodes, pod, False)
    return count, violations


@inline
def _reprieve(cluster: Cluster, pod: int, node: int, lower: int, among_peers: bool) -> tuple[int, int]:
    """Put back those of `residents.lower` that leave room; with `among_peers`, into the counts of peers too."""
    pods, residents, room = cluster.pods, cluster.residents, cluster.residents.room
    count = violations = 0
    for rounds_left in range(_mark_violations(cluster, lower), -1, -1):
        for place in range(lower - 1, -1, -1):
            other, fits = residents.lower[place], True
            if residents.violates[place] != (rounds_left > 0):
                continue
            for resource in range(len(room)):
                fits &= pods.demand[other, resource] <= room[resource]
            if fits and among_peers:
                join_peers(pods.peers, cluster.nodes, other, node, 1)
                fits = not _is_tested(pods, pod, other) or _passes_tests(cluster, pod, node)
                join_peers(pods.peers, cluster.nodes, other, node, 0 if fits else -1)
            if fits:
                for resource in range(len(room)):
                    room[resource] -= pods.demand[other, resource]
            else:
                residents.candidates[count], count, violations = other, count + 1, violations + rounds_left
    return count, violations


@inline
def _mark_violations(cluster: Cluster, lower: int) -> int:
    """Each budget goes to its most important pods, and the rest would violate it. Returns 1 if any would, or else 0."""
    residents, budget, found = cluster.residents, cluster.priorities.budget, 0
    for other in residents.lower[:lower]:
        if budget[other] >= 0:
            residents.allowed[budget[other]] = _allowed(cluster, budget[other])
    for place in range(lower - 1, -1, -1):
        own = budget[residents.lower[place]]
        residents.violates[place] = own >= 0 and residents.allowed[own] < 1
        found |= residents.violates[place]
        if own >= 0:
            residents.allowed[own] -= 1
    return found
