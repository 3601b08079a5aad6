"""Lay the past out as demand: the lives of each workload's pods, on one axis."""

import heapq
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from clustersizer.api import MINUTE
from clustersizer.demand._model import RUN_TO_COMPLETION, Ints, LaidOut, Life, WorkloadDemand
from clustersizer.demand.history._amounts import UsageSizer
from clustersizer.demand.history._calendar import Calendar, as_it_was, filled_in
from clustersizer.demand.history._past import TEMPLATED_SERVICES, Nature, Past, PastPod, PastWorkload
from clustersizer.demand.history._services import RESTART, Group, Service, Version, service
from clustersizer.demand.history._steps import Steps, joined, layers, steady, total

_RECENT = 10 * MINUTE  # a DaemonSet that had a pod so shortly before the end still runs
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
    template: str | None = None  # pods of one template must request the same
    never_ran: bool = False
    used: Steps | None = None


def lay_out(past: Past, treatment: Treatment) -> LaidOut:
    services = {
        workload.id: service(workload, past, starved=treatment.starved, update=treatment.update)
        for workload in past.workloads
        if workload.nature is Nature.SERVICE
    }
    # One version is enough where it holds the other.
    grown = any(found.grown for found in services.values())
    shrunk = any(found.shrunk for found in services.values())
    versions = ["as_ran"] * (shrunk or not grown) + ["as_now"] * grown
    versions *= max(1, len(treatment.seasons))
    sizer = UsageSizer(past, treatment.period, treatment.exact)
    calendar = filled_in(past, treatment.period, lambda: _load(past, sizer)) if treatment.fill else as_it_was(past)
    layout = _Layout(calendar, sizer, len(versions), treatment.with_use)
    workloads = []
    for workload in past.workloads:
        found = services.get(workload.id)
        if found is not None:
            pods = layout.of_service(workload, found, [getattr(found, version) for version in versions])
        else:
            pods = layout.of_daemon_set(workload) if workload.nature is Nature.PER_NODE else layout.of_job(workload)
        if workload.nature is not Nature.STATIC and (lives := _numbered(list(pods), past.basis)):
            demand = WorkloadDemand(
                workload.id,
                past.resources,
                lives,
                per_node=workload.nature is Nature.PER_NODE,
                observed=True,
                batch=workload.id.kind in RUN_TO_COMPLETION,
                one_off=workload.nature is Nature.JOB and workload.id.kind != "CronJob",
                grown=found is not None and found.grown,
                retired=found is not None and found.retired,
                starved=found is not None and treatment.starved and is_starved(workload),
                newest_pod=workload.newest_pod,
            )
            workloads.append(demand)
    return LaidOut(replace(calendar.axis(len(versions)), seasons=treatment.seasons), workloads)


def is_starved(workload: PastWorkload) -> bool:
    """Whether a replica waited for a node for longer than the scheduler takes, or still does."""
    return any(end - start >= RESTART or not pod.held for pod in workload.pods for start, end in pod.waited)


def still_runs(workload: PastWorkload, past: Past) -> bool:
    return any(pod.held and pod.held[-1][1] > past.span.stop - _RECENT for pod in workload.pods)


