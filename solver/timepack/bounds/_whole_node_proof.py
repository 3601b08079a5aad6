"""A bound with whole node counts, raised until it meets a packing.

The master programme is the paper's LP with whole counts, plus what is known about tasks too large to
share a node. Its cheapest fleet is a lower bound. On a small problem that fleet is then examined: it
is either packed, which ends the matter, or ruled out by a cut, and the master is asked again.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from timepack.bounds._highs import SMALL_MIP, Programme
from timepack.bounds._pattern_cuts import Patterns
from timepack.bounds._pooled_lp import Formulation, formulate
from timepack.bounds._relaxation import Relaxation
from timepack.bounds._task_groups import Groups, merge_tasks
from timepack.model import Deadline, Floats, Instance, Ints, Packing, expand

_MASTER_PAIRS, _MASTER_COEFFICIENTS = 12_000, 50_000  # beyond these, branching takes a core and gains little
# Up to these, a proposed fleet is packed or ruled out. Larger problems only get the first bound.
_SMALL_GROUPS, _SMALL_TASKS, _SMALL_CELLS = 120, 1000, 600
_PLACEMENT_COLUMNS = 6000
_LARGE_TASK_CELLS = 16
_MASTER_BRANCHES, _PLACEMENT_BRANCHES = 3000, 20_000
_MOST_FLEETS = 200
_PACKING_WORK = 30_000_000  # before the far slower placement MIP is asked


@dataclass(frozen=True)
class Finding:
    bound: float  # infinite if no fleet holds the tasks
    packing: Packing | None = None


#: Tries to pack a fleet within so much work.
Attempt = Callable[[Ints, int], Packing | None]


def prove(
    instance: Instance, relaxation: Relaxation, cuts: Floats, attempt: Attempt, deadline: Deadline
) -> Iterator[Finding]:
    """Ever higher bounds. The caller stops asking once one meets its own best packing."""
    coefficients = len(relaxation.groups.amount) * instance.types
    if relaxation.groups.fits.size > _MASTER_PAIRS or coefficients > _MASTER_COEFFICIENTS:
        return
    master = formulate(instance, relaxation.groups, relaxation.groups.fits, whole=True)
    _count_large_tasks(instance, relaxation, master)
    _add_cuts(master, cuts)
    small = instance.tasks <= _SMALL_TASKS and instance.cells <= _SMALL_CELLS
    groups = merge_tasks(instance, np.arange(instance.cells)) if small else None
    patterns = Patterns(instance, groups) if groups and len(groups.size) <= _SMALL_GROUPS else None
    for _ in range(_MOST_FLEETS):
        solution = master.programme.solve(
            deadline, mip_max_nodes=_MASTER_BRANCHES, mip_pscost_minreliable=0, **SMALL_MIP
        )
        if not solution.optimal or solution.values is None:
            yield Finding(np.inf if solution.infeasible else solution.bound * master.unit)
            return
        counts = np.rint(solution.values[master.count]).astype(np.int64)
        bound = float(counts @ instance.model.cost)
        yield Finding(bound)
        packing = attempt(counts, _PACKING_WORK // 10) if small else None
        if packing is None and groups and patterns:
            if (worth := patterns.cut(counts, deadline)) is not None and worth @ counts < 1 - 1e-5:
                _add_cuts(master, worth[None])
                continue
            packing = attempt(counts, _PACKING_WORK)
            if packing is None:
                packing, impossible = _place(instance, groups, counts, deadline)
                if impossible:
                    _rule_out(master, counts)
                    continue
        yield Finding(bound, packing)
        return


def _add_cuts(master: Formulation, worth: Floats) -> None:
    """By each row of [cuts, types], the fleet must be worth 1."""
    master.programme.put(master.programme.rows(len(worth), lower=1 - 1e-7)[:, None], master.count, worth)


def _count_large_tasks(instance: Instance, relaxation: Relaxation, master: Formulation) -> None:
    """At most k tasks that each take more than 1/(k+1) of a node share it (Fekete and Schepers's functions)."""
    groups, programme = relaxation.groups, master.programme
    for node_type in range(instance.types):
        for place in np.argsort(-relaxation.pooled.weights[:, node_type], kind="stable")[:_LARGE_TASK_CELLS]:
            entries = np.flatnonzero((groups.place == place) & groups.fits[groups.group, node_type])
            amount = groups.amount[entries].astype(np.int64)
            room = max(1, int(instance.model.capacity[node_type, instance.cell_dim[groups.cells[place]]]))
            for k in (1, 2, 3):
                parts, rest = np.divmod(amount * (k + 1), room)
                share = np.where(rest == 0, amount / room, parts / k)
                if (share > amount / room).any():
                    row = programme.rows(1, upper=0.0)
                    programme.put(row, master.assign[groups.group[entries[share > 0]], node_type], share[share > 0])
                    programme.put(row, master.count[node_type], -1.0)


def _rule_out(master: Formulation, counts: Ints) -> None:
    """A fleet that holds the tasks has more nodes than this one of at least one type."""
    programme = master.programme
    more, rows = programme.columns(len(counts), upper=1.0, whole=True), programme.rows(len(counts), lower=0.0)
    programme.put(rows, master.count, 1.0)
    programme.put(rows, more, -(counts + 1.0))
    programme.put(programme.rows(1, lower=1.0), more, 1.0)


def _place(instance: Instance, groups: Groups, counts: Ints, deadline: Deadline) -> tuple[Packing | None, bool]:
    """The placement MIP on one fleet. Returns a packing, or whether it is proven that there is none."""
    node_type, rank = expand(counts * 0, counts)
    room = np.maximum(instance.model.capacity[node_type][:, instance.cell_dim], 1)
    # Nodes of a type are alike, so number them by their largest tasks: the kth largest is on one of the first k.
    bulk = np.bincount(groups.group, groups.amount / room.max(axis=0)[groups.place], len(groups.size))
    order, ahead = np.argsort(-bulk, kind="stable"), np.empty_like(groups.size)
    ahead[order] = np.cumsum(groups.size[order])
    group, node = np.nonzero(groups.fits[:, node_type] & (rank < ahead[:, None]))
    if len(group) > _PLACEMENT_COLUMNS:
        return None, False
    programme = Programme()
    taken = programme.columns(len(group), upper=groups.size[group], whole=True)
    programme.put(programme.rows(len(groups.size), lower=groups.size, upper=groups.size)[group], taken, 1.0)
    rows = programme.rows(room.size, upper=1.0).reshape(room.shape)
    column, entry = expand(np.searchsorted(groups.group, group), np.searchsorted(groups.group, group + 1))
    cell = node[column], groups.place[entry]
    programme.put(rows[cell], taken[column], groups.amount[entry] / room[cell])
    solution = programme.solve(deadline, mip_max_nodes=_PLACEMENT_BRANCHES, mip_feasibility_tolerance=1e-9)
    if not solution.optimal or solution.values is None:
        return None, solution.infeasible
    task_node = instance.model.fits[:, node_type].argmax(axis=1)[instance.model.kind]  # for those that need no room
    seen = np.flatnonzero(groups.of_task >= 0)
    task_node[seen[np.argsort(groups.of_task[seen], kind="stable")]] = np.repeat(
        node, np.rint(solution.values[taken]).astype(int)
    )
    packing = Packing(node_type, task_node)
    # HiGHS may overfill a node by its tolerance.
    return (packing if (instance.peaks(packing) <= instance.model.capacity[node_type]).all() else None), False
