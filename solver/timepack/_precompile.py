"""Compile every kernel now, for an installation that will be read-only."""

import numpy as np

from timepack._solve import solve
from timepack.bounds import Patterns, merge_tasks
from timepack.model import Deadline, Problem, Spread, prepare
from timepack.packing import warm_up
from timepack.scheduling import Scheduler, Use


def precompile() -> None:
    """Compile the solver, or load it from its cache, so that no later call has to wait for that."""
    start = np.arange(6) % 2
    demand = [[5, 2], [5, 3], [6, 1], [3, 3], [4, 4], [2, 6]]
    rules = [Spread(tasks=np.arange(3), peers=np.arange(3))]
    problem = Problem(
        capacity=np.array([[9, 9], [13, 7]]),
        cost=np.array([2, 3]),
        start=start,
        end=start + 2,
        demand=np.array(demand),
        rules=rules,
        node_failures=1,
    )
    use = Use(task=np.array([0]), start=start[:1], end=start[:1] + 1, amount=np.array([[5, 1]]))
    for scheduler in (None, Scheduler(use=use)):
        solve(problem, scheduler=scheduler, iterations=1)
    instance = prepare(problem)
    Patterns(instance, merge_tasks(instance, np.arange(instance.cells))).cut(np.array([1, 0]), Deadline())
    warm_up(instance)
