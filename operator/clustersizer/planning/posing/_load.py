"""The load of a problem's rows over time."""

import numpy as np

from clustersizer.demand import Ints
from timepack import Problem


def load_over_time(problem: Problem, rows: Ints | slice = slice(None)) -> tuple[Ints, Ints]:
    """The times at which the demand of these rows changes, and [times, resources] the total from each on."""
    times, moment = np.unique(np.concatenate([[0], problem.start[rows], problem.end[rows]]), return_inverse=True)
    change = np.zeros((len(times), problem.demand.shape[1]), np.int64)
    np.add.at(change, moment[1:], np.concatenate([problem.demand[rows], -problem.demand[rows]]))
    return times, np.cumsum(change, axis=0)


def moments_within(times: Ints, edges: Ints) -> Ints:
    """The start of each stretch between two edges, and the times within one."""
    return np.union1d(times[(edges[0] < times) & (times < edges[-1])], edges[:-1])


def highest_load(problem: Problem, rows: Ints, edges: Ints) -> Ints:
    """[slots, resources] the most that these rows ask for between each two edges."""
    times, load = load_over_time(problem, rows)
    finer = moments_within(times, edges)
    return np.maximum.reduceat(load[np.searchsorted(times, finer, "right") - 1], np.searchsorted(finer, edges[:-1]))
