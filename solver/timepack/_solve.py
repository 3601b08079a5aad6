"""The one entry point: a problem in, a checked result out."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from timepack.bounds import congestion, relax
from timepack.fleet import (
    Answer,
    Bound,
    Classes,
    Pools,
    Storage,
    answer_with_classes,
    answer_with_pools,
    answer_within_limit,
    bound_by_sums,
    holding,
)
from timepack.model import (
    EQUAL,
    Budget,
    Deadline,
    InfeasibleError,
    Ints,
    OutOfTimeError,
    Problem,
    Spread,
    Stays,
    Stop,
    as_pods,
    available_cores,
    fleet_of,
    nodes_of,
    prepare,
    rules_as_resources,
    running_time,
)
from timepack.scheduling import Placement, Scheduler

_MOST_THREADS = 8  # more walkers only repeat one another

Algorithm = Literal["Search", "PenaltyMap", "PenaltyMapF", "LPMap", "LPMapF"]


@dataclass(frozen=True)
class Progress:
    """The best that is known so far."""

    cost: float
    lower_bound: float
    seconds: float


@dataclass(frozen=True, kw_only=True, eq=False)
class Result:
    """A fleet and a placement that the checker has passed.

    Attributes:
        node_type: [nodes] the type of each node, in ascending order.
        task_node: [tasks] the node of each task; its last, if it was preempted. A placeholder may have -1.
        delay: [tasks] how long each task waited for its node.
        counts: [types] the number of nodes of each type.
        cost: the cost of the fleet.
        lower_bound: no fleet that holds the tasks costs less.
        stopped: "optimal" if the cost meets the bound; else "stalled", "time_limit" or "iterations".
        iterations: how many the search made.
        seconds: how long it took, apart from compiling.
        hurried: time ran out before any fleet had passed all the scheduler's trials, and this one passed one.
        pools: the nodes that are kept for some tasks, if any are.
        priorities: [tasks] those that the tasks must have in place of the scheduler's, if the fleet needs that.
        stays: all the nodes that each task was on, if priorities differ or some are placeholders.
    """

    node_type: Ints
    task_node: Ints
    delay: Ints
    counts: Ints
    cost: float
    lower_bound: float
    stopped: Stop
    iterations: int
    seconds: float
    hurried: bool = False
    pools: Pools | None = None
    priorities: Ints | None = None
    stays: Stays | None = None

    @property
    def placement(self) -> Placement:
        """Where and when the tasks ran."""
        return Placement(self.task_node, self.delay, self.stays)

    @property
    def optimal(self) -> bool:
        """Whether it is proven that nothing is cheaper."""
        return self.stopped == "optimal"


def solve(
    problem: Problem,
    *,
    algorithm: Algorithm = "Search",
    scheduler: Scheduler | None = None,
    start: Result | OutOfTimeError | None = None,
    time_limit: float | None = 30.0,
    iterations: int | None = None,
    seed: int = 0,
    threads: int | None = None,
    progress: Callable[[Progress], None] | None = None,
    must_answer: bool = True,
    workloads: ArrayLike | None = None,
    classes: Classes | None = None,
) -> Result:
    """Find a cheap fleet that holds the problem's tasks.

    Args:
        algorithm: "Search", or one of the paper's four.
        scheduler: with one, the fleet must leave no task Pending when that scheduler places them, in
            several orders. Without, each task goes where the result puts it.
        start: the result of an easier problem over the same types. Its fleet and bound are taken
            over in place of a first packing.
        time_limit: seconds for everything, the LP and the starting answers included; None for no limit.
            One quick answer is always made, however long it takes.
        iterations: a budget for the search, each some tens of milliseconds of counted work. With a
            budget and a seed, a run that stays within its time limit repeats exactly.
        threads: by default, the cores that the process and its container may use.
        progress: called when the cost falls or the bound rises.
        must_answer: without it, a search that has no fleet at the time limit is given up.
        workloads: [tasks] with these and a scheduler, the answer may keep pools of nodes for some workloads.
            Tasks with the same number go to the same pool, and those with -1 stay in the general one.
        classes: with these and a scheduler, the answer may give the tasks priorities.

    Raises:
        InfeasibleError: a task fits no type, or no fleet within the quotas and rules was found.
        OutOfTimeError: a kind of that, if the cause may be only that time ran out.
    """
    if algorithm not in get_args(Algorithm):
        raise ValueError(f"algorithm must be one of {', '.join(get_args(Algorithm))}")
    if not (time_limit is None or time_limit >= 0) or min(iterations or 0, seed) < 0 or (threads or 1) < 1:
        raise ValueError("time_limit, iterations, seed and threads may not be negative")
    began = running_time()

    def report(cost: float, bound: float) -> None:
        if progress is not None:
            progress(Progress(cost, bound, running_time() - began))

    budget = Budget(
        Deadline(time_limit), iterations, seed, threads or min(available_cores(), _MOST_THREADS), report, must_answer
    )
    posed = as_pods(problem) if scheduler else problem
    given = None if start is None else Bound(start.lower_bound, [fleet_of(problem, start.counts)])
    if scheduler is None:
        return _result(posed, answer_within_limit(posed, algorithm, None, budget, given), None, began)
    if workloads is not None and np.shape(workloads) != (problem.task_count,):
        raise ValueError("workloads needs one number for each task")

    if given is not None and (by_sums := bound_by_sums(posed, scheduler, budget.deadline, of_use=False)) < np.inf:
        given = given._replace(cost=max(given.cost, by_sums))
    use_bound = np.inf if scheduler.use is None else bound_by_sums(posed, scheduler, budget.deadline, of_use=True)
    if workloads is None:
        found = answer_with_classes(posed, classes, algorithm, scheduler, budget, given)
    else:
        numbers = np.asarray(workloads, np.int64)
        found = answer_with_pools(posed, numbers, classes, algorithm, scheduler, budget, given)
    return _result(posed, replace(found, bound=min(found.bound, use_bound)), scheduler, began)


def fit(
    problem: Problem,
    counts: ArrayLike,
    *,
    scheduler: Scheduler | None = None,
    seed: int = 0,
    time_limit: float | None = None,
) -> Result | None:
    """Place the tasks on a given fleet of `counts` nodes of each type, by the standards of `solve`.

    Returns None if no placement is found. The result's lower bound is 0. Raises OutOfTimeError at the time limit.
    """
    began, fleet, posed = running_time(), fleet_of(problem, counts), as_pods(problem) if scheduler else problem
    try:
        placement = holding(posed, fleet, scheduler, seed, Deadline(time_limit))
    except OutOfTimeError:
        raise
    except InfeasibleError:
        return None
    return None if placement is None else _result(posed, Answer(fleet, placement, 0.0, "stalled"), scheduler, began)


def _result(problem: Problem, found: Answer, scheduler: Scheduler | None, began: float) -> Result:
    node_type, placement = nodes_of(found.counts), found.placement
    # A spread that leaves out tainted nodes leaves out the pools too, so it was checked together with those.
    rules = [rule for rule in problem.rules if found.pools is None or not isinstance(rule, Spread) or rule.counts_lost]
    placement.check(
        problem if len(rules) == len(problem.rules) else replace(problem, rules=rules), node_type, scheduler
    )
    Storage(problem).check(found.counts)
    cost = float(problem.cost[node_type].sum())
    optimal = cost <= found.bound * (1 + EQUAL)
    return Result(
        node_type=node_type,
        task_node=placement.task_node,
        delay=placement.delay,
        counts=found.counts,
        cost=cost,
        lower_bound=cost if optimal else found.bound,
        stopped="optimal" if optimal else found.stop,
        iterations=found.iterations,
        seconds=running_time() - began,
        hurried=found.hurried,
        pools=found.pools,
        priorities=found.priorities,
        stays=placement.stays,
    )


def lp_bound(problem: Problem, *, time_limit: float | None = None) -> float:
    """The paper's LP bound: the cheapest fractional fleet when each type's nodes pool their capacity."""
    relaxation = relax(prepare(rules_as_resources(problem)), Deadline(time_limit))
    return relaxation.bound if relaxation else 0.0


def congestion_bound(problem: Problem) -> float:
    """The paper's congestion bound, which is quicker and weaker than `lp_bound`."""
    return congestion(prepare(problem))
