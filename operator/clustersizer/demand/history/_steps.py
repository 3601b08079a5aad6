"""Step functions of time: a pod's demand, or the number of a service's pods."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from clustersizer.demand._model import Floats, Ints

Stretch = tuple[int, int]


class Steps(NamedTuple):
    """`values[i]`, a number or a row of them, holds from `edges[i]` to `edges[i + 1]`."""

    edges: Ints
    values: Ints

    @classmethod
    def through_gaps(cls, edges: Ints, values: Floats) -> "Steps":
        """A step that is NaN keeps the value from before it, or else takes the first."""
        filled = np.zeros(values.shape, np.int64)
        for column, out in zip(values.reshape(len(values), -1).T, filled.reshape(len(values), -1).T):
            if len(known := np.flatnonzero(~np.isnan(column))):
                out[:] = column[known[np.maximum(known.searchsorted(np.arange(len(column)), "right") - 1, 0)]]
        return cls(edges, filled).merged()

    @property
    def start(self) -> int:
        return int(self.edges[0])

    @property
    def end(self) -> int:
        return int(self.edges[-1])

    def at(self, times: Ints) -> Ints:
        return self.values[self.edges.searchsorted(times, "right") - 1]

    def between(self, start: int, end: int) -> "Steps":
        """The part that lies in [start, end), which must not be empty."""
        if start <= self.edges[0] and self.edges[-1] <= end:
            return self
        first = max(int(self.edges.searchsorted(start, "right")) - 1, 0)
        stop = min(int(self.edges.searchsorted(end)), len(self.values))
        return Steps(np.clip(self.edges[first : stop + 1], start, end), self.values[first:stop])

    def merged(self) -> "Steps":
        """With equal neighbours as one step."""
        if len(self.values) == 1:
            return self
        differs = np.diff(self.values, axis=0).reshape(len(self.values) - 1, -1).any(axis=1)
        first = np.flatnonzero(np.append(True, differs))
        return Steps(np.append(self.edges[first], self.edges[-1]), self.values[first])

    def cut_at(self, edges: Ints) -> "Steps":
        """The same function, with these edges too."""
        finer = np.union1d(self.edges, edges)
        return Steps(finer, self.at(finer[:-1]))

    def extremes(self, edges: Ints) -> tuple[Ints, Ints]:
        """The least and the most between each two of these edges, which span the same time."""
        finer = self.cut_at(edges)
        firsts = finer.edges.searchsorted(edges[:-1])
        return np.minimum.reduceat(finer.values, firsts), np.maximum.reduceat(finer.values, firsts)


def steady(start: int, end: int, value: Ints) -> Steps:
    return Steps(np.array([start, end]), value[None])


def combined(operation: Callable[[Ints, Ints], Ints], one: Steps, other: Steps) -> Steps:
    """Of two that span the same time."""
    if len(other.values) == 1:
        return Steps(one.edges, operation(one.values, other.values)).merged()
    edges = np.union1d(one.edges, other.edges)
    return Steps(edges, operation(one.at(edges[:-1]), other.at(edges[:-1]))).merged()


def joined(parts: Iterable[Steps]) -> list[Steps]:
    """The parts, which are in order, as one wherever one starts as another ends."""
    chains: list[list[Steps]] = []
    for part in parts:
        if chains and chains[-1][-1].edges[-1] == part.edges[0]:
            chains[-1].append(part)
        else:
            chains.append([part])
    return [chain[0] if len(chain) == 1 else _concatenated(chain) for chain in chains]


def _concatenated(chain: list[Steps]) -> Steps:
    edges = np.concatenate([*(part.edges[:-1] for part in chain), chain[-1].edges[-1:]])
    return Steps(edges, np.concatenate([part.values for part in chain])).merged()


def total(starts: Ints, ends: Ints, amounts: Ints, span: range) -> Steps:
    """The sum of these amounts, each during its own stretch, over the whole span."""
    edges, place = np.unique(np.concatenate([starts, ends, [span.start, span.stop]]), return_inverse=True)
    change = np.zeros((len(edges), *amounts.shape[1:]), np.int64)
    np.add.at(change, place[:-2], np.concatenate([amounts, -amounts]))
    return Steps(edges, np.cumsum(change, axis=0)[:-1]).merged()


def count(found: list[Stretch], span: range) -> Steps:
    """How many of the stretches go on at each time."""
    starts, ends = np.array(found, np.int64).reshape(-1, 2).T
    return total(starts, ends, np.ones(len(found), np.int64), span)


def layers(number: Steps, bridged: int = 0) -> list[list[Stretch]]:
    """For each k from 0, the stretches in which the number is above k. Holes of up to `bridged` seconds are closed."""
    found: list[list[Stretch]] = [[] for _ in range(int(number.values.max()))]
    opened: list[int] = []
    for time, level in zip(number.edges.tolist(), [*number.values.tolist(), 0]):
        while len(opened) > level:
            start = opened.pop()
            found[len(opened)].append((start, time))
        while len(opened) < level:
            layer = found[len(opened)]
            opened.append(layer.pop()[0] if layer and time - layer[-1][1] <= bridged else time)
    return found
