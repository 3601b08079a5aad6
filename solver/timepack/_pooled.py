"""The paper's LP over some cells: the nodes of each type pool their capacity, and tasks may be split.

In a large catalogue, few types are worth using. A few hundred steps of multiplicative weights guess
the prices, HiGHS solves over the pairs of task and type that look cheap at those, and pairs are added
until its own prices show that none is missing. The bound is worked out from the prices here, not read
from the solver, so it holds whatever the solver's tolerances are and wherever it was stopped.
"""

from dataclasses import dataclass

import numpy as np

from timepack._arrays import Bools, Floats, Ints, expand
from timepack._clock import Deadline
from timepack._highs import Programme
from timepack._instance import Instance
from timepack._jit import kernel, leaf

_ALL_PAIRS = 30_000  # up to here, one LP over all pairs is quicker than several over some
_SIMPLEX_COLUMNS = 1500  # beyond these, the interior-point method is quicker
_MARGIN = 0.03  # a pair looks cheap within this share of the task's lowest bill
_GUESS_STEPS, _GUESS_WORK = 400, 4e8
_TOLERANCE = 1e-7


@dataclass(frozen=True)
class Groups:
    """The tasks as some cells see them: those with the same demand there, and the same types, merged."""

    cells: Ints
    of_task: Ints  # -1 for a task that touches none of the cells
    size: Ints
    fits: Bools  # [groups, types]
    # The demand of one task of each group, as a sparse table. `place` indexes `cells`.
    group: Ints
    place: Ints
    amount: Floats


def merge_tasks(instance: Instance, cells: Ints) -> Groups:
    model = instance.model
    lo, hi = np.searchsorted(cells, model.lo), np.searchsorted(cells, model.hi)
    # Tasks are told apart by a random linear hash of their demand in the cells, modulo 2**64.
    random = np.random.default_rng(0)
    prefix = random.integers(2**64, size=len(cells) + 1, dtype=np.uint64)
    amounts, amount_id = np.unique(model.amount, return_inverse=True)
    amount_key = random.integers(2**64, size=len(amounts), dtype=np.uint64) | np.uint64(1)
    type_key = random.integers(2**64, size=instance.types, dtype=np.uint64)
    key = (model.fits * type_key).sum(axis=1)[model.kind]
    np.add.at(key, instance.run_task, (prefix[hi] - prefix[lo]) * amount_key[amount_id])
    seen = np.unique(instance.run_task[hi > lo])
    _, first, inverse, size = np.unique(key[seen], return_index=True, return_inverse=True, return_counts=True)
    of_task = np.full(instance.tasks, -1)
    of_task[seen] = inverse
    leaders = seen[first]
    group, run = expand(model.ptr[leaders], model.ptr[leaders + 1])
    entry, place = expand(lo[run], hi[run])
    fits = model.fits[model.kind[leaders]]
    return Groups(cells, of_task, size, fits, group[entry], place, model.amount[run[entry]])


@dataclass(frozen=True)
class Formulation:
    programme: Programme
    count: Ints  # [types] columns
    assign: Ints  # [groups, types] columns: how many of the group's tasks use the type; -1 if none may
    capacity: Ints  # [types, cells] rows
    unit: float  # costs are divided by this


def per_node(instance: Instance, groups: Groups) -> Floats:
    """[cells, types] the share of a node that one unit of demand is."""
    return np.ascontiguousarray(1 / np.maximum(instance.model.capacity[:, instance.cell_dim[groups.cells]], 1).T)


def formulate(instance: Instance, groups: Groups, pairs: Bools, *, whole: bool = False) -> Formulation:
    cost, share = instance.model.cost, per_node(instance, groups)
    unit = float(cost[cost > 0].min()) if cost.any() else 1.0
    programme = Programme()
    count = programme.columns(instance.types, cost=cost / unit, whole=whole)
    assign = np.full(pairs.shape, -1)
    assign[pairs] = programme.columns(int(pairs.sum()))
    served = programme.rows(len(groups.size), lower=groups.size, upper=groups.size)
    programme.put(served[np.nonzero(pairs)[0]], assign[pairs], 1.0)
    capacity = np.full((instance.types, len(groups.cells)), -1)
    for node_type in np.flatnonzero(pairs.any(axis=0)):
        capacity[node_type] = programme.rows(len(groups.cells), upper=0.0)
        programme.put(capacity[node_type], count[node_type], -1.0)
        usable = pairs[groups.group, node_type]
        place, column = groups.place[usable], assign[groups.group[usable], node_type]
        programme.put(capacity[node_type, place], column, groups.amount[usable] * share[place, node_type])
    return Formulation(programme, count, assign, capacity, unit)


@dataclass(frozen=True)
class Pooled:
    bound: float
    counts: Floats  # [types] fractional numbers of nodes
    shares: Floats  # [groups, types] how each group is split
    weights: Floats  # [cells, types] how the cost of a node is spread over its cells
    exact: bool


def bills(instance: Instance, groups: Groups, weights: Floats) -> Floats:
    """[groups, types] what a task pays for its share of a node. No fleet costs less than the lowest bills."""
    table = np.empty(groups.fits.shape)
    _bill(groups.group, groups.place, groups.amount, weights * per_node(instance, groups) * instance.model.cost, table)
    return np.where(groups.fits, table, np.inf)


