"""Would a fleet sized on the earlier history have held its last period?"""

from collections import defaultdict

import numpy as np

import timepack
from clustersizer.api import Backtest
from clustersizer.demand import Bools, Holdout, Ints
from clustersizer.planning.choosing._sizer import NoFleetError, Sizer
from clustersizer.planning.posing import Encoding, as_pods, asking, highest_load, money, requests_of, scheduler_of
from timepack import Result
from timepack.model import Deadline
from timepack.scheduling import as_used


def backtest(sizer: Sizer, holdout: Holdout, deadline: Deadline) -> Backtest | None:
    """None if the earlier history alone has no answer, or none in time."""
    name, earlier, last = sizer.terms.scheduler, holdout.earlier, holdout.last_period
    sizer = sizer.of(earlier.workloads, earlier.axis)
    if (settings := sizer.constraints.settings).request_share:
        sizer = sizer.sharing(settings.caution)
    try:
        sized = sizer.solve(name, deadline, must_answer=False)
    except NoFleetError:
        return None
    result, slot_edges = sized.result, holdout.slot_edges
    as_planned = asking(last.workloads, requests_of(earlier.workloads, sizer.constraints.settings.request_share))
    replayed = sizer.encode(
        last.workloads if name == "Pinned" else as_pods(as_planned, sizer.terms.batch_wait, last.axis)
    )
    problem = replayed.problem
    edges = np.union1d(slot_edges, np.clip(np.concatenate([problem.start, problem.end]), slot_edges[0], slot_edges[-1]))
    if name == "Pinned":
        short = _short_when_pinned(sized.encoding, result, replayed, edges, earlier.axis.length - last.axis.length)
    else:
        short = _short_when_scheduled(replayed, scheduler_of(replayed, name), result, edges)
    missed = np.logical_or.reduceat(short, np.searchsorted(edges, slot_edges[:-1]))[holdout.observed]
    return Backtest(
        nodes=len(result.node_type),
        cost=money(result.cost),
        slots=len(missed),
        missed_slots=int(missed.sum()),
        missed_percent=round(100 * float(missed.mean()), 1),
    )


def _short_when_scheduled(replayed: Encoding, scheduler: timepack.Scheduler, result: Result, edges: Ints) -> Bools:
    """Between which edges a pod is Pending, or a node's pods use more than it has."""
    problem = replayed.problem
    task_node = timepack.replay(problem, result.counts, scheduler).task_node
    began, ended = (
        np.searchsorted(np.sort(times[task_node < 0]), edges[:-1], "right") for times in (problem.start, problem.end)
    )
    short: Bools = began > ended
    if scheduler.use is not None and scheduler.spare is not None:
        used = as_used(problem, scheduler)
        for node, room in enumerate((problem.capacity + scheduler.spare)[result.node_type]):
            short |= (highest_load(used, np.flatnonzero(task_node[used.task] == node), edges) > room).any(axis=1)
    return short


def _short_when_pinned(sized: Encoding, result: Result, replayed: Encoding, edges: Ints, shift: int) -> Bools:
    """Between which edges a node is overloaded or a pod has none.

    A replica that the plan knows goes where the plan put it a period earlier, which is `shift` later on the plan's
    axis. Any other pod takes the first node with room.
    """
    planned = defaultdict(list)
    for task, rows in enumerate(sized.rows_by_task()):
        if sized.workloads[sized.task_workload[task]].one_off:
            continue
        for start, end in zip(sized.problem.start[rows], sized.problem.end[rows]):
            planned[sized.replica(task)].append((start, end, result.task_node[task]))

    problem = replayed.problem
    first, last = np.searchsorted(edges, problem.start), np.minimum(np.searchsorted(edges, problem.end), len(edges) - 1)
    free = np.repeat(problem.capacity[result.node_type, None], len(edges) - 1, axis=1)
    short, strangers = np.zeros(len(edges) - 1, bool), []
    for task, rows in enumerate(replayed.rows_by_task()):
        begin = max(problem.start[rows[0]] + shift, 0)
        node = next((node for start, end, node in planned[replayed.replica(task)] if start <= begin < end), None)
        if node is None:
            strangers.append((task, rows))
        for row in rows if node is not None else ():
            free[node, first[row] : last[row]] -= problem.demand[row]
    for task, rows in strangers:
        room = np.ones(len(free), bool) if problem.allowed is None else problem.allowed[task, result.node_type]
        for row in rows:
            room &= (free[:, first[row] : last[row]] >= problem.demand[row]).all(axis=(1, 2))
        for row in rows:
            if room.any():
                free[room.argmax(), first[row] : last[row]] -= problem.demand[row]
            else:
                short[first[row] : last[row]] = True
    short |= (free < 0).any(axis=(0, 2))
    return short
