"""Fleets as lists of nodes, and which of those must be bought."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import replace

from clustersizer.api import Nodes, Purchase
from clustersizer.planning.posing import Fleet, Settings, Site, Slot, money, slot_of


def purchases(site: Site, fleets: dict[int, Fleet]) -> list[Purchase]:
    """Owned nodes are put to use before any of their type is bought."""
    steps, before = [], Fleet(Counter(), Settings())
    for month, fleet in fleets.items():
        added, retired = fleet.nodes - before.nodes, before.nodes - fleet.nodes
        owned = replace(fleet, nodes=added).by_type() - (site.to_buy(fleet) - site.to_buy(before))
        to_buy = Counter[Slot]()
        for slot in _in_order(site, added):
            to_buy[slot] = max(0, added[slot] - owned[slot.node_type])
            owned[slot.node_type] -= added[slot] - to_buy[slot]
        lines = bill(site, added, to_buy)
        steps.append(
            Purchase(
                month=month,
                node_pools=lines,
                cost=money(sum(line.cost for line in lines)),
                retired=bill(site, retired, Counter()) or None,
            )
        )
        before = fleet
    return steps


def bought_in(steps: list[Purchase]) -> Counter[Slot]:
    return sum((Counter({slot_of(line): line.to_buy}) for step in steps for line in step.node_pools), Counter[Slot]())


def bill(site: Site, nodes: Counter[Slot], to_buy: Counter[Slot]) -> list[Nodes]:
    return [
        Nodes(
            node_type=slot.node_type,
            zone=slot.zone,
            dedicated_pool=slot.pool,
            control_plane=slot.control_plane or None,
            count=nodes[slot],
            to_buy=to_buy[slot],
            cost=money(to_buy[slot] * site.node_types[slot.node_type].cost),
        )
        for slot in _in_order(site, nodes)
    ]


def _in_order(site: Site, slots: Iterable[Slot]) -> list[Slot]:
    """As the plan lists its node types and zones, with the servers last."""
    place = {name: number for number, name in enumerate(site.node_types)}
    zone_place: dict[str | None, int] = {zone: number for number, zone in enumerate(site.spec.availability.zones)}
    return sorted(
        slots,
        key=lambda slot: (
            slot.control_plane,
            place[slot.node_type],
            zone_place.get(slot.zone, 0),
            len(slot.pool or ""),
            slot.pool or "",
        ),
    )