def guess(instance: Instance, groups: Groups) -> Pooled:
    """A quick answer whose bound is valid, and usually within 1% of the LP's."""
    steps = int(np.clip(_GUESS_WORK / ((len(groups.amount) + 8 * len(groups.size)) * instance.types), 20, _GUESS_STEPS))
    entries = (groups.group, groups.place, groups.amount)
    share, size = per_node(instance, groups), groups.size.astype(np.float64)
    weights, shares, load = _ascend(*entries, size, groups.fits, share, instance.model.cost, steps)
    bound = float(bills(instance, groups, weights).min(axis=1) @ groups.size)
    return Pooled(bound, load.max(axis=0), shares, weights, exact=False)


def solve_pooled(instance: Instance, groups: Groups, deadline: Deadline) -> Pooled:
    """Solve to optimality, or return the best that is known at the deadline."""
    best = guess(instance, groups)
    weights, bound, table = best.weights, best.bound, bills(instance, groups, best.weights)
    pairs = groups.fits & ((table <= (1 + _MARGIN) * table.min(axis=1, keepdims=True)) | (table.size <= _ALL_PAIRS))
    while not (best.exact or deadline.passed):
        lp = formulate(instance, groups, pairs)
        solution = lp.programme.solve(
            deadline.left, solver="ipm" if lp.programme.width > _SIMPLEX_COLUMNS else "simplex"
        )
        if not solution.optimal or solution.values is None or solution.duals is None:
            break
        counts = np.maximum(solution.values[lp.count], 0)
        prices = np.where(lp.capacity >= 0, np.maximum(-solution.duals[lp.capacity], 0), 0).T
        priced = np.where(prices.any(axis=0), prices / np.maximum(prices.sum(axis=0), 1e-300), weights)
        old, table = table, bills(instance, groups, priced)
        due = np.where(pairs, table, np.inf).min(axis=1, keepdims=True) * (1 - _TOLERANCE)
        # The solver's prices for an unused type are arbitrary. The guessed ones may already keep tasks off it.
        settled = (old >= due).all(axis=0) & (counts == 0)
        weights, table = np.where(settled, weights, priced), np.where(settled, old, table)
        bound = max(bound, float(table.min(axis=1) @ groups.size))
        shares = np.where(pairs, np.maximum(solution.values[lp.assign], 0), 0) / groups.size[:, None]
        best = Pooled(bound, counts, shares, weights, exact=not (table < due).any())
        pairs = pairs | ((table < due * (1 + _MARGIN / 2)) & (table < due).any(axis=0))
    return best


@leaf
def _bill(group: Ints, place: Ints, amount: Floats, price: Floats, table: Floats) -> None:
    table[:] = 0
    for entry in range(len(group)):
        row, prices = table[group[entry]], price[place[entry]]
        for node_type in range(len(row)):
            row[node_type] += amount[entry] * prices[node_type]


@kernel
def _ascend(
    group: Ints, place: Ints, amount: Floats, size: Floats, fits: Bools, share: Floats, cost: Floats, steps: int
) -> tuple[Floats, Floats, Floats]:
    """Tasks lean to their cheapest types, and each type moves its price to its fullest cells.

    Returns the weights, the shares and the [cells, types] load in nodes, averaged over the last steps.
    """
    cells, types = share.shape
    weights, price, load = np.full(share.shape, 1 / cells), np.empty(share.shape), np.empty(share.shape)
    taken = np.empty(fits.shape)
    mean_weights, mean_shares, mean_load = np.zeros(share.shape), np.zeros(fits.shape), np.zeros(share.shape)
    averaged = steps // 4
    for step in range(steps):
        softness = 0.2 * 0.05 ** min(1.0, step / (steps - averaged))
        kept = 1 / averaged if step >= steps - averaged else 0.0
        for cell in range(cells):
            for t in range(types):
                price[cell, t] = weights[cell, t] * share[cell, t] * cost[t]
        _bill(group, place, amount, price, taken)
        for g in range(len(size)):
            lowest, total = np.inf, 0.0
            for t in range(types):
                lowest = min(lowest, taken[g, t]) if fits[g, t] else lowest
            for t in range(types):
                # A power falls as an exponential does at first, yet leaves dear types a trace of demand to price.
                lean = (
                    1 / (1 + min(1e9, (taken[g, t] - lowest) / (16 * softness * lowest + 1e-300)))
                    if fits[g, t]
                    else 0.0
                )
                taken[g, t] = lean**16
                total += taken[g, t]
            for t in range(types):
                mean_shares[g, t] += kept * taken[g, t] / total
                taken[g, t] *= size[g] / total
        _bill(place, group, amount, taken, load)
        for t in range(types):
            fullest, total = 1e-300, 0.0
            for cell in range(cells):
                load[cell, t] *= share[cell, t]
                fullest = max(fullest, load[cell, t])
            for cell in range(cells):
                weights[cell, t] = weights[cell, t] * np.exp(20 * softness * (load[cell, t] / fullest - 1)) + 1e-6
                total += weights[cell, t]
            for cell in range(cells):
                weights[cell, t] /= total
                mean_weights[cell, t] += kept * weights[cell, t]
                mean_load[cell, t] += kept * load[cell, t]
    return mean_weights, mean_shares, mean_load
