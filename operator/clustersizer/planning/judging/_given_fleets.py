"""The fleets that a plan is given to judge, as counts of offers."""

from collections import Counter
from dataclasses import dataclass, replace

import numpy as np

from clustersizer.api import CURRENT, FleetPool
from clustersizer.demand import Ints
from clustersizer.planning.judging._todays_nodes import current_types
from clustersizer.planning.posing import Constraints, Offer, Settings, Site, money


@dataclass(frozen=True)
class Given:
    name: str
    nodes: int
    cost: float
    constraints: Constraints
    counts: Ints  # of the constraints' offers; nodes too small for their DaemonSets are not among them


def given_fleets(site: Site, settings: Settings) -> list[Given]:
    """A quote gets the answer's priorities and requests, but has no pools. Today's nodes get neither."""
    for_quotes = replace(settings, pool_of={})
    found = [_given(site, fleet.name, fleet.node_pools, for_quotes) for fleet in site.spec.fleets]
    today = _today(site)
    return found + ([_given(site, CURRENT, today, Settings())] if today else [])


def _today(site: Site) -> list[FleetPool]:
    """The history's nodes, if each matches a node type. With no history, the owned ones."""
    node_types = site.spec.node_types
    counts, unmatched = current_types(node_types, site.demand.nodes)
    if not site.demand.nodes:
        counts = Counter({index: node_type.owned for index, node_type in enumerate(node_types) if node_type.owned})
    pools = [FleetPool(node_type=node_types[index].name, count=count) for index, count in counts.items()]
    return [] if unmatched else pools


def _given(site: Site, name: str, pools: list[FleetPool], settings: Settings) -> Given:
    numbers = Counter[str]()
    for pool in pools:
        numbers[pool.node_type] += pool.count
    node_types = [node_type for node_type in site.spec.node_types if node_type.name in numbers]
    cost = sum(kind.cost * max(0, numbers[kind.name] - kind.owned) for kind in node_types)
    unlimited = [kind.model_copy(update={"owned": 0, "max_count": None}) for kind in node_types]
    constraints = site.constraints(site.offers(unlimited, numbers.total()), settings)
    counts = _over_zones(pools, constraints.offers)
    _choose_servers(counts, constraints.offers, site.terms.control_plane_nodes)
    return Given(name, numbers.total(), money(cost), constraints, counts)


def _over_zones(pools: list[FleetPool], offers: list[Offer]) -> Ints:
    """Nodes with no zone are shared out evenly, and those left over go to the zones with least."""
    counts, in_zone = np.zeros(len(offers), np.int64), Counter[str | None]()
    for pool in sorted(pools, key=lambda pool: pool.zone is None):
        places = [
            index
            for index, offer in enumerate(offers)
            if offer.node_type.name == pool.node_type and pool.zone in (None, offer.zone) and not offer.control_plane
        ]
        for rank, index in enumerate(sorted(places, key=lambda index: in_zone[offers[index].zone])):
            number = pool.count // len(places) + (rank < pool.count % len(places))
            counts[index] += number
            in_zone[offers[index].zone] += number * offers[index].usable["cpu"]
    return counts


def _choose_servers(counts: Ints, offers: list[Offer], servers: int) -> None:
    """The cheapest nodes that are large enough run the control plane, in as many zones as they can."""
    ordinary = {
        (offer.node_type.name, offer.zone): index for index, offer in enumerate(offers) if not offer.control_plane
    }
    moves = [
        (ordinary[offer.node_type.name, offer.zone], index)
        for index, offer in enumerate(offers)
        if offer.control_plane and (offer.node_type.name, offer.zone) in ordinary
    ]
    in_zone = Counter[str | None]()
    for _ in range(servers):
        if possible := [move for move in moves if counts[move[0]]]:
            worker, server = min(possible, key=lambda move: (in_zone[offers[move[0]].zone], offers[move[0]].cost))
            counts[worker] -= 1
            counts[server] += 1
            in_zone[offers[server].zone] += 1
