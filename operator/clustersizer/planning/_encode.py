"""Write demand and offers as a timepack problem: one task for each life of a pod."""

from dataclasses import dataclass, replace

import numpy as np

from clustersizer.demand._model import Ints, Life, WorkloadDemand, WorkloadId
from clustersizer.planning._offers import Offer
from timepack import Problem


@dataclass(frozen=True, eq=False)
class Encoding:
    problem: Problem
    resources: list[str]
    offers: list[Offer]
    workloads: list[WorkloadDemand]
    task_workload: Ints
    task_replica: Ints

    def replica(self, task: int) -> tuple[WorkloadId, int]:
        return self.workloads[self.task_workload[task]].id, int(self.task_replica[task])

    def rows_by_task(self) -> list[range]:
        firsts = np.searchsorted(self.problem.task, np.arange(self.problem.task_count + 1)).tolist()
        return list(map(range, firsts, firsts[1:]))


def encode(workloads: list[WorkloadDemand], offers: list[Offer], resources: list[str]) -> Encoding:
    """`resources` ends with "pods", of which each task takes one."""
    lives = [(index, life) for index, workload in enumerate(workloads) for life in workload.lives]
    copies = np.array([len(life.replicas) for _, life in lives], np.int64)
    steps = np.array([len(life.start) for _, life in lives], np.int64)
    demand = np.zeros((int(steps.sum()), len(resources)), np.int64)
    demand[:, -1], filled = 1, 0
    for workload in workloads:
        own = np.concatenate([life.amount for life in workload.lives])
        for column, resource in enumerate(workload.resources):
            if resource in resources:
                demand[filled : filled + len(own), resources.index(resource)] = own[:, column]
        filled += len(own)

    task_life, copy = _repeat(copies)
    row_task, step = _repeat(steps[task_life])
    row = (np.cumsum(steps) - steps)[task_life[row_task]] + step
    usable = np.array([[offer.usable.get(resource, 0) for resource in resources] for offer in offers], np.int64)
    usable[(usable < 0).any(axis=1)] = 0
    none = np.zeros(0, np.int64)
    problem = Problem(
        capacity=usable,
        cost=np.array([offer.cost for offer in offers]),
        task=row_task,
        start=np.concatenate([none, *(life.start for _, life in lives)])[row],
        end=np.concatenate([none, *(life.end for _, life in lives)])[row],
        demand=demand[row],
    )
    task_workload = np.array([index for index, _ in lives], np.int64)[task_life]
    task_replica = np.array([life.replicas.start for _, life in lives], np.int64)[task_life] + copy
    return Encoding(problem, resources, offers, workloads, task_workload, task_replica)


def _repeat(counts: Ints) -> tuple[Ints, Ints]:
    """Each index as often as its count says, and a running number within each."""
    index = np.repeat(np.arange(len(counts)), counts)
    return index, np.arange(len(index)) - (np.cumsum(counts) - counts)[index]


def always_on(workload: WorkloadDemand) -> WorkloadDemand:
    """Each replica at its peak, all the time. A nightly job counts once, not once a night."""
    peaks: dict[range, Ints] = {}
    for life in workload.lives:
        peaks[life.replicas] = np.maximum(peaks.get(life.replicas, 0), life.amount.max(axis=0))
    lives = [Life(replicas, np.array([0]), np.array([1]), peak[None]) for replicas, peak in peaks.items()]
    return replace(workload, lives=lives)
