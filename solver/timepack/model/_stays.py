"""Where tasks ran, when some were preempted and so ran on several nodes, and the checker for that."""

from dataclasses import dataclass, replace

import numpy as np

from timepack.model._arrays import Bools, Ints, expand
from timepack.model._checker import InvalidPlacementError, check
from timepack.model._problem import Problem


@dataclass(frozen=True, kw_only=True, eq=False)
class Stays:
    """Each time that a task was on a node, in order of task and then of time.

    Much can happen at one moment, so the evictions are numbered in their order, from 1.

    Attributes:
        task, node, start, end: [stays] who ran where, in a half-open interval that may be empty.
        began_after: [stays] the number of the last eviction before it began, or 0.
        ended_by: [stays] the number of the eviction that ended it, or 0 if it ran to its end.
    """

    task: Ints
    node: Ints
    start: Ints
    end: Ints
    began_after: Ints
    ended_by: Ints

    def only(self, kept: Bools) -> "Stays":
        return Stays(**{name: values[kept] for name, values in vars(self).items()})


def in_pieces(problem: Problem, task: Ints, start: Ints, end: Ints) -> Problem:
    """For a problem with one row to a task: these stretches of the tasks, in their order, as tasks of their own."""
    first = np.searchsorted(task, np.arange(problem.task_count + 1))

    def pieces(tasks: Ints) -> Ints:
        return expand(first[tasks], first[tasks + 1])[1]

    return replace(
        problem,
        task=np.arange(len(task)),
        start=start,
        end=end,
        demand=problem.demand[task],
        allowed=None if problem.allowed is None else problem.allowed[task],
        rules=[replace(rule, tasks=pieces(rule.tasks), peers=pieces(rule.peers)) for rule in problem.rules],
        quorums=(),
        rollouts=(),
        stays=None,
    )


def check_stays(problem: Problem, node_type: Ints, stays: Stays, excused: Bools) -> None:
    """As `check`. Each task that is not `excused` must be on some node all through its life."""
    life_start, life_end = problem.start[stays.task], problem.end[stays.task]
    within = np.maximum(np.minimum(stays.end, life_end) - np.maximum(stays.start, life_start), 0)
    covered = np.zeros(problem.task_count, np.int64)
    np.add.at(covered, stays.task, within)
    same_task = stays.task[1:] == stays.task[:-1]
    if (stays.task[1:] < stays.task[:-1]).any() or (same_task & (stays.start[1:] < stays.end[:-1])).any():
        raise InvalidPlacementError("a task is on two nodes at once")
    if (lacking := (covered < problem.end - problem.start) & ~excused).any():
        raise InvalidPlacementError(f"task {lacking.argmax()} has no node for some of its life")
    # Within a moment, tasks end first, and then come the starts and the evictions in their order.
    times = np.concatenate([stays.start, stays.end])
    turns = np.concatenate([stays.began_after, np.where(stays.ended_by > 0, stays.ended_by, -1)])
    moments = np.unique(times, return_inverse=True)[1] * (turns.max(initial=0) + 2) + turns
    start, end = np.split(moments, 2)
    if (end <= start).any():
        raise InvalidPlacementError("a stay does not end after its start")
    check(in_pieces(problem, stays.task, start, end), node_type, stays.node)
