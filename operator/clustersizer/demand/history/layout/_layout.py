"""Lay the past out as demand: the lives of each workload's pods, on one axis."""

import heapq
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from clustersizer.demand._model import RUN_TO_COMPLETION, Ints, LaidOut, Life, WorkloadDemand
from clustersizer.demand.history._past import RECENT, TEMPLATED_SERVICES, Nature, Past, PastPod, PastWorkload
from clustersizer.demand.history._steps import Steps, count, joined, layers, steady, total
from clustersizer.demand.history.layout._amounts import UsageSizer
from clustersizer.demand.history.layout._calendar import Calendar, as_it_was, filled_in
from clustersizer.demand.history.layout._present import as_it_is_now, short_lived
from clustersizer.demand.history.layout._services import RESTART, Group, Service, service

_WEIGHT = 2**30  # to compare how busy moments are, each resource's peak weighs this much


@dataclass(frozen=True, kw_only=True)
class Treatment:
    """What is done to the past on its way to the axis."""

    period: int | None  # None keeps the dates, and takes no pod's worst cycle
    fill: bool = False
    update: bool = False
    starved: bool = True
    exact: bool = False
    with_use: bool = False  # a service's lives also hold their use as it was seen
    seasons: tuple[int, ...] = ()  # it is all laid out once for each


class _Pod(NamedTuple):
    """A life on the axis, before it has a replica number."""

    steps: Steps
    job: str | None = None  # the pods of one must request the same
    never_ran: bool = False
    used: Steps | None = None
    least_request: Ints | None = None  # of a service's template
    surge: bool = False


def lay_out(past: Past, treatment: Treatment) -> LaidOut:
    """What has gone and what has grown never ran together. If there are both, the past is laid out once for each."""
    current = [as_it_is_now(workload, past) if treatment.update else workload for workload in past.workloads]
    updated = {workload.id for workload in current if treatment.update} - short_lived(past)
    services = {
        workload.id: service(workload, as_ran, past, starved=treatment.starved, update=workload.id in updated)
        for workload, as_ran in zip(current, past.workloads)
        if workload.nature is Nature.SERVICE
    }
    retired = {name for name, found in services.items() if found.retired}
    retired |= {workload.id for workload in current if workload.stated.stopped}
    gaining = {name for name, found in services.items() if found.gains}
    gaining |= {workload.id for workload in current if workload.foreseen}
    is_now = [False] * (bool(retired) or not gaining) + [True] * bool(gaining)
    sizer = UsageSizer(past, treatment.period, treatment.exact)
    calendar = filled_in(past, treatment.period, lambda: _load(past, sizer)) if treatment.fill else as_it_was(past)
    layout = _Layout(calendar, sizer, is_now * max(1, len(treatment.seasons)), treatment.with_use)
    workloads = []
    for workload, as_ran in zip(current, past.workloads):
        if (found := services.get(workload.id)) is not None:
            pods = list(layout.of_service(workload, found))
        else:
            pods = list((layout.of_daemon_set if workload.nature is Nature.PER_NODE else layout.of_job)(workload))
        if workload.nature is not Nature.STATIC and pods:
            lives, first_surge = _numbered(pods, past.basis)
            larger, smaller = _resizing(as_ran, workload)
            demand = WorkloadDemand(
                workload.id,
                past.resources,
                lives,
                per_node=workload.nature is Nature.PER_NODE,
                observed=True,
                batch=workload.id.kind in RUN_TO_COMPLETION,
                one_off=workload.nature is Nature.JOB and workload.id.kind != "CronJob",
                grown=larger or workload.id in gaining,
                shrunk=smaller or (found is not None and found.loses),
                retired=workload.id in retired,
                starved=found is not None and treatment.starved and is_starved(workload),
                first_surge=first_surge,
                newest_pod=workload.newest_pod,
            )
            workloads.append(demand)
    return LaidOut(replace(calendar.axis(len(layout.is_now)), seasons=treatment.seasons), workloads)


