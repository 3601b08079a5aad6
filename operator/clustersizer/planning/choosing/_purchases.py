"""When to buy what.

The steps are chosen backwards from the recommendation. Each is the cheapest part of the next that holds until then,
with any owned nodes that the next leaves unused. So no early step makes the whole dearer.
"""

from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from itertools import pairwise
from typing import NamedTuple

from clustersizer.api import PlanWarning
from clustersizer.planning import _shares
from clustersizer.planning.choosing._known_fleets import confirmed
from clustersizer.planning.choosing._nearby import cheapest_that_lasts, cut_down
from clustersizer.planning.choosing._sizer import NoFleetError, Sizer
from clustersizer.planning.choosing._tiers import Found
from clustersizer.planning.judging import Court, arrangements, todays_hardware
from clustersizer.planning.posing import Fleet, Scene, Site, Slot
from timepack.fleet import TimeIsUpError
from timepack.model import Deadline

_MOST_RETRIES = 3


class Steps(NamedTuple):
    fleets: dict[int, Fleet]  # the whole fleet from each purchase on, in the order of the months
    unsized: list[int]  # the months for which time ran out
    failing: list[int]  # and those in which even the next step's fleet fails

    def warnings(self) -> Iterator[PlanWarning]:
        if self.unsized:
            message = (
                f"No fleet was found in time for the purchase of month {min(self.unsized)}, so it also buys the next "
                "one's nodes, which were replayed only on that later demand. Raise spec.solver.timeLimit."
            )
            yield PlanWarning(reason="PurchaseNotSized", message=message)
        if self.failing:
            message = (
                f"The purchase of month {min(self.failing)} also buys the next one's nodes, and even those leave a "
                "pod Pending in some replay of its own months, though they hold the later demand. "
                "Allow for a spare node then."
            )
            yield PlanWarning(reason="PurchaseFailsAReplay", message=message)


def in_steps(court: Court, found: Found, deadline: Deadline) -> tuple[Found, Steps]:
    """If no part of a later fleet holds in an earlier month, the later ones are chosen again so that they do."""
    steps = _backwards(court, found.solved.fleet, deadline)
    for _ in range(_MOST_RETRIES):
        if not steps.failing:
            break
        for month in steps.failing:
            court.insist_on(month)
        other = confirmed(court, found, deadline.share(_shares.ANOTHER_LAST_FLEET))
        if not (again := _backwards(court, other.solved.fleet, deadline)).unsized:
            found, steps = other, again
    return found, steps


def _backwards(court: Court, last: Fleet, deadline: Deadline) -> Steps:
    months = court.site.purchase_months
    fleets, unsized, failing = {months[-1]: last}, [], []
    for month, until in reversed(list(pairwise(months))):
        fleets[month] = fleets[until]
        try:
            ways = _ways(court, fleets[until], month, until, deadline)
            fleets[month] = next(way for way in ways if court.lapse(way, month, until, deadline) is None)
        except TimeIsUpError:
            unsized.append(month)
        except StopIteration:
            failing.append(month)
    return Steps(dict(sorted(fleets.items())), unsized, failing)


def _ways(court: Court, following: Fleet, month: int, until: int, deadline: Deadline) -> Iterator[Fleet]:
    """The cheapest first. Raises TimeIsUpError if there was no time to find a part."""
    site = court.site
    if not site.cost(following):
        yield following
    as_today = _as_today(site, following)
    even_share = 1 / site.purchase_months.index(until)
    try:
        scene, part = _least_disturbing_part(court, following, until, deadline, even_share)
    except TimeIsUpError:
        yield from as_today
        raise
    parts = [_with_owned_of(site, following, part), part]
    yield from [*as_today, *parts] if site.cost(part) else [*parts, *as_today]
    time = deadline.share(even_share * _shares.STEP_SEARCH)
    if larger := cheapest_that_lasts(
        court, scene, part, lambda each: court.lapse(each, month, until, time) is None, time
    ):
        yield from (_with_owned_of(site, following, larger), larger)
    yield following


def _with_owned_of(site: Site, following: Fleet, part: Fleet) -> Fleet:
    """Owned nodes that the next step needs are there from the start, so that none is taken out and put back."""
    for slot, wanted in (following.nodes - part.nodes).items():
        unused = site.node_types[slot.node_type].owned - part.by_type()[slot.node_type]
        part = part.changed({slot: min(wanted, max(0, unused)) * (not slot.control_plane)})
    return part


def _as_today(site: Site, following: Fleet) -> list[Fleet]:
    """Today's nodes with no setting, if they are all owned. They may hold where the answer's pools would not."""
    today = todays_hardware(site)
    return arrangements(site, today, [following]) if today and not site.to_buy(today.unplaced()) else []


def _least_disturbing_part(
    court: Court, following: Fleet, month: int, deadline: Deadline, share: float
) -> tuple[Scene, Fleet]:
    """Owned nodes are taken out or change their role only if that saves a purchase. Raises TimeIsUpError."""
    site = court.site

    def search(scene: Scene) -> Fleet:
        if site.is_small:  # it is soon cut down, and a large fleet is sooner built anew
            time = deadline.share(share * _shares.STEP_SEARCH_IF_SMALL, or_up_to=_shares.FOR_A_SMALL_STEP * share)
            return cut_down(court, scene, following, month, time)
        return _built_anew(court, scene, following, month, deadline.share(share * _shares.STEP_SEARCH))

    scene = _parts_on_offer(site, following, month, owned_may_move=True)
    if (part := search(scene)).nodes <= following.nodes:
        return scene, part
    with suppress(TimeIsUpError):
        if site.cost(plain := search(_parts_on_offer(site, following, month, owned_may_move=False))) <= site.cost(part):
            return scene, plain
    return scene, part


def _built_anew(court: Court, scene: Scene, following: Fleet, month: int, deadline: Deadline) -> Fleet:
    try:
        part = Sizer.on(scene).solve(scene.terms.scheduler, deadline, must_answer=False)
    except NoFleetError as error:
        if error.out_of_time:
            raise TimeIsUpError from None
        return following
    court.note_placed(scene.constraints, part.result.counts, month)
    return part.fleet


def _parts_on_offer(site: Site, following: Fleet, month: int, *, owned_may_move: bool) -> Scene:
    """With a control plane as large as the next step's."""

    def place_of(slot: Slot) -> Slot:
        may_change_role = owned_may_move and site.node_types[slot.node_type].owned
        return slot._replace(control_plane=False) if may_change_role else slot

    used, most = following.by_type(), Counter(map(place_of, following.nodes.elements()))
    unused = Counter({kind.name: kind.owned * owned_may_move for kind in site.spec.node_types}) - used
    kinds = [kind for kind in site.spec.node_types if used[kind.name] or unused[kind.name]]
    offers = following.with_its_pools(site.offers(kinds, following.size))
    # A type stays on offer in every zone, or its pods would seem to have no other zone to go to.
    kept = [offer.capped(place := place_of(offer.slot), most[place]) for offer in offers if used[offer.node_type.name]]
    spare = [
        offer.capped(name, unused[name]) for offer in offers if offer.owned and unused[name := offer.node_type.name]
    ]
    return site.scene(site.constraints(kept + spare, following.settings), month)
