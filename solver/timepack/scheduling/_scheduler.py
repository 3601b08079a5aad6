"""How a scheduler that places tasks one at a time behaves."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal, get_args

import numpy as np

from timepack.model import Bools, Ints

Strategy = Literal["LeastAllocated", "MostAllocated"]

_BY_TYPE = ("occupied", "spare")
_BY_TASK = {
    "siblings": np.int64,
    "max_wait": np.int64,
    "priority": np.int64,
    "preempts": bool,
    "placeholder": bool,
    "order": np.int64,
}


@dataclass(frozen=True, kw_only=True, eq=False)
class DisruptionBudget:
    """Of those of `tasks` that should run, preemption tries to evict no more than `count` plus a `share`, rounded up.

    With `at_least`, it tries to leave so many. A task that is under several budgets counts for the last.
    """

    tasks: Ints
    count: int = 0
    share: float = 0.0
    at_least: bool = False

    def __post_init__(self) -> None:
        object.__setattr__(self, "tasks", np.asarray(self.tasks, np.int64))


@dataclass(frozen=True, kw_only=True, eq=False)
class Use:
    """What some tasks really use of the two scored resources, in rows that do not overlap within a task.

    Other tasks use what they ask for, and so does one that may wait.

    Attributes:
        task, start, end: [rows] the task, and the half-open interval.
        amount: [rows, 2].
        overload: for each of the two, the share of the time in which a node's tasks may use more than all it has.
            A resource with none must also leave the node's spare room free, except in a disruption.
    """

    task: Ints
    start: Ints
    end: Ints
    amount: Ints
    overload: tuple[float, float] = (0.0, 0.0)

    def __post_init__(self) -> None:
        for name in ("task", "start", "end", "amount"):
            object.__setattr__(self, name, np.asarray(getattr(self, name), np.int64))
        if not self.start.shape == self.end.shape == self.task.shape or self.amount.shape != (len(self.task), 2):
            raise ValueError("use needs a task, a start, an end and two amounts in each row")

    def with_tasks(self, kept: Bools) -> "Use":
        rows, number = kept[self.task], np.cumsum(kept) - 1
        times = {"start": self.start[rows], "end": self.end[rows]}
        return Use(task=number[self.task[rows]], amount=self.amount[rows], overload=self.overload, **times)


@dataclass(frozen=True, kw_only=True, eq=False)
class Scheduler:
    """A model of kube-scheduler: it knows nothing of the future, and moves a task only by preempting it.

    Attributes:
        strategy: whether the emptiest or the fullest node scores highest.
        scored: the one or two resources that it scores; in Kubernetes, CPU and memory.
        occupied: [types, resources] what is taken on every node from the start, outside the problem's capacity.
        spare: [types, resources] room beyond the problem's capacity, which the scheduler sees and may use.
        assumed: what it scores for a task that asks for none of a scored resource.
        siblings: [tasks] tasks with the same number are spread where they can be; -1 for none.
        max_wait: [tasks] how long each may wait for room. A task that starts late ends as much later.
        priority: [tasks] the highest is placed first, and one that finds no room evicts lower ones. A victim must
            find room again at once, and then ends when it would have; or it starts over within its `max_wait`.
        preempts: [tasks] those that may evict others. By default, all.
        placeholder: [tasks] those that only hold room, and may go without a node.
        budgets: which victims to avoid.
        budgets_bind: a fleet on which a preemption breaks a budget does not hold.
        use: the scheduler goes by the problem's demand. With this, each node must also hold what is really used.
        order: [tasks] of those that start together, the lowest is listed first, before any trial shuffles them.
        trial_seed: seeds the replays that judge a fleet, so that the search's own seed cannot change a verdict.
    """

    strategy: Strategy = "LeastAllocated"
    scored: tuple[int, ...] = (0, 1)
    occupied: Ints | None = None
    spare: Ints | None = None
    assumed: tuple[int, int] = (0, 0)
    siblings: Ints | None = None
    max_wait: Ints | None = None
    priority: Ints | None = None
    preempts: Bools | None = None
    placeholder: Bools | None = None
    budgets: Sequence[DisruptionBudget] = ()
    budgets_bind: bool = False
    use: Use | None = None
    order: Ints | None = None
    trial_seed: int | None = None

    def __post_init__(self) -> None:
        if self.strategy not in get_args(Strategy) or not 1 <= len(self.scored) <= 2:
            raise ValueError("strategy must be LeastAllocated or MostAllocated, scoring one or two resources")
        for name, kind in (dict.fromkeys(_BY_TYPE, np.int64) | _BY_TASK).items():
            if getattr(self, name) is not None:
                object.__setattr__(self, name, np.asarray(getattr(self, name), kind))
        if self.priority is not None and not ((self.priority >= -(2**31)) & (self.priority < 2**31)).all():
            raise ValueError("priority must fit in 32 bits")

    def by_task(self, name: str, tasks: int, default: int) -> Any:
        """[tasks] one of the attributes, with a default for all where it is not given."""
        values = getattr(self, name)
        if values is not None and values.shape != (tasks,):
            raise ValueError(f"{name} needs one value for each task")
        return np.full(tasks, default, _BY_TASK[name]) if values is None else values

    def may_be_preempted(self, tasks: int) -> Bools:
        """[tasks]"""
        priority = self.by_task("priority", tasks, 0)
        outranked: Bools = priority < priority[self.by_task("preempts", tasks, True)].max(initial=-(2**31))
        return outranked

    def _cut(self, names: Sequence[str], kept: Ints | Bools) -> dict[str, Any]:
        return {name: getattr(self, name)[kept] for name in names if getattr(self, name) is not None}

    def with_types(self, kept: Ints) -> "Scheduler":
        """For the problem with only these types."""
        return replace(self, **self._cut(_BY_TYPE, kept))

    def with_tasks(self, kept: Bools) -> "Scheduler":
        """For the problem with only these tasks."""
        number = np.cumsum(kept) - 1
        budgets = [replace(budget, tasks=number[budget.tasks[kept[budget.tasks]]]) for budget in self.budgets]
        use = self.use and self.use.with_tasks(kept)
        return replace(self, budgets=budgets, use=use, **self._cut(list(_BY_TASK), kept))
