"""Move a pod, and keep the books: its node's room, the quorums, the order of victims, and the journal. Compiled."""

from timepack.model import inline, inner
from timepack.scheduling._plugins import bind
from timepack.scheduling._tables import DISPLACED, MOVED, MOVES, NOW, Cluster, Running

_LATER_THAN_ALL = 2**50


@inline
def record(state: Running, pod: int, node: int, kind: int) -> None:
    entry = state.counts[MOVES]
    if entry < len(state.journal):
        state.journal[entry, 0], state.journal[entry, 1] = state.counts[NOW], pod
        state.journal[entry, 2], state.journal[entry, 3] = node, kind
    state.counts[MOVES] = entry + 1


@inline
def start_of(cluster: Cluster, pod: int) -> int:
    """Higher for a pod that started later. One that a disruption has moved is newer than any that it has not."""
    home = cluster.state.home[pod]
    return int(cluster.residents.bound_at[pod] + _LATER_THAN_ALL * (home >= 0 and home != cluster.state.node[pod]))


@inline
def enlist(cluster: Cluster, pod: int) -> None:
    """Among its node's residents: after those of a lower priority, and the newer ones of its own."""
    if not cluster.priorities.differ:
        return
    residents, value, node = cluster.residents, cluster.priorities.value, cluster.state.node[pod]
    before, after, start = -1, residents.first[node], start_of(cluster, pod)
    while after >= 0 and (
        value[after] < value[pod] or (value[after] == value[pod] and start_of(cluster, after) > start)
    ):
        before, after = after, residents.after[after]
    residents.before[pod], residents.after[pod] = before, after
    if before >= 0:
        residents.after[before] = pod
    else:
        residents.first[node] = pod
    if after >= 0:
        residents.before[after] = pod


@inline
def unlist(cluster: Cluster, pod: int) -> None:
    if not cluster.priorities.differ:
        return
    residents = cluster.residents
    before, after = residents.before[pod], residents.after[pod]
    if before >= 0:
        residents.after[before] = after
    else:
        residents.first[cluster.state.node[pod]] = after
    if after >= 0:
        residents.before[after] = before


@inline
def _count_in(cluster: Cluster, pod: int, times: int) -> None:
    bind(cluster.pods, cluster.types, cluster.nodes, pod, cluster.state.node[pod], times)
    if cluster.disruptions.quorum[pod] >= 0:
        cluster.state.serving[cluster.disruptions.quorum[pod]] += times


@inline
def vacate(cluster: Cluster, pod: int, kind: int) -> None:
    """It gives up its room, and is still said to be on that node."""
    _count_in(cluster, pod, -1)
    unlist(cluster, pod)
    record(cluster.state, pod, -1, kind if cluster.state.home[pod] < 0 else DISPLACED)


@inline
def occupy(cluster: Cluster, pod: int, node: int) -> None:
    """For a pod that has no node."""
    state, is_calm = cluster.state, cluster.state.home[pod] < 0
    state.node[pod] = node
    _count_in(cluster, pod, 1)
    if cluster.priorities.differ and is_calm:
        cluster.residents.bound_at[pod] = state.counts[MOVES]
    enlist(cluster, pod)
    record(state, pod, node, MOVED if is_calm else DISPLACED)


@inner
def move(cluster: Cluster, pod: int, node: int) -> None:
    """From wherever it is. -1 is nowhere."""
    if cluster.state.node[pod] >= 0:
        vacate(cluster, pod, MOVED)
    cluster.state.node[pod] = -1
    if node >= 0:
        occupy(cluster, pod, node)


@inline
def count_member(cluster: Cluster, pod: int, times: int) -> None:
    """Of its disruption budget."""
    if cluster.priorities.budget[pod] >= 0:
        cluster.residents.members[cluster.priorities.budget[pod]] += times


@inline
def shake(cluster: Cluster, pod: int) -> None:
    """It was evicted, which uses up its budget even if another pod takes its place at once."""
    if cluster.priorities.budget[pod] >= 0:
        cluster.residents.shaken[cluster.priorities.budget[pod]] += 1
