"""Have the judge pass what the search found, and try the fleets that it did not find.

The search knows only the last month. A fleet is recommended if the judge passes it then, today and in between.
"""

import math
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace

from clustersizer.api import Recommendation
from clustersizer.planning import _shares
from clustersizer.planning.choosing._pools import dedicated_pools
from clustersizer.planning.choosing._tiers import Found
from clustersizer.planning.judging import Court, Given, arrangements
from clustersizer.planning.posing import Fleet, Site, Slot, slot_of, zones_of
from timepack.fleet import TimeIsUpError
from timepack.model import Deadline

_TOLERANCE = 1.02
_MENDING_ROUNDS = 3
_FEW_TYPES = 12  # of more, only those in the fleet are tried


def confirmed(court: Court, found: Found, deadline: Deadline) -> Found:
    """Or a fleet near it, if the judge does not pass this one and there is time to find one."""
    site, fleet = court.site, found.solved.fleet
    court.note_placed(found.solved, site.months)
    with suppress(TimeIsUpError):
        if not _lasts(court, fleet, deadline):
            return _mended(court, found, deadline) or found
    return found


def _mended(court: Court, found: Found, deadline: Deadline) -> Found | None:
    """One more of its own nodes is the likeliest cure, so that goes first, and then whatever is cheaper."""
    site, fleet = court.site, found.solved.fleet
    if found.solved.result.hurried:
        return _first_that_holds(court, found, _ampler(site, fleet), deadline)
    larger = sorted((fleet.changed({slot: 1}) for slot in fleet.nodes if not slot.control_plane), key=site.cost)
    sure = _first_that_holds(court, found, larger, deadline)
    to_beat = sure.solved.result.cost if sure else math.inf
    cheaper = (each for each in _nearby(site, fleet) if site.cost(each) < to_beat and site.may_buy(each))
    hopeful = (each for each in cheaper if _may_last(court, each, deadline))
    return _first_that_holds(court, found, hopeful, deadline.share(_shares.NEARBY if sure else 1)) or sure


def holds_between(court: Court, fleet: Fleet, bought: int, until: float, deadline: Deadline) -> bool:
    """More load does not always make a scheduler fail, so the earlier months are tried too. Raises TimeIsUpError."""
    months = (until, bought if court.site.is_small else 0, 0)
    return all(court.holds(fleet, month, deadline) for month in months) and not court.first_lapse(
        fleet, until, deadline
    )


def _lasts(court: Court, fleet: Fleet, deadline: Deadline) -> bool:
    """As the last purchase."""
    return holds_between(court, fleet, court.site.purchase_months[-1], court.site.months, deadline)


def _may_last(court: Court, fleet: Fleet, deadline: Deadline) -> bool:
    site = court.site
    return all(court.may_hold(fleet, month, deadline) for month in (site.months, 0, site.purchase_months[-1]))


def _nearby(site: Site, fleet: Fleet) -> list[Fleet]:
    """With a worker swapped, or one or two more, and no cheaper than it. The cheapest come first."""
    kinds = {(slot.node_type, slot.pool) for slot in fleet.nodes}
    kinds |= {(name, None) for name in site.node_types if len(site.node_types) <= _FEW_TYPES}
    coming = [
        Slot(name, zone, pool)
        for name, pool in sorted(kinds, key=str)
        for zone in zones_of(site.node_types[name], site.spec.availability)
    ]
    going = [slot for slot in fleet.nodes if not slot.control_plane]
    larger = [fleet.changed({slot: 1}) for slot in coming]
    found = [*larger, *(each.changed({slot: -1}) for each in larger for slot in going)]
    found += [each.changed({slot: 1}) for place, each in enumerate(larger) for slot in coming[place:]]
    return sorted(
        (each for each in found if site.cost(each) >= site.cost(fleet) and each.nodes != fleet.nodes), key=site.cost
    )


def _ampler(site: Site, fleet: Fleet) -> Iterator[Fleet]:
    """For a fleet that was found in a hurry, and may be far too small."""
    workers = {slot._replace(control_plane=False) for slot in fleet.nodes}
    for _ in range(_MENDING_ROUNDS):
        fleet = fleet.changed({slot: 1 for slot in workers if site.node_types[slot.node_type].max_count is None})
        yield fleet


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
            if _lasts(court, fleet, deadline) and (placed := _placed(site, found, fleet, deadline)):
                return placed
    return None


def _placed(site: Site, found: Found, fleet: Fleet, deadline: Deadline) -> Found | None:
    """On the plan's own offers, with a placement that the checker has passed."""
    sizer = replace(found.sizer, constraints=site.constraints(site.offers(site.spec.node_types, fleet.size)))
    sizer.pinned = found.sizer.pinned
    solved = sizer.placing(fleet, deadline)
    return Found(sizer, solved.with_bound(found.solved.result.lower_bound)) if solved else None
