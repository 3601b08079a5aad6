"""When to buy what.

The steps are chosen backwards from the recommendation, each the cheapest part of the next that holds until then. So
no early step makes the whole dearer.
"""

import math
from dataclasses import replace

import numpy as np

from clustersizer.api import PlanWarning, Purchase
from clustersizer.demand import Ints
from clustersizer.planning import _shares
from clustersizer.planning.choosing._sizer import NoFleetError, Sizer
from clustersizer.planning.posing import Constraints, Site, Solved, bill, money
from timepack.model import Deadline


def fleets_by_month(site: Site, solved: Solved, deadline: Deadline) -> tuple[dict[int, Ints], list[PlanWarning]]:
    """The whole fleet from each purchase on, in the order of the months."""
    every = site.spec.growth and site.spec.growth.buy_every_months
    months = list(range(0, math.ceil(site.months), every)) if every else [0]
    fleets, untested = {months[-1]: solved.result.counts}, []
    for step in reversed(range(len(months) - 1)):
        until = months[step + 1]
        part = _cheapest_part(site, solved.encoding.constraints, fleets[until], until, deadline.share(1 / (step + 1)))
        fleets[months[step]] = fleets[until] if part is None else part
        untested += [months[step]] * (part is None)
    warnings = []
    if untested:
        message = (
            f"No fleet was found in time for the purchase of month {min(untested)}, so it also buys the next one's "
            "nodes, which were replayed only on that later demand. Raise spec.solver.timeLimit."
        )
        warnings.append(PlanWarning(reason="PurchaseNotSized", message=message))
    return dict(sorted(fleets.items())), warnings


def _cheapest_part(site: Site, constraints: Constraints, fleet: Ints, month: int, deadline: Deadline) -> Ints | None:
    if deadline.passed:
        return None
    offers, scheduler = constraints.offers, site.spec.scheduler
    used = {offers[index].node_type.name for index in np.flatnonzero(fleet)}
    # A type stays on offer in every zone, or its pods would seem to have no other zone to go to.
    kept = np.flatnonzero([offer.node_type.name in used for offer in offers])
    limited = [replace(offers[index], most=int(fleet[index])) for index in kept]
    sizer = Sizer.on(site.scene(site.constraints(limited, constraints.settings), site.in_month(month)))
    try:
        found: Solved | None = sizer.solve(scheduler, deadline.share(_shares.STEP_SEARCH), must_answer=False)
    except NoFleetError:
        found = sizer.fit(scheduler, fleet[kept], deadline)
    if found is None:
        return None
    part = np.zeros_like(fleet)
    part[kept] = found.result.counts
    return part


def purchases(fleets: dict[int, Ints], solved: Solved) -> list[Purchase]:
    steps, before = [], solved.result.counts * 0
    for month, fleet in fleets.items():
        lines = [nodes for nodes, _ in bill(fleet - before, solved.encoding.offers)]
        steps.append(Purchase(month=month, node_pools=lines, cost=money(sum(nodes.cost for nodes in lines))))
        before = fleet
    return steps
