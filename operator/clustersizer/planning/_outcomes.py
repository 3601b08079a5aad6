"""What the replays of the recommended fleet show of preemptions and of shared requests."""

from collections.abc import Iterator

import numpy as np

from clustersizer.api import DAY, PlanWarning, SharedRequests
from clustersizer.demand import WorkloadDemand, listed
from clustersizer.planning._pod_views import played_length
from clustersizer.planning._sizer import Sizer, Solved
from timepack.model import Deadline
from timepack.scheduling import USES_SPARE, Replayer

_MOST_TRIALS = 8


def _replayer(sizer: Sizer) -> Replayer:
    encoding, scheduler = sizer.posed(sizer.terms.scheduler)
    assert scheduler is not None
    return Replayer(encoding.problem, scheduler, sizer.terms.solver.seed)


def preemptions(sizer: Sizer, solved: Solved, deadline: Deadline) -> tuple[float | None, list[WorkloadDemand]]:
    """The evictions on an average day, or None if no pod outranks another, and the workloads that they hit.

    They are counted in the trials in which pods may use the headroom, as they do in a real cluster, and not at the
    first moment, when the whole cluster starts.
    """
    encoding, scheduler = sizer.posed(sizer.terms.scheduler)
    if scheduler is None or not scheduler.may_be_preempted(encoding.problem.task_count).any():
        return None, []
    replayer, victims = _replayer(sizer), []
    is_real = ~scheduler.by_task("placeholder", encoding.problem.task_count, False)
    for trial in [trial for trial in range(2 * _MOST_TRIALS) if trial & USES_SPARE]:
        stays = replayer.place(solved.result.counts, trial).stays
        assert stays is not None
        victims.append(stays.task[(stays.ended_by > 0) & (stays.end > stays.start.min()) & is_real[stays.task]])
        if deadline.passed:
            break
    each_day = np.mean([len(some) for some in victims]) * DAY / played_length(sizer.axis)
    hit = np.unique(encoding.task_workload[np.concatenate(victims)])
    return float(f"{each_day:.2g}"), [encoding.workloads[index] for index in hit]


def about_victims(sizer: Sizer, victims: list[WorkloadDemand]) -> Iterator[PlanWarning]:
    """What the user's own priorities do that the replays cannot follow."""
    if restarted := [workload.id for workload in victims if workload.batch]:
        message = (
            f"Pods of these jobs are preempted in the replays, and taken to end on time: {listed(restarted)}. "
            "A real one starts over, so leave room for that, or raise their priority."
        )
        yield PlanWarning(reason="JobsPreempted", message=message)
    priority_of = sizer.constraints.settings.priority_of
    highest_victim = max((priority_of.get(victim.id, victim.priority) for victim in victims), default=-np.inf)
    agents = (workload for workload in sizer.workloads if workload.per_node)
    if exposed := [agent.id for agent in agents if priority_of.get(agent.id, agent.priority) <= highest_victim]:
        message = (
            f"The replays keep the room of these DaemonSets, but their priority is as low as that of pods which are "
            f"preempted, so the scheduler may evict them too: {listed(exposed)}. Raise their priority."
        )
        yield PlanWarning(reason="DaemonSetsExposed", message=message)


def shared_requests(sizer: Sizer, solved: Solved, deadline: Deadline) -> SharedRequests | None:
    if not (shares := sizer.constraints.settings.request_share):
        return None
    replayer, worst = _replayer(sizer), 0.0
    for trial in range(_MOST_TRIALS):
        worst = max(worst, replayer.overloaded_time(solved.result.counts, trial))
        if deadline.passed:
            break
    return SharedRequests(
        workloads=len(shares),
        memory_below_peak=any(memory < 1 for _, memory in shares.values()),
        cpu_overload_percent=round(100 * worst, 2),
    )


def about_memory(shared: SharedRequests | None) -> Iterator[PlanWarning]:
    if shared and shared.memory_below_peak:
        message = (
            "Some pods will ask for less memory than they use at times. Memory above a request risks eviction: if a "
            "node runs short, as none did in the replays, the kubelet evicts such pods first."
        )
        yield PlanWarning(reason="MemoryAboveRequests", message=message)