def _resizing(before: PastWorkload, after: PastWorkload) -> tuple[bool, bool]:
    """Whether some pod was made larger, and whether some pod was made smaller or left out."""
    if before is after or not (after.pods or after.foreseen):
        return False, False
    old, new = (np.concatenate([pod.requests.values for pod in each.pods + each.foreseen]) for each in (before, after))
    smaller = (new.max(axis=0) < old.max(axis=0)).any() or len(after.pods) < len(before.pods)
    return bool((new.min(axis=0) > old.min(axis=0)).any()), bool(smaller)


def is_starved(workload: PastWorkload) -> bool:
    """Whether a replica waited for a node for longer than the scheduler takes, or still does."""
    return any(end - start >= RESTART or not pod.held for pod in workload.pods for start, end in pod.waited)


def still_runs(workload: PastWorkload, past: Past) -> bool:
    return any(pod.held and pod.held[-1][1] > past.span.stop - RECENT for pod in workload.pods)


@dataclass(frozen=True)
class _Layout:
    calendar: Calendar
    sizer: UsageSizer
    is_now: list[bool]  # for each copy of the past
    with_use: bool

    @property
    def length(self) -> int:
        return len(self.is_now) * self.calendar.length

    def _laid(self, steps: Steps, copies: Iterable[int] | None = None) -> list[Steps]:
        copies = range(len(self.is_now)) if copies is None else copies
        return joined(part for copy in copies for part in self.calendar.lay(steps, copy))

    def of_job(self, workload: PastWorkload) -> Iterator[_Pod]:
        foreseen = set(workload.foreseen)
        now, then = ([copy for copy, is_now in enumerate(self.is_now) if is_now == wanted] for wanted in (True, False))
        for pod, amounts in _job_amounts([*workload.pods, *workload.foreseen], self.sizer):
            job = pod.owner if workload.id.kind in ("Job", "CronJob") else None
            copies = then if workload.stated.stopped else now if pod in foreseen else None
            for stretch in pod.held:
                yield from (_Pod(steps, job) for steps in self._laid(amounts.between(*stretch), copies))

    def of_daemon_set(self, workload: PastWorkload) -> Iterator[_Pod]:
        """A node's overhead cannot change over time, so it is what the DaemonSets take now."""
        past = self.sizer.past
        if not still_runs(workload, past):
            return
        pods = [pod for pod in workload.pods if pod.held]
        if past.basis == "Requests":
            end = max(pod.held[-1][1] for pod in pods)
            amount = np.max([pod.requests.at(np.array([end - 1]))[0] for pod in pods if pod.held[-1][1] == end], axis=0)
        else:
            nodes = count([stretch for pod in pods for stretch in pod.held], past.span).values.max()
            amount = self.sizer.request(pods, int(nodes))
        yield _Pod(steady(0, self.length, amount))

    def of_service(self, workload: PastWorkload, found: Service) -> Iterator[_Pod]:
        span, request = self.sizer.past.span, None
        nobody = steady(span.start, span.stop, np.array(0))
        measured = [pod for group, pods in found.pods.items() if not group.never_ran for pod in pods]
        if measured and self.sizer.past.basis != "Requests" and workload.id.kind in TEMPLATED_SERVICES:
            request = self.sizer.request(measured, found.most_replicas)
        for group in found.as_then:
            counts = [(found.as_now if is_now else found.as_then).get(group, nobody) for is_now in self.is_now]
            if not any(steps.values.any() for steps in counts):
                continue
            (number,) = joined(part for copy, steps in enumerate(counts) for part in self.calendar.lay(steps, copy))
            replicas = layers(number, 0 if group.surge else RESTART)
            least = None if group.never_ran else request
            for stretches, (amounts, used) in zip(replicas, self._amounts(found, group, len(replicas), request)):
                for stretch in stretches:
                    use = None if used is None else used.between(*stretch)
                    yield _Pod(amounts.between(*stretch), None, group.never_ran, use, least, group.surge)

    def _amounts(
        self, found: Service, group: Group, replicas: int, request: Ints | None
    ) -> list[tuple[Steps, Steps | None]]:
        """For each replica, over the whole axis: what it is sized for, and what it used."""
        if group.size is not None:
            return [(steady(0, self.length, np.array(group.size)), None)] * replicas
        pods, span = found.pods[group._replace(surge=False)], self.sizer.past.span

        def laid(steps: Steps) -> Steps:
            return self._laid(steps.between(span.start, span.stop))[0]

        if self.sizer.past.basis == "Requests":
            return [(laid(pods[0].requests), None)] * replicas
        if not any(pod.held for pod in pods):
            pods = [pod for members in found.pods.values() for pod in members if pod.held]
        fallback = self.sizer.fallback(pods) if request is None else request
        # Which of the pods is the surge is not known, so it takes no replica's spike.
        tables = self.sizer.ranked([] if group.surge else pods, replicas)
        return [
            (
                laid(self.sizer.of_replica(table, fallback)),
                laid(self.sizer.use_of_replica(table, fallback)) if self.with_use else None,
            )
            for table in tables
        ]


