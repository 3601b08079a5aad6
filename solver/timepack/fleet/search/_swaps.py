"""Make a fleet cheaper by swapping one node at a time, the safest swap first.

A fleet that holds is soon found to, and one that just fails takes long, so the failures are left to the end.
"""

import numpy as np

from timepack.fleet._judge import Judge
from timepack.fleet.search._state import Search
from timepack.model import Deadline, Floats, Ints

_MOST_FAILURES = 12  # in a row
_DECIMALS = 3  # of worth, beyond which the cheaper fleet is preferred


def swap_down(search: Search, deadline: Deadline) -> None:
    if search.best is None or search.settled():
        return
    judge, price, fleet = search.judge, search.price, search.best
    failed: list[Floats] = []  # what the fleets that failed were worth
    while not deadline.passed and (move := _first_that_holds(judge, price, fleet, failed, deadline)) is not None:
        fleet = fleet + move
        search.accept(fleet)
        while (fleet + move).min() >= 0 and not deadline.passed and judge.holds(fleet + move):
            fleet, move = fleet + move, 2 * move
            search.accept(fleet)


def _first_that_holds(
    judge: Judge, price: Floats, fleet: Ints, failed: list[Floats], deadline: Deadline
) -> Ints | None:
    moves = _cheaper_moves(fleet, price, judge.problem.zone)
    moves = moves[judge.plausible(fleet + moves)]
    worth, failures = judge.totals.worth(fleet + moves), 0
    saves_nothing = moves @ judge.problem.cost == 0  # a free node may be what lets another one go
    for index in np.lexsort((moves @ price, -worth.min(axis=1, initial=np.inf).round(_DECIMALS), saves_nothing)):
        if deadline.passed or failures == _MOST_FAILURES:
            break
        if any((worth[index] <= hopeless).all() for hopeless in failed):
            continue
        if judge.shortfall(fleet + moves[index], 0) == 0:
            move: Ints = moves[index]
            return move
        failed.append(worth[index])
        failures += 1
    return None


def _cheaper_moves(fleet: Ints, price: Floats, zone: Ints) -> Ints:
    """[moves, types] a node dropped, or swapped for a cheaper one in its zone. The fullest zones come first."""
    present, one = np.flatnonzero(fleet), np.eye(len(fleet), dtype=np.int64)
    crowd = np.bincount(zone + 1, fleet * price)[zone[present] + 1]
    present = present[np.argsort(-crowd, kind="stable")]
    out, into = np.nonzero((price < price[present, None]) & (zone == zone[present, None]))
    return np.vstack([-one[present], one[into] - one[present[out]]])
