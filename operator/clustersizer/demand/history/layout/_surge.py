"""Tell a service's replicas from the extra pods of its rollouts and migrations."""

from bisect import bisect_left
from collections import defaultdict

import numpy as np

from clustersizer.api import MINUTE
from clustersizer.demand.history._past import PastPod, PastWorkload
from clustersizer.demand.history._steps import Steps, Stretch, combined, count, layers

_HANDOVER = 30 * MINUTE  # for which a pod may run beside the one that replaces it
_TERMINATING = 10 * MINUTE  # for which a replica that was cut may still be seen


def without_surge(pods: Steps, workload: PastWorkload, span: range, starved: bool) -> Steps:
    """How many of the pods are replicas."""
    if (asked := workload.stated.asked) is not None:
        asked = asked.between(span.start, span.stop)
        delayed = Steps(np.append(span.start, asked.edges[1:] + _TERMINATING), asked.values)
        return combined(np.minimum, pods, combined(np.maximum, asked, delayed.between(span.start, span.stop)))
    replicas = combined(np.subtract, pods, count(_handovers(workload.pods, span, starved), span))
    if workload.stated.asked_now is not None and not workload.stated.autoscaler:
        for start, end in _rollouts(workload.pods, span):
            most, replicas = pods.at(np.array([start - 1, end])).max(), replicas.cut_at(np.array([start, end]))
            during = (start <= replicas.edges[:-1]) & (replicas.edges[:-1] < end)
            replicas = Steps(replicas.edges, np.where(during, np.minimum(replicas.values, most), replicas.values))
    return replicas.merged()


def _rollouts(pods: list[PastPod], span: range) -> list[Stretch]:
    """The times with pods of several revisions, where there is a before and an after."""
    by_revision: dict[str, list[Stretch]] = defaultdict(list)
    for pod in pods:
        by_revision[pod.parent] += pod.held + pod.waited
    alive = [stretch for lives in by_revision.values() for stretch in layers(count(lives, span))[0]]
    several = [stretch for layer in layers(count(alive, span))[1:2] for stretch in layer]
    return [(start, end) for start, end in several if span.start < start and end < span.stop]


def _handovers(pods: list[PastPod], span: range, starved: bool) -> list[Stretch]:
    """Where nothing states the replicas: the overlaps of pods that left with younger ones that took their place."""
    lives = [(min(times)[0], max(times)[1]) for pod in pods if (times := pod.held + pod.waited * starved)]
    unclaimed, overlaps = sorted(life for life in lives if life[0] > span.start), []
    for start, end in sorted((life for life in lives if life[1] < span.stop), key=lambda life: life[1]):
        lately = range(bisect_left(unclaimed, (max(start + 1, end - _HANDOVER),)), bisect_left(unclaimed, (end,)))
        if (heir := next((place for place in lately if unclaimed[place][1] > end), None)) is not None:
            overlaps.append((unclaimed.pop(heir)[0], end))
    return overlaps
