"""kube-scheduler's queue, compiled: the highest priority goes first, and within one the pod that came first."""

from timepack.model import Ints, inline
from timepack.scheduling._moves import occupy
from timepack.scheduling._plugins import choose_node
from timepack.scheduling._preemption import preempt
from timepack.scheduling._tables import Cluster


@inline
def come_together(cluster: Cluster) -> bool:
    """Whether pods that start at one time are all in the queue at once, or each is bound before the next is made.

    A real scheduler is somewhere between, so half of the trials take each view, whatever their other bits are.
    """
    trial = cluster.trial
    return bool(cluster.priorities.differ and (trial ^ trial >> 1 ^ trial >> 2) & 1)


@inline
def _goes_before(cluster: Cluster, pod: int, other: int) -> bool:
    value, turn = cluster.priorities.value, cluster.state.turn
    return bool(value[pod] > value[other] or (value[pod] == value[other] and turn[pod] < turn[other]))


@inline
def _sift(cluster: Cluster, size: int, place: int, pod: int) -> None:
    """Put the pod into the binary heap `active`, which has a hole at `place`."""
    heap = cluster.state.active
    while place and _goes_before(cluster, pod, heap[(place - 1) // 2]):
        heap[place], place = heap[(place - 1) // 2], (place - 1) // 2
    while 2 * place + 1 < size:
        child = 2 * place + 1
        child += child + 1 < size and _goes_before(cluster, heap[child + 1], heap[child])
        if not _goes_before(cluster, heap[child], pod):
            break
        heap[place], place = heap[child], child
    heap[place] = pod


@inline
def schedule(cluster: Cluster, waiting: Ints, count: int, together: int) -> int:
    """Find nodes for the first `count` pods of `waiting`, and for their victims.

    The first `together` of them are in the queue at once, and the others come one by one. Those that find no node
    are left at the start of `waiting`; returns their number.
    """
    pods, state, again = cluster.pods, cluster.state, count > 0
    while again:
        taken = active = turn = refused = 0
        any_bound = may_help = False
        while taken < count or active:
            while taken < count and (not active or taken < together):
                state.turn[waiting[taken]] = turn
                _sift(cluster, active + 1, active, waiting[taken])
                taken, active, turn = taken + 1, active + 1, turn + 1
            pod, active, victims = state.active[0], active - 1, 0
            _sift(cluster, active, 0, state.active[active])
            if pods.follows[pod] >= 0:
                node = state.node[pods.follows[pod]]
            else:
                node = choose_node(pods, cluster.types, cluster.nodes, pod, cluster.trial)
            if node < 0 and cluster.priorities.preempts[pod]:
                node, victims = preempt(cluster, pod)
            if node < 0:
                state.refused[refused], refused = pod, refused + 1
                may_help = may_help or pods.tests.first[pod + 1] > pods.tests.first[pod]
                continue
            occupy(cluster, pod, node)
            any_bound, may_help = True, may_help or victims > 0
            for place in range(victims):
                state.turn[cluster.residents.victims[place]] = turn
                _sift(cluster, active + 1, active, cluster.residents.victims[place])
                active, turn = active + 1, turn + 1
        for place in range(refused):
            waiting[place] = state.refused[place]
        # A pod that a rule held back may pass once another is bound, and a preemption may leave room over.
        count = together = refused
        again = refused > 0 and any_bound and may_help
    return count
