"""What is made of the time in which a shard was silent: its pods run on, and what the others reported is kept."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import chain

import numpy as np

from clustersizer.demand._model import Bools, Ints
from clustersizer.demand.history._past import Nature, Past, PastPod, nature_of
from clustersizer.demand.history._source import Grid
from clustersizer.demand.history._steps import Steps, Stretch, total
from clustersizer.demand.history.pods._census import Census, PodKey
from clustersizer.demand.history.pods._owners import Owners
from clustersizer.demand.history.pods._presence import Presence
from clustersizer.demand.history.pods._shards import Coverage, Silence


def through_silences(presence: Presence, coverage: Coverage, census: Census, owners: Owners, steps: Grid) -> Presence:
    """A silent shard's services stay as they were last heard, or first. So does any pod that is heard of again."""
    pods, span = dict(presence.pods), presence.span

    def lasts(key: PodKey) -> bool:
        longest_life = max((end - start for start, end in presence.pods[key].held), default=0)
        return nature_of(owners.top(key[0]).kind, longest_life) is not Nature.JOB

    for silence in coverage.silences:
        own = {key: pods[key] for key in census.pods_of(silence.exporter) & pods.keys()}
        lives = (stretch for pod in own.values() for stretch in (*pod.held, *pod.waited))
        if (edge := _edge(silence, lives, steps, presence.interval)) is None:
            continue
        until = min(int(steps.edges[silence.stop]), span.stop)
        back_by = int(steps.edges[min(silence.stop + 1, len(steps))])
        for key, pod in own.items():
            held, waited = (
                _carried_on(found, edge, until, back_by, lasts=lasts(key))
                if silence.first
                else [(span.start if start in edge and lasts(key) else start, end) for start, end in found]
                for found in (pod.held, pod.waited)
            )
            pods[key] = replace(pod, held=held, waited=waited)
    return replace(presence, pods=pods)


def _edge(silence: Silence, lives: Iterator[Stretch], steps: Grid, interval: int) -> range | None:
    """When the lives end that the shard's last scrape saw. If it was never heard before, when its first ones begin."""
    if silence.first:
        start, end = steps.edges[[silence.first - 1, silence.first]].tolist()
        last = max((until for _, until in lives if start < until <= end + interval), default=None)
        return None if last is None else range(last - interval + 1, last + 1)
    first = min((since for since, _ in lives if since >= steps.edges[silence.stop]), default=None)
    return None if first is None else range(first, first + interval)


def _carried_on(found: list[Stretch], edge: range, until: int, back_by: int, *, lasts: bool) -> list[Stretch]:
    for place, (start, end) in enumerate(found):
        if end in edge:
            later = found[place + 1 :]
            if later and later[0][0] < back_by:
                return [*found[:place], (start, later[0][1]), *later[1:]]
            if lasts:
                return [*found[:place], (start, max(end, until)), *later]
    return found


def with_all_that_was_heard(past: Past, coverage: Coverage) -> Past:
    """Unobserved time is filled from other hours, or cut off at the ends. That must not cost demand that was heard.

    So a step of a silence counts as observed if the cluster, or any workload, had more in it than in any whole step.
    """
    if not coverage.silences:
        return past
    edges, seen = past.observed.edges, coverage.whole.copy()
    groups = [workload.pods for workload in past.workloads]
    for pods in (*groups, list(chain(*groups))):
        if any(pod.held for pod in pods):
            seen |= coverage.scraped & _above_the_rest(pods, edges, coverage.whole)
    first, last = np.flatnonzero(seen)[[0, -1]]
    span = range(max(int(edges[first]), past.span.start), min(int(edges[last + 1]), past.span.stop))
    return replace(past, observed=Steps(edges, seen.astype(np.int64))).during(span)


def _above_the_rest(pods: list[PastPod], edges: Ints, whole: Bools) -> Bools:
    """The steps with more pods, or more of some request, than any of the whole ones."""
    lives = np.array([(*stretch, 1, *pod.size) for pod in pods for stretch in pod.held], np.int64)
    load = total(lives[:, 0], lives[:, 1], lives[:, 2:], range(edges[0], edges[-1])).extremes(edges)[1]
    return np.asarray((load > load[whole].max(axis=0)).any(axis=1))
