"""Lay recorded visits onto the timeline, taking each lane's worst visit of each slot."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from clustersizer.api._duration import DAY
from clustersizer.demand._history.recording import Recording, Track
from clustersizer.demand._history.samples import ABSENT, UNMEASURED
from clustersizer.demand._model import (
    RUN_TO_COMPLETION,
    Bools,
    Holdout,
    Ints,
    Life,
    WorkloadDemand,
    WorkloadId,
    join_at_seam,
    stretches,
)
from clustersizer.demand._regimes import most_regimes, regimes
from clustersizer.demand._timeline import Axis


@dataclass(frozen=True)
class Folding:
    """How some of a recording's visits map to the slots of an axis."""

    recording: Recording
    axis: Axis
    slot: int  # seconds
    visit_time: Ints
    visit_slot: Ints
    seen: Bools  # the visits that were observed and are to be used
    verbatim: bool = False  # only what was seen, with nothing filled in or rounded up

    def slots_of(self, visits: Bools) -> Bools:
        slots = np.zeros(self.axis.length // self.slot, bool)
        slots[self.visit_slot[visits]] = True
        return slots

    def holdout(self, end: int) -> Holdout | None:
        """Split off the last period, if the history spans three."""
        last = self.seen & (self.visit_time >= end - self.axis.length)
        if not (self.axis.cyclic and last.any()) or end - self.visit_time[self.seen.argmax()] < 3 * self.axis.length:
            return None
        parts = replace(self, seen=self.seen & ~last), replace(self, seen=last, verbatim=True)
        return Holdout(list(parts[0].workloads()), list(parts[1].workloads()), self.slot, self.slots_of(last))

    def workloads(self) -> Iterator[WorkloadDemand]:
        for workload, track in sorted(self.recording.tracks.items()):
            if workload.kind != "Node" and (demand := self._fold(workload, track)).lives:
                yield demand

    def _fold(self, workload: WorkloadId, track: Track) -> WorkloadDemand:
        keys = sorted(track.lanes, key=lambda key: (len(str(key)), str(key)))
        visited = np.stack([track.lane(key, self.recording.visits) for key in keys])
        visited[:, ~self.seen] = ABSENT
        highest = visited.max(axis=1, keepdims=True)
        used = highest.max(axis=(0, 1))
        fallback = np.where(used < 0, track.requested, used).astype(np.int64)

        known = self.slots_of(self._watched(workload, track, visited))
        folded = np.full((len(keys), len(known), visited.shape[2]), ABSENT)
        np.maximum.at(folded.swapaxes(0, 1), self.visit_slot[self.seen], visited.swapaxes(0, 1)[self.seen])
        if not self.verbatim:
            folded[:, ~known] = highest
        folded = np.where(folded == UNMEASURED, fallback, folded)

        lives = []
        for replica, lane in enumerate(folded):
            own = []
            for first, last in stretches(lane[:, 0] > ABSENT):
                edges, amount = np.arange(first, last + 1) * self.slot, lane[first:last]
                edges, amount = regimes(edges, amount, len(amount) if self.verbatim else most_regimes(len(amount)))
                own.append(Life(range(replica, replica + 1), edges[:-1], edges[1:], amount))
            lives += join_at_seam(own, self.axis)
        per_node, batch = workload.kind == "DaemonSet", workload.kind in RUN_TO_COMPLETION
        return WorkloadDemand(workload, self.recording.resources, lives, per_node, observed=True, batch=batch)

    def _watched(self, workload: WorkloadId, track: Track, visited: Ints) -> Bools:
        """The visits that say something about this workload.

        A service that was deployed during the history and still runs will run on every day to come.
        The days before it existed say nothing about those.
        """
        born = self.visit_time[(visited[:, :, 0] > ABSENT).any(axis=0).argmax()]
        lasting = track.running_at_end and workload.kind not in RUN_TO_COMPLETION
        if self.axis.cyclic and lasting and born - self.visit_time[self.seen.argmax()] >= DAY:
            watched: Bools = self.seen & (self.visit_time >= born)
            return watched
        return self.seen
