"""Cuts from the configuration LP, which knows that a node holds whole tasks.

Put any prices on the tasks. No node of a type can hold more than the dearest set that fits it, so a
fleet whose nodes' best sets add up to less than all tasks cannot hold them. Column generation finds
the prices that are hardest on a given fleet.
"""

import numpy as np

from timepack._arrays import Floats, Ints
from timepack._clock import Deadline
from timepack._highs import Programme
from timepack._instance import Instance
from timepack._jit import inline, kernel
from timepack._pooled import Groups

_BRANCHES = 300_000  # for one knapsack
_ROUNDS = 150  # for one fleet
_KEPT = 6  # patterns from one knapsack
_MARGIN = 1e-7
_TIE = 1e-10  # prices that differ by less count as equal


class Patterns:
    def __init__(self, instance: Instance, groups: Groups) -> None:
        """`groups` must cover every cell."""
        self._groups = groups
        self._demand = np.zeros((len(groups.size), instance.cells))
        self._demand[groups.group, groups.place] = groups.amount
        self._room = np.ascontiguousarray(instance.model.capacity[:, instance.cell_dim])
        self._known: dict[bytes, tuple[int, Ints]] = {}

    def remember(self, node_type: int, pattern: Ints) -> bool:
        key = node_type.to_bytes(4) + pattern.tobytes()
        return self._known.setdefault(key, (node_type, pattern))[1] is pattern

    def cut(self, counts: Ints | Floats, deadline: Deadline) -> Floats | None:
        """A worth for each type such that a fleet needs a total of 1, and this one has less; or None."""
        groups, best, shortest = self._groups, None, 1 - _MARGIN
        for _ in range(_ROUNDS):
            priced = self._prices(counts, deadline)
            if priced is None:
                break
            price, paid = priced
            worth, fresh = np.zeros(len(counts)), False
            for node_type in range(len(counts)):
                most = np.where(groups.fits[:, node_type] & (price > 0), groups.size, 0)
                _drop_dominated(self._demand, self._room[node_type], price, most)
                floor = paid[node_type] * (1 + _MARGIN) + 1e-12
                worth[node_type], found = _knapsack(self._demand, self._room[node_type], price, most, floor)
                fresh |= sum(self.remember(node_type, pattern) for pattern in found) > 0
            worth *= (1 + _TIE * len(price)) / (price @ groups.size)
            if worth @ counts < shortest:
                best, shortest = worth, float(worth @ counts)
            if not fresh or (best is not None and shortest < 1.002 * (paid @ counts) / (price @ groups.size)):
                break
        return best

    def _prices(self, counts: Ints | Floats, deadline: Deadline) -> tuple[Floats, Floats] | None:
        """Of tasks and of nodes, when the fleet serves as many copies of the demand as it can. None if one or more."""
        size = self._groups.size
        for group, fits in enumerate(self._groups.fits):
            for node_type in np.flatnonzero(fits & (counts > 0))[:1].tolist():
                self.remember(node_type, (np.arange(len(size)) == group).astype(np.int64))
        types, patterns = map(np.array, zip(*self._known.values()))
        programme = Programme()
        copies, used = programme.columns(1, cost=-1.0), programme.columns(len(types))
        # A sliver of each absent type gives it a price too, so the cut also speaks of other fleets.
        served, nodes = programme.rows(len(size), lower=0.0), programme.rows(len(counts), upper=counts + 1e-5)
        pattern, member = np.nonzero(patterns)
        programme.put(served, copies, -size)
        programme.put(served[member], used[pattern], patterns[pattern, member])
        programme.put(nodes[types], used, 1.0)
        solution = programme.solve(deadline, solver="simplex", presolve="off", simplex_strategy=4)
        if not solution.optimal or solution.values is None or solution.duals is None or solution.values[0] >= 1:
            return None
        return np.maximum(solution.duals[served], 0), np.maximum(-solution.duals[nodes], 0)


@kernel
def _drop_dominated(demand: Floats, room: Floats, price: Floats, most: Ints) -> None:
    """Leave out a task if copies of a plentiful one earn as much in its room. Such ties would swamp the knapsack."""
    tasks = len(price)
    for small in range(tasks):
        if most[small] == 0 or most[small] < _copies(demand[small], room):
            continue
        for large in range(tasks):
            if large != small and price[small] * _copies(demand[small], demand[large]) >= price[large] * (1 - _TIE):
                most[large] = 0


