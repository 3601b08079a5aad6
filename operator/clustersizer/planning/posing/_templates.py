"""Which template each workload's pods are made from, and where a patch can change it."""

from collections.abc import Callable

import numpy as np

from clustersizer.api import PatchTarget
from clustersizer.demand import NOWHERE, PATCHABLE, Ints, WorkloadDemand, usual_target
from clustersizer.planning.posing._encode import Encoding


def kind_of(workload: WorkloadDemand) -> str:
    return workload.id.kind or ("DaemonSet" if workload.per_node else "CronJob" if workload.batch else "Deployment")


def controller_name(workload: WorkloadDemand) -> str:
    """The sizes of one controller's pods are workloads whose names are numbered after a tilde."""
    return workload.id.name.partition("~")[0]


def patch_target(workload: WorkloadDemand) -> PatchTarget:
    if workload.patch_target is not None:
        return workload.patch_target
    if kind_of(workload) == "Job" and workload.rules is None:
        return NOWHERE  # it is gone, or its name stands for many runs
    return usual_target(kind_of(workload), controller_name(workload))


def has_own_template(workload: WorkloadDemand) -> bool:
    """Whether the object of its own kind and name holds a whole pod template, which may be changed."""
    kind = kind_of(workload)
    return kind in PATCHABLE and patch_target(workload) == usual_target(kind, controller_name(workload))


def takes_pool(workload: WorkloadDemand) -> bool:
    return patch_target(workload).placement is not None


def takes_priority(workload: WorkloadDemand) -> bool:
    return patch_target(workload).priority_class_name is not None


def templates(encoding: Encoding, takes_patch: Callable[[WorkloadDemand], bool] = takes_pool) -> Ints:
    """[tasks] the same number for the pods of one template, or -1 where there is none to patch.

    Workloads have one template if they share the place of either their pool or their priority.
    """
    numbers: dict[int, int] = {}
    by_workload = [
        numbers.setdefault(leader, len(numbers)) if takes_patch(workload) else -1
        for workload, leader in zip(encoding.workloads, _leaders(encoding.workloads))
    ]
    return np.array(by_workload, np.int64)[encoding.task_workload]


def _leaders(workloads: list[WorkloadDemand]) -> list[int]:
    """For each workload, the index of one that stands for all those that shared places join it to."""
    joined_to = list(range(len(workloads)))

    def leader(index: int) -> int:
        while joined_to[index] != index:
            index = joined_to[index]
        return index

    first_at: dict[tuple[str | None, ...], int] = {}
    for index, workload in enumerate(workloads):
        target = patch_target(workload)
        for path in filter(None, (target.placement, target.priority_class_name)):
            place = workload.id.namespace or "default", target.api_version, target.kind, target.name, path
            joined_to[leader(index)] = leader(first_at.setdefault(place, index))
    return list(map(leader, range(len(workloads))))
