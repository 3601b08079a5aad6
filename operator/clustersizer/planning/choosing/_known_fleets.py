"""Fleets that the search did not find, and that may serve better: the previous answer, and those given to judge."""

from collections import Counter
from dataclasses import replace

from clustersizer.api import Recommendation
from clustersizer.demand import Ints
from clustersizer.planning.choosing._pools import dedicated_pools
from clustersizer.planning.choosing._sizer import Sizer
from clustersizer.planning.judging import Given
from clustersizer.planning.posing import Solved, bill, counts_of
from timepack.model import Deadline

_TOLERANCE = 1.02


def keep_previous(sizer: Sizer, solved: Solved, previous: Recommendation | None, deadline: Deadline) -> Solved:
    """The previous fleet, if it still holds the demand and costs little more than the new one.

    A bill of materials should not change with every refresh.
    """
    if previous is None:
        return solved
    if (previous.dedicated_pools or []) != dedicated_pools(solved.encoding.constraints):
        return solved
    if (counts := counts_of(previous.node_pools, solved.encoding.offers)) is None:
        return solved
    new = solved.result
    if (counts == new.counts).all() or counts @ solved.encoding.problem.cost > _TOLERANCE * new.cost:
        return solved
    kept = sizer.fit(sizer.terms.scheduler, counts, deadline)
    return solved if kept is None else Solved(kept.encoding, replace(kept.result, lower_bound=new.lower_bound))


def take_cheaper(sizer: Sizer, solved: Solved, given: list[Given], deadline: Deadline) -> Solved:
    """The cheapest given fleet that passes every test at the end of the plan's years, if it beats the answer."""
    for fleet in sorted(given, key=lambda fleet: fleet.cost):
        counts = _as_offered(fleet, sizer)
        if counts is None or fleet.cost >= solved.result.cost:
            continue
        if found := sizer.with_settings(fleet.constraints.settings).fit(sizer.terms.scheduler, counts, deadline):
            bound = min(solved.result.lower_bound, found.result.cost)
            return Solved(found.encoding, replace(found.result, lower_bound=bound))
    return solved


def _as_offered(fleet: Given, sizer: Sizer) -> Ints | None:
    offers, lines = sizer.constraints.offers, []
    owned = Counter({offer.node_type.name: offer.node_type.owned for offer in offers})
    for nodes, _ in bill(fleet.counts, fleet.constraints.offers):
        paid_for = min(nodes.count, owned[nodes.node_type])
        owned[nodes.node_type] -= paid_for
        lines.append(nodes.model_copy(update={"to_buy": nodes.count - paid_for}))
    return counts_of(lines, offers)
