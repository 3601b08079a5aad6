"""Quickly size one pool: the cheapest nodes of one type on which the scheduler places some workloads."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from timepack.model import Apart, Bools, Floats, Instance, Ints, Problem, distinct_rows
from timepack.scheduling import Replayer, Scheduler

_TRIALS = np.arange(4)
_MOST_TYPES = 6  # that are replayed for one pool, the most promising first
_MOST_WASTE = 40  # times the nodes that the tasks need in sum


class Sized(NamedTuple):
    cost: float
    type: int
    nodes: int


NO_POOL, TOO_DEAR = Sized(0.0, -1, 0), Sized(math.inf, -1, 0)


class PoolSizer:
    """It leaves failures and zones to the search that follows, but for one spare node for each that may be lost."""

    def __init__(self, problem: Problem, relaxed: Instance, scheduler: Scheduler, group: Ints, seed: int) -> None:
        """`group` is [tasks] the workload of each."""
        apart = [rule for rule in problem.rules if isinstance(rule, Apart) and rule.by == "node"]
        calm = {"node_failures": 0, "zone_failure": False, "upgrades": False, "volumes": None}
        self._calm = replace(problem, quotas=(), rules=apart, quorums=(), rollouts=(), **calm)  # type: ignore[arg-type]
        self._scheduler, self.group, self._seed, self._spares = scheduler, group, seed, problem.nodes_lost
        self.groups = int(group.max()) + 1
        #: [groups, types] whether all of its tasks fit, and [groups, resources] the most that one asks for.
        self.fits, self.peak = np.ones((self.groups, relaxed.types), bool), np.zeros((self.groups, len(problem.peak.T)))
        pairs = np.unique(np.column_stack([group, relaxed.model.kind]), axis=0)
        np.logical_and.at(self.fits, pairs[:, 0], relaxed.model.fits[pairs[:, 1]])
        np.maximum.at(self.peak, group, problem.peak)
        #: [groups] the largest share of the largest node that one of its tasks takes, and the number of its tasks.
        self.share, self.tasks = (
            (self.peak / np.maximum(problem.capacity.max(axis=0), 1)).max(axis=1),
            np.bincount(group),
        )
        self._room = relaxed.quotas.room(np.zeros(relaxed.types, np.int64))
        likeness = np.column_stack([problem.capacity, problem.cost, np.packbits(self.fits, axis=0).T])
        #: One of each set of types that differ only in their zone.
        self.types = np.sort(distinct_rows(likeness)[0])
        moments = np.unique(problem.start)
        self._first, self._last = moments.searchsorted(problem.start), moments.searchsorted(problem.end)
        self._is_real = ~scheduler.by_task("placeholder", problem.task_count, False)
        self._known: dict[bytes, tuple[Sized, float]] = {}  # with the ceiling under which it was looked for

    def size(self, members: Bools, ceiling: float = math.inf) -> Sized:
        """TOO_DEAR unless it costs less than the ceiling."""
        if not members.any():
            return NO_POOL
        sized, searched = self._known.get(members.tobytes(), (TOO_DEAR, 0.0))
        if sized is TOO_DEAR and searched < ceiling:
            sized = self._search(members, ceiling)
            self._known[members.tobytes()] = sized, ceiling
        return sized if sized.cost < ceiling else TOO_DEAR

    def price_alone(self) -> Floats:
        """[groups, types] what one task pays on a node that it shares only with its like."""
        capacity = self._calm.capacity[None, self.types]
        sharing = np.where(self.peak[:, None] > 0, capacity // np.maximum(self.peak[:, None], 1), np.inf).min(axis=2)
        unlimited = np.isinf(self._room[self.types]) | np.isfinite(self._room).all()
        usable = self.fits[:, self.types] & unlimited
        price = np.full(self.fits.shape, np.inf)
        price[:, self.types] = np.where(usable, self._calm.cost[self.types] / np.maximum(sharing, 1), np.inf)
        return price

    def _fewest_nodes(self, tasks: Bools, types: Ints) -> Ints:
        """[types] for the tasks in sum."""
        first, last, length = self._first[tasks], self._last[tasks], self._last.max() + 1
        peak = [
            np.cumsum(np.bincount(first, amount, length) - np.bincount(last, amount, length)).max()
            for amount in self._calm.demand[tasks].T
        ]
        fewest: Ints = np.ceil((peak / np.maximum(self._calm.capacity[types], 1)).max(axis=1)).astype(np.int64)
        return np.maximum(fewest, 1)

    def _search(self, members: Bools, ceiling: float) -> Sized:
        tasks, types = members[self.group], self.types[self.fits[members][:, self.types].all(axis=0)]
        fewest, price = self._fewest_nodes(tasks & self._is_real, types), self._calm.cost[types]
        least = np.where(fewest + self._spares <= self._room[types], (fewest + self._spares) * price, np.inf)
        best, replayer = TOO_DEAR, None
        for place in np.argsort(least, kind="stable")[:_MOST_TYPES]:
            if least[place] >= min(ceiling, best.cost):
                break
            replayer = replayer or self._replayer(tasks)
            affordable = min(ceiling, best.cost) * (1 - 1e-12) / price[place] if price[place] else math.inf
            most = min(affordable, self._room[types[place]]) - self._spares
            most = int(min(most, _MOST_WASTE * fewest[place], tasks.sum()))
            if count := self._count(replayer, int(types[place]), int(fewest[place]), most):
                best = Sized((count + self._spares) * price[place], int(types[place]), count + self._spares)
        return best

    def _replayer(self, tasks: Bools) -> Replayer:
        """So few trials would miss a large task that comes late by chance, or after a failure."""
        return Replayer(self._calm.with_tasks(tasks), self._scheduler.with_tasks(tasks), self._seed, largest_last=True)

    def _count(self, replayer: Replayer, kind: int, fewest: int, most: int) -> int | None:
        """Most pools that hold at all need nearly the most that they may have, so the search goes down from there."""

        def holds(count: int) -> bool:
            fleet = count * (np.arange(len(self._room)) == kind)
            return replayer.shortfall(fleet, _TRIALS, np.zeros(len(_TRIALS)))[0] == 0

        if most < fewest or not holds(most):
            return None
        failing, holding, step = fewest - 1, most, 1 if most < 2 * fewest else most
        while holding - failing > 1:
            count = max(holding - step, (failing + holding + 1) // 2)
            failing, holding = (failing, count) if holds(count) else (count, holding)
            step *= 2
        return holding
