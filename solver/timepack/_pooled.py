"""The paper's LP over some cells: the nodes of each type pool their capacity, and tasks may be split.

In a large catalogue, few types are worth using. A few hundred steps of multiplicative weights guess
the prices, HiGHS solves over the pairs of task and type that look cheap at those, and pairs are added
until its own prices show that none is missing. The bound is worked out from the prices here, not read
from the solver, so it holds whatever the solver's tolerances are and wherever it was stopped.
"""

from dataclasses import dataclass, replace

import numpy as np

from timepack._arrays import Bools, Floats, Ints, expand
from timepack._clock import Deadline
from timepack._highs import Programme
from timepack._instance import Instance, Quotas
from timepack._jit import kernel, leaf

_ALL_PAIRS = 30_000  # up to here, one LP over all pairs is quicker than several over some
_SIMPLEX_COLUMNS = 1500  # beyond these, the interior-point method is quicker
_MARGIN = 0.03  # a pair looks cheap within this share of the task's lowest bill
_GUESS_STEPS, _GUESS_WORK = 400, 4e8
_LAST_SOFTNESS = 0.01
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
    quota: Ints  # rows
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
    # The quotas that only say "some task needs one of these" are no part of the paper's LP.
    quotas = Quotas._make(part[: None if whole else len(instance.problem.quotas)] for part in instance.quotas)
    return Formulation(programme, count, assign, capacity, quota_rows(programme, count, quotas), unit)


def quota_rows(programme: Programme, count: Ints, quotas: Quotas) -> Ints:
    """Hold the columns of node counts to these quotas."""
    rows = programme.rows(len(quotas.least), lower=quotas.least, upper=quotas.most)
    quota, member = np.nonzero(quotas.members)
    programme.put(rows[quota], count[member], 1.0)
    return rows


@dataclass(frozen=True)
class Pooled:
    bound: float
    counts: Floats  # [types] fractional numbers of nodes
    shares: Floats  # [groups, types] how each group is split
    weights: Floats  # [cells, types] how the cost of a node is spread over its cells
    worth: Floats  # [types] the cost, adjusted by the prices of quotas
    exact: bool


def bills(groups: Groups, price: Floats) -> Floats:
    """[groups, types] what a task pays at these [cells, types] prices for a unit of demand.

    If no node is priced above its cost, no fleet costs less than the tasks' lowest bills.
    """
    table = np.empty(groups.fits.shape)
    _bill(groups.group, groups.place, groups.amount, np.ascontiguousarray(price), table)
    return np.where(groups.fits, table, np.inf)


def guess(instance: Instance, groups: Groups) -> Pooled:
    """A quick answer whose bound is valid, and usually within 1% of the LP's."""
    share, cost = per_node(instance, groups), instance.model.cost
    even = np.full(share.shape, 1 / len(share))
    weights, _, shares, load = ascend(groups, share, even, cost, np.zeros(0), _GUESS_STEPS, 0.2)
    bound = float(bills(groups, weights * share * cost).min(axis=1) @ groups.size)
    return Pooled(bound, load.max(axis=0), shares, weights, cost, exact=False)


def ascend(
    groups: Groups, share: Floats, weights: Floats, worth: Floats, counts: Floats, steps: int, softness: float
) -> tuple[Floats, Floats, Floats, Floats]:
    """Tasks lean to their cheapest types, and each type moves its price to its fullest cells.

    Given `counts`, a type's worth also rises while it is fuller than the others. Returns the weights,
    the worth, the shares and the [cells, types] load in nodes, averaged over the last steps.
    """
    affordable = _GUESS_WORK / ((len(groups.amount) + 8 * len(groups.size)) * share.shape[1]) / _GUESS_STEPS
    steps = max(12, int(steps * min(1, affordable)))
    tasks = (groups.group, groups.place, groups.amount, groups.size.astype(np.float64), groups.fits)
    return _ascend(*tasks, np.ascontiguousarray(share), weights.copy(order="C"), worth.copy(), counts, steps, softness)


