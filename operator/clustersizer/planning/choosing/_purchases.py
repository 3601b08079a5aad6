"""When to buy what.

The steps are chosen backwards from the recommendation. Each is the cheapest part of the next that holds until then,
with any owned nodes that the next leaves unused. So no early step makes the whole dearer.
"""

from collections import Counter
from collections.abc import Iterator
from itertools import pairwise

from clustersizer.api import PlanWarning
from clustersizer.planning import _shares
from clustersizer.planning.choosing._known_fleets import holds_between
from clustersizer.planning.choosing._sizer import NoFleetError, Sizer
from clustersizer.planning.judging import Court, arrangements, todays_fleet
from clustersizer.planning.posing import Fleet, Site, Solved
from timepack.fleet import TimeIsUpError
from timepack.model import Deadline


def fleets_by_month(court: Court, last: Fleet, deadline: Deadline) -> tuple[dict[int, Fleet], list[PlanWarning]]:
    """The whole fleet from each purchase on, in the order of the months."""
    months = court.site.purchase_months
    fleets, unsized, failing = {months[-1]: last}, [], []
    for month, until in reversed(list(pairwise(months))):
        time, fleets[month] = deadline.share(1 / months.index(until)), fleets[until]
        try:
            ways = _ways(court, fleets[until], until, time)
            fleets[month] = next(way for way in ways if holds_between(court, way, month, until, deadline))
        except TimeIsUpError:
            unsized.append(month)
        except StopIteration:
            failing.append(month)
    return dict(sorted(fleets.items())), list(_about_steps(unsized, failing))


def _about_steps(unsized: list[int], failing: list[int]) -> Iterator[PlanWarning]:
    if unsized:
        message = (
            f"No fleet was found in time for the purchase of month {min(unsized)}, so it also buys the next one's "
            "nodes, which were replayed only on that later demand. Raise spec.solver.timeLimit."
        )
        yield PlanWarning(reason="PurchaseNotSized", message=message)
    if failing:
        message = (
            f"The purchase of month {min(failing)} also buys the next one's nodes, and even those leave a pod Pending "
            "in some replay of its own months, though they hold the later demand. Allow for a spare node then."
        )
        yield PlanWarning(reason="PurchaseFailsAReplay", message=message)


def _ways(court: Court, following: Fleet, until: int, deadline: Deadline) -> Iterator[Fleet]:
    """The cheapest first. Raises TimeIsUpError if there was no time to find a part."""
    site = court.site
    if not site.cost(following):
        yield following
    try:
        part = _cheapest_part(site, following, until, deadline.share(_shares.STEP_SEARCH))
    except NoFleetError as error:
        if error.out_of_time:
            yield from _as_today(site, following)
            raise TimeIsUpError from None
    else:
        court.note_placed(part, until)
        if part.result.cost:
            yield from _as_today(site, following)
        yield _with_owned_of(site, following, part.fleet)
        yield part.fleet
        further = (slot for slot in following.nodes - part.fleet.nodes if not slot.control_plane)
        yield from sorted((part.fleet.changed({slot: 1}) for slot in further), key=site.cost)
    yield from _as_today(site, following)
    yield following


def _with_owned_of(site: Site, following: Fleet, part: Fleet) -> Fleet:
    """Owned nodes that the next step needs are there from the start, so that none is taken out and put back."""
    for slot, wanted in (following.nodes - part.nodes).items():
        unused = site.node_types[slot.node_type].owned - part.by_type()[slot.node_type]
        part = part.changed({slot: min(wanted, max(0, unused)) * (not slot.control_plane)})
    return part


def _as_today(site: Site, following: Fleet) -> list[Fleet]:
    """Today's nodes as they are, if they are all owned. They may hold where the answer's pools would not."""
    today = todays_fleet(site)
    return arrangements(site, today, [following]) if today and not site.to_buy(today.unplaced()) else []


def _cheapest_part(site: Site, following: Fleet, month: int, deadline: Deadline) -> Solved:
    """With a control plane as large as the next step's. Raises NoFleetError."""
    used = following.by_type()
    unused = Counter({kind.name: kind.owned for kind in site.spec.node_types}) - used
    kinds = [kind for kind in site.spec.node_types if used[kind.name] or unused[kind.name]]
    offers = following.with_its_pools(site.offers(kinds, following.size))
    # A type stays on offer in every zone, or its pods would seem to have no other zone to go to.
    kept = [offer.capped(offer.slot, following.nodes[offer.slot]) for offer in offers if used[offer.node_type.name]]
    spare = [
        offer.capped(name, unused[name]) for offer in offers if offer.owned and unused[name := offer.node_type.name]
    ]
    scene = site.scene(site.constraints(kept + spare, following.settings), site.in_month(month))
    return Sizer.on(scene).solve(site.spec.scheduler, deadline, must_answer=False)
