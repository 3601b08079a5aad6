"""The one entry point: a problem in, a checked result out."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Literal, get_args

import numpy as np

from timepack import _paper
from timepack._arrays import Ints
from timepack._check import check
from timepack._clock import Deadline, available_cores
from timepack._instance import Instance, Packing, prepare
from timepack._jit import running_time
from timepack._lp import relax
from timepack._optimise import EQUAL, Optimiser, Outcome, Settings, Stop
from timepack._problem import InfeasibleError, Problem
from timepack._reduce import reduce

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
        task_node: [tasks] the node of each task.
        counts: [types] the number of nodes of each type.
        cost: the cost of the fleet.
        lower_bound: no fleet that holds the tasks costs less.
        stopped: "optimal" if the cost meets the bound; else "stalled", "time_limit" or "iterations".
        iterations: how many the search made.
        seconds: how long it took, apart from compiling.
    """

    node_type: Ints
    task_node: Ints
    counts: Ints
    cost: float
    lower_bound: float
    stopped: Stop
    iterations: int
    seconds: float

    @property
    def optimal(self) -> bool:
        """Whether it is proven that nothing is cheaper."""
        return self.stopped == "optimal"


def solve(
    problem: Problem,
    *,
    algorithm: Algorithm = "Search",
    time_limit: float | None = 30.0,
    iterations: int | None = None,
    seed: int = 0,
    threads: int | None = None,
    progress: Callable[[Progress], None] | None = None,
) -> Result:
    """Find a cheap fleet that holds the problem's tasks.

    Args:
        algorithm: "Search", or one of the paper's four.
        time_limit: seconds for everything, the LP and the starting answers included; None for no limit.
            One quick packing is always made, however long it takes.
        iterations: a budget for the search, each some tens of milliseconds of counted work. With a
            budget and a seed, a run that stays within its time limit repeats exactly.
        threads: by default, the cores that the process and its container may use.
        progress: called when the cost falls or the bound rises.

    Raises:
        InfeasibleError: a task fits no type, or no fleet within the quotas was found.
    """
    if algorithm not in get_args(Algorithm):
        raise ValueError(f"algorithm must be one of {', '.join(get_args(Algorithm))}")
    if not (time_limit is None or time_limit >= 0) or min(iterations or 0, seed) < 0 or (threads or 1) < 1:
        raise ValueError("time_limit, iterations, seed and threads may not be negative")
    began = running_time()

    def report(cost: float, bound: float) -> None:
        if progress is not None:
            progress(Progress(cost, bound, running_time() - began))

    settings = Settings(
        Deadline(time_limit), iterations, seed, threads or min(available_cores(), _MOST_THREADS), report
    )
    instance = prepare(problem)
    outcome = _pack(instance, algorithm, settings)
    if outcome.packing is None:
        how = (
            "no fleet within the quotas holds"
            if outcome.bound == np.inf
            else "no fleet within the quotas was found for"
        )
        raise InfeasibleError(f"{how} the tasks", np.zeros(0, np.int64))
    order = np.argsort(outcome.packing.node_type, kind="stable")
    node_type, task_node = outcome.packing.node_type[order], np.argsort(order)[outcome.packing.task_node]
    check(problem, node_type, task_node)
    cost = outcome.packing.cost(instance)
    optimal = cost <= outcome.bound * (1 + EQUAL)
    return Result(
        node_type=node_type,
        task_node=task_node,
        counts=outcome.packing.counts(instance),
        cost=cost,
        lower_bound=cost if optimal else outcome.bound,
        stopped="optimal" if optimal else outcome.stop,
        iterations=outcome.iterations,
        seconds=running_time() - began,
    )


def _pack(instance: Instance, algorithm: Algorithm, settings: Settings) -> Outcome:
    if algorithm != "Search":
        relaxation = relax(instance, settings.deadline.share(0.7))
        packing = _paper.best_packing(
            instance, algorithm, relaxation.mapping if relaxation else None, settings.deadline
        )
        if packing is not None:  # or the quotas defeated it, which the paper knows nothing of
            bound = max(_paper.congestion(instance), relaxation.bound if relaxation else 0.0)
            return Outcome(packing, bound, "time_limit" if settings.deadline.passed else "stalled")
    smaller, kept = reduce(instance)
    outcome = Optimiser(smaller, settings).run()
    if outcome.packing is None:
        return outcome
    return replace(outcome, packing=Packing(kept[outcome.packing.node_type], outcome.packing.task_node))


def lp_bound(problem: Problem, *, time_limit: float | None = None) -> float:
    """The paper's LP bound: the cheapest fractional fleet when each type's nodes pool their capacity."""
    relaxation = relax(prepare(problem), Deadline(time_limit))
    return relaxation.bound if relaxation else 0.0


def congestion_bound(problem: Problem) -> float:
    """The paper's congestion bound, which is quicker and weaker than `lp_bound`."""
    return _paper.congestion(prepare(problem))
