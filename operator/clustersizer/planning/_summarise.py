"""Put a solved problem into the terms of the status."""

import math
from collections import Counter
from collections.abc import Callable

import numpy as np

import timepack
from clustersizer.api import PlanSpec
from clustersizer.api._conditions import format_cost
from clustersizer.api._quantity import Amounts, format_quantity
from clustersizer.api._status import DemandSummary, NodePool, Recommendation
from clustersizer.demand._model import Bools, CurrentNode, Demand, Ints, Progress
from clustersizer.planning._encode import Encoding
from clustersizer.planning._offers import capacity_of
from timepack import Problem, Result

# The kernel and firmware keep some of a machine's memory from the kubelet.
_VISIBLE_MEMORY = 0.88


def money(cost: float) -> float:
    """A cost without the noise of adding binary fractions."""
    return float(f"{cost:.12g}")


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
        progress(f"{stage}: {best}", min(1.0, found.seconds / seconds))

    progress(stage, None)
    return report


def load_over_time(problem: Problem, rows: Bools | slice = slice(None)) -> tuple[Ints, Ints]:
    """The times at which the demand of these rows changes, and [times, resources] the total from each on."""
    times, moment = np.unique(np.concatenate([[0], problem.start[rows], problem.end[rows]]), return_inverse=True)
    change = np.zeros((len(times), problem.demand.shape[1]), np.int64)
    np.add.at(change, moment[1:], np.concatenate([problem.demand[rows], -problem.demand[rows]]))
    return times, np.cumsum(change, axis=0)


def recommendation(encoding: Encoding, result: Result) -> Recommendation:
    problem, pools = encoding.problem, []
    row_type = result.node_type[result.task_node[problem.task]]
    for index in np.flatnonzero(result.counts):
        offer, count = encoding.offers[index], int(result.counts[index])
        peak = load_over_time(problem, row_type == index)[1].max(axis=0).tolist()
        utilization = {
            resource: round(100 * (amount / count + offer.daemons.get(resource, 0)) / offer.allocatable[resource])
            for resource, amount in zip(encoding.resources, peak)
            if offer.allocatable.get(resource)
        }
        pools.append(
            NodePool(
                node_type=offer.node_type.name,
                count=count,
                to_buy=count,
                cost=money(count * offer.cost),
                peak_utilization_percent=utilization,
            )
        )
    cost, bound, gap = cost_and_bound(result)
    return Recommendation(node_pools=pools, nodes=len(result.node_type), cost=cost, lower_bound=bound, gap_percent=gap)


def demand_summary(demand: Demand, encoding: Encoding) -> DemandSummary:
    peak = load_over_time(encoding.problem)[1].max(axis=0).tolist()
    return DemandSummary(
        workloads=len(demand.workloads),
        tasks=encoding.problem.task_count,
        peak={resource: format_quantity(resource, amount) for resource, amount in zip(encoding.resources, peak)},
        coverage_percent=None if demand.coverage is None else math.floor(1000 * demand.coverage) / 10,
    )


def current_types(spec: PlanSpec, nodes: list[CurrentNode]) -> tuple[Counter[int], list[str]]:
    """How many of today's nodes are of each node type, and the names of those that match none."""
    capacities = [capacity_of(node_type) for node_type in spec.node_types]
    extended = {resource for capacity in capacities for resource in capacity if "/" in resource}

    def matches(node: CurrentNode, own: Amounts) -> bool:
        memory = node.capacity.get("memory", 0)
        return _VISIBLE_MEMORY * own.get("memory", 0) <= memory <= 1.02 * own.get("memory", math.inf) and all(
            own.get(resource, 0) == node.capacity.get(resource, 0) for resource in ("cpu", *extended)
        )

    names = {node_type.name: index for index, node_type in enumerate(spec.node_types)}
    counts, unmatched = Counter[int](), []
    for node in nodes:
        if node.instance_type in names:
            counts[names[node.instance_type]] += 1
        elif alike := [index for index, own in enumerate(capacities) if matches(node, own)]:
            counts[min(alike, key=lambda index: spec.node_types[index].cost)] += 1
        else:
            unmatched.append(node.name)
    return counts, unmatched
