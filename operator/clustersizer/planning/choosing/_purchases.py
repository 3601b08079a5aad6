"""When to buy what.

The steps are chosen backwards from the recommendation. Each is the cheapest part of the next that holds until then,
with any owned nodes that the next leaves unused. So no early step makes the whole dearer.
"""

from collections import Counter
from collections.abc import Iterator
from contextlib import suppress

from clustersizer.api import PlanWarning
from clustersizer.planning import _shares
from clustersizer.planning.choosing._known_fleets import holds_until
from clustersizer.planning.choosing._sizer import NoFleetError, Sizer
from clustersizer.planning.choosing._tiers import cheapest_of_any_tier
from clustersizer.planning.judging import Court, arrangements, todays_fleet
from clustersizer.planning.posing import Fleet, Offer, Site, Solved
from timepack.fleet import TimeIsUpError
from timepack.model import Deadline


def fleets_by_month(court: Court, last: Fleet, deadline: Deadline) -> tuple[dict[int, Fleet], list[PlanWarning]]:
    """The whole fleet from each purchase on, in the order of the months."""
    months = court.site.purchase_months
    fleets, unsized = {months[-1]: last}, []
    for step in reversed(range(len(months) - 1)):
        until = months[step + 1]
        part = _step(court, fleets[until], until, deadline.share(1 / (step + 1)))
        fleets[months[step]] = part or fleets[until]
        unsized += [months[step]] * (part is None)
    warnings = []
    if unsized:
        message = (
            f"No fleet was found in time for the purchase of month {min(unsized)}, so it also buys the next one's "
            "nodes, which were replayed only on that later demand. Raise spec.solver.timeLimit."
        )
        warnings.append(PlanWarning(reason="PurchaseNotSized", message=message))
    return dict(sorted(fleets.items())), warnings


def _step(court: Court, following: Fleet, until: int, deadline: Deadline) -> Fleet | None:
    with suppress(TimeIsUpError):
        return next(
            (way for way in _ways(court, following, until, deadline) if holds_until(court, way, until, deadline)), None
        )
    return None


def _ways(court: Court, following: Fleet, until: int, deadline: Deadline) -> Iterator[Fleet]:
    """The cheapest first."""
    site = court.site
    if not site.cost(following):
        yield following
    with suppress(NoFleetError):
        part = _cheapest_part(site, following, until, deadline.share(_shares.STEP_SEARCH))
        court.note_placed(part, until)
        if not part.result.cost:
            yield part.fleet
        yield from _as_today(site, following)
        yield part.fleet
    yield from _as_today(site, following)
    yield following


def _as_today(site: Site, following: Fleet) -> list[Fleet]:
    """Today's nodes as they are, if they are all owned. They may hold where the answer's pools would not."""
    today = todays_fleet(site)
    return arrangements(site, today, [following]) if today and not site.to_buy(today.unplaced()) else []


def _cheapest_part(site: Site, following: Fleet, month: int, deadline: Deadline) -> Solved:
    """Raises NoFleetError."""
    unused = Counter({kind.name: kind.owned for kind in site.spec.node_types}) - following.by_type()
    kinds = [kind for kind in site.spec.node_types if following.by_type()[kind.name] or unused[kind.name]]

    def offers_for(nodes: float) -> list[Offer]:
        offers = site.offers_around(following, kinds, nodes)
        # A type stays on offer in every zone, or its pods would seem to have no other zone to go to.
        kept = [
            offer.capped(offer.slot, following.nodes[offer.slot])
            for offer in offers
            if following.by_type()[offer.node_type.name]
        ]
        spare = [offer for offer in offers if offer.owned and unused[offer.node_type.name]]
        return kept + [offer.capped(offer.node_type.name, unused[offer.node_type.name]) for offer in spare]

    def search(sizer: Sizer, time: Deadline) -> Solved:
        return sizer.solve(site.spec.scheduler, time, must_answer=False)

    scene = site.scene(site.constraints(offers_for(1), following.settings), site.in_month(month))
    return cheapest_of_any_tier(site, offers_for, scene, search, deadline).solved
