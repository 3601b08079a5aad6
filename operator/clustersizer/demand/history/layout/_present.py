"""Bring the past up to date by what the cluster states: today's templates, replicas and schedules."""

import re
from collections import defaultdict
from dataclasses import replace
from itertools import groupby, pairwise

import numpy as np

from clustersizer.api import DAY, HOUR, WEEK
from clustersizer.demand._model import Ints, WorkloadId
from clustersizer.demand.history._past import TEMPLATED_SERVICES, Nature, Past, PastPod, PastWorkload, Size, Stated
from clustersizer.demand.history._steps import Steps, steady, total
from clustersizer.demand.history.layout._schedules import on_todays_schedule
from clustersizer.demand.history.pods import without_generated_suffix

_OF_ONE_TEMPLATE = {*TEMPLATED_SERVICES, "CronJob", "VirtualMachineInstance"}
_RHYTHM_DAYS = 3  # two sizes that come back on so many days follow a rhythm; on fewer, they are rollbacks


def as_it_is_now(workload: PastWorkload, past: Past) -> PastWorkload:
    """With today's sizes and schedule. Replicas are brought up to date when they are counted."""
    if workload.nature is not Nature.SERVICE and workload.id.kind != "CronJob":
        return workload
    is_templated, roles = workload.id.kind in _OF_ONE_TEMPLATE, defaultdict(list)
    for pod in (_at_its_last_size_if_it_only_grew(pod, past.span) for pod in workload.pods):
        role = "" if is_templated else re.sub(r"-\d+$", "", without_generated_suffix(pod.name))
        roles[pod if pod.resized else role].append(pod)
    pods = [pod for alike in roles.values() for pod in _at_todays_size(alike, is_templated, past)]
    return on_todays_schedule(replace(workload, pods=pods), past)


def _at_its_last_size_if_it_only_grew(pod: PastPod, span: range) -> PastPod:
    if not pod.resized:
        return pod
    sizes = pod.requests.between(span.start, span.stop).values
    return pod.requesting(sizes[-1]) if (np.diff(sizes, axis=0) >= 0).all() else pod


def _at_todays_size(pods: list[PastPod], is_templated: bool, past: Past) -> list[PastPod]:
    """The pods of one role take the size of its last ones, and in the middle of a rollout the larger."""
    if len({pod.size for pod in pods}) < 2:
        return pods
    ran = sorted(filter(past.could_run, pods), key=lambda pod: pod.began)
    if len(sizes := {pod.size for pod in ran}) < 2:
        return pods
    last_moment = max(pod.ended for pod in ran)
    last_sizes = {pod.size for pod in ran if pod.ended == last_moment}
    if is_templated:
        has_one_size = not _sizes_take_turns(ran)
    else:  # a name proves no role, so the other sizes must have been replaced
        introduced = next(pod.began for pod in ran if pod.size in last_sizes)
        is_replaced = (pod.ended <= introduced + HOUR for pod in ran if pod.size not in last_sizes)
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


def at_the_same_utilisation(ran: Steps, before: PastWorkload, after: PastWorkload, past: Past) -> Steps:
    """An autoscaler that aims at a share of the requests keeps their sum, so it runs fewer of larger pods."""
    utilised = after.stated.autoscaler.utilised if after.stated.autoscaler else frozenset()
    columns = [column for column, name in enumerate(past.resources) if name in utilised]
    if not columns or past.basis != "Requests" or not ran.values.any():
        return ran

    def requested(workload: PastWorkload) -> Ints:
        lives = [(*stretch, *pod.size) for pod in workload.pods for stretch in pod.held + pod.waited]
        table = np.array(lives)
        return total(table[:, 0], table[:, 1], table[:, 2:], past.span).at(ran.edges[:-1])[:, columns]

    ran = ran.cut_at(np.array([edge for pod in before.pods for stretch in pod.held for edge in stretch], np.int64))
    old, new = requested(before), requested(after)
    ratio = np.where(old * new > 0, old / np.maximum(new, 1), 1).max(axis=1)
    return Steps(ran.edges, np.ceil((ran.values * ratio).round(3)).astype(np.int64)).merged()


def short_lived(past: Past) -> set[WorkloadId]:
    """Services under a day old whose namesakes, such as other previews, came and went within a day."""
    brief: dict[WorkloadId, str] = {}
    gone = set()
    for workload in past.workloads:
        if workload.nature is Nature.SERVICE:
            began, ended = min(pod.began for pod in workload.pods), max(pod.ended for pod in workload.pods)
            if began > past.span.start and ended - began < DAY:
                brief[workload.id] = re.sub(r"\d+", "", without_generated_suffix(workload.id.name))
                gone |= {brief[workload.id]} if ended < past.span.stop else set()
    return {name for name, stem in brief.items() if stem in gone}


def replicas_now(ran: Steps, stated: Stated, span: range) -> Steps:
    """The replicas that a service would have had at each time, given those that it had."""
    birth = int(np.argmax(ran.values > 0))
    since_birth = ran.values[birth:]
    if stated.autoscaler:
        bounds = stated.autoscaler.least, stated.autoscaler.most
        least, most = (bound and _set_by_hand(bound.between(span.start, span.stop).values, span) for bound in bounds)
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
