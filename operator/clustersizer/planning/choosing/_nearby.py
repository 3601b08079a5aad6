"""Search on from a known fleet, under its settings: for a part of it, or for one that lasts where it did not."""

from collections.abc import Callable
from contextlib import suppress

import numpy as np

from clustersizer.planning import _shares
from clustersizer.planning.judging import Court
from clustersizer.planning.posing import Fleet, Scene, fleet_of
from timepack.fleet import TimeIsUpError, cheapest_fleet
from timepack.model import Budget, Deadline, available_cores


def cut_down(court: Court, scene: Scene, whole: Fleet, month: float, deadline: Deadline) -> Fleet:
    """`whole` holds the scene, which is that of this month. Raises TimeIsUpError if it got nowhere in time."""
    judge, offers = scene.judge(deadline)[1], scene.constraints.offers
    counts = whole.counts_on(offers)
    search = cheapest_fleet(judge, 0.0, _budget(scene, deadline), [], from_shapes=False, known=counts)
    if search.best is None or search.best is counts:
        smaller = np.array([whole.changed({slot: -1}).counts_on(offers) for slot in whole.nodes])
        cheaper = smaller[judge.plausible(smaller) & (smaller @ judge.problem.cost < counts @ judge.problem.cost)]
        if search.stop == "time_limit" and any(map(judge.may_hold, cheaper)):
            raise TimeIsUpError
        return whole
    court.note_placed(scene.constraints, search.best, month)
    return fleet_of(search.best, scene.constraints)


def cheapest_that_lasts(
    court: Court, scene: Scene, failed: Fleet, lasts: Callable[[Fleet], bool], deadline: Deadline
) -> Fleet | None:
    """`failed` is the cheapest fleet that was found for the scene, but it does not pass the further test."""
    judge, constraints = scene.judge(deadline)[1], scene.constraints
    judge.vetoes = lambda counts: not lasts(fleet_of(counts, constraints))
    # One more of its own nodes is the likeliest cure. With that to beat, few fleets are left to try.
    workers = dict.fromkeys(slot._replace(control_plane=False) for slot in failed.nodes)
    of_a_type = ({slot: 1 for slot in workers if slot.node_type == name} for name in failed.by_type())
    larger = sorted(map(failed.changed, [*({slot: 1} for slot in workers), *of_a_type]), key=court.site.cost)
    cured = None
    with suppress(TimeIsUpError):
        cured = next(filter(judge.holds, (fleet.counts_on(constraints.offers) for fleet in larger)), None)
    starts = [failed.counts_on(constraints.offers)] * (cured is None)
    budget = _budget(scene, deadline.share(1 if cured is None else _shares.CHEAPER_CURE))
    search = cheapest_fleet(judge, court.site.cost(failed), budget, starts, from_shapes=False, known=cured)
    return None if search.best is None else fleet_of(search.best, constraints)


def _budget(scene: Scene, deadline: Deadline) -> Budget:
    seed, threads = scene.terms.solver.seed, available_cores()
    return Budget(deadline, None, seed, threads, report=lambda cost, bound: None, must_answer=False)
