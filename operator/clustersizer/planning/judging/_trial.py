"""The tests in which pods are placed: by replays of the scheduler, or by pinning them."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from clustersizer.demand import Ints, listed
from clustersizer.planning.posing import Encoding, Scene
from timepack import InfeasibleError, Problem, Scheduler
from timepack.fleet import Judge, check_the_clock, judge_of
from timepack.model import Deadline, available_cores

_MOST_NAMED = 4
_GLANCE = 32  # replays


@dataclass(frozen=True)
class Trial:
    """One fleet on one problem. Its methods raise TimeIsUpError at the deadline."""

    encoding: Encoding
    problem: Problem
    scheduler: Scheduler | None
    counts: Ints
    seed: int
    deadline: Deadline

    @classmethod
    def of(cls, scene: Scene, counts: Ints, deadline: Deadline) -> "Trial":
        """The servers and the disks are counted elsewhere."""
        check_the_clock(deadline)
        terms = replace(scene.terms, control_plane_nodes=0, max_node_types=None)
        encoding, scheduler = replace(scene, terms=terms, claims=[]).posed(terms.scheduler)
        return cls(encoding, encoding.problem, scheduler, counts, terms.solver.seed, deadline)

    def changed(self, **changes: Any) -> "Trial":
        """With these fields of the problem."""
        return replace(self, problem=replace(self.problem, **changes))

    def up_to(self, test: str) -> "Trial":
        """With the losses of this test and of those before it."""
        later = {
            "placement": ("node_failures", "zone_failure", "upgrades"),
            "nodeFailures": ("zone_failure", "upgrades"),
            "zoneFailure": ("upgrades",),
        }
        return self.changed(**dict.fromkeys(later.get(test, ()), 0))

    def _judge(self) -> Judge:
        check_the_clock(self.deadline)
        judge = judge_of(self.problem, self.scheduler, self.seed)
        judge.deadline = self.deadline
        return judge

    def passes(self, *, at_a_glance: bool = False) -> bool:
        """A glance makes only the first replays, so a fleet that fails it fails in full."""
        try:
            judge = self._judge()
            judge.most_trials = _GLANCE if at_a_glance else None
            with ThreadPoolExecutor(available_cores()) as judge.pool:
                return judge.holds(self.counts)
        except InfeasibleError:  # a pod fits none of its types
            return False

    def trouble(self) -> tuple[Ints, str]:
        """Of a fleet that fails: the tasks that may be to blame, and what happens in words."""
        try:
            stuck, fate = self._judge().stuck(self.counts), "find no node"
        except InfeasibleError as error:
            stuck, fate = error.tasks, "fit none of its nodes"
        if stuck is None or not len(stuck):
            return np.arange(self.problem.task_count), "too little is left for the pods and their headroom"
        names = (self.encoding.workloads[index].id for index in np.unique(self.encoding.task_workload[stuck]))
        return stuck, f"pods of {listed(names, _MOST_NAMED)} {fate}"
