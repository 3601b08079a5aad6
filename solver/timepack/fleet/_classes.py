"""An answer that may give tasks priorities by their size.

A scheduler scatters small tasks over all nodes, and a large one then finds no room. If it outranks them it evicts a
few, which fit in the gaps elsewhere. A few schemes of classes are compared on a fleet that is too tight, and the
fleet is searched for under the best.
"""

from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from timepack.fleet import _shares
from timepack.fleet._answer import LEAST_SAVING, Answer, judge_of, starting_point
from timepack.fleet._failure_bound import Bound
from timepack.fleet._few_products import answer_within_limit
from timepack.fleet._judge import TimeIsUpError
from timepack.fleet._schemes import Classes, Sorter
from timepack.model import Budget, Deadline, InfeasibleError, Ints, Problem
from timepack.scheduling import USES_SPARE, Replayer, Scheduler

_TRIALS = np.array([trial for trial in range(32) if not trial & USES_SPARE])  # the harder ones
_FEWEST_TRIALS, _TRIAL_TASKS = 2, 30_000
_WORTH_A_CLASS = 1.1  # a scheme with one class more must leave so many times less Pending
_MOST_SEARCHED = 3  # schemes, if the searches end early


def answer_with_classes(
    problem: Problem, classes: Classes | None, algorithm: str, scheduler: Scheduler, budget: Budget, start: Bound | None
) -> Answer:
    """The bound holds under any priorities that the classes allow."""
    search = partial(answer_within_limit, problem, algorithm)
    if classes is None:
        return search(scheduler, budget, start)
    sorter = Sorter(problem, classes, scheduler)
    if not (schemes := [with_priorities(scheduler, each) for each in sorter.schemes()]):
        return search(scheduler, budget, start)
    movable = sorter.yields | scheduler.may_be_preempted(problem.task_count)
    start = start or starting_point(problem, algorithm, scheduler, budget, movable)

    def attempt(scheduler: Scheduler, share: float, seeds: list[Answer]) -> list[Answer]:
        short = replace(budget, deadline=_shares.turn(budget.deadline, share, problem), must_answer=False)
        with suppress(InfeasibleError):
            return [search(scheduler, short, Bound(start.cost, [*start.starts, *(seed.counts for seed in seeds)]))]
        return []

    def merit(found: Answer) -> float:
        """Classes must pay for their patches."""
        return float(found.counts @ problem.cost) * (1 - LEAST_SAVING * (found.priorities is None))

    answers = attempt(scheduler, _shares.WITHOUT_CLASSES, [])
    if not answers or merit(answers[0]) > start.cost:
        choosing = _shares.turn(budget.deadline, _shares.CHOOSING_A_SCHEME, problem)
        for scheme in _best_first(problem, schemes, start.starts[0], budget.seed, choosing)[:_MOST_SEARCHED]:
            simpler = [scheduler, *(other for other in schemes if _count(other) < _count(scheme))]
            found = attempt(scheme, _shares.ONE_SCHEME, sorted(answers, key=merit)[:1])
            answers += [
                _simplified(problem, replace(each, priorities=scheme.priority), simpler, budget) for each in found
            ]
            if any(each.stop == "time_limit" or merit(each) <= start.cost for each in found) or budget.deadline.passed:
                break
    best = min(answers, key=merit) if answers else search(scheduler, budget, start)
    return replace(best, bound=start.cost)


def with_priorities(scheduler: Scheduler, priorities: Ints | None) -> Scheduler:
    """Priorities that we give may break no budget."""
    return scheduler if priorities is None else replace(scheduler, priority=priorities, budgets_bind=True)


def _count(scheme: Scheduler) -> int:
    assert scheme.priority is not None
    return len(np.unique(scheme.priority))


def _best_first(
    problem: Problem, schemes: list[Scheduler], packed: Ints, seed: int, deadline: Deadline
) -> list[Scheduler]:
    """By how much each leaves Pending on the packing's fleet. Those that there was no time for come last."""
    calm = replace(problem, node_failures=0, zone_failure=False, upgrades=False)
    trials = _TRIALS[: max(_FEWEST_TRIALS, _TRIAL_TASKS // problem.task_count)]
    left = np.full(len(schemes), np.inf)
    for number, scheme in enumerate(schemes):
        if not deadline.passed:
            pending = Replayer(calm, scheme, seed).shortfall(packed, trials, np.full(len(trials), np.inf))[0]
            left[number] = (pending + 1e-9) * _WORTH_A_CLASS ** _count(scheme)
    return [schemes[number] for number in np.argsort(left, kind="stable")]


def _simplified(problem: Problem, found: Answer, simpler: list[Scheduler], budget: Budget) -> Answer:
    """With the fewest classes under which its fleet holds. The first of the schedulers has no new ones."""
    with suppress(TimeIsUpError):
        for scheduler in [simpler[0], *sorted(simpler[1:], key=_count)]:
            if budget.deadline.passed:
                break
            judge = judge_of(problem, scheduler, budget.seed)
            judge.deadline = budget.deadline
            if judge.holds(found.counts):
                priorities = None if scheduler is simpler[0] else scheduler.priority
                return replace(found, placement=judge.placement(found.counts), priorities=priorities)
    return found
