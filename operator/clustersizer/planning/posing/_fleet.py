"""A fleet as a buyer sees it, and the way from that to the solver's counts of offers and back."""

from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from clustersizer.api import Nodes
from clustersizer.demand import Ints
from clustersizer.planning.posing._constraints import Constraints
from clustersizer.planning.posing._offers import Offer, Slot
from clustersizer.planning.posing._settings import Settings


@dataclass(frozen=True)
class Fleet:
    """Some nodes, and the settings under which they run."""

    nodes: Counter[Slot]
    settings: Settings

    @property
    def size(self) -> int:
        return self.nodes.total()

    def by_type(self) -> Counter[str]:
        counts = Counter[str]()
        for slot, count in self.nodes.items():
            counts[slot.node_type] += count
        return counts

    def changed(self, changes: Mapping[Slot, int]) -> "Fleet":
        """With so many nodes more, or fewer."""
        return replace(self, nodes=self.nodes + Counter(changes))

    def with_its_pools(self, offers: list[Offer]) -> list[Offer]:
        """These offers, and copies for each pool of the kinds of node that it has, in every zone."""
        pools = defaultdict[tuple[str, bool], set[str]](set)
        for slot in self.nodes:
            pools[slot.node_type, slot.control_plane].update(filter(None, [slot.pool]))
        return [
            replace(offer, pool=pool)
            for offer in offers
            for pool in (None, *sorted(pools[offer.node_type.name, offer.control_plane]))
        ]

    def counts_on(self, offers: list[Offer]) -> Ints:
        """Owned nodes go first. Those that are not on offer are left out."""
        counts, left = np.zeros(len(offers), np.int64), self.nodes.copy()
        owned = {offer.node_type.name: offer.node_type.owned for offer in offers}
        for index, offer in sorted(enumerate(offers), key=lambda entry: not entry[1].owned):
            number = min(left[offer.slot], owned[offer.node_type.name]) if offer.owned else left[offer.slot]
            counts[index] = number
            left[offer.slot] -= number
            owned[offer.node_type.name] -= number * offer.owned
        return counts


def fleet_of(counts: Ints, constraints: Constraints) -> Fleet:
    nodes = Counter[Slot]()
    for index in np.flatnonzero(counts):
        nodes[constraints.offers[index].slot] += int(counts[index])
    return Fleet(nodes, constraints.settings)


def slot_of(nodes: Nodes) -> Slot:
    return Slot(nodes.node_type, nodes.zone, nodes.dedicated_pool, bool(nodes.control_plane))


def money(cost: float) -> float:
    """A cost without the noise of adding binary fractions."""
    return float(f"{cost:.12g}")