@dataclass(frozen=True)
class _Layout:
    calendar: Calendar
    sizer: UsageSizer
    copies: int
    with_use: bool

    def _laid(self, steps: Steps) -> list[Steps]:
        return joined(part for copy in range(self.copies) for part in self.calendar.lay(steps, copy))

    def of_job(self, workload: PastWorkload) -> Iterator[_Pod]:
        for pod, amounts in _job_amounts(workload, self.sizer):
            template = pod.owner if workload.id.kind in ("Job", "CronJob") else None
            for stretch in pod.held:
                yield from (_Pod(steps, template) for steps in self._laid(amounts.between(*stretch)))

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
            amount = self.sizer.fallback(pods)
        yield _Pod(steady(0, self.copies * self.calendar.length, amount))

    def of_service(self, workload: PastWorkload, found: Service, versions: list[Version]) -> Iterator[_Pod]:
        span = self.sizer.past.span
        nobody = steady(span.start, span.stop, np.array(0))
        template = workload.id.name if workload.id.kind in TEMPLATED_SERVICES else None
        for group in dict.fromkeys(group for version in versions for group in version.counts):
            counts = (version.counts.get(group, nobody) for version in versions)
            (number,) = joined(part for copy, steps in enumerate(counts) for part in self.calendar.lay(steps, copy))
            replicas = layers(number, RESTART)
            for stretches, (amounts, used) in zip(replicas, self._replica_amounts(found, group, len(replicas))):
                for stretch in stretches:
                    replica = _Pod(amounts.between(*stretch), None if group.never_ran else template, group.never_ran)
                    yield replica if used is None else replica._replace(used=used.between(*stretch))
        for pod in dict.fromkeys(pod for version in versions for pod in version.resized):
            life = pod.requests.between(pod.held[0][0], pod.held[-1][1])
            copies = (copy for copy, version in enumerate(versions) if pod in version.resized)
            yield from map(_Pod, joined(part for copy in copies for part in self.calendar.lay(life, copy)))

    def _replica_amounts(self, found: Service, group: Group, replicas: int) -> list[tuple[Steps, Steps | None]]:
        """For each replica, over the whole axis: what it is sized for, and what it used."""
        if group.size is not None:
            return [(steady(0, self.copies * self.calendar.length, np.array(group.size)), None)] * replicas
        pods, span = found.pods[group], self.sizer.past.span
        if not any(pod.held for pod in pods):
            pods = [pod for members in found.pods.values() for pod in members if pod.held]
        fallback = self.sizer.fallback(pods)

        def laid(steps: Steps) -> Steps:
            return self._laid(steps.between(span.start, span.stop))[0]

        return [
            (
                laid(self.sizer.of_replica(table, fallback)),
                laid(self.sizer.use_of_replica(table, fallback)) if self.with_use else None,
            )
            for table in self.sizer.ranked(pods, replicas)
        ]


def _job_amounts(workload: PastWorkload, sizer: UsageSizer) -> Iterator[tuple[PastPod, Steps]]:
    """The pods that got a node."""
    pods = [pod for pod in workload.pods if pod.held]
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
            parts += [steps.between(*stretch) for pod, steps in _job_amounts(workload, as_seen) for stretch in pod.held]
    starts, ends = (np.concatenate([part.edges[side] for part in parts]) for side in (slice(-1), slice(1, None)))
    edges, amounts = total(starts, ends, np.concatenate([part.values for part in parts]), past.span)
    return Steps(edges, (amounts * (_WEIGHT / np.maximum(amounts.max(axis=0), 1))).sum(axis=1).astype(np.int64))


def _numbered(pods: list[_Pod], basis: str) -> list[Life]:
    """Each pod takes the lowest replica number that is free when it starts."""
    requests: dict[str | None, Ints] = {}
    for pod in pods if basis != "Requests" else ():
        if pod.template is not None:
            requests[pod.template] = np.maximum(requests.get(pod.template, 0), pod.steps.values.max(axis=0))
    lives, free, taken = [], list[int](), list[tuple[int, int]]()
    for (edges, amounts), template, never_ran, used in sorted(pods, key=lambda pod: pod.steps.start):
        while taken and taken[0][0] <= edges[0]:
            heapq.heappush(free, heapq.heappop(taken)[1])
        replica = heapq.heappop(free) if free else len(taken)
        heapq.heappush(taken, (int(edges[-1]), replica))
        numbers = range(replica, replica + 1)
        life = Life(numbers, edges[:-1], edges[1:], amounts, request=requests.get(template), never_ran=never_ran)
        lives.append(
            life if used is None else replace(life, used=Life(numbers, used.edges[:-1], used.edges[1:], used.values))
        )
    return lives
