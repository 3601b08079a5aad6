"""What the history's pods must request for a plan to hold."""

import numpy as np

from clustersizer.api import Amounts, format_quantity
from clustersizer.demand import WorkloadDemand
from clustersizer.output._sheets import to_csv

MEBIBYTE = 2**20
RESOURCES = ("cpu", "memory")


def pod_request(workload: WorkloadDemand, *, pinned: bool) -> Amounts:
    """Not rounded: more would not be what the plan tested, and less could be below the pod's peak.

    Pinned pods share a node's room over time, so their peaks would not pass the kubelet's admission together.
    """
    if not pinned or workload.per_node:
        request = workload.template_request()
        return {name: request[name] for name in RESOURCES}
    lives = [life for life in workload.lives if not life.never_ran] or workload.lives
    least = np.min([life.amount.min(axis=0) for life in lives], axis=0)
    return {name: int(least[workload.resources.index(name)]) for name in RESOURCES}


def assumed_requests(workloads: list[WorkloadDemand], *, pinned: bool) -> str:
    """What each pod of the history's workloads must request for the plan to hold, and the most that it uses."""

    def row(workload: WorkloadDemand) -> list[str]:
        peak = workload.peak()
        peak["memory"] = -(-peak["memory"] // MEBIBYTE) * MEBIBYTE
        cells = [workload.id.namespace, workload.id.kind, workload.id.name]
        for amounts in (pod_request(workload, pinned=pinned), peak):
            cells += [format_quantity(name, amounts[name]) for name in RESOURCES]
        return cells

    header = ["namespace", "kind", "name", "cpu", "memory", "peakCpu", "peakMemory"]
    return to_csv(header, (row(workload) for workload in workloads if workload.observed))
