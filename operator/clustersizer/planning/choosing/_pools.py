"""Dedicated pools: the solver's pools as offers of their own."""

from dataclasses import replace

import numpy as np

import timepack
from clustersizer.api import GROUP, DedicatedPool
from clustersizer.planning.posing import Constraints, Encoding

POOL_KEY = f"{GROUP}/pool"


def with_pools(encoding: Encoding, result: timepack.Result) -> tuple[Constraints, timepack.Result]:
    """Each pool gets copies of the offers of the node types that it uses. The result is renumbered for those."""
    assert result.pools is not None
    names = [None, *(f"pool-{number}" for number in range(1, result.pools.task_pool.max() + 1))]
    nodes = list(zip(result.node_type.tolist(), result.pools.node_pool.tolist()))
    used = {
        (encoding.offers[index].node_type.name, encoding.offers[index].control_plane, pool) for index, pool in nodes
    }
    copies = [
        (index, pool)
        for index, offer in enumerate(encoding.offers)
        for pool in range(len(names))
        if pool == 0 or (offer.node_type.name, offer.control_plane, pool) in used
    ]
    number = {copy: place for place, copy in enumerate(copies)}
    node_type = np.array([number[node] for node in nodes])
    order = np.argsort(node_type, kind="stable")
    pairs = np.unique(np.column_stack([encoding.task_workload, result.pools.task_pool]), axis=0)
    pool_of = {encoding.workloads[workload].id: name for workload, pool in pairs if (name := names[pool])}
    offers = [replace(encoding.offers[index], pool=names[pool]) for index, pool in copies]
    placement = result.placement.on_nodes(np.argsort(order))
    return encoding.constraints.with_pools(offers, pool_of), replace(
        result,
        node_type=node_type[order],
        task_node=placement.task_node,
        stays=placement.stays,
        counts=np.bincount(node_type, minlength=len(copies)),
        pools=None,
    )


def dedicated_pools(constraints: Constraints) -> list[DedicatedPool]:
    return [
        DedicatedPool(
            name=name,
            label=f"{POOL_KEY}={name}",
            taint=f"{POOL_KEY}={name}:NoSchedule",
            workloads=[str(workload) for workload, pool in constraints.pool_of.items() if pool == name],
        )
        for name in sorted(set(constraints.pool_of.values()), key=lambda name: (len(name), name))
    ]
