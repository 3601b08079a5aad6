"""An answer that may give tasks priorities by their size.

A scheduler scatters small tasks over all nodes, and a large one then finds no room. If it outranks them it evicts a
few, which fit in the gaps elsewhere. Each of the priorities that the tasks come with is split on its own, so their
order stays. Tasks that may not yield go to the top of theirs, where no new class can evict them.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from timepack.fleet._answer import LEAST_SAVING, Answer, judge_of, starting_point
from timepack.fleet._dedicated import on_own_types
from timepack.fleet._failure_bound import Bound
from timepack.fleet._judge import TimeIsUpError
from timepack.model import Bools, Budget, Deadline, Floats, InfeasibleError, Ints, Problem, distinct_rows
from timepack.scheduling import Replayer, Scheduler

Search = Callable[[Scheduler, Budget, Bound | None], Answer]

_HIGHEST = 1_000_000_000  # that Kubernetes lets a user's class have
_STEP = 1000  # from one class to the next, where there is room
_MOST_CLASSES = 6
# Shares of the time that is left.
_PLAIN_SHARE, _CHOOSING_SHARE, _SEARCH_SHARE = 0.08, 0.12, 0.93
_TRIALS = np.arange(4)
_TIGHTER = (1.0, 1.04, 1.1, 1.25, 1.6)  # times the packing's fleet, on which the schemes are compared
_AS_GOOD = 1.1  # a scheme with fewer classes wins if it leaves at most so many times as much Pending


@dataclass(frozen=True, kw_only=True, eq=False)
class Classes:
    """Which priorities the answer may give.

    Attributes:
        workload: [tasks] tasks with the same number get the same priority. By default, those of equal demand do.
        may_yield: [tasks] those that a new priority may make into victims. By default, all.
        taken: the priorities of what runs beside the tasks. No task is raised to or past one that is above it.
    """

    workload: Ints | None = None
    may_yield: Bools | None = None
    taken: Sequence[int] = ()


def answer_with_classes(
    problem: Problem,
    classes: Classes,
    algorithm: str,
    scheduler: Scheduler,
    budget: Budget,
    start: Bound | None,
    search: Search,
) -> Answer:
    """`search` finds the answer under one set of priorities."""
    sorter = _Sorter(problem, classes, scheduler)
    if not (schemes := list(sorter.schemes())):
        return search(scheduler, budget, start)
    movable = sorter.yields | scheduler.may_be_preempted(problem.task_count)
    start = start or starting_point(problem, algorithm, scheduler, budget, movable)
    classed = [replace(scheduler, priority=scheme, budgets_bind=True) for scheme in schemes]
    plain, failure = None, None
    try:
        short = replace(budget, deadline=budget.deadline.share(_PLAIN_SHARE), must_answer=False)
        plain = search(scheduler, short, start)
    except InfeasibleError as error:
        failure = error
    if plain is not None and start.cost >= _cost(problem, plain) * (1 - LEAST_SAVING):
        return replace(plain, bound=start.cost)

    chosen = _best_scheme(problem, classed, start.starts[0], budget.seed, budget.deadline.share(_CHOOSING_SHARE))
    seeds = Bound(start.cost, start.starts + ([] if plain is None else [plain.counts]))
    with suppress(InfeasibleError):
        time = budget.deadline.share(_SEARCH_SHARE)
        found = search(classed[chosen], replace(budget, deadline=time, must_answer=False), seeds)
        found = _with_fewest_classes(problem, found, [scheduler, *classed[: chosen + 1]], budget)
        least_saving = 0 if found.priorities is None else LEAST_SAVING
        if plain is None or _cost(problem, found) < _cost(problem, plain) * (1 - least_saving):
            return replace(found, bound=start.cost)
    if plain is None and failure is not None and not budget.must_answer:
        raise failure
    return replace(plain or search(scheduler, budget, start), bound=start.cost)


def _cost(problem: Problem, found: Answer) -> float:
    return float(found.counts @ problem.cost)


class _Sorter:
    def __init__(self, problem: Problem, classes: Classes, scheduler: Scheduler) -> None:
        tasks = problem.task_count
        numbers = distinct_rows(problem.peak)[1] if classes.workload is None else np.asarray(classes.workload)
        may_yield = np.ones(tasks, bool) if classes.may_yield is None else np.asarray(classes.may_yield, bool)
        if not numbers.shape == may_yield.shape == (tasks,):
            raise ValueError("classes need a workload and may_yield for each task")
        group = np.unique(numbers, return_inverse=True)[1]
        self._own: Ints = scheduler.by_task("priority", tasks, 0)
        self._is_real: Bools = ~scheduler.by_task("placeholder", tasks, False)
        self._levels = np.union1d(self._own, [*classes.taken, 0, _HIGHEST + 1]).astype(np.int64)
        #: [tasks] whether all of its workload may yield.
        self.yields: Bools = (np.bincount(group, ~may_yield) == 0)[group] & self._is_real
        largest = np.zeros(len(group))
        np.maximum.at(largest, group, (problem.peak / np.maximum(problem.capacity.max(axis=0), 1)).max(axis=1))
        self._size: Floats = largest[group]

    def schemes(self) -> Iterator[Ints]:
        """[tasks] the priorities of each, the one with fewest classes first."""
        seen = {self._own.tobytes()}
        for count in range(2, _MOST_CLASSES + 1) if self.yields.any() else ():
            for rank in self._rankings(count):
                if (scheme := self._priorities(np.where(self.yields, rank, count - 1))).tobytes() not in seen:
                    seen.add(scheme.tobytes())
                    yield scheme

    def _rankings(self, count: int) -> Iterator[Ints]:
        """[tasks] by size, from 0 and below `count`. The classes share out evenly the room that is asked for."""
        size = np.sort(self._size[self.yields])
        taken_up = np.cumsum(size) / max(size.sum(), 1e-300)
        # The largest of those that may yield share the top class, or have one of their own.
        for parts in (count, count - 1):
            cuts = size[taken_up.searchsorted(np.arange(1, parts) / parts)]
            yield np.unique(cuts).searchsorted(self._size, "left")
        halvings = size[-1] / 2.0 ** np.arange(count - 1, 0, -1)
        yield halvings.searchsorted(self._size, "left")

    def _priorities(self, rank: Ints) -> Ints:
        priority = self._own.copy()
        for level, above in zip(self._levels, self._levels[1:]):
            members = (self._own == level) & self._is_real
            used, place = np.unique(rank[members], return_inverse=True)
            if 1 < len(used) <= above - level and level < _HIGHEST:
                priority[members] = level + place * min(_STEP, (above - level - 1) // (len(used) - 1))
        return priority


def _best_scheme(problem: Problem, classed: list[Scheduler], packed: Ints, seed: int, deadline: Deadline) -> int:
    """The one that leaves least Pending on a fleet that is too tight. The finest are tried first."""
    calm = replace(problem, node_failures=0, zone_failure=False, upgrades=False)
    left = np.full(len(classed), np.inf)
    for number in reversed(range(len(classed))):
        if deadline.passed:
            break
        replayer = Replayer(calm, classed[number], seed)
        limits = np.full(len(_TRIALS), left.min() * _AS_GOOD)
        left[number] = replayer.shortfall(packed, _TRIALS, limits)[0]
    import os

    if os.environ.get("DBG"):
        print([(len(np.unique(c.priority)), round(l, 2)) for c, l in zip(classed, left)])
    if os.environ.get("SCHEME"):
        return int(os.environ["SCHEME"])
    return int(np.argmax(left <= left.min() * _AS_GOOD)) if left.min() < np.inf else len(classed) - 1


def _with_fewest_classes(problem: Problem, found: Answer, schedulers: list[Scheduler], budget: Budget) -> Answer:
    """The answer was found under the last of the schedulers, and the first has no new priorities."""
    posed, types, counts, node_order = on_own_types(problem, found)
    with suppress(TimeIsUpError):
        for number, scheduler in enumerate(schedulers[:-1]):
            if budget.deadline.passed:
                break
            judge = judge_of(posed, scheduler.with_types(types), budget.seed)
            judge.deadline = budget.deadline
            if judge.holds(counts):
                placement = judge.placement(counts).on_nodes(node_order)
                return replace(found, placement=placement, priorities=scheduler.priority if number else None)
    return replace(found, priorities=schedulers[-1].priority)
