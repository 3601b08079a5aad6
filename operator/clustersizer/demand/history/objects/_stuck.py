"""A pod on a dead node stays Running, as nothing can confirm its end. It counts only until it is replaced."""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from clustersizer.api import MINUTE
from clustersizer.demand._model import STATELESS, Bools, stretches
from clustersizer.demand.history import _queries as queries
from clustersizer.demand.history._past import Past, PastWorkload
from clustersizer.demand.history._queries import Scope, Series, highest, lowest, quoted
from clustersizer.demand.history._source import STEPS_PER_QUERY, Grid, PodName, Source, pod_name
from clustersizer.demand.history._steps import Stretch

Outages = dict[PodName, list[Stretch]]

_NODE = "node,exported_node"
_CLEANUP = 10 * MINUTE  # after its node is back, in which an evicted pod goes
_REPLACE_AT_ONCE = (*STATELESS, "Job", "CronJob")  # a StatefulSet waits until the old pod has gone


def _not_ready(scope: Scope, seconds: int) -> str:
    ready, other = lowest(queries.READY, _NODE), highest(queries.READINESS.where('status!="true"'), _NODE)
    return f"{ready(scope, seconds)} == 0 or {other(scope, seconds)} > 0"


def read_outages(source: Source, past: Past) -> Outages:
    """For each pod, when its node was not Ready, or it did not go though it was deleted."""
    deletions = highest(Series("kube_pod_deletion_timestamp"), "namespace,pod")
    due = {pod_name(labels): int(time) for labels, time in source.over(deletions, past.span.start, past.span.stop)}
    found = defaultdict(list)
    for pod, outage in _overdue(due, past):
        found[pod].append(outage)
    for pod, (start, end) in _on_dead_nodes(source, past):
        # Where no deletions tell, a node that is dead at the start had its pods evicted before.
        found[pod].append((start - _CLEANUP if start <= past.span.start and not due else start, end))
    return found


def _overdue(due: dict[PodName, int], past: Past) -> Iterator[tuple[PodName, Stretch]]:
    for workload in past.workloads if due else ():
        for pod in workload.pods:
            name = workload.id.namespace, pod.name
            if name in due and pod.held and pod.began <= max(due[name], past.span.start) < pod.held[-1][1] - _CLEANUP:
                yield name, (due[name] - _CLEANUP, pod.held[-1][1])  # it is replaced a grace period before it is due


def _on_dead_nodes(source: Source, past: Past) -> Iterator[tuple[PodName, Stretch]]:
    """A cluster whose nodes were always Ready costs one query."""
    nodes, steps = source.without_namespaces(), Grid(past.step_edges, past.step)
    if not any(nodes.over(_not_ready, past.span.start, past.span.stop)):
        return
    down = defaultdict[str, Bools](lambda: np.zeros(len(steps), bool))
    for first in range(0, len(steps), STEPS_PER_QUERY):
        for labels, places, _ in nodes.windows(_not_ready, steps, range(len(steps))[first:][:STEPS_PER_QUERY]):
            down[labels.get("exported_node") or labels.get("node", "")][places] = True

    def pods_on(outage: tuple[str, Stretch]) -> set[PodName]:
        node, (start, _) = outage
        signs = (Series(metric).where(f"node={quoted(node)}") for metric in (queries.POD_INFO, queries.REQUESTS))
        found = (source.over(highest(sign, "namespace,pod"), start, start + past.step) for sign in signs)
        return {pod_name(labels) for pods in found for labels, _ in pods}

    outages = [
        (node, (int(steps.edges[first]), int(steps.edges[stop])))
        for node, is_down in down.items()
        for first, stop in stretches(is_down)
        if stop - first > 1 or stop == len(steps)  # every node is not Ready while it starts
    ]
    for (_, outage), pods in zip(outages, source.pool.map(pods_on, outages)):
        yield from ((pod, outage) for pod in pods)


def without_stuck_pods(past: Past, outages: Outages) -> Past:
    if not outages:
        return past
    return replace(past, workloads=[_until_replaced(each, outages, past.span.start) for each in past.workloads])


def _until_replaced(workload: PastWorkload, outages: Outages, history_start: int) -> PastWorkload:
    stuck_since = {
        pod: start
        for pod in workload.pods
        for start, end in sorted(outages.get((workload.id.namespace, pod.name), ()), reverse=True)
        if pod.held and pod.began < end and start < pod.held[-1][1] <= end + _CLEANUP
    }
    if not stuck_since:
        return workload
    # A replacement may get stuck in its turn.
    births, cut = sorted(pod.began for pod in workload.pods if pod.began < stuck_since.get(pod, math.inf)), {}
    for pod, since in sorted(stuck_since.items(), key=lambda entry: entry[1]):
        was_replaced_before = since < history_start == pod.began and workload.id.kind in _REPLACE_AT_ONCE
        earliest = history_start if was_replaced_before else max(since, pod.held[0][0] + 1)
        if (replaced_at := next((birth for birth in births if earliest <= birth < pod.held[-1][1]), None)) is not None:
            births.remove(replaced_at)
            cut[pod] = pod.during(range(pod.began, replaced_at))
    pods = (cut.get(pod, pod) for pod in workload.pods)
    return replace(workload, pods=[pod for pod in pods if pod.held or pod.waited])
