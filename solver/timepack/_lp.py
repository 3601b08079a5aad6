"""The paper's linear programme, solved with few rows.

The full LP has a row for every type and cell. This one starts from the busiest cells, merges the
tasks that those cells cannot tell apart, and adds the cells that its solution overloads. Any subset
of cells gives a valid bound. The bound is worked out from the dual prices here, not read from the
solver, so it holds whatever the solver's tolerances are and wherever it was stopped.
"""

from dataclasses import dataclass

import numpy as np

from timepack._arrays import Bools, Floats, Ints, expand
from timepack._clock import Deadline
from timepack._highs import Programme
from timepack._instance import Instance, Model, charge, clear
from timepack._jit import kernel

_FIRST_CELLS = 8  # for each dimension
_NEW_CELLS = 24  # for each round
_WHOLE_LP = 20_000  # coefficients up to which every cell is taken at once
_STALLED_ROUNDS = 2  # rounds in a row that may leave the bound where it was
_TOLERANCE = 1e-6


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


@dataclass(frozen=True)
class Relaxation:
    bound: float
    counts: Floats  # [types] fractional numbers of nodes
    mapping: Ints  # [tasks] the rounded type of each task
    groups: Groups
    prices: Floats  # [types, len(groups.cells)] the worth of a whole node's capacity in each cell


def relax(instance: Instance, deadline: Deadline) -> Relaxation | None:
    """Solve the LP. Returns None if the deadline leaves no time for the first round."""
    cells = _first_cells(instance)
    best, stalled = None, 0
    while not deadline.passed:
        groups = merge_tasks(instance, cells)
        solved = _solve_round(instance, groups, deadline)
        if solved is None:
            break
        bound, counts, shares, prices = solved
        mapping, need = _round(instance, groups, counts, shares)
        stalled = stalled + 1 if best and bound <= best.bound * (1 + _TOLERANCE) else 0
        best = Relaxation(max(bound, best.bound if best else 0.0), counts, mapping, groups, prices)
        overload = instance.model.cost @ np.maximum(need - counts[:, None], 0)
        overload[cells] = 0
        worst = _peaks(overload, _NEW_CELLS)
        worst = worst[overload[worst] > _TOLERANCE * bound]
        if len(worst) == 0 or stalled >= _STALLED_ROUNDS:
            break
        cells = np.union1d(cells, worst)
    return best


def _first_cells(instance: Instance) -> Ints:
    model = instance.model
    if int((model.hi - model.lo).sum()) * instance.types <= _WHOLE_LP:
        return np.arange(instance.cells)
    load = instance.load(np.ones(instance.tasks))
    spans = zip(model.offset[:-1].tolist(), model.offset[1:].tolist())
    return np.sort(np.concatenate([lo + _peaks(load[lo:hi], _FIRST_CELLS) for lo, hi in spans]))


