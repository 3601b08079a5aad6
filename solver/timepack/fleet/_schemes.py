"""Ways to sort tasks into a few priorities by their size.

Each of the priorities that the tasks come with is split on its own, so their order stays. The new ones follow it in
steps of 1, to stay below any that are not known here. Tasks that may not yield go to the top of theirs, where no
new class can evict them.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from timepack.model import Bools, Floats, Ints, Problem, distinct_rows
from timepack.scheduling import Scheduler

_HIGHEST = 1_000_000_000  # that Kubernetes lets a user's class have
_COUNTS = (3, 4, 2, 6, 5)  # of classes, the likeliest to serve first


@dataclass(frozen=True, kw_only=True, eq=False)
class Classes:
    """Which priorities the answer may give.

    Attributes:
        workload: [tasks] tasks with the same number get the same priority. By default, those of equal demand do.
        may_yield: [tasks] those that a new priority may make into victims. By default, all.
        taken: the priorities of what runs beside the tasks. No task is raised to or past one that is above it.
    """

    workload: Ints | None = None
    may_yield: Bools | None = None
    taken: Sequence[int] = ()


class Sorter:
    def __init__(self, problem: Problem, classes: Classes, scheduler: Scheduler) -> None:
        tasks = problem.task_count
        numbers = distinct_rows(problem.peak)[1] if classes.workload is None else np.asarray(classes.workload)
        may_yield = np.ones(tasks, bool) if classes.may_yield is None else np.asarray(classes.may_yield, bool)
        if not numbers.shape == may_yield.shape == (tasks,):
            raise ValueError("classes need a workload and may_yield for each task")
        group = np.unique(numbers, return_inverse=True)[1]
        self._own: Ints = scheduler.by_task("priority", tasks, 0)
        self._is_real: Bools = ~scheduler.by_task("placeholder", tasks, False)
        self._levels = np.union1d(self._own, [*classes.taken, 0, _HIGHEST + 1]).astype(np.int64)
        #: [tasks] whether all of its workload may yield.
        self.yields: Bools = (np.bincount(group, ~may_yield) == 0)[group] & self._is_real
        largest = np.zeros(problem.peak.shape)
        np.maximum.at(largest, group, problem.share_of_a_node)
        share = largest[group]
        scored = [share[:, resource] for resource in scheduler.scored if resource < share.shape[1]]
        #: [tasks] each: a workload's size as its largest share of a node, and by each scored resource alone.
        self._sizes: list[Floats] = [share.max(axis=1), *scored]

    def schemes(self) -> Iterator[Ints]:
        """[tasks] the priorities of each, the likeliest to serve first."""
        seen = {self._own.tobytes()}
        for size in self._sizes if self.yields.any() else ():
            for count in _COUNTS:
                for rank in self._rankings(size, count):
                    if (scheme := self._priorities(np.where(self.yields, rank, count - 1))).tobytes() not in seen:
                        seen.add(scheme.tobytes())
                        yield scheme

    def _rankings(self, size: Floats, count: int) -> Iterator[Ints]:
        """[tasks] from 0 and below `count`."""
        ascending = np.sort(size[self.yields])
        taken_up = np.cumsum(ascending) / max(ascending.sum(), 1e-300)
        # Each class asks for as much room. The largest that may yield join the top class, or have one of their own.
        for parts in (count, count - 1):
            places = np.minimum(taken_up.searchsorted(np.arange(1, parts) / parts), len(ascending) - 1)
            yield np.unique(ascending[places]).searchsorted(size)
        # Or the sizes in each are half of those in the next.
        yield (ascending[-1] / 2.0 ** np.arange(count - 1, 0, -1)).searchsorted(size)

    def _priorities(self, rank: Ints) -> Ints:
        priority = self._own.copy()
        for level, above in zip(self._levels, self._levels[1:]):
            members = (self._own == level) & self._is_real
            used, place = np.unique(rank[members], return_inverse=True)
            if 1 < len(used) <= above - level and level < _HIGHEST:
                priority[members] = level + place
        return priority
