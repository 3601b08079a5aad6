"""Whether a fleet stores the volumes, whole and after each failure, and cuts that say so in sum."""

import heapq
from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from timepack.model import Floats, Ints, Problem, Volumes, check_volumes, nodes_of, zones_at_risk

_MOST_SIZES = 8  # of the largest, which get a cut of their own
_ANY_SHORTFALL = 0.05  # in nodes


def volume_cuts(volumes: Volumes) -> Floats:
    """[cuts, types] by each, nodes that store the volumes are worth at least 1."""
    total = float(volumes.size.sum())
    cuts = [np.minimum(volumes.room, total) / (volumes.copies * total), (volumes.room > 0) / volumes.copies]
    for size in () if volumes.striped else np.unique(volumes.size)[-_MOST_SIZES:]:
        as_large = int((volumes.size >= size).sum())
        cuts.append(np.minimum(volumes.room // size, as_large) / (volumes.copies * as_large))
    return np.array(cuts)


def _place(volumes: Volumes, room: list[int]) -> Ints:
    """[volumes, copies] nodes, or -1. The largest goes first, to the emptiest nodes, and the local ones among them."""
    copy_node = np.full((len(volumes.size) + len(volumes.local), volumes.copies), -1)
    sizes, emptiest = [*volumes.size.tolist(), *volumes.local], [(-free, node) for node, free in enumerate(room)]
    heapq.heapify(emptiest)
    for volume in sorted(range(len(sizes)), key=lambda volume: -sizes[volume]):
        copies = volumes.copies if volume < len(volumes.size) else 1
        chosen = [heapq.heappop(emptiest) for _ in range(min(copies, len(emptiest)))]
        fits = len(chosen) == copies and -chosen[-1][0] >= sizes[volume]
        for minus_free, node in chosen:
            heapq.heappush(emptiest, (minus_free + sizes[volume] * fits, node))
        copy_node[volume] = [node for _, node in chosen] if fits else -1
    return copy_node


class Storage:
    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._unstored = lru_cache(4096)(self._count_unstored)

    def shortfall(self, counts: Ints) -> float:
        """0 if they are stored; else roughly by how many nodes the fleet misses."""
        if (volumes := self._problem.volumes) is None:
            return 0.0
        missing = max(self._unstored(tuple(np.sort(volumes.room[nodes]).tolist())) for nodes in self.left(counts))
        return missing and _ANY_SHORTFALL + missing / max(1, int(volumes.room.max()))

    def check(self, counts: Ints) -> None:
        """Have the checker pass the volumes' places after each failure."""
        for nodes in self.left(counts) if (volumes := self._problem.volumes) else ():
            assert volumes is not None
            placed = None if volumes.striped else _place(volumes, volumes.room[nodes].tolist())[: len(volumes.size)]
            check_volumes(volumes, nodes, placed)

    def left(self, counts: Ints) -> Iterator[Ints]:
        """The types of the nodes that are left without the largest disks, and without each zone."""
        problem, nodes = self._problem, nodes_of(counts)
        assert problem.volumes is not None
        yield nodes[np.argsort(-problem.volumes.room[nodes], kind="stable")][problem.node_failures :]
        for zone in zones_at_risk(problem):
            yield nodes[problem.zone[nodes] != zone]

    def _count_unstored(self, room: tuple[int, ...]) -> float:
        volumes = self._problem.volumes
        assert volumes is not None
        if volumes.striped:
            total = sum(volumes.size.tolist())
            for_copies = min(sum(min(some, total) for some in room), sum(room) - sum(volumes.local))
            return float(max(0, volumes.copies * total - for_copies))
        homeless = _place(volumes, list(room))[:, 0] < 0
        return float(np.append(volumes.size * volumes.copies, volumes.local)[homeless].sum())
