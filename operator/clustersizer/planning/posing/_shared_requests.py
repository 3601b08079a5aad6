"""Requests below a pod's own peak. Pods seldom peak together, so each asks for what it uses at the busiest times."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from clustersizer.demand import Floats, Ints, Life, WorkloadDemand, WorkloadId, total_demand
from clustersizer.planning.posing._encode import Encoding
from clustersizer.planning.posing._settings import Caution
from timepack import Use

SHARED = ("cpu", "memory")  # a history's first two resources
CPU_OVERLOAD = 0.01  # the share of the time for which a node's pods may want more CPU than it has
#: From the safest to the boldest. A bolder one is taken only if it is cheaper.
CAUTIONS = (Caution(0.5, 1), Caution(0.1, 1), Caution(0.25, 0.5), Caution(0.1, 0.5), Caution(0.1, 0.1), Caution(0, 0))
_BUSIEST = 0.05  # of the time
_GRAIN = np.array([1, 2**20])  # a millicore and a mebibyte


def may_share(workload: WorkloadDemand) -> bool:
    """A job is too brief to tell when it will be busy, and a DaemonSet's room is kept on every node."""
    return workload.observed and workload.is_service and not any(life.never_ran for life in workload.lives)


def _own_peak(workload: WorkloadDemand) -> Ints:
    peak = workload.template_request()
    return np.array([peak[name] for name in SHARED])


def request_shares(workloads: list[WorkloadDemand], caution: Caution) -> dict[WorkloadId, Floats]:
    """For those whose pods would ask for less than their peaks. A pod asks for at least its mean use."""
    peaks = {workload.id: _own_peak(workload) for workload in workloads if may_share(workload)}
    workloads = list(map(_as_used, workloads))
    times, totals = total_demand(workloads, SHARED)
    busy_before = [_time_among_the_busiest(times, total) for total in totals.T]
    found = {}
    for workload in filter(may_share, workloads):
        start, end, amount = (
            np.concatenate([getattr(life, part) for life in workload.lives]) for part in ("start", "end", "amount")
        )
        amount = amount[:, : len(SHARED)]
        busy_time = np.column_stack(
            [busy[times.searchsorted(end)] - busy[times.searchsorted(start)] for busy in busy_before]
        )
        when_busy = (amount * busy_time).sum(axis=0) / np.maximum(busy_time.sum(axis=0), 1)
        least = np.maximum(when_busy, np.average(amount, axis=0, weights=end - start))
        peak = peaks[workload.id]
        request = least + np.array(caution) * (peak - least)
        if (is_less := np.ceil(request / _GRAIN) * _GRAIN < peak).any():
            found[workload.id] = np.where(is_less, request / np.maximum(peak, 1), 1)
    return found


def _as_used(workload: WorkloadDemand) -> WorkloadDemand:
    if all(life.used is None for life in workload.lives):
        return workload
    lives = [
        replace(life, start=used.start, end=used.end, amount=used.amount[:, : len(SHARED)])
        for life in workload.lives
        if (used := life.used or life)
    ]
    return replace(workload, resources=SHARED, lives=lives)


def _time_among_the_busiest(times: Ints, total: Ints) -> Floats:
    """[times] how much of the busiest time lies before each."""
    length, level = np.diff(times), total[:-1]
    order = np.argsort(-level, kind="stable")
    threshold = level[order[np.cumsum(length[order]).searchsorted(_BUSIEST * length.sum())]] if len(length) else 0
    return np.append(0.0, np.cumsum(length * (level >= threshold)))


def lowers_memory(shares: dict[WorkloadId, Floats]) -> bool:
    return any(memory < 1 for _, memory in shares.values())


def requests_of(workloads: list[WorkloadDemand], shares: dict[WorkloadId, Floats]) -> dict[WorkloadId, Ints]:
    def request(workload: WorkloadDemand) -> Ints:
        peak = _own_peak(workload)
        rounded = np.ceil((shares[workload.id] * peak / _GRAIN).round(6)).astype(np.int64) * _GRAIN
        return np.asarray(np.minimum(rounded, peak))

    return {workload.id: request(workload) for workload in workloads if workload.id in shares}


def asking(workloads: list[WorkloadDemand], requests: dict[WorkloadId, Ints]) -> list[WorkloadDemand]:
    """With these requests of CPU and memory for all pods of each workload."""

    def with_request(life: Life, request: Ints) -> Life:
        others = (life.amount.max(axis=0) if life.request is None else life.request)[len(SHARED) :]
        return replace(life, request=np.append(request, others), used=life.used or life)

    return [
        replace(workload, lives=[with_request(life, requests[workload.id]) for life in workload.lives])
        if workload.id in requests
        else workload
        for workload in workloads
    ]


def real_use(encoding: Encoding) -> Use | None:
    """Of the tasks that ask for less than their peaks."""
    if not (parts := list(_rows_of_use(encoding))):
        return None
    task, start, end, amount = map(np.concatenate, zip(*parts))
    return Use(task=task, start=start, end=end, amount=amount, overload=(CPU_OVERLOAD, 0.0))


def _rows_of_use(encoding: Encoding) -> Iterator[tuple[Ints, Ints, Ints, Ints]]:
    shares = encoding.constraints.settings.request_share
    for index, workload in enumerate(encoding.workloads if shares else ()):
        uses = (life.used for life in workload.lives if workload.id in shares for _ in life.replicas)
        for task, used in enumerate(uses, int(encoding.task_workload.searchsorted(index))):
            if used is not None:
                yield np.full(len(used.start), task), used.start, used.end, used.amount[:, : len(SHARED)]
