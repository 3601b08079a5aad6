"""Put a solved problem into the terms of the status."""

import math
from collections import Counter, defaultdict

import numpy as np

from clustersizer.api import DemandSummary, NodePool, PeakWorkload, Recommendation, format_quantity
from clustersizer.demand import Demand
from clustersizer.planning.choosing import dedicated_pools
from clustersizer.planning.explaining._bill import bill
from clustersizer.planning.posing import Encoding, Site, Slot, Solved, load_over_time, money, slot_of
from timepack import Result

_PEAK_WORKLOADS = 10


def cost_and_bound(result: Result) -> tuple[float, float, float]:
    """The cost, the lower bound, and the gap between them in percent: 0 only if there is none."""
    cost, bound = money(result.cost), float(f"{result.lower_bound:.10g}")
    if math.isclose(cost, bound):
        return cost, cost, 0
    return cost, bound, max(0.01, round(100 * (cost / bound - 1), 2)) if bound else 100


def recommendation(
    site: Site, solved: Solved, to_buy: Counter[Slot], limit_of: dict[Slot, str | None]
) -> Recommendation:
    encoding, result = solved.encoding, solved.result
    (problem, row_node), pools = solved.as_run(), []
    row_type, blame = result.node_type[row_node], defaultdict[str | None, float](float)
    for nodes in bill(site, solved.fleet.nodes, to_buy):
        pool = [index for index in np.flatnonzero(result.counts) if encoding.offers[index].slot == slot_of(nodes)]
        offer, count, limit = encoding.offers[pool[0]], nodes.count, limit_of[slot_of(nodes)]
        peak = load_over_time(problem, np.flatnonzero(np.isin(row_type, pool)))[1].max(axis=0)
        utilization = {
            resource: round(100 * (amount / count + offer.daemons.get(resource, 0)) / offer.allocatable[resource])
            for resource, amount in zip(encoding.resources, peak.tolist())
            if offer.allocatable.get(resource)
        }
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
