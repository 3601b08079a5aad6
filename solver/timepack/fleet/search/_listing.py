"""List the fleets that are cheaper than the best, and try each where they are few."""

import numpy as np

from timepack.fleet.search._state import Search
from timepack.model import EQUAL, Deadline, Ints, expand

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
    if fleets is None or len(fleets) > search.judge.patience:
        return False
    for fleet in fleets[np.lexsort((fleets.sum(axis=1), fleets @ search.price))]:
        if search.judge.shortfall(fleet, 0) == 0:
            search.accept(fleet)
            break
    return search.best is not None


def _fleets_of(search: Search, units: Ints) -> Ints | None:
    price, ceiling = units @ search.price, search.ceiling()
    room = np.where(units > 0, search.quotas.room(np.zeros(len(search.price), np.int64)), _MOST_FLEETS).min(axis=1)
    numbers = np.zeros((1, len(units)), np.int64)
    order, worth = np.argsort(-price, kind="stable"), units @ search.judge.totals.whole.T
    for place, unit in enumerate(order, 1):
        most = np.minimum((ceiling - numbers @ price) / price[unit], min(room[unit], _MOST_FLEETS)).astype(np.int64)
        if (most + 1).sum() > _MOST_FLEETS:
            return None
        parent, number = expand(most * 0, most + 1)
        numbers = numbers[parent]
        numbers[:, unit] = number
        # What money is left must be able to buy, from the later units, all that is lacking.
        best_value = (worth[order[place:]] / price[order[place:], None]).max(axis=0, initial=0)
        money_left = np.minimum(ceiling - numbers @ price, _MOST_FLEETS * price.sum())
        numbers = numbers[(numbers @ worth + money_left[:, None] * best_value >= 1 - EQUAL).all(axis=1)]
    fleets: Ints = numbers[numbers @ (units @ search.cost) >= search.bound * (1 - EQUAL)] @ units
    return fleets[search.judge.plausible(fleets)]
