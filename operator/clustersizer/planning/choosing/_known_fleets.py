"""Have the judge pass what the search found, and try the fleets that it did not find.

The search knows only the last month. A fleet is recommended if the judge passes it then and today.
"""

from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace

from clustersizer.api import Recommendation
from clustersizer.planning.choosing._pools import dedicated_pools
from clustersizer.planning.choosing._tiers import Found
from clustersizer.planning.judging import Court, Given, arrangements
from clustersizer.planning.posing import Fleet, Site, slot_of
from timepack.fleet import TimeIsUpError
from timepack.model import Deadline

_TOLERANCE = 1.02
_MENDING_ROUNDS = 3


def confirmed(court: Court, found: Found, deadline: Deadline) -> Found:
    """With further nodes, if the judge does not pass it and there is time to find them."""
    site, fleet = court.site, found.solved.fleet
    court.note_placed(found.solved, site.months)
    with suppress(TimeIsUpError):
        if not holds_until(court, fleet, site.months, deadline):
            return _first_that_holds(court, found, _larger(site, fleet), deadline) or found
    return found


def holds_until(court: Court, fleet: Fleet, month: float, deadline: Deadline) -> bool:
    """More load does not always make a scheduler fail, so both ends are tried. Raises TimeIsUpError."""
    return court.holds(fleet, month, deadline) and court.holds(fleet, 0, deadline)


def _larger(site: Site, fleet: Fleet) -> Iterator[Fleet]:
    for _ in range(_MENDING_ROUNDS):
        workers = dict.fromkeys((slot._replace(control_plane=False) for slot in fleet.nodes), 1)
        yield from sorted((fleet.changed({slot: 1}) for slot in workers), key=site.cost)
        fleet = fleet.changed({slot: 1 for slot in workers if site.node_types[slot.node_type].max_count is None})


def keep_previous(court: Court, found: Found, previous: Recommendation | None, deadline: Deadline) -> Found:
    """The previous fleet, if it still holds the demand and costs little more than the new one.

    A bill of materials should not change with every refresh.
    """
    site, new = court.site, found.solved.fleet
    if previous is None or (previous.dedicated_pools or []) != dedicated_pools(found.solved.encoding.constraints):
        return found
    old = Fleet(Counter({slot_of(pool): pool.count for pool in previous.node_pools}), new.settings)
    if old.nodes == new.nodes or old.by_type().keys() - site.node_types or site.cost(old) > _TOLERANCE * site.cost(new):
        return found
    return _first_that_holds(court, found, [old], deadline) or found


def take_cheaper(court: Court, found: Found, given: list[Given], deadline: Deadline) -> Found:
    """The cheapest given fleet that may be bought and lasts the plan's years, if it beats the answer."""
    site, ours = court.site, found.solved.fleet
    cheaper = [fleet for fleet in given if site.cost(fleet.unplaced()) < site.cost(ours)]
    cheaper.sort(key=lambda fleet: site.cost(fleet.unplaced()))
    ways = (way for fleet in cheaper for way in arrangements(site, fleet, [ours]))
    return _first_that_holds(court, found, ways, deadline) or found


def _first_that_holds(court: Court, found: Found, fleets: Iterable[Fleet], deadline: Deadline) -> Found | None:
    site = court.site
    with suppress(TimeIsUpError):
        for fleet in filter(site.may_buy, fleets):
            if holds_until(court, fleet, site.months, deadline) and (placed := _placed(site, found, fleet, deadline)):
                return placed
    return None


def _placed(site: Site, found: Found, fleet: Fleet, deadline: Deadline) -> Found | None:
    """On the plan's own offers, with a placement that the checker has passed."""
    sizer = replace(found.sizer, constraints=site.constraints(site.offers(site.spec.node_types, fleet.size)))
    sizer.pinned = found.sizer.pinned
    solved = sizer.placing(fleet, deadline)
    return Found(sizer, solved.with_bound(found.solved.result.lower_bound)) if solved else None
