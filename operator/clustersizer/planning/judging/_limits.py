"""What sets the size of each pool: what fails first with a node fewer in it, or else with more load."""

from functools import partial

from clustersizer.planning import _shares
from clustersizer.planning.judging._court import Court
from clustersizer.planning.judging._turns import in_turns
from clustersizer.planning.posing import Fleet, Site, Slot, capacity_of
from timepack.model import Deadline

_FIRST_PERCENT, _MOST_PERCENT = 10, 100_000


def limits(court: Court, fleet: Fleet, deadline: Deadline) -> dict[Slot, str | None]:
    """At the end of the plan's years. Of pools that differ only in their zone, one is tried."""
    alike = {slot: (slot._replace(zone=None), count, _zone_size(fleet, slot)) for slot, count in fleet.nodes.items()}
    tried = {kind: slot for slot, kind in alike.items()}
    causes = in_turns(
        court.site, partial(_with_one_fewer, court, fleet), list(tried.values()), deadline.share(_shares.ONE_NODE_FEWER)
    )
    found = dict(zip(tried, causes))
    if unexplained := [kind for kind in tried if found[kind] is None]:
        cause, is_mixed = _with_more_load(court, fleet, deadline), len(fleet.by_type()) > 1
        found |= {kind: cause for kind in unexplained if not is_mixed or _bears_on(court.site, tried[kind], cause)}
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
    if slot.control_plane and site.terms.dedicated_servers:
        return "controlPlane"
    fewer = fleet.changed({slot: -1})
    if (cause := _cause(court, fewer, deadline)) not in ("zones", "controlPlane"):
        return cause
    # Only its zone or its role is missed. A worker could take that over, and one of its own kind goes first.
    workers = (other for other in fewer.nodes if not other.control_plane)
    for other in sorted(workers, key=lambda other: (other.node_type != slot.node_type, other.zone != slot.zone)):
        moved = fewer.changed({other: -1}).changed(
            {other._replace(zone=slot.zone, control_plane=slot.control_plane): 1}
        )
        if (deeper := _cause(court, moved, deadline)) not in ("zones", "controlPlane"):
            return deeper
    return cause


def _cause(court: Court, fleet: Fleet, deadline: Deadline, more_percent: float = 0) -> str | None:
    failure = court.judge(fleet, court.site.months, deadline, more_percent=more_percent, explain=True).failure
    return failure.cause if failure else None


def _with_more_load(court: Court, fleet: Fleet, deadline: Deadline) -> str | None:
    """Once time is up, the tests by counting still find it."""
    percent = _FIRST_PERCENT
    while percent < _MOST_PERCENT:
        if cause := _cause(court, fleet, deadline, percent):
            return cause
        percent *= 2
    return None
