"""Bring the past up to date by what the cluster states: today's templates, replicas and schedules."""

import re
from collections import defaultdict
from dataclasses import replace
from itertools import groupby, pairwise

import numpy as np

from clustersizer.api import DAY, HOUR, WEEK
from clustersizer.demand._model import Ints
from clustersizer.demand._windows import firings
from clustersizer.demand.history._past import TEMPLATED_SERVICES, Nature, Past, PastPod, PastWorkload, Size, Stated
from clustersizer.demand.history._steps import Steps, steady
from clustersizer.demand.history.pods import without_generated_suffix

_OF_ONE_TEMPLATE = {*TEMPLATED_SERVICES, "CronJob", "VirtualMachineInstance"}
_RHYTHM_DAYS = 3  # two sizes that come back on so many days follow a rhythm; on fewer, they are rollbacks


def as_it_is_now(workload: PastWorkload, past: Past) -> PastWorkload:
    """With today's sizes and schedule. Replicas are brought up to date when they are counted."""
    if workload.nature is not Nature.SERVICE and workload.id.kind != "CronJob":
        return workload
    is_templated, roles = workload.id.kind in _OF_ONE_TEMPLATE, defaultdict(list)
    for pod in map(_at_its_last_size_if_it_only_grew, workload.pods):
        role = "" if is_templated else re.sub(r"-\d+$", "", without_generated_suffix(pod.name))
        roles[pod if pod.resized else role].append(pod)
    pods = [pod for alike in roles.values() for pod in _at_todays_size(alike, is_templated)]
    return _on_todays_schedule(replace(workload, pods=pods), past)


def _at_its_last_size_if_it_only_grew(pod: PastPod) -> PastPod:
    sizes = pod.requests.values
    return pod.requesting(sizes[-1]) if pod.resized and (np.diff(sizes, axis=0) >= 0).all() else pod


def _at_todays_size(pods: list[PastPod], is_templated: bool) -> list[PastPod]:
    """The pods of one role take the size of its last ones, and in the middle of a rollout the larger."""
    ran = sorted((pod for pod in pods if pod.held), key=lambda pod: pod.held[0])
    if len(sizes := {pod.size for pod in ran}) < 2:
        return pods
    last_moment = max(pod.held[-1][1] for pod in ran)
    last_sizes = {pod.size for pod in ran if pod.held[-1][1] == last_moment}
    if is_templated:
        has_one_size = not _sizes_take_turns(ran)
    else:  # a name proves no role, so the other sizes must have been replaced
        introduced = next(pod.held[0][0] for pod in ran if pod.size in last_sizes)
        is_replaced = (pod.held[-1][1] <= introduced + HOUR for pod in ran if pod.size not in last_sizes)
        has_one_size = len(last_sizes) == 1 and all(is_replaced)
    today = np.max(list(last_sizes), axis=0)
    return [pod.requesting(today) if has_one_size and pod.size in sizes else pod for pod in pods]


def _sizes_take_turns(pods: list[PastPod]) -> bool:
    days_of_a_return: dict[Size, set[int]] = {pods[0].size: set()}
    for earlier, pod in pairwise(pods):
        if pod.size != earlier.size and pod.size in days_of_a_return:
            days_of_a_return[pod.size].add(pod.began // DAY)
        days_of_a_return.setdefault(pod.size, set())
    return sum(len(days) >= _RHYTHM_DAYS for days in days_of_a_return.values()) > 1


def _on_todays_schedule(job: PastWorkload, past: Past) -> PastWorkload:
    """Before its schedule was set, a CronJob's last finished run is repeated whenever that would have fired."""
    schedule, since = job.stated.schedule, job.stated.scheduled_since
    if schedule is None or since <= past.span.start:
        return job
    due, runs = firings(schedule.text, schedule.zone, past.span), defaultdict(list)
    pods = [pod for pod in job.pods if pod.began >= since]
    for pod in (pod for pod in pods if pod.held):
        runs[int(due.searchsorted(pod.began, "right")) - 1].append(pod)
    finished = [run for run in runs if run >= 0 and all(pod.held[-1][1] < past.span.stop for pod in runs[run])]
    if not finished:
        return job
    model, fired = runs[max(finished)], int(due[max(finished)])
    length = max(pod.held[-1][1] for pod in model) - min(pod.held[0][0] for pod in model)
    foreseen, free_from = [], past.span.start
    for time in due[: min(runs)].tolist():
        if schedule.may_overlap or time >= free_from:
            foreseen += [past.moved(pod, time - fired) for pod in model]
            free_from = time + length
    return replace(job, pods=pods, foreseen=foreseen)


def replicas_now(ran: Steps, stated: Stated, span: range) -> Steps:
    """The replicas that a service would have had at each time, given those that it had."""
    birth = int(np.argmax(ran.values > 0))
    since_birth = ran.values[birth:]
    if stated.autoscaler:
        least, most = (bound and _set_by_hand(bound.values, span) for bound in stated.autoscaler)
        # An autoscaler leaves a workload alone that something else has scaled to zero.
        is_awake = (ran.values > 0) | since_birth.all()
        return Steps(ran.edges, np.clip(ran.values, is_awake * (least or 0), most)).merged()
    if stated.asked is not None:
        today = _set_by_hand(stated.asked.between(span.start, span.stop).values, span)
    elif stated.asked_now is not None:
        today = _set_by_hand(np.append(since_birth, stated.asked_now), span)
    else:  # only a number that it has had ever since it started, over a day ago, needs no statement
        born, last_change = ran.edges[birth], ran.edges[-2]
        today = ran.values[-1] if last_change <= born + HOUR and born + DAY <= span.stop else None
    return ran if today is None else steady(span.start, span.stop, np.array(today))


def _set_by_hand(numbers: Ints, span: range) -> int | None:
    """The last, unless something moves it to and fro. In a week or less, a cut may be just the weekend's."""
    *earlier, today = levels = [number for number, _ in groupby(numbers.tolist())]
    turns = np.count_nonzero(np.diff(np.sign(np.diff(levels))))
    may_be_a_rhythm = turns > 1 or today in earlier or (today < max(levels) and len(span) <= WEEK)
    return None if may_be_a_rhythm else int(today)
