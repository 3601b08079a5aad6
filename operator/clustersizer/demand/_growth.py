"""Demand as it will be: more pods for what scales out and for virtual machines, and larger pods for the rest."""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from fnmatch import fnmatchcase
from fractions import Fraction

import numpy as np

from clustersizer.api import Growth, counts_bytes
from clustersizer.demand._model import (
    VIRTUAL_MACHINES,
    Claim,
    Floats,
    Ints,
    Life,
    WorkloadDemand,
    WorkloadId,
    total_demand,
)

#: How many times today's demand a workload has.
Factor = Callable[[WorkloadId], float]
_STATEFUL = ("StatefulSet", *VIRTUAL_MACHINES)
_ZONE = "topology.kubernetes.io/zone"
_NOISE = 9  # decimals beyond which a product is not told from a whole number


def rate_of(growth: Growth, default: float, workload: WorkloadId) -> float:
    """In percent a year."""
    namespace, name = workload.namespace or "default", workload.name.partition("~")[0]
    for override in sorted(growth.overrides, key=lambda override: override.workload is None):
        named = any(fnmatchcase(text, override.workload or "*") for text in (name, f"{namespace}/{name}"))
        if named and fnmatchcase(namespace, override.namespace or "*"):
            return override.percent_per_year
    return default


def grown(
    workloads: list[WorkloadDemand], claims: Sequence[Claim], factor: Factor, *, larger_machines: bool = False
) -> tuple[list[WorkloadDemand], list[Claim]]:
    """DaemonSets stay as they are, since they grow with the nodes. A new virtual machine has volumes of its own."""
    if all(factor(workload.id) == 1 for workload in workloads):
        return workloads, grown_claims(claims, factor)
    stored = Counter[WorkloadId]()
    for claim in claims:
        stored[claim.owner] += claim.size * claim.count
    times, totals = total_demand(workloads, ["cpu"])
    busiest = int(times[totals.argmax()])
    result, scaling_out = {workload.id: workload for workload in workloads}, defaultdict(list)
    for workload in workloads:
        if workload.per_node or factor(workload.id) == 1:
            continue
        is_multiplied = workload.id.kind in VIRTUAL_MACHINES and not (larger_machines or _is_one_to_a_zone(workload))
        if is_multiplied or _scales_out(workload, has_volumes=workload.id in stored):
            scaling_out[is_multiplied, workload.batch, _is_at_its_most(workload, busiest)].append(workload)
        else:
            result[workload.id] = _larger(workload, factor(workload.id))
    more_machines: dict[WorkloadId, Fraction] = {}
    for (are_machines, *_), alike in scaling_out.items():  # what peaks at another time makes up for nothing
        for workload, replicas in zip(alike, _rounded_replicas(alike, factor, stored if are_machines else {})):
            result[workload.id] = _with_replicas(workload, replicas)
            more_machines |= {workload.id: Fraction(replicas, workload.replicas)} if are_machines else {}
    of_machines = (claim for claim in claims if claim.owner in more_machines)
    more = [replace(claim, count=math.ceil(claim.count * more_machines[claim.owner])) for claim in of_machines]
    larger = grown_claims([claim for claim in claims if claim.owner not in more_machines], factor)
    return list(result.values()), larger + more


def grown_claims(claims: Sequence[Claim], factor: Factor) -> list[Claim]:
    return [replace(claim, size=math.ceil(round(claim.size * factor(claim.owner), 3))) for claim in claims]


def _is_at_its_most(workload: WorkloadDemand, time: int) -> bool:
    replicas = workload.replicas
    last_lane = (life for life in workload.lives if life.replicas.stop == replicas)
    return any(start <= time < end for life in last_lane for start, end in zip(life.start.tolist(), life.end.tolist()))


def _scales_out(workload: WorkloadDemand, *, has_volumes: bool) -> bool:
    """A device cannot be made larger, and a job that ran once stands for more of its like."""
    if workload.one_off or any("/" in name and amount for name, amount in workload.peak().items()):
        return True
    has_quorum = workload.min_available is not None and not workload.id.kind
    stateful = has_volumes or has_quorum or workload.id.kind in _STATEFUL
    return workload.replicas > 1 and not (stateful or _is_one_to_a_zone(workload))


def _is_one_to_a_zone(workload: WorkloadDemand) -> bool:
    apart = workload.rules and workload.rules.affinity and workload.rules.affinity.pod_anti_affinity
    return any(term.topology_key == _ZONE for term in (apart.required if apart else ()))


def _larger(workload: WorkloadDemand, factor: float) -> WorkloadDemand:
    scale = np.array([factor if name == "cpu" or counts_bytes(name) else 1 for name in workload.resources])

    def scaled(amount: Ints) -> Ints:
        whole: Ints = np.ceil((amount * scale[: amount.shape[-1]]).round(3)).astype(np.int64)
        return whole

    def larger(life: Life) -> Life:
        request = None if life.request is None else scaled(life.request)
        return replace(life, amount=scaled(life.amount), request=request, used=life.used and larger(life.used))

    return replace(workload, lives=list(map(larger, workload.lives)))


def _rounded_replicas(workloads: list[WorkloadDemand], factor: Factor, stored: Mapping[WorkloadId, int]) -> list[int]:
    """Some are rounded up and some down, so that each resource's total is just at or above what the rates give."""
    peaks = [each.peak() | {"volumes": stored.get(each.id, 0) // each.replicas} for each in workloads]
    names = sorted({name for peak in peaks for name in peak})
    size: Floats = np.array([[1, *(peak.get(name, 0) for name in names)] for peak in peaks], float)
    exact = np.array([workload.replicas * factor(workload.id) for workload in workloads]).round(_NOISE)
    size /= np.maximum(exact @ size, 1)
    replicas, owed = np.floor(exact), np.zeros(size.shape[1])
    order = [index for index in np.argsort(-size.max(axis=1), kind="stable") if exact[index] > replicas[index]]
    for index in order:
        owed += (exact[index] - replicas[index]) * size[index]
        if np.linalg.norm(owed - size[index]) < np.linalg.norm(owed):
            replicas[index], owed = replicas[index] + 1, owed - size[index]
    for index in reversed(order):
        if replicas[index] < exact[index] and (size[index] * owed.round(_NOISE) > 0).any():
            replicas[index], owed = replicas[index] + 1, owed - size[index]
    return [int(number) for number in replicas]


def _with_replicas(workload: WorkloadDemand, replicas: int) -> WorkloadDemand:
    """Each lane becomes one or more. As many replicas as before may be missing."""
    if replicas == (before := workload.replicas):
        return workload

    def lane(number: int) -> int:
        return (2 * number * replicas + before) // (2 * before)

    lives = [
        replace(life, replicas=range(lane(life.replicas.start), lane(life.replicas.stop))) for life in workload.lives
    ]
    least = None if workload.min_available is None else workload.min_available + replicas - before
    budget = workload.budget
    if budget is not None and isinstance(budget.min_available, int):
        budget = budget.model_copy(update={"min_available": budget.min_available + replicas - before})
    return replace(workload, lives=lives, min_available=least, budget=budget)
