"""What was read: the pods of each workload, with their times in Unix seconds."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from enum import Enum, auto
from functools import cached_property
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np

from clustersizer.api import DAY, MINUTE, Amounts
from clustersizer.demand._model import Bools, Ints, PodPart, WorkloadId, fits_some
from clustersizer.demand._timeline import EPOCH_WEEKDAY, utc_offsets
from clustersizer.demand.history._steps import Steps, Stretch, steady

Size = tuple[int, ...]

#: What was seen so shortly before the end is still there.
RECENT = 10 * MINUTE
MEASURED = ("cpu", "memory")
#: In place of an amount. It is below every amount, so that `max` prefers knowledge.
UNMEASURED = -1
#: The kinds whose pods are all made from one template.
TEMPLATED_SERVICES = {"Deployment", "StatefulSet", "ReplicaSet", "ReplicationController", "Rollout", "DeploymentConfig"}
_SERVICES = {*TEMPLATED_SERVICES, "VirtualMachineInstance", "StrimziPodSet", "Cluster", "CloneSet"}
_ENDS_BY_ITSELF = re.compile(r"Pod|.*(Job|Run|Runner|Workflow|Application|Build|Task)")


class Nature(Enum):
    SERVICE = auto()  # keeps running, so what it is now matters on every day
    JOB = auto()  # counts only when it ran
    PER_NODE = auto()
    STATIC = auto()


def nature_of(kind: str, longest_life: int) -> Nature:
    """An operator's kind that is not known here is a service if one of its pods has lived for a day."""
    if kind in ("DaemonSet", "Node"):
        return Nature.PER_NODE if kind == "DaemonSet" else Nature.STATIC
    lasting = kind in _SERVICES or (longest_life >= DAY and not _ENDS_BY_ITSELF.fullmatch(kind))
    return Nature.SERVICE if lasting else Nature.JOB


class PodUse(NamedTuple):
    first_visit: int
    amounts: Ints  # [visits, MEASURED]


@dataclass(frozen=True, slots=True, eq=False)
class PastPod:
    name: str
    uid: str
    owner: str  # the full name of its workload, whose id may be a stem
    parent: str  # its ReplicaSet, Job or other direct owner
    held: list[Stretch]
    waited: list[Stretch]
    requests: Steps  # over the whole history; several steps only if it was resized in place
    use: PodUse | None

    @property
    def resized(self) -> bool:
        return len(self.requests.values) > 1

    @property
    def size(self) -> Size:
        """The most that it requested."""
        return tuple((self.requests.values.max(axis=0) if self.resized else self.requests.values[0]).tolist())

    @property
    def began(self) -> int:
        return min(self.held + self.waited)[0]

    @property
    def ended(self) -> int:
        return max(self.held + self.waited)[1]

    def requesting(self, size: Ints) -> "PastPod":
        return replace(self, requests=steady(self.requests.start, self.requests.end, size))

    def during(self, span: range) -> "PastPod":
        def clipped(found: list[Stretch]) -> list[Stretch]:
            overlapping = ((start, end) for start, end in found if start < span.stop and end > span.start)
            return [(max(start, span.start), min(end, span.stop)) for start, end in overlapping]

        held, waited = clipped(self.held), clipped(self.waited)
        return self if (held, waited) == (self.held, self.waited) else replace(self, held=held, waited=waited)


class Autoscaler(NamedTuple):
    least: Steps | None
    most: Steps | None
    utilised: frozenset[str]  # the resources whose use it keeps at a share of the requests


class Schedule(NamedTuple):
    text: str
    zone: str
    may_overlap: bool


@dataclass(frozen=True, eq=False)
class Stated:
    """What the cluster says of a workload, beside its pods."""

    asked: Steps | None = None  # replicas
    asked_now: int | None = None  # by the live object, where no series tells
    autoscaler: Autoscaler | None = None
    schedule: Schedule | None = None
    scheduled_since: int = 0
    stopped: bool = False  # a CronJob that was deleted or suspended

    def known_at(self, moment: int) -> "Stated":
        """Without what only the end of the history tells."""
        schedule = self.schedule if self.scheduled_since < moment else None
        return replace(self, asked_now=None, schedule=schedule, stopped=False)


@dataclass(frozen=True, eq=False)
class PastWorkload:
    id: WorkloadId
    nature: Nature
    pods: list[PastPod]
    newest_pod: tuple[PodPart, ...] = ()
    stated: Stated = Stated()
    foreseen: list[PastPod] = field(default_factory=list)  # runs that today's schedule would have added


@dataclass(frozen=True, eq=False)
class Past:
    span: range
    workloads: list[PastWorkload]
    resources: tuple[str, ...]  # CPU and memory come first
    basis: str
    zone: ZoneInfo
    step: int
    slot: int
    observed: Steps  # 1 while kube-state-metrics was scraped
    visit_edges: Ints
    capacities: Sequence[Amounts] = ()  # of the node types

    def during(self, span: range) -> "Past":
        workloads = []
        for workload in self.workloads:
            if pods := [pod for pod in (pod.during(span) for pod in workload.pods) if pod.held or pod.waited]:
                workloads.append(workload if pods == workload.pods else replace(workload, pods=pods))
        return replace(self, span=span, workloads=workloads)

    def stating(self, stated: dict[WorkloadId, Stated]) -> "Past":
        told = (replace(each, stated=stated[each.id]) if each.id in stated else each for each in self.workloads)
        return replace(self, workloads=list(told))

    def could_run(self, pod: PastPod) -> bool:
        return bool(pod.held) or fits_some(dict(zip(self.resources, pod.size)), self.capacities)

    def moved(self, pod: PastPod, seconds: int) -> PastPod:
        """The same pod at another time, with its highest use throughout."""
        held, use = [(start + seconds, end + seconds) for start, end in pod.held], None
        if pod.use is not None:
            first, stop = self.visit_edges.searchsorted(held[0][0], "right"), self.visit_edges.searchsorted(held[-1][1])
            use = PodUse(int(first) - 1, pod.use.amounts.max(axis=0, keepdims=True).repeat(stop - first + 1, axis=0))
        return replace(pod, held=held, waited=[], use=use)

    def local(self, times: Ints) -> Ints:
        """Seconds on the local clock, from some Monday."""
        return times + utc_offsets(self.zone, times) + EPOCH_WEEKDAY

    @cached_property
    def step_edges(self) -> Ints:
        return self.observed.between(self.span.start, self.span.stop).edges

    @cached_property
    def step_seen(self) -> Bools:
        return self.observed.at(self.step_edges[:-1]) > 0

    @cached_property
    def local_steps(self) -> Ints:
        """The place of each step on the local clock. Daylight saving skips some places, and repeats others."""
        places = self.local(self.step_edges[:-1]) // self.step
        return np.asarray(places - places.min())

    @cached_property
    def local_visits(self) -> Ints:
        """The same for each visit, in slots from some Monday."""
        return self.local(self.visit_edges[:-1]) // self.slot

    @cached_property
    def visits(self) -> slice:
        """The visits that lie in the span."""
        first = int(self.visit_edges.searchsorted(self.span.start, "right")) - 1
        return slice(first, int(self.visit_edges.searchsorted(self.span.stop)))
