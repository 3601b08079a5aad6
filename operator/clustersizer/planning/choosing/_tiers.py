"""The control plane needs more in a larger cluster, so each of its sizes is a search of its own."""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from clustersizer.api import SizingError
from clustersizer.demand import total_demand
from clustersizer.planning import _shares
from clustersizer.planning.choosing._sizer import NoFleetError, Sizer
from clustersizer.planning.posing import Offer, Scene, Site, Solved, Tier, tier_for
from timepack.model import Deadline

_MOST_WASTE = 8  # times the nodes that the pods need in sum


class Found(NamedTuple):
    sizer: Sizer  # with none of the settings that the search chose
    solved: Solved


def cheapest_of_any_tier(
    site: Site,
    offers_for: Callable[[float], list[Offer]],
    scene: Scene,
    search: Callable[[Sizer, Deadline], Solved],
    deadline: Deadline,
) -> Found:
    """`offers_for` a cluster of so many nodes take the place of the scene's. Raises what they and the search do."""
    plane, settings = site.spec.control_plane, scene.constraints.settings
    if plane is None:
        return Found(sizer := Sizer.on(scene), search(sizer, deadline))

    def attempt(offers: list[Offer], time: Deadline) -> Found:
        sizer = Sizer.on(replace(scene, constraints=site.constraints(offers, settings)))
        return Found(sizer, search(sizer, time))

    def within(tier: Tier, time: Deadline) -> Iterator[Found]:
        with suppress(NoFleetError, SizingError):
            yield attempt([offer.capped("tier", int(tier.most_nodes)) for offer in offers_for(tier.most_nodes)], time)

    fewest = _fewest_nodes(scene)
    tier, found, bound = tier_for(plane, fewest), list[Found](), None
    while True:
        may_outgrow = tier.most_nodes < _MOST_WASTE * fewest or bool(found)
        try:
            free = attempt(offers_for(tier.most_nodes), deadline.share(_shares.ONE_TIER if may_outgrow else 1))
        except (NoFleetError, SizingError):
            if not found:
                raise
            break
        # Only the first bound holds for every tier.
        bound = free.solved.result.lower_bound if bound is None else bound
        if free.solved.fleet.size <= tier.most_nodes:
            found.append(free)
            break
        if not deadline.passed:
            found += within(tier, deadline.share(_shares.WITHIN_A_TIER))
        if any(each.solved.result.cost <= free.solved.result.cost for each in found):
            break
        tier = tier_for(plane, tier.most_nodes + 1)
    sizer, solved = min(found, key=lambda each: each.solved.result.cost)
    assert bound is not None
    return Found(sizer, solved.with_bound(bound))


def _fewest_nodes(scene: Scene) -> int:
    resources = ["cpu", "memory"]
    largest = np.max([[offer.usable[name] for name in resources] for offer in scene.constraints.offers], axis=0)
    peak = total_demand(scene.workloads, resources)[1].max(axis=0)
    return max(1, math.ceil(float((peak / np.maximum(largest, 1)).max())))
