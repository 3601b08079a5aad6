"""What a replay leaves: where each task ran."""

from dataclasses import dataclass, replace

import numpy as np

from timepack.model import Ints, Problem, Stays, check, check_stays, delayed, in_pieces
from timepack.scheduling._scheduler import Scheduler
from timepack.scheduling._tables import PREEMPTED


@dataclass(frozen=True, eq=False)
class Placement:
    """Nodes are numbered by ascending type.

    Attributes:
        task_node: [tasks] the node on which each task ended, or -1 if it was left Pending.
        delay: [tasks] how long each waited.
        stays: all the nodes that each was on, if priorities differ or some are placeholders.
    """

    task_node: Ints
    delay: Ints
    stays: Stays | None = None

    def check(self, problem: Problem, node_type: Ints, scheduler: Scheduler | None) -> None:
        """Raises InvalidPlacementError."""
        if self.stays is None or scheduler is None:
            check(delayed(problem, self.delay), node_type, self.task_node)
        else:
            excused = scheduler.by_task("placeholder", problem.task_count, False)
            check_stays(delayed(problem, self.delay), node_type, self.stays, excused)

    def as_run(self, problem: Problem, left_out: Ints) -> tuple[Problem, Ints]:
        """A problem whose rows are at the times at which they ran, and the node of each row.

        `left_out` lists the placeholders.
        """
        if self.stays is None:
            return delayed(problem, self.delay), self.task_node[problem.task]
        lasting = self.stays.only((self.stays.start < self.stays.end) & ~np.isin(self.stays.task, left_out))
        return in_pieces(problem, lasting.task, lasting.start, lasting.end), lasting.node

    def on_nodes(self, number: Ints) -> "Placement":
        """With each node given a new number."""
        task_node = np.where(self.task_node < 0, -1, number[self.task_node])
        return Placement(task_node, self.delay, self.stays and replace(self.stays, node=number[self.stays.node]))


def stays_of(journal: Ints, pod_task: Ints) -> Stays:
    """From the journal of a replay with no disruption, in which each pod comes and goes by turns."""
    time, pod, node, kind = journal.T
    evictions = np.cumsum(kind == PREEMPTED)
    order = np.argsort(pod_task[pod], kind="stable")
    came, went = order[::2], order[1::2]
    return Stays(
        task=pod_task[pod[came]],
        node=node[came],
        start=time[came],
        end=time[went],
        began_after=evictions[came],
        ended_by=np.where(kind[went] == PREEMPTED, evictions[went], 0),
    )
