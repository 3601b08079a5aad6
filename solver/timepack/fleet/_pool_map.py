"""Choose which workloads get a pool of their own, by annealing the map from workload to pool.

This is the paper's mapping of tasks to node types, with each pool sized by a replay of its own.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from timepack.fleet._pool_sizer import NO_POOL, PoolSizer, Sized
from timepack.model import Bools, Deadline, Floats, Ints

MOST_POOLS = 12
_POOL_TOLL = 0.004  # the share of the whole cost that one more pool must save
_HEAT = 0.002  # the share of it by which a step may typically be worse, at first
_CUTS = 6  # places at which each order of the workloads is cut in two
_MOST_HALVINGS = 3
_STEPS_FOR_A_WORKLOAD, _LEAST_STEPS = 60, 200  # without a gain, before it gives up
# Of the moves, these shares merge two pools, move one workload, and move its like. The rest move all beyond it.
_MERGE_BELOW, _ONE_BELOW, _LIKE_BELOW = 0.05, 0.55, 0.8
_TO_A_NEW_POOL = 0.15


class PoolMap(NamedTuple):
    pool: Ints  # [workloads]
    sizes: tuple[Sized, ...]  # [MOST_POOLS]

    @property
    def cost(self) -> float:
        return sum(sized.cost for sized in self.sizes)

    @property
    def score(self) -> float:
        return self.cost * (1 + _POOL_TOLL * sum(sized is not NO_POOL for sized in self.sizes))


class MapSearch:
    def __init__(self, sizer: PoolSizer, movable: Bools, seed: tuple[int, int]) -> None:
        """Workloads that are not `movable` stay in pool 0."""
        self._sizer, self._movable, self._random = sizer, movable, np.random.default_rng(seed)
        size = np.log1p(sizer.peak[:, np.ptp(sizer.peak, axis=0) > 0])
        ratios = [size[:, first] - size[:, second] for first in range(len(size.T)) for second in range(first)]
        #: [orders, workloads] by each resource, by each ratio of two, and by the number of types that they fit.
        self._orders: Floats = np.array([*size.T, *ratios, sizer.fits.sum(axis=1)], float)
        self._place = size / np.maximum(size.std(axis=0), 1e-9)

    def by_best_type(self) -> PoolMap:
        """Each workload on the type that suits it best, of the few types that suit most."""
        price = self._sizer.price_alone()
        favourites, votes = np.unique(price.argmin(axis=1), return_counts=True)
        chosen = favourites[np.argsort(-votes, kind="stable")][: MOST_POOLS - 1]
        housed = self._movable & np.isfinite(price[:, chosen]).any(axis=1)
        return self._sized(np.where(housed, 1 + price[:, chosen].argmin(axis=1), 0))

    def largest_apart(self) -> Iterator[PoolMap]:
        """The largest workloads in a pool of their own: those over half the size of the very largest, and so on."""
        size = self._sizer.share * self._movable
        before = 0
        for halvings in range(1, _MOST_HALVINGS + 1):
            moved = size > size.max() / 2**halvings
            if before < moved.sum() < len(moved):
                yield self._sized(moved.astype(np.int64))
            before = moved.sum()

    def by_cuts(self, deadline: Deadline) -> PoolMap:
        """All in one pool, which is cut in two again and again while that pays."""
        current = self._sized(np.zeros(self._sizer.groups, np.int64))
        while NO_POOL in current.sizes[1:]:
            best, new = current, current.sizes.index(NO_POOL, 1)
            for moved in self._cuts(current):
                if deadline.passed:
                    return best
                best = self._moved(current, moved, new, best.score) or best
            if best is current:
                break
            current = best
        return current

    def _cuts(self, current: PoolMap) -> list[Bools]:
        cuts = []
        for pool in np.unique(current.pool):
            members = (current.pool == pool) & self._movable
            for order in self._orders:
                levels = np.unique(order[members])
                # The few largest workloads are often the trouble, so the cuts crowd at that end.
                places = np.unique(np.geomspace(1, max(1, len(levels) - 1), _CUTS).astype(int))
                cuts += [members & (order >= levels[-place]) for place in places[places <= len(levels)]]
        return cuts

    def anneal(self, start: PoolMap, deadline: Deadline) -> PoolMap:
        best, current, idle, seconds = start, start, 0, deadline.left
        patience = _LEAST_STEPS + _STEPS_FOR_A_WORKLOAD * int(self._movable.sum())
        while idle < patience and not deadline.passed:
            idle += 1
            # The clock cools it only in the second half of its time, so a search that ends before then repeats.
            cooling = min(1 - idle / patience, 2 * deadline.left / seconds if seconds < math.inf else 1)
            allowed = current.score * (1 + 1e-9 + _HEAT * cooling * self._random.exponential())
            current = self._moved(current, *self._move(current), allowed) or current
            if current.score < best.score * (1 - 1e-9):
                best, idle = current, 0
        return best

    def fewest_moved(self, found: PoolMap, deadline: Deadline) -> PoolMap:
        """The pool with most workloads becomes the general one, and takes back those that it can at no cost."""
        if self._movable.all():
            largest = int(np.lexsort((np.bincount(found.pool, self._sizer.tasks), np.bincount(found.pool)))[-1])
            order = np.arange(MOST_POOLS)
            order[[0, largest]] = largest, 0
            found = PoolMap(order[found.pool], tuple(found.sizes[pool] for pool in order))
        kept = np.flatnonzero(found.pool)
        for group in kept[np.argsort(self._place[kept].sum(axis=1), kind="stable")]:
            if not deadline.passed:
                alone = np.arange(self._sizer.groups) == group
                found = self._moved(found, alone, 0, found.score * (1 + 1e-9)) or found
        return found

    def _move(self, current: PoolMap) -> tuple[Bools, int]:
        """Some workloads of one pool, and the pool that they go to."""
        random, way = self._random, self._random.random()
        chosen = random.choice(np.flatnonzero(self._movable))
        moved = (current.pool == current.pool[chosen]) & self._movable
        distance = np.abs(self._place - self._place[chosen]).sum(axis=1)
        if _MERGE_BELOW <= way < _ONE_BELOW:
            moved = np.arange(len(moved)) == chosen
        elif _ONE_BELOW <= way < _LIKE_BELOW:
            moved &= distance <= np.quantile(distance[moved], random.random() ** 2)
        elif way >= _LIKE_BELOW:
            order = random.choice(self._orders) * random.choice([-1, 1])
            moved &= order >= order[chosen]
        others = current.pool[current.pool != current.pool[chosen]]
        if NO_POOL in current.sizes and (not len(others) or random.random() < _TO_A_NEW_POOL):
            return moved, current.sizes.index(NO_POOL)
        return moved, int(random.choice(np.unique(others)))

    def _moved(self, current: PoolMap, moved: Bools, target: int, highest_score: float) -> PoolMap | None:
        """None unless it scores lower than this."""
        source, pool = int(current.pool[moved][0]), np.where(moved, target, current.pool)
        sizes = list(current.sizes)
        sizes[source] = sizes[target] = NO_POOL
        left = highest_score / (1 + _POOL_TOLL * len(np.unique(pool))) - sum(sized.cost for sized in sizes)
        # A pool that gains workloads seldom gets cheaper, and one that loses some seldom dearer.
        most_for_source = min(left - current.sizes[target].cost, current.sizes[source].cost * (1 + 1e-9))
        sizes[source] = self._sizer.size(pool == source, most_for_source)
        if source == target or sizes[source].cost == math.inf:
            return None
        sizes[target] = self._sizer.size(pool == target, left - sizes[source].cost)
        return None if sizes[target].cost == math.inf else PoolMap(pool, tuple(sizes))

    def _sized(self, pool: Ints) -> PoolMap:
        return PoolMap(pool, tuple(self._sizer.size(pool == number) for number in range(MOST_POOLS)))
