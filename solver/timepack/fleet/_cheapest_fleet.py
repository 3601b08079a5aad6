"""The search for the cheapest fleet that a judge accepts.

It starts from the packing's fleet and from fleets of one shape, each grown until it passes. Where
few cheaper fleets are plausible it then tries them all. Otherwise it anneals.
"""

import math
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import cache
from itertools import product
from typing import NamedTuple

import numpy as np

from timepack.fleet._annealer import STEPS, Annealer
from timepack.fleet._judge import Judge, TimeIsUpError
from timepack.fleet._storage import volume_cuts
from timepack.fleet._swaps import swap_down
from timepack.model import EQUAL, Bools, Budget, Deadline, Ints, Stop, expand, zones_at_risk

_GROWTH_STEPS = 40
_CANDIDATES = 4  # types that one step of growth tries, in each zone
_MOST_FLEETS = 100_000  # that are listed, before the implausible ones are struck out
_FIRST_STRIDE = 40  # growth starts by adding one node for each so many; smaller steps overshoot less, and take longer
# Shares of the time that is left, for each step before the annealing.
_SHAPE_SHARE, _START_SHARE, _SCAN_SHARE, _SWAP_SHARE = 0.15, 0.1, 0.3, 0.5
_FIRST_SHAPES = 2
_SLOW_TASKS = 20_000  # with more, a verdict is too slow to compare ways of growing a fleet
_QUICK_TASKS = 500
_GRACE = 1.0  # seconds past the deadline in which a first fleet may still be judged in full
_FOR_EVENING_OUT = 0.2  # seconds past it
_AMPLE = (1.25, 2, 4, 8, 16)  # times what the tasks need in sum
_ANNEALERS = 2
_THREADED_TASKS = 500  # below these, the interpreter's lock makes threads useless


class _Shape(NamedTuple):
    types: Bools  # those of one capacity
    counts: Ints