def _peaks(values: Floats, count: int) -> Ints:
    """The places of `count` high values: half the very highest, half the tops of separate stretches."""
    order = np.argsort(-values, kind="stable")
    _, tops = np.unique(order * (4 * count) // max(len(values), 1), return_index=True)
    ranks = np.union1d(np.sort(tops)[: count // 2], np.arange(min(count // 2, len(values))))
    return order[np.union1d(ranks, np.setdiff1d(np.arange(len(values)), ranks)[: count - len(ranks)])]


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


def node_shares(instance: Instance, groups: Groups, node_type: int) -> Floats:
    """The entries of the demand table as shares of one node."""
    capacity = instance.model.capacity[node_type, instance.cell_dim[groups.cells]]
    shares: Floats = groups.amount / np.maximum(capacity, 1)[groups.place]
    return shares


def formulate(instance: Instance, groups: Groups, *, whole: bool = False) -> Formulation:
    cost = instance.model.cost
    unit = float(cost[cost > 0].min()) if cost.any() else 1.0
    programme = Programme()
    count = programme.columns(instance.types, cost=cost / unit, whole=whole)
    assign = np.full(groups.fits.shape, -1)
    assign[groups.fits] = programme.columns(int(groups.fits.sum()))
    served = programme.rows(len(groups.size), lower=groups.size, upper=groups.size)
    programme.put(served[np.nonzero(groups.fits)[0]], assign[groups.fits], 1.0)
    capacity = programme.rows(instance.types * len(groups.cells), upper=0.0).reshape(instance.types, -1)
    programme.put(capacity, count[:, None], -1.0)
    for node_type in range(instance.types):
        usable = groups.fits[groups.group, node_type]
        programme.put(
            capacity[node_type, groups.place[usable]],
            assign[groups.group[usable], node_type],
            node_shares(instance, groups, node_type)[usable],
        )
    return Formulation(programme, count, assign, capacity, unit)


def _solve_round(instance: Instance, groups: Groups, deadline: Deadline) -> tuple[float, Floats, Floats, Floats] | None:
    if len(groups.cells) == 0:
        return None
    lp = formulate(instance, groups)
    solution = lp.programme.solve(deadline.left, solver="ipm" if lp.programme.width > 2000 else "simplex")
    if not solution.optimal or solution.values is None or solution.duals is None:
        return None
    prices = np.maximum(-solution.duals[lp.capacity], 0) * lp.unit
    shares = np.where(groups.fits, np.maximum(solution.values[lp.assign], 0), 0) / groups.size[:, None]
    return _dual_bound(instance, groups, prices), np.maximum(solution.values[lp.count], 0), shares, prices


def _dual_bound(instance: Instance, groups: Groups, prices: Floats) -> float:
    """If no node's capacity is priced above its cost, no fleet costs less than its tasks' cheapest bills."""
    cheapest = np.full(len(groups.size), np.inf)
    for node_type, cost in enumerate(instance.model.cost):
        worth = prices[node_type].sum()
        price = prices[node_type] * (cost / worth if worth > 0 else 0.0)
        entries = node_shares(instance, groups, node_type) * price[groups.place]
        bill = np.bincount(groups.group, entries, len(cheapest))
        cheapest = np.minimum(cheapest, np.where(groups.fits[:, node_type], bill, np.inf))
    return float(cheapest @ groups.size)


def _round(instance: Instance, groups: Groups, counts: Floats, shares: Floats) -> tuple[Ints, Floats]:
    """Give every task a type. Also returns [types, cells] the nodes that the unrounded solution needs."""
    model = instance.model
    seen = groups.of_task >= 0
    mapping = np.full(instance.tasks, -1)
    length = np.bincount(instance.run_task, model.hi - model.lo, instance.tasks)
    order = np.argsort(-length, kind="stable")
    _deal(order[seen[order]], groups.of_task, shares, mapping)
    load = np.zeros((instance.types, instance.cells))
    for node_type in np.flatnonzero(shares.any(axis=0)):
        load[node_type] = instance.load(np.where(seen, shares[groups.of_task, node_type], 0))
    preference = np.argsort(instance.penalty(average=False), axis=1, kind="stable")
    _fill_pools(model, order[~seen[order]], preference, counts, load, mapping)
    return mapping, load / np.maximum(model.capacity[:, instance.cell_dim], 1)


@kernel
def _deal(order: Ints, of_task: Ints, shares: Floats, mapping: Ints) -> None:
    """Deal each group's tasks out in the LP's proportions. A task on its own gets its largest share."""
    owed = np.zeros(shares.shape)
    for task in order:
        group, best = of_task[task], -1
        for node_type in range(shares.shape[1]):
            owed[group, node_type] += shares[group, node_type]
            if shares[group, node_type] > 0 and (best < 0 or owed[group, node_type] > owed[group, best]):
                best = node_type
        owed[group, best] -= 1
        mapping[task] = best


@kernel
def _fill_pools(model: Model, order: Ints, preference: Ints, counts: Floats, load: Floats, mapping: Ints) -> None:
    """Send each task that the LP did not see to the type whose pooled capacity it strains least."""
    full = np.empty(load.shape)
    for node_type in range(len(counts)):
        clear(model, full, node_type, node_type)
    for task in order:
        best, least = -1, np.inf
        for node_type in preference[model.kind[task]]:
            if not model.fits[model.kind[task], node_type]:
                break
            need = 0.0
            for run in range(model.ptr[task], model.ptr[task + 1]):
                for cell in range(model.lo[run], model.hi[run]):
                    need = max(need, (load[node_type, cell] + model.amount[run]) / full[node_type, cell])
            extra = max(0.0, need - counts[node_type]) * model.cost[node_type]
            if extra < least:
                best, least = node_type, extra
            if extra == 0:
                break
        mapping[task] = best
        charge(model, load, best, task, -1.0)
