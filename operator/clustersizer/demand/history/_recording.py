"""Ask Prometheus for all that is needed, and put it together as a `Past`."""

from collections import defaultdict
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from functools import lru_cache
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np

from clustersizer.api import Amounts, History, PlanWarning, Timeline, seconds
from clustersizer.demand._model import Ints, Progress, WorkloadId
from clustersizer.demand._timeline import EPOCH_WEEKDAY, utc_offsets
from clustersizer.demand.history import _queries as queries
from clustersizer.demand.history._client import Client
from clustersizer.demand.history._past import Nature, Past, PastPod, PastWorkload, nature_of
from clustersizer.demand.history._source import Grid, PodName
from clustersizer.demand.history._steps import Steps, steady
from clustersizer.demand.history._usage import Usage, UsageReader
from clustersizer.demand.history.pods import (
    KUBE_STATE_METRICS,
    Census,
    ClusterCheck,
    Inventory,
    Moments,
    Owners,
    Presence,
    device_claimants,
    exists,
    find_cadvisor,
    find_phases,
    find_source,
    missing_series,
    read_coverage,
    read_presence,
    stem,
    through_silences,
    with_all_that_was_heard,
    with_pod_parts,
    without_finished,
)
from clustersizer.demand.history.totals import PeakQuery


@dataclass(frozen=True)
class Recording:
    past: Past
    usage: Usage | None
    inventory: Inventory
    missing_series: set[str]
    without_requests: list[WorkloadId]
    peak_query: PeakQuery
    last_heard: int  # the end of the last scrape
    device_claimants: set[PodName]
    warnings: list[PlanWarning]


@dataclass(frozen=True)
class Recorder:
    client: Client
    pool: Executor
    history: History
    timeline: Timeline
    span: range
    defaults: Amounts
    progress: Progress

    def record(self, known_resources: list[str]) -> Recording:
        history, span, zone = self.history, self.span, ZoneInfo(self.timeline.time_zone)
        scope, step = queries.plain_scope(history), seconds(history.step)
        # Steps line up with the local clock, so that none straddles two slots.
        steps = Grid.over(span.start, span.stop, step, int(utc_offsets(zone, np.array([span.stop]))[0]))
        slot = step if self.timeline.period == "Full" else seconds(self.timeline.slot)
        first_steps = _first_steps_of_visits(steps, zone, slot)

        state = find_source(self.client, scope, KUBE_STATE_METRICS, span, self.pool)
        owners = Owners(has_pod_owners=exists(state, queries.Series(queries.POD_OWNER), span))
        inventory = Inventory(known_resources)
        phases = find_phases(state, scope, span)
        clusters = ClusterCheck(state, phases, span)
        census = Census(phases.running, clusters.check_usual_labels)
        inventory.read(state, span, owners, census, self.progress)
        clusters.check_whole(census)
        inventory.follow_resizes(state, steps)
        coverage = read_coverage(state, phases, census, inventory, steps)
        state = replace(state, lost=coverage.lost)
        presence = read_presence(state, phases, steps, coverage.scraped, self.progress)
        about_clusters = clusters.check_other_labels(census, Moments.all_over(presence)) if census.origins else []
        presence = through_silences(presence, coverage, census, owners, steps)
        presence = without_finished(presence, state, phases, owners, steps, coverage.scraped)
        self._check_pods(presence, inventory)

        cadvisor, usage = None, None
        if history.basis != "Requests":
            cadvisor = find_cadvisor(self.client, scope, span, self.pool)
            reader = UsageReader(cadvisor, presence, steps, first_steps)
            usage = reader.read(history.percentile, coverage.whole, inventory.most_pods, self.progress)
            self._check_usage(usage)

        resources = tuple(dict.fromkeys([*inventory.resources(), *self.defaults]))
        by_owner, incomplete = defaultdict(list), set()
        for key, seen in presence.pods.items():
            owner, requested = owners.top(key[0]), inventory.effective(key)
            use = usage.pods.get(key[0]) if usage and seen.held else None
            requests = _requests_over_time(self.defaults | requested, resources, steps)
            names = key[0][1], key[1], owner.name, owners.parent(key[0])
            by_owner[owner].append(PastPod(*names, seen.held, seen.waited, requests, use))
            if not {"cpu", "memory"} <= requested.keys():
                incomplete.add(owner)
        workloads = _workloads(by_owner)
        if cadvisor is not None:
            self.progress("Reading what containers used", None)
            workloads = with_pod_parts(workloads, state, cadvisor, inventory, span)
        seen_steps = Steps(steps.edges, coverage.whole.astype(np.int64))
        past = Past(
            presence.span, workloads, resources, history.basis, zone, step, slot, seen_steps, steps.edges[first_steps]
        )
        jobs_waited = any(pod.waited for job in workloads if job.nature is Nature.JOB for pod in job.pods)
        return Recording(
            past=with_all_that_was_heard(past, coverage),
            usage=usage,
            inventory=inventory,
            missing_series=owners.missing | ({queries.SCHEDULED} if jobs_waited and not phases.waiting else set()),
            without_requests=[
                workload.id
                for workload in workloads
                if workload.nature is not Nature.STATIC
                and any(replace(workload.id, name=pod.owner) in incomplete for pod in workload.pods)
            ],
            peak_query=PeakQuery(state, cadvisor, history.basis, phases, presence.interval, step),
            last_heard=presence.span.stop,
            device_claimants=device_claimants(state, span),
            warnings=[*about_clusters, *coverage.warnings, *missing_series(state, phases, inventory, presence)],
        )

    @property
    def _during(self) -> str:
        start, end = (datetime.fromtimestamp(moment, UTC) for moment in (self.span.start, self.span.stop))
        return f"from {start:%Y-%m-%d %H:%M} to {end:%Y-%m-%d %H:%M} UTC"

    def _check_pods(self, presence: Presence, inventory: Inventory) -> None:
        history = self.history
        if not presence.pods:
            narrowed = history.match_labels or history.namespaces.include or history.namespaces.exclude
            raise self.client.error(
                f"has no running pods in {queries.PHASE} {self._during}; install kube-state-metrics and let "
                "Prometheus scrape it" + (", or check history.matchLabels and history.namespaces" if narrowed else "")
            )
        if history.basis == "Requests" and not inventory.requests and not self.defaults:
            raise self.client.error(
                f"has no {queries.REQUESTS} {self._during}; let Prometheus keep that series of kube-state-metrics, "
                "or use basis Usage if no pod sets requests"
            )

    def _check_usage(self, usage: Usage) -> None:
        if not usage.has_samples.all():
            missing = queries.MEMORY if usage.has_samples[0] else f"{queries.CPU}, nor a rule {queries.CPU_RULE}:*,"
            raise self.client.error(
                f"has no {missing} for these pods {self._during}; "
                "let Prometheus scrape cAdvisor (the kubelet's /metrics/cadvisor), or use basis Requests"
            )


