"""Put a solved problem into the terms of the status."""

import math
from collections import Counter, defaultdict
from collections.abc import Callable

import numpy as np

import timepack
from clustersizer.api import (
    Amounts,
    Availability,
    DemandSummary,
    NodePool,
    NodeType,
    PeakWorkload,
    Recommendation,
    format_cost,
    format_quantity,
)
from clustersizer.demand import CurrentNode, Demand, Ints, Progress
from clustersizer.planning._bill import bill, money
from clustersizer.planning._encode import Encoding
from clustersizer.planning._limited_by import Limits
from clustersizer.planning._pools import dedicated_pools
from clustersizer.planning._reserved import capacity_of
from clustersizer.planning._sizer import Solved
from timepack import Problem, Result

# The kernel and firmware keep some of a machine's memory from the kubelet.
_VISIBLE_MEMORY = 0.88
_ROUNDED_MEMORY = 1.02  # and a node type's may have been rounded down
_PEAK_WORKLOADS = 10


def cost_and_bound(result: Result) -> tuple[float, float, float]:
    """The cost, the lower bound, and the gap between them in percent: 0 only if there is none."""
    cost, bound = money(result.cost), float(f"{result.lower_bound:.10g}")
    if math.isclose(cost, bound):
        return cost, cost, 0
    return cost, bound, max(0.01, round(100 * (cost / bound - 1), 2)) if bound else 100


def reporter(progress: Progress, stage: str, seconds: float) -> Callable[[timepack.Progress], None]:
    """Pass the solver's findings on as progress."""

    def report(found: timepack.Progress) -> None:
        best = f"cost {format_cost(found.cost)}, bound {format_cost(found.lower_bound)}"
        progress(f"{stage}: {best}", min(1.0, found.seconds / max(seconds, 1e-3)))

    progress(stage, None)
    return report


def load_over_time(problem: Problem, rows: Ints | slice = slice(None)) -> tuple[Ints, Ints]:
    """The times at which the demand of these rows changes, and [times, resources] the total from each on."""
    times, moment = np.unique(np.concatenate([[0], problem.start[rows], problem.end[rows]]), return_inverse=True)
    change = np.zeros((len(times), problem.demand.shape[1]), np.int64)
    np.add.at(change, moment[1:], np.concatenate([problem.demand[rows], -problem.demand[rows]]))
    return times, np.cumsum(change, axis=0)


def recommendation(availability: Availability, solved: Solved) -> Recommendation:
    encoding, result = solved.encoding, solved.result
    (problem, row_node), pools = solved.as_run(), []
    row_type = result.node_type[row_node]
    limits, blame = Limits(availability, solved, load_over_time(problem)[1].max(axis=0)), defaultdict[str, float](float)
    for nodes, pool in bill(result.counts, encoding.offers):
        offer, count = encoding.offers[pool[0]], nodes.count
        peak = load_over_time(problem, np.flatnonzero(np.isin(row_type, pool)))[1].max(axis=0)
        utilization = {
            resource: round(100 * (amount / count + offer.daemons.get(resource, 0)) / offer.allocatable[resource])
            for resource, amount in zip(encoding.resources, peak.tolist())
            if offer.allocatable.get(resource)
        }
        limit = limits.of(pool, encoding.resources[(peak / np.maximum(problem.capacity[pool[0]], 1)).argmax()])
        blame[limit] += count * (offer.node_type.cost + 1e-9)
        pools.append(NodePool(**dict(nodes), peak_utilization_percent=utilization, limited_by=limit))
    cost, bound, gap = cost_and_bound(result)
    return Recommendation(
        node_pools=pools,
        nodes=len(result.node_type),
        cost=cost,
        lower_bound=bound,
        gap_percent=gap,
        limited_by=max(blame, key=blame.__getitem__, default=None),
        dedicated_pools=dedicated_pools(encoding.constraints) or None,
    )


def demand_summary(demand: Demand, encoding: Encoding, limited_by: str | None) -> DemandSummary:
    problem, (times, load) = encoding.problem, load_over_time(encoding.problem)
    summary = DemandSummary(
        workloads=len(demand.workloads),
        tasks=problem.task_count,
        peak={
            name: format_quantity(name, amount) for name, amount in zip(encoding.resources, load.max(axis=0).tolist())
        },
        coverage_percent=None if demand.coverage is None else math.floor(1000 * demand.coverage) / 10,
    )
    resource = limited_by if limited_by in encoding.resources else "cpu"
    column = encoding.resources.index(resource)
    time = int(times[load[:, column].argmax()])
    rows = np.flatnonzero((problem.start <= time) & (time < problem.end))
    owner = encoding.task_workload[problem.task[rows]]
    pods, amounts = np.bincount(owner), np.bincount(owner, problem.demand[rows, column])
    summary.peak_resource, summary.peak_at = resource, demand.axis.describe(time)
    summary.peak_workloads = [
        PeakWorkload(
            name=str(encoding.workloads[index].id),
            pods=int(pods[index]),
            amount=format_quantity(resource, int(amounts[index])),
            share_percent=round(100 * amounts[index] / amounts.sum(), 1),
        )
        for index in np.argsort(-amounts, kind="stable")[:_PEAK_WORKLOADS]
        if amounts[index]
    ]
    return summary


def current_types(node_types: list[NodeType], nodes: list[CurrentNode]) -> tuple[Counter[int], list[str]]:
    """How many of today's nodes are of each node type, and the names of those that match none."""
    capacities = [capacity_of(node_type) for node_type in node_types]
    extended = {resource for capacity in capacities for resource in capacity if "/" in resource}

    def matches(node: CurrentNode, capacity: Amounts) -> bool:
        memory = node.capacity.get("memory", 0)
        return _VISIBLE_MEMORY * capacity.get("memory", 0) <= memory <= _ROUNDED_MEMORY * capacity.get(
            "memory", math.inf
        ) and all(capacity.get(resource, 0) == node.capacity.get(resource, 0) for resource in ("cpu", *extended))

    names = {node_type.name: index for index, node_type in enumerate(node_types)}
    counts, unmatched = Counter[int](), []
    for node in nodes:
        if node.instance_type in names:
            counts[names[node.instance_type]] += 1
        elif alike := [index for index, capacity in enumerate(capacities) if matches(node, capacity)]:
            counts[min(alike, key=lambda index: node_types[index].cost)] += 1
        else:
            unmatched.append(node.name)
    return counts, unmatched
