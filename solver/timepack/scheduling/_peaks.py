"""The moments at which a replayed cluster is disrupted."""

from functools import cached_property

import numpy as np

from timepack.model import Floats, Ints, Problem

MOST_MOMENTS = 3  # each takes about as long as starting all the pods


class Peaks:
    def __init__(self, problem: Problem) -> None:
        self._problem = problem

    @cached_property
    def _by_resource(self) -> tuple[Floats, Ints]:
        """The highest load, and the last start at which it is reached, when the cluster is most worn."""
        problem = self._problem
        starts, place = np.unique(problem.start, return_inverse=True)
        highest, moment = np.zeros(len(problem.demand.T)), np.zeros(len(problem.demand.T), np.int64)
        for resource, amount in enumerate(problem.demand.T if len(starts) else ()):
            change = np.bincount(place, amount, len(starts) + 1)
            load = np.cumsum(change - np.bincount(starts.searchsorted(problem.end), amount, len(starts) + 1))[:-1]
            highest[resource] = load.max()
            moment[resource] = starts[np.flatnonzero(load >= load.max() * (1 - 1e-12))[-1]]
        return highest, moment

    def moments(self) -> Ints:
        """Of all resources."""
        highest, moment = self._by_resource
        return np.unique(moment[highest > 0]) if highest.any() else np.sort(self._problem.start)[:1]

    def scarcest(self, counts: Ints) -> Ints:
        """Of the resources that this fleet has least to spare of."""
        highest, moment = self._by_resource
        order = np.argsort(-highest / np.maximum(counts @ self._problem.capacity, 1), kind="stable")
        return np.sort(list(dict.fromkeys(moment[order[highest[order] > 0]].tolist()))[:MOST_MOMENTS])
