"""What sets the size of a pool: its fullest resource, unless it has a node to spare that a rule demands."""

import numpy as np

from clustersizer.api import Availability
from clustersizer.demand import Bools, Ints
from clustersizer.planning.posing import Solved
from timepack import Apart, Spread
from timepack.fleet import Storage
from timepack.model import expand, most_at_once, presence


class Limits:
    def __init__(self, availability: Availability, solved: Solved, peak: Ints) -> None:
        """`peak` is the highest total demand for each resource."""
        self._availability, self._peak = availability, peak
        self._encoding, self._result = solved.encoding, solved.result
        problem, counts = solved.encoding.problem, solved.result.counts
        self._usable = np.ones((problem.task_count, 1), bool) if problem.allowed is None else problem.allowed
        self._usable = np.broadcast_to(self._usable, (problem.task_count, len(counts)))
        #: The rules that need every node of some offers.
        self._tight: list[tuple[str, Bools]] = []
        task, start, end = presence(problem) if problem.rules else (problem.task,) * 3
        for named, rule in zip(solved.encoding.constraints.rules, problem.rules):
            rivals = np.intersect1d(rule.tasks, rule.peers)
            stretches = expand(task.searchsorted(rivals), task.searchsorted(rivals, "right"))[1]
            needed = most_at_once(start[stretches], end[stretches])
            if isinstance(rule, Spread):
                wants_spares = problem.nodes_lost and rule.counts_lost and rule.by == "node"
                needed = min(needed if wants_spares else rule.min_domains, -(-needed // rule.max_skew))
            elif not isinstance(rule, Apart):
                continue
            if len(rivals) == 0 and isinstance(rule, Apart) and len(rule.tasks) and len(rule.peers):
                rivals, needed = np.append(rule.tasks, rule.peers), 2
            offers = self._usable[rivals].sum(axis=0) > 0
            if needed > 1 and counts[offers].sum() - problem.nodes_lost <= needed:
                self._tight.append((named.kind, offers))

    def of(self, pool: list[int], fullest: str) -> str:
        """`pool` lists its offers."""
        problem, counts, availability = self._encoding.problem, self._result.counts, self._availability
        lost, spare = 1 + problem.nodes_lost, "nodeFailures" if availability.node_failures else "upgrades"
        offer, fewer = self._encoding.offers[pool[0]], counts - (np.arange(len(counts)) == pool[0])
        hosted = np.isin(self._result.task_node, np.flatnonzero(np.isin(self._result.node_type, pool)))
        if offer.control_plane and not hosted.any():
            return "controlPlane"
        if Storage(problem).shortfall(fewer):
            return "disk"
        if counts.sum() > 1 and (counts @ problem.capacity - lost * problem.capacity[pool[0]] < self._peak).any():
            return spare if counts.sum() == lost else fullest
        for name, offers in self._tight:
            if offers[pool].any():
                return name
        zone = problem.zone[pool[0]]
        others = (counts > 0) & ~np.isin(np.arange(len(counts)), pool)
        causes = {
            "controlPlane": offer.control_plane,
            "minNodes": counts.sum() == availability.min_nodes > 1,
            "zones": len(availability.zones) > 1 and counts[problem.zone == zone].sum() == 1,
            "zoneFailure": availability.zone_failure,
            spare: counts.sum() == lost > 1,
            "nodeSelection": counts[pool].sum() <= lost
            and others.any()
            and not self._usable[hosted][:, others].any(axis=1).all(),
        }
        return next((name for name, holds in causes.items() if holds), fullest)