class FleetSearch:
    def __init__(self, judge: Judge, bound: float, budget: Budget) -> None:
        self._judge, self._bound, self._budget, self._quotas = judge, bound, budget, judge.relaxed.quotas
        cost = self._cost = judge.problem.cost
        # A node that costs nothing is still left out if it is not needed.
        self._price = np.maximum(cost, 1e-6 * cost[cost > 0].min() if cost.any() else 1.0)
        self.best: Ints | None = None
        self.stuck: Ints = np.zeros(0, np.int64)
        self.iterations = 0
        self._cut_short = False
        self._seeds: list[Ints] = []
        self._first_answer_by = Deadline(budget.deadline.left + _GRACE * budget.must_answer)

    @property
    def out_of_time(self) -> bool:
        return self._first_answer_by.passed or self._cut_short

    def run(self, starts: list[Ints], *, from_shapes: bool = True) -> Stop:
        """At the deadline it stops, unless it has no fleet yet and must answer."""
        judge, deadline = self._judge, self._budget.deadline
        judge.deadline, judge.least_cost = self._first_answer_by, self._bound
        with ThreadPoolExecutor(self._budget.threads) as pool:
            judge.pool = pool if self._budget.threads > 1 else None
            try:
                stop = self._search(starts, self._shapes() if from_shapes else [])
            except TimeIsUpError:
                stop = "time_limit"
            if self.best is None and self.out_of_time and self._budget.must_answer:
                self._hurry(starts)
            self._even_out()
        judge.deadline, judge.pool = Deadline(), None
        return "time_limit" if deadline.passed else stop

    def _search(self, starts: list[Ints], shapes: list[_Shape]) -> Stop:
        deadline = self._budget.deadline
        # A shape that suits every task grows without trying alternatives, and soon gives a cost to beat.
        first = [shape for shape in shapes if self._judge.fits[:, shape.types].any(axis=1).all()][:_FIRST_SHAPES]
        for shape in first:
            self._grow(shape.counts, shape.types, deadline.share(_SHAPE_SHARE))
        for start in starts:
            self._grow(self._across_zones(start), np.zeros(len(start), bool), deadline.share(_START_SHARE))
        rest = deadline.share(_SHAPE_SHARE)
        for shape in shapes:
            grown_already = any(shape is other for other in first)
            if not grown_already and (self.best is None or not (rest.passed or self._settled())):
                self._grow(shape.counts, shape.types, rest)
        self._scan_single_types(deadline.share(_SCAN_SHARE))
        if self.best is not None and not self._settled():
            swap_down(self._judge, self._price, self.best, self._accept, deadline.share(_SWAP_SHARE))
        twins, singles = self._judge.twins, np.eye(len(self._price), dtype=np.int64)
        if twins.max() + 1 < len(twins) and not self._settled():  # zones that are all alike suit pods that spread
            self._try_all((twins == np.arange(twins.max() + 1)[:, None]).astype(np.int64))
        if self.best is None and not self._try_all(singles):
            return "stalled"
        stop: Stop = "stalled" if self._settled() or self._try_all(singles) else self._anneal()
        if stop == "stalled" and self.iterations:
            self._try_all(singles)
        return stop

    def _hurry(self, starts: list[Ints]) -> None:
        """Any fleet at all, from ample ones, on little evidence. The first is judged however long that takes."""
        judge, tries = self._judge, Deadline(_GRACE)
        judge.deadline, judge.hurried = Deadline(), True
        shapes = [shape for shape in self._shapes() if judge.fits[:, shape.types].any(axis=1).all()]
        fleets = [*(shape.counts for shape in shapes[:1]), *map(self._across_zones, starts)]
        for attempt, (factor, counts) in enumerate(product(_AMPLE, fleets)):
            if tries.passed and attempt > len(fleets):
                return
            more = np.ceil(counts * factor).astype(np.int64)
            within_quotas = self._quotas.misses(more) <= self._quotas.misses(counts)
            ample = self._quotas.topped_up(more if within_quotas else counts, self._price)
            if ample is not None and judge.holds(ample):
                self._accept(ample)
                return

    def _even_out(self) -> None:
        """Of fleets that cost the same, the one that is shared out over the zones is the one to buy."""
        if self.best is None or ((even := self._across_zones(self.best)) == self.best).all():
            return
        self._judge.deadline = Deadline(max(self._budget.deadline.left, _FOR_EVENING_OUT))
        with suppress(TimeIsUpError):
            self.best = even if even.sum() == self.best.sum() and self._judge.holds(even) else self.best

    def _ceiling(self) -> float:
        return math.inf if self.best is None else float(self.best @ self._price) * (1 - 1e-12)

    def _settled(self) -> bool:
        return self.best is not None and self._ceiling() <= self._bound * (1 + EQUAL)

    def _accept(self, counts: Ints) -> None:
        self._seeds.append(counts)
        self._judge.deadline = Deadline() if self._judge.hurried else self._budget.deadline
        if counts @ self._price < self._ceiling():
            self.best, cost = counts, float(counts @ self._cost)
            self._budget.report(cost, min(cost, self._bound))

    def _added(self, counts: Ints, types: Ints, number: int) -> Ints:
        """With up to so many more nodes of these types: the cheapest that the quotas allow, spread over the zones."""
        counts, zone = counts.copy(), self._judge.problem.zone
        while number > 0 and (open_ := types[self._quotas.room(counts)[types] >= 1]).size:
            crowd = np.bincount(zone + 1, counts)[zone[open_] + 1]
            chosen = open_[np.lexsort((self._price[open_], crowd))[0]]
            step = int(min(-(-number // (2 * len(types))), self._quotas.room(counts)[chosen]))
            counts[chosen], number = counts[chosen] + step, number - step
        return counts

    def _shapes(self) -> list[_Shape]:
        """The types of each capacity, and as many of them as the tasks that fit them need in sum; cheapest first."""
        judge, relaxed, found = self._judge, self._judge.relaxed, []
        shape, volumes = judge.shapes, judge.problem.volumes
        peak_of = cache(lambda fits: relaxed.busiest(np.array(fits, float)[relaxed.model.kind]))
        zones = len(zones_at_risk(judge.problem))
        for number in range(shape.max() + 1):
            types = shape == number
            peak = peak_of(tuple(judge.fits[:, types].max(axis=1)))
            needed = math.ceil((peak / np.maximum(relaxed.model.capacity[types.argmax()], 1)).max())
            if volumes is not None:
                worth = volume_cuts(volumes)[:, types.argmax()].min()
                needed = max(needed, math.ceil(1 / worth - EQUAL)) if worth else 0
            if needed:
                spare = 0 if judge.problem.quorums else judge.problem.nodes_lost
                # Nodes that a quota asks for are of the same product where they can be, and then count.
                kin = types | np.isin(judge.problem.product, list(judge.problem.products_of(types * 1)))
                asked = self._topped_up(0 * shape, kin) * (kin & ~types)
                counts = self._added(asked, np.flatnonzero(types), needed + spare - int(asked.sum()))
                # Up to as many again are added here, unjudged, for the zone that may be lost.
                while zones and counts.sum() < 2 * needed and not judge.plausible(counts[None])[0]:
                    before, counts = counts, self._added(counts, np.flatnonzero(types), 1 + needed // _FIRST_STRIDE)
                    if (before == counts).all():
                        break
                found.append(_Shape(types, self._topped_up(counts, kin)))
        return sorted(found, key=lambda shape: float(shape.counts @ self._price))

    def _topped_up(self, counts: Ints, types: Bools) -> Ints:
        """With the quotas' minimums met, by these types where they can."""
        enough = self._quotas.topped_up(counts, np.where(types, self._price, self._price + self._price.max()))
        return counts if enough is None else enough

    def _across_zones(self, counts: Ints) -> Ints:
        """The same machines, shared out over the zones. A packing knows no reason to use more than one."""
        judge = self._judge
        if len(np.unique(judge.problem.zone)) < 2:
            return counts
        twins = judge.twins
        shared = np.zeros_like(counts)
        used = np.flatnonzero(counts)
        for twin in dict.fromkeys(twins[used[np.argsort(-self._price[used], kind="stable")]].tolist()):
            shared = self._added(shared, np.flatnonzero(twins == twin), int(counts[twins == twin].sum()))
        return shared

    def _grow(self, start: Ints, favoured: Bools, deadline: Deadline) -> None:
        """Add nodes for the tasks that are stuck, ever more at a time, then take back what was too much."""
        counts, before, stride = (
            self._quotas.topped_up(start, self._price),
            start,
            max(1, int(start.sum()) // _FIRST_STRIDE),
        )
        for step in range(_GROWTH_STEPS):
            if counts is None or self._quotas.misses(counts) or before @ self._price >= self._ceiling():
                return
            if self.best is not None and deadline.passed:
                return
            stuck = self._stuck(counts, favoured, stride)
            if stuck is None:
                self._accept(counts)
                self._bisect(np.minimum(before, counts), counts, deadline)
                return
            self.stuck = stuck if not len(self.stuck) or not favoured.any() else self.stuck
            before, counts = counts, self._more(counts, stuck, favoured, stride, deadline)
            stride += stride // 2 + (step % 3 == 2)
            if before.sum() > 2 * self._judge.relaxed.tasks + 4 * (start.sum() + 10 + self._judge.problem.nodes_lost):
                return

    def _stuck(self, counts: Ints, favoured: Bools, stride: int) -> Ints | None:
        """To learn which tasks are stuck takes as long again, and is spared where it would change nothing."""
        judge, has_room = self._judge, self._quotas.room(counts) >= stride
        if judge.relaxed.tasks > _SLOW_TASKS and judge.fits[:, favoured & has_room].all(axis=0).any():
            return None if self._judge.holds(counts) else np.arange(1)
        stuck = judge.stuck(counts)
        return np.arange(judge.relaxed.tasks) if stuck is None and not judge.plausible(counts[None])[0] else stuck

    def _more(self, counts: Ints, stuck: Ints, favoured: Bools, stride: int, deadline: Deadline) -> Ints | None:
        """The addition that helps most for its price; or, if none helps yet, some nodes in every zone."""
        judge, zone = self._judge, self._judge.problem.zone
        served = judge.fits[judge.relaxed.model.kind[stuck]].sum(axis=0) * (self._quotas.room(counts) >= 1)
        if served[favoured].any():
            return self._added(counts, np.flatnonzero(favoured & (served > 0)), stride)
        useful = np.flatnonzero(served)
        useful = useful[np.lexsort((self._price[useful], -served[useful]))]
        by_zone = [useful[zone[useful] == number] for number in np.unique(zone[useful])]
        if not by_zone:
            return None
        everywhere = counts
        for types in by_zone:
            everywhere = self._added(everywhere, types[:1], -(-stride // len(by_zone)))
        if self._is_late(deadline) or judge.relaxed.tasks > _SLOW_TASKS:
            return everywhere
        tried = {kind for types in by_zone for kind in (*types[:_CANDIDATES], *types[counts[types] > 0][:_CANDIDATES])}
        fleets = np.array([self._added(counts, np.array([kind]), stride) for kind in sorted(tried)])
        fleets = fleets[np.argsort(fleets @ self._price, kind="stable")]
        plausible = judge.plausible(fleets)
        best, rate, now = everywhere, 0.0, judge.shortfall(counts)
        for fleet in fleets[plausible] if plausible.any() else fleets:
            if self._is_late(deadline):
                break
            extra = float((fleet - counts) @ self._price)
            left = judge.shortfall(fleet, max(0.0, now - rate * extra))
            if left == 0 and plausible.any():
                self._accept(fleet)
            if (gain := (now - left) / extra) > rate:
                best, rate = fleet, gain
            if left == 0:
                break
        return best

    def _is_late(self, deadline: Deadline) -> bool:
        """Whether to stop comparing additions. A small problem with no fleet yet goes on, since that is quick."""
        late = deadline.passed and (self.best is not None or self._judge.relaxed.tasks > _QUICK_TASKS)
        self._cut_short |= late
        return late

    def _bisect(self, failing: Ints, holding: Ints, deadline: Deadline) -> None:
        while (holding - failing).max() > 1 and not deadline.passed:
            middle = (failing + holding + 1) // 2
            if self._judge.holds(middle):
                holding = middle
                self._accept(middle)
            else:
                failing = middle

    def _scan_single_types(self, deadline: Deadline) -> None:
        """More nodes do not always help a scheduler, so growth can step over a fleet that holds."""
        if self.best is None:
            return
        for kind in np.flatnonzero(self._judge.fits.all(axis=0) & (self._cost > 0)):
            numbers = np.arange(int(self._bound / self._cost[kind]), int(self._ceiling() / self._cost[kind]) + 1)
            fleets = numbers[:, None] * (np.arange(len(self._cost)) == kind)
            for fleet in fleets[self._judge.plausible(fleets)][::-1]:
                if not deadline.passed and fleet @ self._price < self._ceiling() and self._judge.holds(fleet):
                    self._accept(fleet)

    def _try_all(self, units: Ints) -> bool:
        """Try every plausible fleet of these units below the best, cheapest first, if they are few. Says if it did.

        Each row of `units` is some nodes that are bought together.
        """
        fleets = self._fleets_of(units)
        if fleets is None or len(fleets) > self._judge.patience:
            return False
        for fleet in fleets[np.lexsort((fleets.sum(axis=1), fleets @ self._price))]:
            if self._judge.shortfall(fleet, 0) == 0:
                self._accept(fleet)
                break
        return self.best is not None

    def _fleets_of(self, units: Ints) -> Ints | None:
        price, ceiling = units @ self._price, self._ceiling()
        room = np.where(units > 0, self._quotas.room(np.zeros(len(self._price), np.int64)), _MOST_FLEETS).min(axis=1)
        numbers = np.zeros((1, len(units)), np.int64)
        order, worth = np.argsort(-price, kind="stable"), units @ self._judge.totals.whole.T
        for place, unit in enumerate(order, 1):
            most = np.minimum((ceiling - numbers @ price) / price[unit], min(room[unit], _MOST_FLEETS)).astype(np.int64)
            if (most + 1).sum() > _MOST_FLEETS:
                return None
            parent, number = expand(most * 0, most + 1)
            numbers = numbers[parent]
            numbers[:, unit] = number
            # What money is left must be able to buy, from the later units, all that is lacking.
            best_value = (worth[order[place:]] / price[order[place:], None]).max(axis=0, initial=0)
            money_left = np.minimum(ceiling - numbers @ price, _MOST_FLEETS * price.sum())
            numbers = numbers[(numbers @ worth + money_left[:, None] * best_value >= 1 - EQUAL).all(axis=1)]
        fleets: Ints = numbers[numbers @ (units @ self._cost) >= self._bound * (1 - EQUAL)] @ units
        return fleets[self._judge.plausible(fleets)]

    def _anneal(self) -> Stop:
        budget, judge = self._budget, self._judge
        seeds = sorted(self._seeds, key=lambda seed: float(seed @ self._price))
        annealers = [
            Annealer(
                judge, self._price, seeds[min(number, len(seeds) - 1)], (budget.seed, number), strict=number % 2 == 0
            )
            for number in range(_ANNEALERS if budget.iterations is not None else max(_ANNEALERS, budget.threads))
        ]
        judge.pool = None  # each annealer has a thread
        improved, patience = 0, judge.patience // STEPS // 2 + 2 * len(self._price)
        with ThreadPoolExecutor(budget.threads if judge.relaxed.tasks >= _THREADED_TASKS else 1) as pool:
            while not (budget.deadline.passed or self._settled()):
                if budget.iterations is not None and self.iterations >= budget.iterations:
                    return "iterations"
                if self.iterations > 2 * improved + patience * (4 if judge.relaxed.tasks >= _THREADED_TASKS else 1):
                    break
                ceiling = self._ceiling()
                for found in list(
                    pool.map(lambda annealer: annealer.walk(self._ceiling(), budget.deadline), annealers)
                ):
                    if found is not None:
                        self._accept(found)
                self.iterations += 1
                improved = self.iterations if self._ceiling() < ceiling else improved
                for annealer in annealers:
                    annealer.meet(self.best, self._ceiling())
        return "stalled"
