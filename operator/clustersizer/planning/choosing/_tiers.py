"""The control plane needs more in a larger cluster, so each of its sizes is a search of its own."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from clustersizer.api import ControlPlane, SizingError
from clustersizer.demand import total_demand
from clustersizer.planning import _shares
from clustersizer.planning.choosing._sizer import NoFleetError, Sizer
from clustersizer.planning.posing import Offer, Scene, Site, Solved, Tier, check_control_plane, tier_for
from timepack import InfeasibleError
from timepack.model import EQUAL, Deadline

_MOST_WASTE = 8  # times the nodes that the pods need in sum


class Found(NamedTuple):
    sizer: Sizer  # with none of the settings that the search chose
    solved: Solved


#: Given the time, and whether it must answer. Raises NoFleetError or a SizingError.
Search = Callable[[Sizer, Deadline, bool], Solved]


def cheapest_of_any_tier(site: Site, scene: Scene, search: Search, deadline: Deadline) -> Found:
    """Raises what the search does, or a SizingError if no node type can run the control plane."""
    if site.spec.control_plane is None:
        return Found(sizer := Sizer.on(scene), search(sizer, deadline, True))
    return _Tiers(site, site.spec.control_plane, scene, search, deadline).cheapest()


@dataclass(frozen=True)
class _Tiers:
    site: Site
    plane: ControlPlane
    scene: Scene
    search: Search
    deadline: Deadline

    def cheapest(self) -> Found:
        passed_over: list[tuple[Tier, float]] = []  # each with a bound on the fleets that stay within it
        best, failure, bounds = None, None, list[float]()
        try:
            best = self._upwards(passed_over, bounds)
        except (NoFleetError, SizingError) as error:
            failure = error
        # Fewer, larger nodes may cost less than the larger control plane.
        for tier, least in reversed(passed_over):
            to_beat = best.solved.result.cost if best else math.inf
            if least < to_beat and (kept := self._within(tier)) and kept.solved.result.cost < to_beat:
                best = kept
        if best is None:
            assert failure is not None
            raise failure
        return Found(best.sizer, best.solved.with_bound(min([*(least for _, least in passed_over), *bounds[-1:]])))

    def _upwards(self, passed_over: list[tuple[Tier, float]], bounds: list[float]) -> Found:
        """The first fleet that is no larger than its control plane was sized for.

        Each tier adds to the `bounds` one that holds for its tier and all larger ones.
        """
        fewest = _fewest_nodes(self.scene)
        tier = tier_for(self.plane, fewest)
        while True:
            sizer, may_outgrow = self._sizer(self._offers(tier)), tier.most_nodes < _MOST_WASTE * fewest
            within, free = (self._bound(self._capped(tier)), self._bound(sizer)) if may_outgrow else (0.0, 0.0)
            following = tier_for(self.plane, tier.most_nodes + 1)
            if within > free * (1 + EQUAL):  # even by sums, more nodes are cheaper
                bounds.append(free)
                passed_over.append((tier, within))
                tier = following
                continue
            solved = self.search(sizer, self.deadline.share(_shares.ONE_TIER if may_outgrow else 1), True)
            bounds.append(solved.result.lower_bound)
            if (fleet := solved.fleet).size <= tier.most_nodes:
                return Found(sizer, solved)
            sizer = self._sizer(self._offers(tier_for(self.plane, fleet.size)))
            if as_it_is := sizer.placing(fleet, self.deadline.share(_shares.ONE_TIER)):
                return Found(sizer, as_it_is)
            passed_over.append((tier, max(within, solved.result.lower_bound)))
            tier = following

    def _within(self, tier: Tier) -> Found | None:
        sizer = self._capped(tier)
        with suppress(NoFleetError, SizingError):
            return Found(sizer, self.search(sizer, self.deadline.share(_shares.WITHIN_A_TIER), False))
        return None

    def _bound(self, sizer: Sizer) -> float:
        """By sums. Pods that may yet ask for less give none."""
        if (history := self.site.spec.history) and history.requests == "Shared":
            return 0.0
        try:
            return sizer.bound_by_sums(self.deadline, of_use=False)
        except InfeasibleError:  # a pod fits no type; the search says which
            return 0.0

    def _capped(self, tier: Tier) -> Sizer:
        return self._sizer([offer.capped("tier", int(tier.most_nodes)) for offer in self._offers(tier)])

    def _offers(self, tier: Tier) -> list[Offer]:
        offers = self.site.offers(self.site.spec.node_types, tier.most_nodes)
        check_control_plane(self.plane, tier.size, offers)
        return offers

    def _sizer(self, offers: list[Offer]) -> Sizer:
        constraints = self.site.constraints(offers)
        return Sizer.on(replace(self.scene, constraints=constraints))


def _fewest_nodes(scene: Scene) -> int:
    resources = ["cpu", "memory"]
    largest = np.max([[offer.usable[name] for name in resources] for offer in scene.constraints.offers], axis=0)
    peak = total_demand(scene.workloads, resources)[1].max(axis=0)
    return max(1, math.ceil(float((peak / np.maximum(largest, 1)).max())))
