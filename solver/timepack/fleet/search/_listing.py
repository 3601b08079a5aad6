"""List the fleets that are cheaper than the best, and try each where they are few."""

import numpy as np

from timepack.fleet.search._state import Search
from timepack.model import EQUAL, Deadline, Floats, Ints, expand

_MOST_FLEETS = 100_000  # that are listed, before the implausible ones are struck out


def scan_single_types(search: Search, deadline: Deadline) -> None:
    """More nodes do not always help a scheduler, so growth can step over a fleet that holds."""
    if search.best is None:
        return
    for kind in np.flatnonzero(search.judge.fits.all(axis=0) & (search.cost > 0)):
        numbers = np.arange(int(search.bound / search.cost[kind]), int(search.ceiling() / search.cost[kind]) + 1)
        fleets = numbers[:, None] * (np.arange(len(search.cost)) == kind)
        for fleet in fleets[search.judge.plausible(fleets)][::-1]:
            if not deadline.passed and fleet @ search.price < search.ceiling() and search.judge.holds(fleet):
                search.accept(fleet)


def try_alike_zones(search: Search) -> None:
    """Zones that are all alike suit pods that spread."""
    twins = search.judge.twins
    if twins.max() + 1 < len(twins) and not search.settled():
        _try_units(search, (twins == np.arange(twins.max() + 1)[:, None]).astype(np.int64))


def try_all(search: Search) -> bool:
    """Says whether every cheaper fleet was tried."""
    return _try_units(search, np.eye(len(search.price), dtype=np.int64))


def _try_units(search: Search, units: Ints) -> bool:
    """Try every plausible fleet of these units below the best, cheapest first, if they are few. Says if it did.

    Each row of `units` is some nodes that are bought together.
    """
    fleets = _fleets_of(search, units)
    if fleets is None or len(fleets := search.untried(fleets)) > search.judge.patience:
        return False
    search.try_in_turn(fleets)
    return search.best is not None


def _fleets_of(search: Search, units: Ints) -> Ints | None:
    quotas, limited = search.quotas, np.isfinite(search.quotas.most)
    price: Floats = search.price @ units.T
    worth, counted = (search.judge.totals.whole @ units.T).T, units @ quotas.members[limited].T
    if (numbers := cheaper_numbers(search, price, worth, counted, quotas.most[limited])) is None:
        return None
    fleets: Ints = numbers @ units
    return fleets[search.judge.plausible(fleets)]


def cheaper_numbers(search: Search, price: Floats, worth: Floats, counted: Ints, limits: Floats) -> Ints | None:
    """[rows, units] each way to buy units between the bound and the best that meets the cuts; None if there are many.

    `worth` is [units, cuts], and `counted` is [units, limits] how much of each limit a unit takes.
    """
    ceiling, order = search.ceiling(), np.argsort(-price, kind="stable")
    numbers = np.zeros((1, len(price)), np.int32)
    money_left, lacking = np.array([min(ceiling, _MOST_FLEETS * price.sum())]), np.ones((1, worth.shape[1]))
    room = limits[None]
    for place, unit in enumerate(order, 1):
        under = np.flatnonzero(counted[unit])
        most = np.minimum(
            money_left / price[unit], (room[:, under] / counted[unit, under]).min(axis=1, initial=_MOST_FLEETS)
        ).astype(np.int64)
        if (most + 1).sum() > _MOST_FLEETS:
            return None
        parent, number = expand(most * 0, most + 1)
        money_left, lacking = money_left[parent] - number * price[unit], lacking[parent] - number[:, None] * worth[unit]
        # What money is left must be able to buy, from the later units, all that is lacking.
        best_value = (worth[order[place:]] / price[order[place:], None]).max(axis=0, initial=0)
        kept = (money_left[:, None] * best_value >= lacking - EQUAL).all(axis=1)
        parent, number, money_left, lacking = parent[kept], number[kept], money_left[kept], lacking[kept]
        numbers, room = numbers[parent], room[parent] - number[:, None] * counted[unit]
        numbers[:, unit] = number
    return numbers[numbers @ price >= search.bound * (1 - EQUAL)].astype(np.int64)
