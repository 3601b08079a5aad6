"""What is kept of the history: one value for each replica, resource and *visit* of a slot.

A visit is one real stretch of time that falls in one slot of the timeline. A replica is a *lane*.
A StatefulSet's pods have lasting identities and each keeps its lane. Other pods are interchangeable
and change their names, so at every step they are ranked by size, and lane k holds the kth largest.
"""

from collections import defaultdict
from dataclasses import dataclass, field

import numpy as np

from clustersizer.demand._history.inventory import Inventory
from clustersizer.demand._history.samples import ABSENT, Chunk
from clustersizer.demand._model import Bools, Floats, Ints, WorkloadId

_CORE_IN_BYTES = 4 * 2**30  # to rank pods by one number, a core weighs as much as this much memory


@dataclass
class Track:
    """One workload's history."""

    requested: Floats  # [resources] its pods' highest request
    lanes: dict[str | int, list[tuple[int, Ints]]] = field(default_factory=lambda: defaultdict(list))
    running_at_end: bool = False
    without_requests: bool = False

    def lane(self, key: str | int, visits: int) -> Ints:
        """[visits, resources]"""
        values = np.full((visits, len(self.requested)), ABSENT)
        for first, part in self.lanes[key]:
            values[first : first + len(part)] = part
        return values


class Recording:
    def __init__(self, first_steps: Ints, percentiles: Floats, resources: tuple[str, ...]) -> None:
        """`first_steps` holds the first step of each visit, and then the number of steps."""
        self.first_steps = first_steps
        self.resources = resources
        self.observed: Bools = np.zeros(first_steps[-1], bool)  # by step
        self.tracks: dict[WorkloadId, Track] = {}
        self._percentiles = percentiles

    @property
    def visits(self) -> int:
        return len(self.first_steps) - 1

    def add(self, visits: range, chunk: Chunk, inventory: Inventory) -> None:
        """Keep these visits. The chunk holds their steps, and one more on either side."""
        edges = self.first_steps[visits.start : visits.stop + 1]
        self.observed[edges[0] : edges[-1]] = chunk.observed[1:-1]
        members = defaultdict(list)
        for row in np.flatnonzero(chunk.scrapes[:, 1:-1].any(axis=1)).tolist():
            members[inventory.workload(chunk.pods[row])].append(row)
        if not members:
            return
        full = chunk.scrapes.max(axis=0)
        full = np.maximum(full[1:-1], np.minimum(full[:-2], full[2:]))
        blocks, owners = [], []
        for workload, rows in members.items():
            track = self.tracks.setdefault(workload, Track(np.zeros(len(self.resources))))
            pods = [chunk.pods[row] for row in rows]
            track.requested = np.maximum(track.requested, chunk.requested[rows].max(axis=0))
            track.running_at_end |= not inventory.running_at_end.isdisjoint(pods)
            track.without_requests |= not chunk.without_requests.isdisjoint(pods)
            need = chunk.need[rows, 1:-1]
            if workload.kind == "StatefulSet":
                owners += [track.lanes[name] for _, name in pods]
            else:
                if workload.kind == "DaemonSet":
                    need = need.max(axis=0, keepdims=True)
                elif len(rows) > 1:
                    _hand_over(need, chunk.scrapes[rows], full)
                    need = _ranked(need)
                owners += [track.lanes[rank] for rank in range(len(need))]
            blocks.append(need)
        values = _by_visit(np.concatenate(blocks), edges - edges[0], self._percentiles)
        for lane, value in zip(owners, values):
            lane.append((visits.start, value))


def _hand_over(need: Floats, scrapes: Floats, full: Floats) -> None:
    """Count a pod that ends and one that starts in the same step as one, if they did not overlap.

    Otherwise every rollout would seem to double its Deployment. A pod that ran before the step held
    its first scrapes, and one that ran after it its last; they overlap if those are more than `full`.
    """
    before, during, after = scrapes[:, :-2] > 0, scrapes[:, 1:-1], scrapes[:, 2:] > 0
    ending, starting = before & ~after & (during > 0), after & ~before & (during > 0)
    for step in np.flatnonzero(ending.any(axis=0) & starting.any(axis=0)):
        newcomers = sorted(np.flatnonzero(starting[:, step]), key=lambda pod: during[pod, step], reverse=True)
        for old in sorted(np.flatnonzero(ending[:, step]), key=lambda pod: during[pod, step], reverse=True):
            if newcomers and during[old, step] + during[newcomers[-1], step] <= full[step]:
                new = newcomers.pop()
                need[new, step] = np.maximum(need[new, step], need[old, step])
                need[old, step] = ABSENT


def _ranked(need: Floats) -> Floats:
    alive = need[:, :, 0] > ABSENT
    size = np.maximum(need, 0)
    weight = size[:, :, 0] * _CORE_IN_BYTES / 1000 + size[:, :, 1] + (size[:, :, 2:] > 0).sum(axis=2) * 2.0**50
    order = np.argsort(np.where(alive, -weight, 1), axis=0, kind="stable")[: alive.sum(axis=0).max()]
    return np.take_along_axis(need, order[:, :, None], axis=0)


def _by_visit(need: Floats, edges: Ints, percentiles: Floats) -> Ints:
    """[lanes, visits, resources] the percentile of each visit's measured samples."""
    values = np.maximum.reduceat(need, edges[:-1], axis=1)
    for column in np.flatnonzero(percentiles < 100):
        for visit in np.flatnonzero(np.diff(edges) > 1):
            samples = np.sort(need[:, edges[visit] : edges[visit + 1], column], axis=1)
            measured = np.maximum((samples >= 0).sum(axis=1), 1)
            place = samples.shape[1] - 1 - (measured - 1) * (1 - percentiles[column] / 100)
            low, high = (samples[np.arange(len(samples)), side(place).astype(int)] for side in (np.floor, np.ceil))
            values[:, visit, column] = np.ceil(low + (high - low) * (place % 1))
    return values.astype(np.int64)
