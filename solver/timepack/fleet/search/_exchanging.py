"""Make a small fleet cheaper by exchanging some of its nodes for others.

That a fleet fails is soon told, and that it holds is not. So thousands of exchanges are tried, the cheapest first, and
each that holds is a long step. Nothing here has chance in it.
"""

import math
from collections.abc import Callable, Sequence
from functools import partial
from itertools import combinations_with_replacement

import numpy as np

from timepack.fleet.search._machines import Machines
from timepack.fleet.search._state import Search
from timepack.model import EQUAL, Deadline, Floats, Ints, distinct_rows

_MOST_EXCHANGES = 1_500_000  # that are listed, before the implausible ones are struck out
_MOST_CELLS = 15_000_000  # in a table of pairs
_MOST_KEPT_CELLS = 3_000_000  # of more, an even sample is kept, since no clock can stop their sorting
_MOST_OF_ONE, _MOST_OF_TWO = 48, 6  # nodes that come in
_PRICE_BANDS = 20

_Kind = Callable[[Search, Ints], Ints]  # lists exchanges of a fleet


def exchange(search: Search, deadline: Deadline) -> None:
    """Until no exchange holds. The simpler kinds go first."""
    machines = Machines(search)
    kinds = [partial(_of_machines, machines, 1), partial(_of_machines, machines, 2), partial(_of_all, machines)]
    if machines.count < len(search.price):
        kinds += [partial(_of_nodes, 1), partial(_of_nodes, 2)]
    _descend(search, kinds, deadline, must_save=True)
    if search.best is not None and search.best[search.cost == 0].any():
        # Only now, since the nodes that cost nothing may be what lets another one go.
        _descend(search, kinds, deadline, must_save=False)


def _descend(search: Search, kinds: Sequence[_Kind], deadline: Deadline, *, must_save: bool) -> None:
    level = 0
    while level < len(kinds) and search.best is not None and not (search.settled() or deadline.passed):
        fleets = kinds[level](search, search.best)
        if must_save:
            fleets = fleets[fleets @ search.cost < search.best @ search.cost * (1 - EQUAL)]
        level = 0 if search.try_in_turn(_likeliest(search, fleets)) else level + 1


def _of_machines(machines: Machines, coming: int, search: Search, fleet: Ints) -> Ints:
    """Any number of up to two machines go, and any number of so many come. The zones are filled anew."""
    numbers = machines.of(fleet)
    going = _combinations([_some_of(number) for number in numbers], 2)
    most = np.minimum(machines.room, _MOST_OF_ONE if coming == 1 else _MOST_OF_TWO)
    most = np.minimum(most, search.ceiling() // machines.price).astype(np.int64)
    changed = _cheaper(
        numbers - going,
        _combinations([np.arange(1, each + 1) for each in most], coming),
        machines.price,
        machines.cuts,
        search,
    )
    return machines.over_zones(changed)


def _of_all(machines: Machines, search: Search, fleet: Ints) -> Ints:
    """Any machines at all, where that is not too many."""
    numbers = machines.listing(search)
    return fleet[None][:0] if numbers is None else machines.over_zones(numbers)


def _of_nodes(coming: int, search: Search, fleet: Ints) -> Ints:
    """Up to three nodes go, and up to so many come. The others stay in their zones."""
    left = fleet - _few_nodes(np.flatnonzero(fleet), 4 - coming, len(fleet))
    room = search.quotas.room(0 * fleet)
    cuts = np.vstack([search.judge.totals.whole, search.judge.totals.after_zones])
    return _cheaper(
        left[left.min(axis=1) >= 0], _few_nodes(np.flatnonzero(room), coming, len(fleet)), search.price, cuts, search
    )


def _some_of(number: int) -> Ints:
    """Each small number, some larger ones, and all."""
    return np.setdiff1d(np.minimum([1, 2, 3, 4, 5, 6, 9, 12, 18, 27, number], number), [0])


def _combinations(choices: list[Ints], most: int) -> Ints:
    """[rows, len(choices)] with a choice in up to so many columns, which is 1 or 2, and 0 in the others."""
    column = np.repeat(np.arange(len(choices)), list(map(len, choices)))
    single = np.concatenate(choices)[:, None] * (column[:, None] == np.arange(len(choices)))
    rows = [np.zeros(len(choices), np.int64), single]
    if most > 1 and len(column) ** 2 * len(choices) < _MOST_CELLS:
        first, second = np.nonzero(column[:, None] < column)
        rows.append(single[first] + single[second])
    return np.vstack(rows)


def _few_nodes(types: Ints, most: int, width: int) -> Ints:
    """[rows, width] each way to take up to so many nodes of these types, or fewer if that would be too many rows."""
    while math.comb(len(types) + most, most) * width > _MOST_EXCHANGES:
        most -= 1
    taken = np.array(list(combinations_with_replacement([*types, width], most)), np.int64)
    rows: Ints = np.eye(width + 1, width, dtype=np.int64)[taken].sum(axis=1)
    return rows


def _cheaper(left: Ints, coming: Ints, price: Floats, cuts: Floats, search: Search) -> Ints:
    """Each sum of a row of the one and of the other that is below the ceiling, and is worth enough by these cuts."""
    if len(left) * len(coming) > _MOST_EXCHANGES:
        return left[:0]
    total = (left @ price)[:, None] + coming @ price
    base, more = np.nonzero((total < search.ceiling()) & (total >= search.bound * (1 - EQUAL)))
    for of_left, of_coming in zip(cuts @ left.T, cuts @ coming.T):
        enough = of_left[base] + of_coming[more] >= 1 - EQUAL
        base, more = base[enough], more[enough]
    every = math.ceil((len(base) + 1) * len(price) / _MOST_KEPT_CELLS)
    fleets = left[base[::every]] + coming[more[::every]]
    return fleets[distinct_rows(fleets)[0]]


def _likeliest(search: Search, fleets: Ints) -> Ints:
    """The plausible ones. Of too many, those that have the most to spare in each band of prices."""
    fleets = search.untried(fleets[search.judge.plausible(fleets)])
    if len(fleets) <= (most := search.judge.patience // 2):
        return fleets
    price, worth = fleets @ search.price, search.judge.totals.worth(fleets)
    band = ((price - price.min()) / (np.ptp(price) + EQUAL) * _PRICE_BANDS).astype(np.int64)
    order = np.lexsort((-np.log(worth).sum(axis=1), band))
    rank = np.arange(len(order)) - band[order].searchsorted(band[order])
    return fleets[order[np.argsort(rank, kind="stable")[:most]]]
