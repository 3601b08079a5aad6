"""The fleets that a plan is given to judge, and the ways to set each up."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import combinations_with_replacement, islice

from clustersizer.api import CURRENT, FleetPool
from clustersizer.planning.posing import Fleet, Settings, Site, Slot, capacity_of, zones_of

_MOST_LISTED, _MOST_CHOICES = 20_000, 64  # of servers


@dataclass(frozen=True)
class Given:
    """Some nodes, of which the zones and the roles may be left open."""

    name: str
    pools: list[FleetPool]
    priced_as: Fleet | None = None  # if some of its node types are not the plan's

    def cost(self, site: Site) -> float:
        return site.cost(self.priced_as or self.unplaced())

    def unplaced(self) -> Fleet:
        """For its size and its node types."""
        return Fleet(
            sum((Counter({Slot(pool.node_type): pool.count}) for pool in self.pools), Counter[Slot]()), Settings()
        )


def quotes(site: Site) -> list[Given]:
    return [Given(fleet.name, fleet.node_pools) for fleet in site.spec.fleets]


def arrangements(site: Site, given: Given, models: list[Fleet]) -> list[Fleet]:
    """The ways to set it up, the likeliest to hold first. `models` are the recommendation, and then its steps.

    A quote gets their priorities and requests, and the pools of one whose nodes it has. Today's nodes get no setting.
    """
    settings = Settings() if given.name == CURRENT else replace(models[0].settings, pool_of={})
    if given.name == CURRENT:
        models = [_without_pools(model) for model in models]
    elif (same := _like(site, given.pools, models[0])) and same.size == models[0].size:
        return [same]  # a quote for the recommendation fares just as that does
    copies = [(copy, copy.size == model.size) for model in models if (copy := _like(site, given.pools, model))]
    plain = [Fleet(_over_zones(site, rest, servers), settings) for servers, rest in _server_choices(site, given)]
    found = [*(copy for copy, is_exact in copies if is_exact), *plain, *(copy for copy, _ in copies)]
    return list({(frozenset(fleet.nodes.items()), fleet.settings.key): fleet for fleet in found}.values())


def _without_pools(fleet: Fleet) -> Fleet:
    return Fleet(Counter(slot._replace(pool=None) for slot in fleet.nodes.elements()), Settings())


def _with_counts(pools: list[FleetPool], counts: list[int]) -> list[FleetPool]:
    return [pool.model_copy(update={"count": count}) for pool, count in zip(pools, counts)]


def _like(site: Site, pools: list[FleetPool], model: Fleet) -> Fleet | None:
    """As the model, with any further nodes as workers. None unless it has all the model's nodes."""
    pools = sorted(pools, key=lambda pool: (pool.zone is None) + (pool.control_plane is None))
    left, placed = [pool.count for pool in pools], Counter[Slot]()
    for slot, wanted in sorted(model.nodes.items(), key=lambda entry: not entry[0].control_plane):
        for index, pool in enumerate(pools):
            is_alike = site.hardware[pool.node_type] == site.hardware[slot.node_type]
            if is_alike and pool.zone in (None, slot.zone) and pool.control_plane in (None, slot.control_plane):
                taken = min(wanted, left[index])
                placed[slot._replace(node_type=pool.node_type)] += taken
                wanted, left[index] = wanted - taken, left[index] - taken
        if wanted:
            return None
    if any(count and pool.control_plane for pool, count in zip(pools, left)):
        return None
    return Fleet(_over_zones(site, _with_counts(pools, left), placed), model.settings)


def _zones(site: Site, pool: FleetPool) -> list[str | None]:
    return [pool.zone] if pool.zone else zones_of(site.judged_types[pool.node_type], site.spec.availability)


def _over_zones(site: Site, workers: list[FleetPool], placed: Counter[Slot]) -> Counter[Slot]:
    """Each type is shared out evenly, and what is left over goes to the zones with least."""
    nodes, of_type, cpu_in = placed.copy(), Counter[tuple[str, str | None]](), Counter[str | None]()

    def count_in(slot: Slot, number: int) -> None:
        of_type[slot.node_type, slot.zone] += number
        cpu_in[slot.zone] += number * capacity_of(site.judged_types[slot.node_type]).get("cpu", 0)

    is_dedicated = site.terms.dedicated_servers
    for slot, number in placed.items():
        count_in(slot, number * (not (slot.control_plane and is_dedicated)))
    for pool in sorted(workers, key=lambda pool: len(_zones(site, pool))):
        zones = sorted(_zones(site, pool), key=lambda zone: (of_type[pool.node_type, zone], cpu_in[zone]))
        for rank, zone in enumerate(zones):
            number = pool.count // len(zones) + (rank < pool.count % len(zones))
            nodes[Slot(pool.node_type, zone)] += number
            count_in(Slot(pool.node_type, zone), number)
    return +nodes


def _server_choices(site: Site, given: Given) -> Iterator[tuple[Counter[Slot], list[FleetPool]]]:
    """Servers in as many zones as can be, the cheapest first, each choice with the nodes that are left."""
    pools = sorted(given.pools, key=lambda pool: site.judged_types[pool.node_type].cost)
    offers = site.constraints_of(given.unplaced()).offers if site.terms.control_plane_nodes else []
    able = {offer.node_type.name for offer in offers if offer.control_plane}
    named = [index for index, pool in enumerate(pools) if pool.control_plane for _ in range(pool.count)]
    free = [index for index, pool in enumerate(pools) if pool.control_plane is None and pool.node_type in able]
    choices, lacking = [], max(0, site.terms.control_plane_nodes - len(named))
    for chosen in islice(combinations_with_replacement(free, lacking), _MOST_LISTED):
        taken = Counter([*named, *chosen])
        if min(left := [pool.count - taken[index] for index, pool in enumerate(pools)]) >= 0:
            choices.append((_in_zones(site, [pools[index] for index in taken.elements()]), left))
    if not choices:
        yield Counter(), pools
    best = min((_most_in_a_zone(servers) for servers, _ in choices), default=0)
    for servers, left in islice((each for each in choices if _most_in_a_zone(each[0]) == best), _MOST_CHOICES):
        yield servers, _with_counts(pools, left)


def _in_zones(site: Site, servers: list[FleetPool]) -> Counter[Slot]:
    """One node of each entry."""
    slots, in_zone = Counter[Slot](), Counter[str | None]()
    for pool in sorted(servers, key=lambda pool: len(_zones(site, pool))):
        zone = min(_zones(site, pool), key=in_zone.__getitem__)
        slots[Slot(pool.node_type, zone, control_plane=True)] += 1
        in_zone[zone] += 1
    return slots


def _most_in_a_zone(servers: Counter[Slot]) -> int:
    return max(Counter(slot.zone for slot in servers.elements()).values(), default=0)