def _job_amounts(pods: list[PastPod], sizer: UsageSizer) -> Iterator[tuple[PastPod, Steps]]:
    """The pods that got a node."""
    pods = [pod for pod in pods if pod.held]
    if sizer.past.basis == "Requests":
        yield from ((pod, pod.requests) for pod in pods)
        return
    alike = defaultdict(list)
    for pod in pods:
        alike[pod.requests.values.tobytes()].append(pod)
    for members in alike.values():
        fallback = sizer.fallback(members)
        yield from ((pod, sizer.of_pod(pod, fallback)) for pod in members)


def _load(past: Past, sizer: UsageSizer) -> Steps:
    """How busy the cluster was: the sum of each resource's share of its peak."""
    parts = [steady(past.span.start, past.span.stop, np.zeros(len(past.resources), np.int64))]
    as_seen = UsageSizer(past, None, exact=True) if sizer.past.basis != "Requests" else sizer
    for workload in past.workloads:
        if workload.nature in (Nature.SERVICE, Nature.JOB):
            seen = _job_amounts(workload.pods, as_seen)
            parts += [steps.between(*stretch) for pod, steps in seen for stretch in pod.held]
    starts, ends = (np.concatenate([part.edges[side] for part in parts]) for side in (slice(-1), slice(1, None)))
    edges, amounts = total(starts, ends, np.concatenate([part.values for part in parts]), past.span)
    return Steps(edges, (amounts * (_WEIGHT / np.maximum(amounts.max(axis=0), 1))).sum(axis=1).astype(np.int64))


def _numbered(pods: list[_Pod], basis: str) -> tuple[list[Life], int | None]:
    """The lives, and the replica number at which those of the surge begin."""
    requests: dict[str | None, Ints] = {}
    for pod in pods if basis != "Requests" else ():
        if pod.job is not None:
            requests[pod.job] = np.maximum(requests.get(pod.job, 0), pod.steps.values.max(axis=0))
    lives, surge = list(_in_lanes([pod for pod in pods if not pod.surge], 0, requests)), [p for p in pods if p.surge]
    lanes = max((life.replicas.stop for life in lives), default=0)
    return [*lives, *_in_lanes(surge, lanes, requests)], lanes if lanes and surge else None


def _in_lanes(pods: list[_Pod], first: int, requests: dict[str | None, Ints]) -> Iterator[Life]:
    """Each pod takes the lowest replica number that is free when it starts."""
    free, taken = list[int](), list[tuple[int, int]]()
    for (edges, amounts), job, never_ran, used, least, _ in sorted(pods, key=lambda pod: pod.steps.start):
        while taken and taken[0][0] <= edges[0]:
            heapq.heappush(free, heapq.heappop(taken)[1])
        replica = heapq.heappop(free) if free else first + len(taken)
        heapq.heappush(taken, (int(edges[-1]), replica))
        numbers = range(replica, replica + 1)
        request = requests.get(job) if least is None else np.maximum(least, amounts.max(axis=0))
        use = None if used is None else Life(numbers, used.edges[:-1], used.edges[1:], used.values)
        spikes = least is not None and bool((amounts > least).any())
        yield Life(
            numbers,
            edges[:-1],
            edges[1:],
            amounts,
            request=request,
            used=use,
            never_ran=never_ran,
            holds_a_spike=spikes,
        )
