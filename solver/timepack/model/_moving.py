"""A bound for tasks that change their node, as preempted ones do.

A packing keeps each task on one node, and so does its LP, so neither bounds a cluster in which tasks move. Here each
such task is cut into a separate one for each of some moments, and left out at all others. That asks no more than
the problem does, however the tasks move.
"""

import numpy as np

from timepack.model._arrays import Bools, Floats, Ints, distinct_rows, expand
from timepack.model._problem import Problem
from timepack.model._stays import in_pieces

_MOST_PIECES = 3000  # beyond those of the moments at which a resource peaks
_LARGE = (0.0, 1 / 8, 1 / 2)  # of the largest node. The tasks above each may peak at times of their own


def free_to_move(problem: Problem, movable: Bools) -> Problem:
    """`problem` has one row for each task."""
    if not movable.any():
        return problem
    moments = _telling_moments(problem, movable)
    first, stop = moments.searchsorted(problem.start), moments.searchsorted(problem.end)
    task, place = expand(np.where(movable, first, 0), np.where(movable, stop, 1))
    start = np.where(movable[task], moments[place], problem.start[task])
    return in_pieces(problem, task, start, np.where(movable[task], start + 1, problem.end[task]))


def _telling_moments(problem: Problem, movable: Bools) -> Ints:
    """Those at which each resource peaks, and then as many other busy ones as are quick to pack."""
    starts = np.unique(problem.start)
    first, stop = starts.searchsorted(problem.start), starts.searchsorted(problem.end)

    def over_time(amount: Floats | Bools) -> Floats:
        return np.cumsum(np.bincount(first, amount, len(starts) + 1) - np.bincount(stop, amount, len(starts) + 1))[:-1]

    size = problem.share_of_a_node.max(axis=1)
    loads = [over_time(amount * (size >= least)) for least in _LARGE for amount in problem.demand.T]
    load = np.column_stack(loads)
    peaks = load.argmax(axis=0)
    by_business = np.argsort(-(load / np.maximum(load.max(axis=0), 1)).sum(axis=1), kind="stable")
    ranked = np.append(peaks, by_business)
    ranked = ranked[np.sort(distinct_rows(load[ranked])[0])]  # a moment that repeats tells nothing new
    affordable = np.cumsum(over_time(movable)[ranked]) <= _MOST_PIECES
    moments: Ints = starts[np.union1d(peaks[: problem.demand.shape[1]], ranked[affordable])]
    return moments
