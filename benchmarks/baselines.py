"""Other ways to size a fleet. Those named after a product are reimplementations, not the product."""

import multiprocessing
import resource
from contextlib import suppress
from multiprocessing.connection import Connection
from typing import NamedTuple

import numba
import numpy as np

import timepack
from timepack.bounds import Programme
from timepack.model import Bools, Deadline, Floats, Ints, Model, expand, prepare

_MIP_MEMORY = 4 * 2**30
_MIP_COEFFICIENTS = 30_000_000


def peak_of_sums(problem: timepack.Problem) -> Ints | None:
    """Harness-style: the cheapest single type whose summed capacity covers the busiest moment. Nothing is packed."""
    _, moment = np.unique(np.concatenate([problem.start, problem.end]), return_inverse=True)
    peak = np.array([np.cumsum(np.bincount(moment, np.append(own, -own))).max() for own in problem.demand.T])
    needed = np.ceil(peak / np.maximum(problem.capacity, 1)).max(axis=1)
    cost = np.where((problem.capacity >= problem.peak.max(axis=0)).all(axis=1), needed * problem.cost, np.inf)
    return None if np.isinf(cost.min()) else np.where(np.arange(len(cost)) == cost.argmin(), needed, 0).astype(np.int64)


def karpenter(problem: timepack.Problem) -> Ints:
    """Karpenter-style provisioning of all pods in one batch, for demand that varies over time.

    Unlike Karpenter, it is told when each pod runs, and never consolidates. benchmarks.karpenter runs the real one.
    """
    instance = prepare(problem)
    order = np.lexsort((instance.arrival, *-problem.peak[:, 1::-1].T))
    task_node, possible = _claims(instance.model, order)
    node_type = np.where(possible, problem.cost, np.inf).argmin(axis=1)
    timepack.check(problem, node_type, task_node)
    return np.bincount(node_type, minlength=instance.types)


@numba.njit(nogil=True)
def _claims(model: Model, order: Ints) -> tuple[Ints, Bools]:
    """Each pod joins the claim with fewest pods for which some type still holds them all. Price plays no part."""
    types, dimensions = model.capacity.shape
    loads, possible, pods = [np.zeros(model.offset[-1])], [np.ones(types, np.bool_)], [0]
    queue, task_node, peak = [0], np.empty(len(order), np.int64), np.empty(dimensions)
    for task in order:
        for place, claim in enumerate(queue):  # noqa: B007 - the last one is always empty
            peak[:] = 0
            for run in range(model.ptr[task], model.ptr[task + 1]):
                highest = loads[claim][model.lo[run] : model.hi[run]].max() + model.amount[run]
                peak[model.dim[run]] = max(peak[model.dim[run]], highest)
            left = possible[claim] & model.fits[model.kind[task]]
            for dimension in range(dimensions):
                left &= peak[dimension] <= model.capacity[:, dimension]
            if left.any():
                break
        if pods[claim] == 0:
            loads.append(np.zeros(model.offset[-1]))
            possible.append(np.ones(types, np.bool_))
            pods.append(0)
            queue.append(claim + 1)
        for run in range(model.ptr[task], model.ptr[task + 1]):
            loads[claim][model.lo[run] : model.hi[run]] += model.amount[run]
        task_node[task], possible[claim] = claim, left
        pods[claim] += 1
        queue.pop(place)
        place = 0
        while pods[queue[place]] and pods[queue[place]] <= pods[claim]:
            place += 1
        queue.insert(place, claim)
    table = np.empty((len(pods) - 1, types), np.bool_)
    for claim in range(len(table)):
        table[claim] = possible[claim]
    return task_node, table


class MipAnswer(NamedTuple):
    cost: float | None  # None if it found no packing
    optimal: bool = False
    too_large: bool = False


def placement_mip(problem: timepack.Problem, ceiling: float, seconds: float) -> MipAnswer:
    """A binary for each task and node, over as many nodes of each type as `ceiling` buys.

    It runs in a process of its own, since HiGHS can overrun both the time and the memory.
    """
    instance = prepare(problem)
    most = np.minimum(np.floor(ceiling / problem.cost + 1e-9), instance.tasks).astype(np.int64)
    if int((instance.model.hi - instance.model.lo).sum()) * int(most.sum()) > _MIP_COEFFICIENTS:
        return MipAnswer(None, too_large=True)
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload([__name__])
    receiver, sender = context.Pipe(duplex=False)
    process = context.Process(target=_solve_mip, args=(problem, most, seconds, sender))
    process.start()
    sender.close()
    try:
        return receiver.recv() if receiver.poll(seconds + 3) else MipAnswer(None)
    except EOFError:
        return MipAnswer(None, too_large=True)
    finally:
        process.kill()
        process.join()


def _solve_mip(problem: timepack.Problem, most: Ints, seconds: float, answers: Connection) -> None:
    resource.setrlimit(resource.RLIMIT_AS, (_MIP_MEMORY, _MIP_MEMORY))
    with suppress(MemoryError):
        answers.send(_mip(problem, most, Deadline(seconds)))


def _mip(problem: timepack.Problem, most: Ints, deadline: Deadline) -> MipAnswer:
    instance, programme = prepare(problem), Programme()
    model, (node_type, rank) = instance.model, expand(most * 0, most)
    bought = programme.columns(len(node_type), cost=model.cost[node_type], upper=1, whole=True)
    fits = model.fits[model.kind][:, node_type]
    placed = programme.columns(fits.size, upper=fits.ravel(), whole=True).reshape(fits.shape)
    programme.put(programme.rows(instance.tasks, lower=1, upper=1)[:, None], placed, 1.0)
    room: Floats = np.maximum(model.capacity[node_type][:, instance.cell_dim].T, 1)
    rows = programme.rows(room.size, upper=0).reshape(room.shape)
    run, cell = expand(model.lo, model.hi)
    programme.put(rows[cell], placed[instance.run_task[run]], model.amount[run, None] / room[cell])
    programme.put(rows, bought, -1.0)
    later = np.flatnonzero(rank)  # nodes of a type are bought in order
    programme.put(programme.rows(len(later), upper=0)[:, None], np.column_stack([later, later - 1]), [1.0, -1.0])
    solution = programme.solve(deadline, mip_rel_gap=0.0)
    if solution.values is None:
        return MipAnswer(None)
    return MipAnswer(float(np.rint(solution.values[bought]) @ model.cost[node_type]), solution.optimal)
