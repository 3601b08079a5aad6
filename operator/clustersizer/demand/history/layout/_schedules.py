"""The runs that a CronJob would have had on today's schedule."""

from collections import defaultdict
from dataclasses import replace
from typing import NamedTuple

from clustersizer.api import HOUR, MINUTE
from clustersizer.demand._model import Ints
from clustersizer.demand._windows import firings, is_weekly
from clustersizer.demand.history._past import Past, PastPod, PastWorkload

_LATE = 15 * MINUTE  # a run that is first seen so long after a firing is of that firing


class _Run(NamedTuple):
    pods: list[PastPod]
    began: int
    ended: int


def on_todays_schedule(job: PastWorkload, past: Past) -> PastWorkload:
    """Its longest run is repeated at the firings before its schedule was set, and at all those of a monthly one."""
    schedule, since = job.stated.schedule, job.stated.scheduled_since
    if schedule is None or job.stated.stopped or (since <= past.span.start and is_weekly(schedule.text)):
        return job
    due, runs = firings(schedule.text, schedule.zone, past.span), _runs(job.pods)
    real = [run for run in runs if run.began >= since]
    finished = [run for run in runs if run.ended < past.span.stop]
    models = [run for run in finished if run.began >= since] or finished
    if not (models and len(due) and _keep_to(due, real, since)):
        return job
    model = max(models, key=lambda run: run.ended - run.began)
    length, taken = model.ended - model.began, {_firing_of(run, due) for run in real}
    if is_weekly(schedule.text):
        until, may_overlap = since + HOUR, schedule.may_overlap  # `since` is known to the hour
    else:  # each day stands for another month
        until, may_overlap = past.span.stop, False
    foreseen, free_from = [], past.span.start
    for time in due[due < until].tolist():
        is_busy = time < free_from or any(run.began < time + length and time < run.ended for run in real)
        if time not in taken and (may_overlap or not is_busy):
            foreseen += [past.moved(pod, time - model.began) for pod in model.pods]
            free_from = time + length
    return replace(job, pods=[pod for pod in job.pods if pod.began >= since], foreseen=foreseen)


def _runs(pods: list[PastPod]) -> list[_Run]:
    by_job = defaultdict(list)
    for pod in pods:
        if pod.held:
            by_job[pod.parent].append(pod)
    return [_Run(own, min(pod.began for pod in own), max(pod.held[-1][1] for pod in own)) for own in by_job.values()]


def _firing_of(run: _Run, due: Ints) -> int | None:
    place = int(due.searchsorted(run.began, "right")) - 1
    return int(due[place]) if place >= 0 and run.began - due[place] <= _LATE else None


def _keep_to(due: Ints, runs: list[_Run], since: int) -> bool:
    """Whether the runs bear the schedule out. They do not if the controller's clock is not on UTC."""
    on_time = sum(_firing_of(run, due) is not None for run in runs)
    return due[-1] < since + HOUR or 2 * on_time >= len(runs)