def _first_steps_of_visits(steps: Grid, zone: ZoneInfo, slot: int) -> Ints:
    """And then the number of steps."""
    offsets = utc_offsets(zone, steps.edges[:-1])
    local_slot = (steps.edges[:-1] + offsets + EPOCH_WEEKDAY) // slot
    new_visit = (np.diff(local_slot) != 0) | (np.diff(offsets) != 0) | (slot == steps.width)
    return np.flatnonzero(np.concatenate([[True], new_visit, [True]]))


def _requests_over_time(requested: dict[str, Any], resources: tuple[str, ...], steps: Grid) -> Steps:
    amounts = [requested.get(resource, 0) for resource in resources]
    if not any(isinstance(amount, np.ndarray) for amount in amounts):
        return _never_resized(int(steps.edges[0]), int(steps.edges[-1]), *amounts)
    table = np.column_stack([np.broadcast_to(amount, len(steps)) for amount in amounts]).astype(float)
    return Steps.through_gaps(steps.edges, table)


@lru_cache(maxsize=4096)
def _never_resized(start: int, end: int, *amounts: int) -> Steps:
    """Shared by the pods of one size, since a history has many pods and few sizes."""
    requests = steady(start, end, np.array(amounts, np.int64))
    requests.values.setflags(write=False)
    return requests


def _workloads(by_owner: dict[WorkloadId, list[PastPod]]) -> list[PastWorkload]:
    """One-off things with generated names are listed under their stem."""
    found: dict[WorkloadId, PastWorkload] = {}
    for owner, pods in by_owner.items():
        longest_life = max((end - start for pod in pods for start, end in pod.held), default=0)
        nature = nature_of(owner.kind, longest_life)
        listed_as = stem(owner) if nature is Nature.JOB and owner.kind != "CronJob" else owner
        if listed_as in by_owner and listed_as != owner:  # that is another's real name
            listed_as = owner
        found.setdefault(listed_as, PastWorkload(listed_as, nature, [])).pods.extend(pods)
    return [found[name] for name in sorted(found)]
