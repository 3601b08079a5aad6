"""The checker that every answer passes before anyone sees it.

It reads the problem as given, untrimmed, counts in integers, and shares no code with the search.
"""

import numpy as np
from numpy.typing import ArrayLike

from timepack._problem import Problem


class InvalidPlacementError(Exception):
    """A placement breaks a rule of its problem."""


def check(problem: Problem, node_type: ArrayLike, task_node: ArrayLike) -> None:
    """Raise InvalidPlacementError unless each task is on a node that it may use and that has room."""
    types, nodes = np.asarray(node_type, np.int64), np.asarray(task_node, np.int64)
    if nodes.shape != (problem.task_count,) or ((nodes < 0) | (nodes >= len(types))).any():
        raise InvalidPlacementError("a task has no node")
    if ((types < 0) | (types >= len(problem.cost))).any():
        raise InvalidPlacementError("a node has no type")
    if problem.allowed is not None:
        barred = ~problem.allowed[np.arange(len(nodes)), types[nodes]]
        if barred.any():
            raise InvalidPlacementError(f"task {barred.argmax()} is on a type that it may not use")

    for quota in problem.quotas:
        count = int(np.isin(types, quota.types).sum())
        if count < quota.at_least or (quota.at_most is not None and count > quota.at_most):
            raise InvalidPlacementError(f"{count} nodes break {quota}")

    # Ends sort before starts, and each node's changes sum to zero, so one running sum serves all nodes.
    node = np.tile(nodes[problem.task], 2)
    time = np.concatenate([problem.end, problem.start])
    order = np.lexsort((time, node))
    load = np.cumsum(np.concatenate([-problem.demand, problem.demand])[order], axis=0)
    over = np.argwhere(load > problem.capacity[types[node[order]]])
    if len(over):
        event, resource = order[over[0, 0]], over[0, 1]
        raise InvalidPlacementError(f"node {node[event]} is short of resource {resource} at time {time[event]}")
