"""The same demand seen otherwise: with no timeline, and as the pods that a scheduler meets."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from clustersizer.demand import RUN_TO_COMPLETION, Axis, Ints, Life, WorkloadDemand
from clustersizer.planning.posing._encode import Encoding
from clustersizer.planning.posing._priorities import budgets
from clustersizer.planning.posing._shared_requests import real_use
from timepack import Scheduler
from timepack.model import most_at_once
from timepack.scheduling import Strategy

TRIAL_SEED = 0  # of the replays; spec.solver.seed is the search's alone
_PERIODS = 2  # so that the holes which one period leaves are there in the next
_ASSUMED = 100, 200 * 2**20  # what kube-scheduler scores for a missing request of CPU or memory


def _steady(replicas: range, start: int, end: int, peak: Ints, wait: int = 0, used: Life | None = None) -> Life:
    return Life(replicas, np.array([start]), np.array([end]), peak[None], wait, used=used)


def always_on(workloads: list[WorkloadDemand]) -> list[WorkloadDemand]:
    """Each replica at its peak, all the time. A nightly job counts once, not once a night.

    One-off jobs and retired services have no lasting names, so those of one size count as the most of them that ever
    ran together.
    """
    constant, one_off = [], defaultdict(list)
    for workload in (each.without_surge() for each in workloads):
        if (workload.one_off or workload.retired) and workload.rules is None:
            one_off[workload.resources].append(workload)
            continue
        peaks: dict[range, Ints] = {}
        for life in workload.lives:
            peaks[life.replicas] = np.maximum(peaks.get(life.replicas, 0), _request(life))
        constant.append(replace(workload, lives=[_steady(replicas, 0, 1, peak) for replicas, peak in peaks.items()]))
    return constant + [replace(alike[0], lives=list(_most_together(alike))) for alike in one_off.values()]


def _most_together(workloads: list[WorkloadDemand]) -> Iterator[Life]:
    by_size = defaultdict(list)
    for life in (life for workload in workloads for life in workload.lives):
        # Use differs a little from pod to pod, so sizes within a factor of two count as the largest of them.
        by_size[tuple(amount.bit_length() for amount in _request(life).tolist())].append(life)
    for lives in by_size.values():
        starts, ends = np.array([(life.start[0], life.end[-1]) for life in lives]).T
        yield _steady(range(most_at_once(starts, ends)), 0, 1, np.max([_request(life) for life in lives], axis=0))


def _request(life: Life) -> Ints:
    if life.request is not None:
        return life.request
    peak: Ints = life.amount[0] if len(life.amount) == 1 else life.amount.max(axis=0)
    return peak


def as_requested(workload: WorkloadDemand) -> WorkloadDemand:
    """With each pod of a history at its request throughout, as a scheduler sees it."""
    if not workload.observed or all(life.request is None and len(life.amount) == 1 for life in workload.lives):
        return workload
    return replace(workload, lives=[_at_its_request(life, life.start[0], life.end[-1]) for life in workload.lives])


def _at_its_request(life: Life, start: int, end: int, wait: int = 0) -> Life:
    """It shares the life's arrays where it can, since a history has so many."""
    if len(life.start) > 1 or (start, end) != (life.start[0], life.end[0]):
        return _steady(life.replicas, start, end, _request(life), wait, life.used)
    amount = life.amount if life.request is None else life.request[None]
    return Life(life.replicas, life.start, life.end, amount, wait, used=life.used)


def as_pods(workloads: list[WorkloadDemand], batch_wait: int, axis: Axis) -> list[WorkloadDemand]:
    """Each life at its peak, with the time that it may wait. A period that repeats is played twice."""
    waits = [batch_wait * workload.batch if workload.max_wait is None else workload.max_wait for workload in workloads]
    longest = max(waits, default=0)
    return [_pods(workload, axis, wait, longest) for workload, wait in zip(workloads, waits)]


def played_length(axis: Axis) -> int:
    return axis.length * (_PERIODS if axis.cyclic else 1)


def _pods(workload: WorkloadDemand, axis: Axis, wait: int, longest_wait: int) -> WorkloadDemand:
    horizon, lanes = played_length(axis), defaultdict(list)
    for life in workload.lives:
        start, end = int(life.start[0]), int(life.end[-1])
        end += axis.length * (end <= start)  # it crosses the end of the period
        if end - start >= axis.length:
            lanes[life.replicas].append((-1, horizon, life))
        else:
            shifts = range(-axis.length, horizon + axis.length, axis.length) if axis.cyclic else (0,)
            lanes[life.replicas] += [(start + shift, end + shift, life) for shift in shifts]
    lives = []
    for runs in lanes.values():
        runs.sort(key=lambda run: run[0])
        for (start, end, life), following in zip(runs, [*(run[0] for run in runs[1:]), horizon + wait]):
            if end > 0 and start < horizon:
                # A run is over before its next is due, or a backlog could grow for ever and not show.
                may_wait = max(0, min(wait, following - end)) if end - start < axis.length else 0
                # What runs at the end stays, or a pod could wait for the end of the replay.
                end += longest_wait * (end >= horizon and not may_wait)
                lives.append(_at_its_request(life, max(start, 0), end, may_wait))
    return replace(workload, lives=lives)


def scheduler_of(encoding: Encoding, strategy: Strategy) -> Scheduler:
    def table(name: str) -> Ints:
        return np.array(
            [[getattr(offer, name).get(resource, 0) for resource in encoding.resources] for offer in encoding.offers]
        )

    # The default spreading would undo MostAllocated, so a cluster that wants that switches it off.
    spreads = [
        strategy == "LeastAllocated" and workload.pods > 1 and _spread_by_default(workload)
        for workload in encoding.workloads
    ]
    priority_of = encoding.constraints.settings.priority_of
    # By name, so that the order in which workloads are listed changes no replay.
    rank = {name: place for place, name in enumerate(sorted(each.id for each in encoding.workloads))}
    return Scheduler(
        strategy=strategy,
        occupied=table("daemons"),
        spare=table("allocatable") - table("daemons") - table("usable"),
        assumed=_ASSUMED,
        siblings=np.where(encoding.by_task(spreads), encoding.task_workload, -1),
        max_wait=encoding.task_wait,
        priority=encoding.by_task([priority_of.get(each.id, each.priority) for each in encoding.workloads]),
        preempts=encoding.by_task([workload.preempts for workload in encoding.workloads]),
        placeholder=encoding.by_task([workload.placeholder for workload in encoding.workloads]),
        budgets=list(budgets(encoding)),
        budgets_bind=bool(priority_of),
        use=real_use(encoding),
        order=encoding.by_task([rank[each.id] for each in encoding.workloads]),
        trial_seed=TRIAL_SEED,
    )


def _spread_by_default(workload: WorkloadDemand) -> bool:
    constrained = workload.rules is not None and workload.rules.topology_spread_constraints
    return not (constrained or workload.id.kind in ("Pod", *RUN_TO_COMPLETION))
