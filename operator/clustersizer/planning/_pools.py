"""Dedicated pools: which workloads may be given one, and the solver's pools as offers of their own."""

from dataclasses import replace

import numpy as np

import timepack
from clustersizer.api import GROUP, DedicatedPool
from clustersizer.demand import Ints, WorkloadDemand
from clustersizer.planning._constraints import Constraints
from clustersizer.planning._encode import Encoding

POOL_KEY = f"{GROUP}/pool"
#: The kinds whose pod template a patch can reach.
PATCHABLE = {
    **dict.fromkeys(("Deployment", "StatefulSet", "ReplicaSet", "DaemonSet"), "apps/v1"),
    "ReplicationController": "v1",
    "CronJob": "batch/v1",
    "Rollout": "argoproj.io/v1alpha1",
    "DeploymentConfig": "apps.openshift.io/v1",
}


def kind_of(workload: WorkloadDemand) -> str:
    return workload.id.kind or ("DaemonSet" if workload.per_node else "CronJob" if workload.batch else "Deployment")


def controller_name(workload: WorkloadDemand) -> str:
    """The sizes of one controller's pods are workloads whose names are numbered after a tilde."""
    return workload.id.name.partition("~")[0]


def templates(encoding: Encoding) -> Ints:
    """[tasks] the same number for the pods of one template, or -1 where there is none to patch."""
    numbers: dict[tuple[str, str, str], int] = {}
    by_workload = [
        numbers.setdefault((workload.id.namespace, workload.id.kind, controller_name(workload)), len(numbers))
        if kind_of(workload) in PATCHABLE
        else -1
        for workload in encoding.workloads
    ]
    return np.array(by_workload, np.int64)[encoding.task_workload]


def with_pools(
    workloads: list[WorkloadDemand], encoding: Encoding, result: timepack.Result
) -> tuple[Constraints, timepack.Result]:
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
    return Constraints(workloads, offers, replace(encoding.constraints.settings, pool_of=pool_of)), replace(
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
