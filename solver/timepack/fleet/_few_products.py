"""Keep a fleet to a few products: choose which, and solve the problem that has only those.

Sets of products come up in the order of what they would cost by totals alone. Each that is solved gives a bound for
itself, and the next one's cost by totals bounds all the rest.
"""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from timepack.fleet import _shares
from timepack.fleet._answer import Answer, answer
from timepack.fleet._failure_bound import Bound, bound_by_totals
from timepack.fleet._posing import linear_form, with_implied_limits
from timepack.fleet._totals import Totals
from timepack.model import EQUAL, Budget, Deadline, InfeasibleError, Ints, OutOfTimeError, Problem, TooFewProductsError
from timepack.scheduling import Scheduler

_MOST_SETS, _FEW_PRODUCTS = 40, 12


def answer_within_limit(
    problem: Problem, algorithm: str, scheduler: Scheduler | None, budget: Budget, start: Bound | None
) -> Answer:
    """As `answer`, whose packing knows nothing of `max_products`."""
    unlimited = replace(problem, max_products=None)
    if problem.max_products is None or len(set(problem.product.tolist()) - {-1}) <= problem.max_products:
        return answer(unlimited, algorithm, scheduler, budget, start)
    if scheduler and problem.task_count <= _shares.SMALL_TASKS and problem.product.max() < _FEW_PRODUCTS:
        # Exchanges change a small fleet's products as they go, so one search serves for all sets.
        with suppress(InfeasibleError):
            direct = replace(budget, deadline=budget.deadline.share(_shares.ALL_SETS_AT_ONCE), must_answer=False)
            return answer(problem, algorithm, scheduler, direct, start)
    free = answer(unlimited, algorithm, scheduler, budget.quiet_share(_shares.ANY_PRODUCTS), start)
    if len(problem.products_of(free.counts)) <= problem.max_products and free.stop != "time_limit":
        return free
    return _Choice(problem, algorithm, scheduler, budget, free).best()


class _Choice:
    def __init__(
        self, problem: Problem, algorithm: str, scheduler: Scheduler | None, budget: Budget, free: Answer
    ) -> None:
        self._problem, self._algorithm, self._scheduler, self._budget = problem, algorithm, scheduler, budget
        self._most, self._free = problem.max_products or 0, free
        self._best = free if len(problem.products_of(free.counts)) <= self._most else None
        self._bounds: list[tuple[set[int], float]] = []  # of the sets that were tried
        self._stuck, self._timed_out = np.arange(problem.task_count), False
        self._reported = np.inf
        self._posed = with_implied_limits(problem, scheduler)
        self._relaxed = linear_form(self._posed, scheduler)

    def best(self) -> Answer:
        untried = self._screen(self._budget.deadline.share(_shares.SCREENING))
        if self._best is None and (self._timed_out or (untried < np.inf and self._budget.deadline.passed)):
            raise OutOfTimeError(self._stuck, self._free.counts, self._free.bound)
        if self._best is None:
            raise TooFewProductsError("no fleet of so few products was found", self._stuck)
        if self._best.stop == "time_limit" and not self._budget.deadline.passed:
            self._solve(self._filled(self._best.counts), self._budget.deadline, 0.0)
        bound = max(self._free.bound, min(untried, *(bound for _, bound in self._bounds), self._cost(self._best)))
        return replace(self._best, bound=bound, stop="time_limit" if self._budget.deadline.passed else "stalled")

    def _screen(self, deadline: Deadline) -> float:
        """Try sets of products. Returns a bound on the fleets that are within none of them."""
        posed, relaxed = self._posed, self._relaxed
        totals = Totals(posed, relaxed)
        while True:
            tried = [products for products, _ in self._bounds]
            time = Deadline(max(deadline.share(_shares.ONE_SET).left, _shares.LEAST_FOR_A_CHOICE))
            cheapest = bound_by_totals(posed, relaxed.quotas, totals, 0.0, time, tried)
            beaten = self._best is not None and self._cost(self._best) <= cheapest.cost * (1 + EQUAL)
            late = deadline.passed if self._best else self._budget.deadline.passed and bool(tried)
            exhausted = cheapest.cost == np.inf or (bool(tried) and not cheapest.starts)
            if beaten or late or exhausted or len(tried) >= _MOST_SETS:
                return cheapest.cost
            # Totals know nothing of the scheduler's waste, so the unlimited answer's favourites go first.
            products = self._filled(cheapest.starts[0] if tried else self._free.counts * 0)
            time = _shares.turn(deadline, _shares.ONE_SET, posed)
            self._bounds.append((products, self._solve(products, time, cheapest.cost)))

    def _filled(self, counts: Ints) -> set[int]:
        """This fleet's products, and up to the limit those on which the unlimited answer spends most."""
        problem, products = self._problem, self._problem.products_of(counts)
        spent = np.bincount(problem.product + 1, self._free.counts * (problem.cost + EQUAL))[1:]
        for product in np.argsort(-spent, kind="stable")[: np.count_nonzero(spent)].tolist():
            if len(products) < self._most:
                products.add(product)
        return products

    def _solve(self, products: set[int], deadline: Deadline, known_bound: float) -> float:
        """Returns a bound on the fleets of these products that are within no earlier set."""
        problem, scheduler = self._problem, self._scheduler
        kept = np.flatnonzero(np.isin(problem.product, [-1, *products]))
        if not (len(kept) and self._relaxed.model.fits[:, kept].any(axis=1).all()):
            return np.inf
        must_answer = self._budget.must_answer and self._best is None
        budget = replace(self._budget, deadline=deadline, report=self._report, must_answer=must_answer)
        few = replace(problem.with_types(kept), max_products=None)
        try:
            found = answer(few, self._algorithm, scheduler and scheduler.with_types(kept), budget, None)
        except InfeasibleError as error:
            self._timed_out |= isinstance(error, OutOfTimeError)
            self._stuck = error.tasks
            return known_bound
        counts = np.zeros(len(problem.cost), np.int64)
        counts[kept] = found.counts
        found = replace(found, counts=counts)
        if self._best is None or self._cost(found) <= self._cost(self._best):
            self._best = found
        return max(known_bound, found.bound)

    def _report(self, cost: float, _: float) -> None:
        if cost < self._reported:
            self._reported = cost
            self._budget.report(cost, min(cost, self._free.bound))

    def _cost(self, found: Answer) -> float:
        return float(found.counts @ self._problem.cost)
