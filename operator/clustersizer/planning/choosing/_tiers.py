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
from timepack.model import Deadline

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
        outgrown: list[tuple[Tier, Solved]] = []
        best, failure = None, None
        try:
            best = self._upwards(outgrown)
        except (NoFleetError, SizingError) as error:
            failure = error
        # Fewer, larger nodes may cost less than the larger control plane.
        for tier, too_many in reversed(outgrown):
            to_beat = best.solved.result.cost if best else math.inf
            if too_many.result.cost < to_beat and (kept := self._within(tier)) and kept.solved.result.cost < to_beat:
                best = kept
        if best is None:
            assert failure is not None
            raise failure
        # Only the first search's bound holds for every tier.
        first = outgrown[0][1] if outgrown else best.solved
        return Found(best.sizer, best.solved.with_bound(first.result.lower_bound))

    def _upwards(self, outgrown: list[tuple[Tier, Solved]]) -> Found:
        """The first fleet that is no larger than its control plane was sized for. The others go into the list."""
        plane, fewest = self.plane, _fewest_nodes(self.scene)
        tier = tier_for(plane, fewest)
        while True:
            may_outgrow = tier.most_nodes < _MOST_WASTE * fewest
            sizer = self._sizer(self._offers(tier))
            solved = self.search(sizer, self.deadline.share(_shares.ONE_TIER if may_outgrow else 1), True)
            if (fleet := solved.fleet).size <= tier.most_nodes:
                return Found(sizer, solved)
            outgrown.append((tier, solved))
            tier = tier_for(plane, fleet.size)
            sizer = self._sizer(self._offers(tier))
            if as_it_is := sizer.placing(fleet, self.deadline.share(_shares.ONE_TIER)):
                return Found(sizer, as_it_is)

    def _within(self, tier: Tier) -> Found | None:
        sizer = self._sizer([offer.capped("tier", int(tier.most_nodes)) for offer in self._offers(tier)])
        with suppress(NoFleetError, SizingError):
            return Found(sizer, self.search(sizer, self.deadline.share(_shares.WITHIN_A_TIER), False))
        return None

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
