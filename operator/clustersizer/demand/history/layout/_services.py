"""A service's pods as numbers of interchangeable replicas, apart from the surge of its rollouts and migrations."""

from collections import defaultdict
from dataclasses import dataclass
from itertools import chain, pairwise
from typing import NamedTuple

import numpy as np

from clustersizer.api import HOUR, MINUTE
from clustersizer.demand.history._past import Past, PastPod, PastWorkload, Size
from clustersizer.demand.history._steps import Steps, Stretch, combined, count, layers
from clustersizer.demand.history.layout._present import at_the_same_utilisation, replicas_now
from clustersizer.demand.history.layout._surge import without_surge

#: A replica that is replaced within so many seconds has not given up its room.
RESTART = 5 * MINUTE


class Group(NamedTuple):
    """Pods that can stand in for one another."""

    size: Size | None  # None where use decides it, or it changes in place
    name: str = ""  # of a pod with a lasting identity
    never_ran: bool = False
    surge: bool = False


@dataclass(frozen=True)
class Service:
    pods: dict[Group, list[PastPod]]
    as_then: dict[Group, Steps]  # as it ran, but for any cut in its replicas
    as_now: dict[Group, Steps]  # empty if it is retired
    most_replicas: int
    gains: bool  # it has more replicas now than it had at some time
    loses: bool
    retired: bool


def service(workload: PastWorkload, as_recorded: PastWorkload, past: Past, *, starved: bool, update: bool) -> Service:
    """With `starved`, a replica counts while it waits for a node. Without `update`, it stays as it ran."""

    def stretches(pods: list[PastPod]) -> list[Stretch]:
        return [stretch for pod in pods for stretch in (pod.held + pod.waited if starved else pod.held)]

    groups = _groups([pod for pod in workload.pods if stretches([pod])], workload, past)
    counts = {group: count(stretches(members), past.span) for group, members in groups.items()}
    everyone, autoscaler = stretches(workload.pods), workload.stated.autoscaler
    pods = count(everyone, past.span)
    ran = without_surge(pods, workload, past.span, starved)
    spells = layers(Steps(pods.edges, np.minimum(pods.values, 1)), HOUR)[0] if everyone else []
    wakes_up = autoscaler is not None and len(spells) > 1
    retired = bool(spells) and not wakes_up and _has_ended(spells, past.span)
    now = ran
    if update and not retired and (len(spells) == 1 or wakes_up):
        without_restarts = count(list(chain(*layers(ran, RESTART))), past.span)
        now = at_the_same_utilisation(without_restarts, as_recorded, workload, past)
        now = replicas_now(now, workload.stated, past.span)
        if past.basis != "Requests":  # the load of a replica that is cut falls on the others
            now = combined(np.maximum, now, ran)
    change, kept = combined(np.subtract, now, ran).values, combined(np.minimum, ran, now)
    replicas, surge = _shared_out(ran, counts), dict[Group, Steps]()
    for group, number in counts.items():
        extra = combined(np.subtract, number, replicas[group])
        surge[group._replace(surge=True)] = _in_proportion(extra, kept, ran) if change.min() < 0 else extra
    as_then = _shared_out(kept, replicas) | surge
    as_now = {} if retired else _shared_out(now, replicas) | surge
    return Service(groups, as_then, as_now, int(now.values.max()), change.max() > 0, change.min() < 0, retired)


def _in_proportion(number: Steps, part: Steps, whole: Steps) -> Steps:
    """Rounded up."""
    product = combined(np.multiply, number, part)
    return combined(lambda above, below: -(-above // np.maximum(below, 1)), product, whole)


def _groups(pods: list[PastPod], workload: PastWorkload, past: Past) -> dict[Group, list[PastPod]]:
    """Those that ran most lately come first."""
    sizes_that_ran, groups = {pod.size for pod in pods if pod.held}, defaultdict(list)
    for pod in sorted(pods, key=lambda pod: pod.held[-1][::-1] if pod.held else (0, 0), reverse=True):
        if pod.size not in sizes_that_ran:
            groups[Group(pod.size, never_ran=True)].append(pod)
        elif past.basis != "Requests":
            groups[Group(None, pod.name if workload.id.kind == "StatefulSet" else "")].append(pod)
        else:
            groups[Group(None, f"{pod.name} {pod.uid}") if pod.resized else Group(pod.size)].append(pod)
    return dict(sorted(groups.items(), key=lambda entry: entry[0].never_ran))


def _shared_out(total: Steps, counts: dict[Group, Steps]) -> dict[Group, Steps]:
    """Each group in turn gets up to its count, and the first gets what is left."""
    shares, left = {}, total
    for group, number in counts.items() if len(counts) > 1 else ():
        shares[group] = combined(np.minimum, number, left)
        left = combined(np.subtract, left, shares[group])
    for first in list(counts)[:1]:
        shares[first] = combined(np.add, shares[first], left) if shares else left
    return shares


def _has_ended(spells: list[Stretch], span: range) -> bool:
    """Whether it has had no pod for longer than it ever paused."""
    pauses = [following[0] - spell[1] + HOUR for spell, following in pairwise(spells)]
    return span.stop - spells[-1][1] > max(pauses, default=0)
