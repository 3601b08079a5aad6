"""Anneal a fleet: nodes are added, dropped and swapped under a price on the shortfall.

That price rises while the fleet fails and falls while it holds, so the walk follows the edge of what passes.
"""

from concurrent.futures import ThreadPoolExecutor

import numpy as np

from timepack.fleet._judge import Judge, TimeIsUpError
from timepack.fleet.search._state import THREADED_TASKS, Search
from timepack.model import Deadline, Floats, Ints, Stop

_ANNEALERS = 2
_STEPS = 48  # between two meetings of the annealers
_FULL_VERDICT = 4  # the steps that a fleet counts for if it is judged to the end
_NEIGHBOURS = 6  # drawn in each step, of which the first plausible one is judged
_HEAT = 0.1  # the share of a node's price by which a step may typically be worse
_DEARER, _CHEAPER = 1.03, 0.9  # how the shortfall's price moves; slow to rise, so that failing fleets are crossed
_LOWEST_PRICE, _HIGHEST_PRICE = 1 / 10, 1000  # for a node's worth of shortfall, in nodes
_STRAYING = 12  # meetings for which a loose annealer may stay dearer than the best fleet
_DISTRUST = 1.5  # a fleet whose verdict was cut short is taken to miss by this much more than was allowed
# Of the moves, a share only adds a node, and as many only drop one. The rest swap.
_ADD_BELOW, _DROP_BELOW = 0.15, 0.3
_TWO_TYPES_OUT = 0.3
_ACROSS_ZONES, _IN_ALL_ZONES = 0.2, 0.4
_MOST_IN_FOR_ONE = 4


class Annealer:
    def __init__(self, judge: Judge, price: Floats, start: Ints, seed: tuple[int, int], *, strict: bool) -> None:
        """A strict one stays among the fleets that hold."""
        self._strict, self._zones = strict, np.unique(judge.problem.zone)
        self._judge, self._price, self._random = judge, price, np.random.default_rng(seed)
        self._fleet, self._shortfall = start, 0.0
        self._node = float(start @ price) / max(1, int(start.sum()))  # the price of a typical node
        self._penalty = self._node
        self._behind = 0  # meetings since it last held the best fleet
        self._failed: dict[bytes, float] = {}  # a shortfall that the fleet reaches or exceeds

    def meet(self, best: Ints | None, ceiling: float) -> None:
        self._behind += 1
        if (
            best is not None
            and self._behind > (0 if self._strict else _STRAYING)
            and self._fleet @ self._price > ceiling
        ):
            self._fleet, self._shortfall, self._behind = best, 0.0, 0

    def walk(self, ceiling: float, deadline: Deadline) -> Ints | None:
        """Take some steps. Returns the cheapest fleet under the ceiling that held."""
        found, steps = None, 0
        while steps < _STEPS and not deadline.passed:
            steps += 1
            penalty = self._penalty * (_DEARER if self._shortfall else _CHEAPER)
            self._penalty = float(np.clip(penalty, self._node * _LOWEST_PRICE, self._node * _HIGHEST_PRICE))
            heat = _HEAT * self._node * self._random.exponential()
            fleets = np.array([self._neighbour() for _ in range(_NEIGHBOURS)])
            limits = ((self._fleet - fleets) @ self._price + heat) / self._penalty + self._shortfall
            limits = np.minimum(limits, 0 if self._strict else np.inf)
            plausible = self._judge.plausible(fleets)
            for fleet, limit in zip(fleets[plausible], limits[plausible]):
                if limit < self._failed.get(fleet.tobytes(), 0) or (fleet == self._fleet).all():
                    continue
                try:
                    shortfall = self._judge.shortfall(fleet, limit)
                except TimeIsUpError:
                    return found
                self._failed[fleet.tobytes()] = min(shortfall, limit * _DISTRUST + 1e-9)
                steps += (_FULL_VERDICT - 1) * (shortfall <= limit)
                if shortfall <= limit:
                    self._fleet, self._shortfall = fleet, shortfall
                if shortfall == 0 and fleet @ self._price < ceiling:
                    found, ceiling, self._behind = fleet, float(fleet @ self._price) * (1 - 1e-12), 0
                break
        return found

    def _neighbour(self) -> Ints:
        """One change. With zones, it mostly keeps to one, and is often made in all alike, as spread pods need."""
        zone, twins, way = self._judge.problem.zone, self._judge.twins, self._random.random()
        if len(self._zones) < 2 or way < _ACROSS_ZONES:
            return self._changed(np.arange(len(zone)))
        fleet = self._changed(np.flatnonzero(zone == self._random.choice(self._zones)))
        if way > 1 - _IN_ALL_ZONES:
            change = np.bincount(twins, fleet - self._fleet).astype(np.int64)
            fleet = np.maximum(self._fleet + change[twins], 0)
        return fleet

    def _changed(self, types: Ints) -> Ints:
        """Some nodes of these types out, some in, or some swapped for about their price."""
        random, fleet, price = self._random, self._fleet.copy(), self._price
        move, present, freed = random.random(), types[fleet[types] > 0], 0.0
        into = random.choice(present) if len(present) and random.random() < 0.5 else random.choice(types)
        if move < _ADD_BELOW or not len(present):
            fleet[into] += 1
            return fleet
        for out in random.choice(present, 1 + (random.random() < _TWO_TYPES_OUT)):
            number = min(fleet[out], int((fleet[out] + 1) ** random.random() ** 2) if move > _DROP_BELOW else 1)
            fleet[out], freed = fleet[out] - number, freed + number * price[out]
        if move > _DROP_BELOW:
            affordable = freed / price[into] + random.random() ** 2
            fleet[into] += int(min(affordable, _MOST_IN_FOR_ONE * (self._fleet - fleet).sum()))
        return fleet


def anneal(search: Search) -> Stop:
    budget, judge = search.budget, search.judge
    seeds = sorted(search.seeds, key=lambda seed: float(seed @ search.price))
    annealers = [
        Annealer(judge, search.price, seeds[min(number, len(seeds) - 1)], (budget.seed, number), strict=number % 2 == 0)
        for number in range(_ANNEALERS if budget.iterations is not None else max(_ANNEALERS, budget.threads))
    ]
    judge.pool = None  # each annealer has a thread
    improved, patience = 0, judge.patience // _STEPS // 2 + 2 * len(search.price)
    patience *= 4 if judge.relaxed.tasks >= THREADED_TASKS else 1
    with ThreadPoolExecutor(budget.threads if judge.relaxed.tasks >= THREADED_TASKS else 1) as pool:
        while not (budget.deadline.passed or search.settled()):
            if budget.iterations is not None and search.iterations >= budget.iterations:
                return "iterations"
            if search.iterations > 2 * improved + patience:
                break
            ceiling = search.ceiling()
            for found in list(pool.map(lambda annealer: annealer.walk(search.ceiling(), budget.deadline), annealers)):
                if found is not None:
                    search.accept(found)
            search.iterations += 1
            improved = search.iterations if search.ceiling() < ceiling else improved
            for annealer in annealers:
                annealer.meet(search.best, search.ceiling())
    return "stalled"