@inline
def _copies(demand: Floats, room: Floats) -> float:
    copies = np.inf
    for cell in range(len(room)):
        if demand[cell] > 0:
            copies = min(copies, room[cell] // demand[cell])
    return copies


@kernel
def _surrogate(demand: Floats, room: Floats, price: Floats, most: Ints) -> tuple[Floats, Ints]:
    """One size for each task, as a share of a node, by the mix of cells that bounds the knapsack best.

    Also returns the tasks in order of price per size.
    """
    tasks, cells = demand.shape
    mix, used, size, best = np.full(cells, 1 / cells), np.empty(cells), np.empty(tasks), np.empty(tasks)
    order: Ints = np.arange(tasks)
    best_order, lowest = np.arange(tasks), np.inf
    for step in range(60):
        for task in range(tasks):
            size[task] = 1e-18
            for cell in range(cells):
                size[task] += demand[task, cell] * mix[cell] / max(room[cell], 1)
        for place in range(1, tasks):  # nearly sorted already
            moved = int(order[place])
            while place and price[moved] * size[order[place - 1]] > price[order[place - 1]] * size[moved]:
                order[place] = order[place - 1]
                place -= 1
            order[place] = moved
        left, value = 1.0, 0.0
        used[:] = 0
        for task in order:
            taken = min(most[task], left / size[task])
            left, value = max(0.0, left - taken * size[task]), value + taken * price[task]
            for cell in range(cells):
                used[cell] += taken * demand[task, cell] / max(room[cell], 1)
        if value < lowest:
            lowest = value
            for task in range(tasks):
                best[task], best_order[task] = size[task], order[task]
        total = 0.0
        for cell in range(cells):
            mix[cell] *= np.exp(min(used[cell] - 1, 1.0) * 2 / np.sqrt(1 + step))
            total += mix[cell]
        for cell in range(cells):
            mix[cell] /= total
    return best, best_order


@kernel
def _knapsack(demand: Floats, room: Floats, price: Floats, most: Ints, floor: float) -> tuple[float, Ints]:
    """An upper bound on the price of what one node holds, exact if the search ends, and sets dearer than `floor`."""
    size, order = _surrogate(demand, room, price, most)
    tasks, cells = demand.shape
    deepest = most.sum() + 1
    # At each depth: the tasks that may still be added, and which of them is next.
    open_, length, next_ = (
        np.empty((deepest, tasks), np.int64),
        np.zeros(deepest, np.int64),
        np.zeros(deepest, np.int64),
    )
    free, value, left = np.empty((deepest, cells)), np.zeros(deepest), np.ones(deepest)
    taken, found, count = np.zeros(tasks, np.int64), np.zeros((_KEPT, tasks), np.int64), 0
    for cell in range(cells):
        free[0, cell] = room[cell]
    for task in order:
        if most[task]:
            open_[0, length[0]] = task
            length[0] += 1
    best, depth, branches, ceiling = floor, 0, 0, floor
    while depth >= 0:
        bound, space = value[depth], left[depth] + 1e-12
        for place in range(next_[depth], length[depth]):
            task = open_[depth, place]
            part = min(most[task] - taken[task], space / size[task])
            bound, space = bound + part * price[task], space - part * size[task]
            if space <= 0:
                break
        if bound <= best or branches > (_BRANCHES // 20 if count else _BRANCHES):
            ceiling = max(ceiling, bound)
            depth -= 1
            if depth >= 0:
                taken[open_[depth, next_[depth]]] -= 1
                next_[depth] += 1
            continue
        branches += 1
        task, child = open_[depth, next_[depth]], depth + 1
        taken[task] += 1
        value[child], left[child], length[child], next_[child] = (
            value[depth] + price[task],
            left[depth] - size[task],
            0,
            0,
        )
        for cell in range(cells):
            free[child, cell] = free[depth, cell] - demand[task, cell]
        for place in range(next_[depth], length[depth]):
            other, short = open_[depth, place], 0
            for cell in range(cells):
                short += demand[other, cell] > free[child, cell]
            if short == 0 and taken[other] < most[other]:
                open_[child, length[child]] = other
                length[child] += 1
        if value[child] > best:
            best = value[child]
            if length[child] == 0 or count == 0:
                count += 1
            for other in range(tasks):
                found[(count - 1) % _KEPT, other] = taken[other]
        depth = child
    return max(best, ceiling), found[: min(count, _KEPT)]