def solve_pooled(instance: Instance, groups: Groups, deadline: Deadline) -> Pooled:
    """Solve to optimality, or return the best that is known at the deadline."""
    best, share = guess(instance, groups), per_node(instance, groups)
    weights, bound, table = best.weights, best.bound, bills(groups, best.weights * share * instance.model.cost)
    everything = table.size <= _ALL_PAIRS or bool(instance.problem.quotas)
    pairs = groups.fits & ((table <= (1 + _MARGIN) * table.min(axis=1, keepdims=True)) | everything)
    while not (best.exact or deadline.passed):
        lp = formulate(instance, groups, pairs)
        solution = lp.programme.solve(deadline, solver="ipm" if lp.programme.width > _SIMPLEX_COLUMNS else "simplex")
        if solution.infeasible:
            return replace(best, bound=np.inf, exact=True)
        if not solution.optimal or solution.values is None or solution.duals is None:
            break
        counts = np.maximum(solution.values[lp.count], 0)
        prices = np.where(lp.capacity >= 0, np.maximum(-solution.duals[lp.capacity], 0), 0).T
        priced = np.where(prices.any(axis=0), prices / np.maximum(prices.sum(axis=0), 1e-300), weights)
        worth, fixed = _quota_terms(instance, solution.duals[lp.quota] * lp.unit)
        old, table = bills(groups, weights * share * worth), bills(groups, priced * share * worth)
        due = np.where(pairs, table, np.inf).min(axis=1, keepdims=True) * (1 - _TOLERANCE)
        # The solver's prices for an unused type are arbitrary. The guessed ones may already keep tasks off it.
        settled = (old >= due).all(axis=0) & (counts == 0)
        weights, table = np.where(settled, weights, priced), np.where(settled, old, table)
        bound = max(bound, float(table.min(axis=1) @ groups.size) + fixed)
        shares = np.where(pairs, np.maximum(solution.values[lp.assign], 0), 0) / groups.size[:, None]
        best = Pooled(bound, counts, shares, weights, worth, exact=not (table < due).any())
        pairs = pairs | ((table < due * (1 + _MARGIN / 2)) & (table < due).any(axis=0))
    return best


def _quota_terms(instance: Instance, duals: Floats) -> tuple[Floats, float]:
    """What a node of each type is worth once the quotas are priced, and what those add to the bound."""
    members, least, most = (part[: len(duals)] for part in instance.quotas)
    duals = np.where(np.isfinite(most), duals, np.maximum(duals, 0))
    return np.maximum(instance.model.cost - duals @ members, 0), float(duals @ np.where(duals < 0, most, least))


@leaf
def _bill(group: Ints, place: Ints, amount: Floats, price: Floats, table: Floats) -> None:
    table[:] = 0
    for entry in range(len(group)):
        row, prices = table[group[entry]], price[place[entry]]
        for node_type in range(len(row)):
            row[node_type] += amount[entry] * prices[node_type]


@kernel
def _ascend(
    group: Ints,
    place: Ints,
    amount: Floats,
    size: Floats,
    fits: Bools,
    share: Floats,
    weights: Floats,
    worth: Floats,
    counts: Floats,
    steps: int,
    first_softness: float,
) -> tuple[Floats, Floats, Floats, Floats]:
    cells, types = share.shape
    price, load, taken, used = np.empty(share.shape), np.empty(share.shape), np.empty(fits.shape), np.empty(types)
    mean_weights, mean_shares, mean_load = np.zeros(share.shape), np.zeros(fits.shape), np.zeros(share.shape)
    mean_worth, averaged = np.zeros(types), steps // 4
    for step in range(steps):
        softness = first_softness * (_LAST_SOFTNESS / first_softness) ** min(1.0, step / (steps - averaged))
        kept = 1 / averaged if step >= steps - averaged else 0.0
        for cell in range(cells):
            for t in range(types):
                price[cell, t] = weights[cell, t] * share[cell, t] * worth[t]
        _bill(group, place, amount, price, taken)
        for g in range(len(size)):
            lowest, total = 1e300, 0.0
            for t in range(types):
                lowest = min(lowest, taken[g, t]) if fits[g, t] else lowest
            steepness = 1 / (16 * softness * lowest + 1e-200)
            for t in range(types):
                # A power falls as an exponential does at first, yet leaves dear types a trace of demand to price.
                lean = 1 / (1 + min(1e9, (taken[g, t] - lowest) * steepness)) if fits[g, t] else 0.0
                for _ in range(4):
                    lean *= lean
                taken[g, t] = lean
                total += lean
            for t in range(types):
                mean_shares[g, t] += taken[g, t] * (kept / total)
                taken[g, t] *= size[g] / total
        _bill(place, group, amount, taken, load)
        for t in range(types):
            fullest, total, used[t] = 1e-300, 0.0, 0.0
            for cell in range(cells):
                load[cell, t] *= share[cell, t]
                fullest = max(fullest, load[cell, t])
                used[t] += load[cell, t] * weights[cell, t]
            for cell in range(cells):
                weights[cell, t] = weights[cell, t] * np.exp(20 * softness * (load[cell, t] / fullest - 1)) + 1e-6
                total += weights[cell, t]
            for cell in range(cells):
                weights[cell, t] /= total
                mean_weights[cell, t] += kept * weights[cell, t]
                mean_load[cell, t] += kept * load[cell, t]
        demanded, offered = 0.0, 0.0
        for t in range(len(counts)):
            demanded, offered = demanded + used[t] * worth[t], offered + counts[t] * worth[t]
        for t in range(types):
            if len(counts):
                worth[t] *= np.exp(softness * min(1.0, used[t] / counts[t] * offered / demanded - 1))
            mean_worth[t] += kept * worth[t]
    return mean_weights, mean_worth, mean_shares, mean_load
