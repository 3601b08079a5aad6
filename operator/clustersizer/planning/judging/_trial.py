"""The tests in which pods are placed: by replays of the scheduler, or by pinning them."""

from concurrent.futures import ThreadPoolExecutor
from copy import copy
from dataclasses import dataclass, replace
from functools import cached_property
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
class Posed:
    """A scene as the solver's judge takes it. The servers and the disks are counted elsewhere."""

    encoding: Encoding
    problem: Problem
    scheduler: Scheduler | None
    seed: int

    @classmethod
    def of(cls, scene: Scene) -> "Posed":
        terms = replace(scene.terms, control_plane_nodes=0, max_node_types=None)
        encoding, scheduler = replace(scene, terms=terms, claims=[]).posed(terms.scheduler)
        return cls(encoding, encoding.problem, scheduler, terms.solver.seed)

    def judge(self) -> Judge:
        """One that pins pods builds on its earlier packings, so each verdict gets a new one."""
        return copy(self._replaying) if self.scheduler else judge_of(self.problem, None, self.seed)

    @cached_property
    def _replaying(self) -> Judge:
        return judge_of(self.problem, self.scheduler, self.seed)


@dataclass(frozen=True)
class Trial:
    """One fleet on one problem. Its methods raise TimeIsUpError at the deadline."""

    posed: Posed
    counts: Ints
    deadline: Deadline

    @property
    def encoding(self) -> Encoding:
        return self.posed.encoding

    @property
    def problem(self) -> Problem:
        return self.posed.problem

    def changed(self, **changes: Any) -> "Trial":
        """With these fields of the problem."""
        return replace(self, posed=replace(self.posed, problem=replace(self.problem, **changes)))

    def up_to(self, test: str) -> "Trial":
        """With the losses of this test and of those before it."""
        later = {
            "placement": ("node_failures", "zone_failure", "upgrades"),
            "nodeFailures": ("zone_failure", "upgrades"),
            "zoneFailure": ("upgrades",),
        }
        return self.changed(**dict.fromkeys(later.get(test, ()), 0))

    def _judge(self, most_replays: int | None) -> Judge:
        check_the_clock(self.deadline)
        judge = self.posed.judge()
        judge.deadline, judge.most_trials = self.deadline, most_replays
        return judge

    def passes(self, *, at_a_glance: bool = False) -> bool:
        """A glance makes only the first replays, so a fleet that fails it fails in full."""
        try:
            judge = self._judge(_GLANCE if at_a_glance else None)
            with ThreadPoolExecutor(available_cores()) as judge.pool:
                return judge.holds(self.counts)
        except InfeasibleError:  # a pod fits none of its types
            return False

    def stuck(self, most_replays: int | None = None) -> Ints | None:
        """The tasks that find no node, if any. After a loss they may use the headroom."""
        return self._judge(most_replays).stuck(self.counts)

    def named(self, tasks: Ints) -> str:
        workloads = np.unique(self.encoding.task_workload[tasks])
        return listed((self.encoding.workloads[index].id for index in workloads), _MOST_NAMED)

    def trouble(self) -> tuple[Ints, str]:
        """Of a fleet that fails: the tasks that may be to blame, and what happens in words."""
        try:
            stuck, fate = self.stuck(), "find no node"
        except InfeasibleError as error:
            stuck, fate = error.tasks, "fit none of its nodes"
        if stuck is None or not len(stuck):
            return np.arange(self.problem.task_count), "too little is left for the pods and their headroom"
        return stuck, f"pods of {self.named(stuck)} {fate}"
