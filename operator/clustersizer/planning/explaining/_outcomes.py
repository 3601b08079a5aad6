"""What the replays of the recommended fleet show of preemptions and of shared requests."""

from collections.abc import Iterable, Iterator
from functools import cached_property
from itertools import count, islice

import numpy as np

from clustersizer.api import DAY, PlanWarning, SharedRequests
from clustersizer.demand import listed
from clustersizer.planning.posing import TRIAL_SEED, Scene, Solved, lowers_memory, played_length, scheduler_of
from timepack import Scheduler
from timepack.model import Deadline
from timepack.scheduling import USES_SPARE, Replayer

_MOST_TRIALS = 8


def _while_there_is_time(trials: Iterable[int], deadline: Deadline) -> Iterator[int]:
    """The first in any case."""
    for trial in islice(trials, _MOST_TRIALS):
        yield trial
        if deadline.passed:
            return


class Replays:
    """Of the recommended fleet. `scene` has its settings."""

    def __init__(self, scene: Scene, solved: Solved) -> None:
        self._scene, self._solved = scene, solved

    @cached_property
    def _scheduler(self) -> Scheduler | None:
        name = self._scene.terms.scheduler
        return None if name == "Pinned" else scheduler_of(self._solved.encoding, name)

    @cached_property
    def _replayer(self) -> Replayer:
        assert self._scheduler is not None
        return Replayer(self._solved.encoding.problem, self._scheduler, TRIAL_SEED)

    def _some_may_be_preempted(self) -> bool:
        tasks = self._solved.encoding.problem.task_count
        return self._scheduler is not None and bool(self._scheduler.may_be_preempted(tasks).any())

    def evictions_per_day(self, deadline: Deadline) -> float | None:
        """In the trials in which pods may use the headroom, as real ones do, and not while the whole cluster starts."""
        if not self._some_may_be_preempted():
            return None
        replayer, evictions = self._replayer, []
        is_real = self._solved.encoding.by_task(
            [not workload.placeholder for workload in self._solved.encoding.workloads]
        )
        for trial in _while_there_is_time((trial for trial in count() if trial & USES_SPARE), deadline):
            stays = replayer.place(self._solved.result.counts, trial).stays
            assert stays is not None
            evictions.append(
                np.count_nonzero((stays.ended_by > 0) & (stays.end > stays.start.min()) & is_real[stays.task])
            )
        return float(f"{np.mean(evictions) * DAY / played_length(self._scene.axis):.2g}")

    def about_victims(self, deadline: Deadline) -> Iterator[PlanWarning]:
        """Whom the user's own priorities evict, that ours never would."""
        if not self._some_may_be_preempted():
            return
        replayer, encoding = self._replayer, self._solved.encoding
        tasks = [
            replayer.victims(self._solved.result.counts, trial) for trial in _while_there_is_time(count(), deadline)
        ]
        victims = [encoding.workloads[index] for index in np.unique(encoding.task_workload[np.concatenate(tasks)])]
        if unfit := [each.id for each in victims if not (each.placeholder or each.id in self._scene.terms.victims)]:
            message = (
                "On this fleet your priorities evict pods of these workloads, which are jobs, stateful, alone or under "
                f"a strict budget: {listed(unfit)}. The replays move them at once, but a real one starts over. If that "
                "will not do, raise their priority and size again."
            )
            yield PlanWarning(reason="PodsPreempted", message=message)
        priority_of = self._scene.constraints.settings.priority_of
        highest_victim = max((priority_of.get(victim.id, victim.priority) for victim in victims), default=-np.inf)
        agents = (workload for workload in self._scene.workloads if workload.per_node)
        if exposed := [agent.id for agent in agents if priority_of.get(agent.id, agent.priority) <= highest_victim]:
            message = (
                "The replays keep the room of these DaemonSets, but their priority is as low as that of pods which "
                f"are preempted, so the scheduler may evict them too: {listed(exposed)}. Raise their priority."
            )
            yield PlanWarning(reason="DaemonSetsExposed", message=message)

    def shared_requests(self, deadline: Deadline) -> SharedRequests | None:
        if not (shares := self._scene.constraints.settings.request_share):
            return None
        replayer, trials = self._replayer, _while_there_is_time(count(), deadline)
        worst = max(replayer.overloaded_time(self._solved.result.counts, trial) for trial in trials)
        return SharedRequests(
            workloads=len(shares), memory_below_peak=lowers_memory(shares), cpu_overload_percent=round(100 * worst, 2)
        )


def about_memory(shared: SharedRequests | None) -> Iterator[PlanWarning]:
    if shared and shared.memory_below_peak:
        message = (
            "Some pods will ask for less memory than they use at times. Memory above a request risks eviction: if a "
            "node runs short, as none did in the replays, the kubelet evicts such pods first."
        )
        yield PlanWarning(reason="MemoryAboveRequests", message=message)
