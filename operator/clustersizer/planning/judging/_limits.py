"""What sets the size of each pool: what fails first with a node fewer in it, or else with more load."""

from functools import cache

from clustersizer.planning import _shares
from clustersizer.planning.judging._court import Court
from clustersizer.planning.posing import Fleet, Site, Slot, capacity_of
from timepack.model import Deadline

_FIRST_PERCENT, _MOST_PERCENT = 10, 100_000


def limits(court: Court, fleet: Fleet, deadline: Deadline) -> dict[Slot, str | None]:
    """At the end of the plan's years. Of pools that differ only in their zone, one is tried."""
    with_more_load = cache(lambda: _with_more_load(court, fleet, deadline.share(_shares.ONE_QUESTION)))
    alike = {slot: (slot._replace(zone=None), count, _zone_size(fleet, slot)) for slot, count in fleet.nodes.items()}
    tried, found = {kind: slot for slot, kind in alike.items()}, {}
    for place, (kind, slot) in enumerate(tried.items()):
        turn = deadline.share(min(1, _shares.TURN / (len(tried) - place)))
        cause = _with_one_fewer(court, fleet, slot, turn)
        if cause is None and (len(fleet.by_type()) == 1 or _bears_on(court.site, slot, with_more_load())):
            cause = with_more_load()
        found[kind] = cause
    return {slot: found[kind] for slot, kind in alike.items()}


def _bears_on(site: Site, slot: Slot, cause: str | None) -> bool:
    """Of a mixed fleet: a device limits only the pools that have it, and nothing else limits those."""
    devices = {name for name in capacity_of(site.node_types[slot.node_type]) if "/" in name and name in site.resources}
    return cause in devices if devices else "/" not in (cause or "")


def _zone_size(fleet: Fleet, slot: Slot) -> int:
    return sum(count for other, count in fleet.nodes.items() if other.zone == slot.zone)


def _with_one_fewer(court: Court, fleet: Fleet, slot: Slot, deadline: Deadline) -> str | None:
    site = court.site
    if fleet.size == 1 and not slot.control_plane:
        return None
    if slot.control_plane and not site.terms.dedicated_servers:
        # A worker of its kind could take over its role.
        worker = slot._replace(control_plane=False)
        slot = worker if fleet.nodes[worker] else slot
    elif slot.control_plane:
        return "controlPlane"
    failure = court.judge(fleet.changed({slot: -1}), site.months, deadline, explain=True).failure
    return failure.cause if failure else None


def _with_more_load(court: Court, fleet: Fleet, deadline: Deadline) -> str | None:
    """Once time is up, the tests by counting still find it."""
    percent = _FIRST_PERCENT
    while percent < _MOST_PERCENT:
        failure = court.judge(fleet, court.site.months, deadline, more_percent=percent, explain=True).failure
        if failure and failure.cause:
            return failure.cause
        percent *= 2
    return None
