"""What the steps of a search share: the judge, the prices, and the best fleet so far."""

import math
from functools import cached_property

import numpy as np

from timepack.fleet import _shares
from timepack.fleet._judge import Judge, check_the_clock
from timepack.model import EQUAL, Bools, Budget, Deadline, Ints, Stop

_SMALL_NODES = 48
THREADED_TASKS = 500  # below these, the interpreter's lock makes threads useless
_WAVE = 12  # fleets that get a first look side by side


class Search:
    def __init__(self, judge: Judge, bound: float, budget: Budget) -> None:
        self.judge, self.bound, self.budget, self.quotas = judge, bound, budget, judge.relaxed.quotas
        cost = self.cost = judge.problem.cost
        # A node that costs nothing is still left out if it is not needed.
        self.price = np.maximum(cost, 1e-6 * cost[cost > 0].min() if cost.any() else 1.0)
        self.best: Ints | None = None
        self.stuck: Ints = np.zeros(0, np.int64)
        self.iterations = 0
        self.stop: Stop = "stalled"
        self.cut_short = False
        self._failed: set[bytes] = set()
        self.grows_blindly = self.is_small  # without comparing what each addition gains
        self.seeds: list[Ints] = []  # every fleet that held
        self.first_answer_by = Deadline(budget.deadline.left + _shares.GRACE * budget.must_answer)

    @property
    def out_of_time(self) -> bool:
        return self.first_answer_by.passed or self.cut_short

    @cached_property
    def is_small(self) -> bool:
        """Whether fleets fail so quickly, and have so few nodes, that thousands can be tried one by one."""
        by_sums = 1 / max(self.judge.totals.whole.max(axis=1).min(initial=1), EQUAL)
        return self.judge.relaxed.tasks <= _shares.SMALL_TASKS and by_sums <= _SMALL_NODES

    def may_join(self, counts: Ints) -> Bools:
        """[types] whether the quotas and the limit on products let this fleet have one more."""
        problem, has_room = self.judge.problem, self.quotas.room(counts) >= 1
        if problem.max_products is None or len(products := problem.products_of(counts)) < problem.max_products:
            return has_room
        return has_room & np.isin(problem.product, [-1, *products])

    def untried(self, fleets: Ints) -> Ints:
        is_new: Bools = np.array([fleet.tobytes() not in self._failed for fleet in fleets], bool)
        return fleets[is_new]

    def try_in_turn(self, fleets: Ints) -> bool:
        """Accept the cheapest that holds. Says whether one did."""
        fleets = fleets[np.lexsort((fleets.sum(axis=1), fleets @ self.price))]
        pool = self.judge.pool if THREADED_TASKS <= self.judge.relaxed.tasks <= _shares.SMALL_TASKS else None
        for first in range(0, len(fleets), _WAVE):
            wave = fleets[first : first + _WAVE]
            hopeful = list(pool.map(self.judge.may_hold, wave)) if pool else [True] * len(wave)
            for fleet, may_hold in zip(wave, hopeful):
                check_the_clock(self.judge.deadline)
                if may_hold and self.judge.shortfall(fleet, 0) == 0:
                    self.accept(fleet)
                    return True
                self._failed.add(fleet.tobytes())
        return False

    def ceiling(self) -> float:
        return math.inf if self.best is None else float(self.best @ self.price) * (1 - 1e-12)

    def settled(self) -> bool:
        return self.best is not None and self.ceiling() <= self.bound * (1 + EQUAL)

    def accept(self, counts: Ints) -> None:
        self.seeds.append(counts)
        self.judge.deadline = Deadline() if self.judge.hurried else self.budget.deadline
        if counts @ self.price < self.ceiling():
            self.best, cost = counts, float(counts @ self.cost)
            self.budget.report(cost, min(cost, self.bound))
