"""Solve one demand, pinned or under a scheduler, on the plan's offers."""

from collections.abc import Callable
from dataclasses import dataclass, field, fields, replace

import numpy as np

import timepack
from clustersizer.api import SchedulerName
from clustersizer.demand import Ints, WorkloadDemand
from clustersizer.planning import _shares
from clustersizer.planning.choosing._pools import with_pools
from clustersizer.planning.posing import (
    NOTHING,
    Allowed,
    Encoding,
    Scene,
    Solved,
    classes_to_choose,
    new_priorities,
    templates,
)
from timepack.fleet import bound_by_sums
from timepack.model import Deadline, TooFewProductsError


class NoFleetError(Exception):
    def __init__(
        self, encoding: Encoding | None, stuck: Ints, *, out_of_time: bool, too_few_types: bool = False
    ) -> None:
        self.encoding, self.stuck, self.out_of_time, self.too_few_types = encoding, stuck, out_of_time, too_few_types


@dataclass
class Sizer(Scene):
    """A scene that remembers its pinned answer, from which the other searches start."""

    pinned: Solved | None = field(default=None, init=False)
    _start: timepack.Result | timepack.OutOfTimeError | None = field(default=None, init=False)

    @classmethod
    def on(cls, scene: Scene) -> "Sizer":
        return cls(**{part.name: getattr(scene, part.name) for part in fields(Scene)})

    def solve(
        self,
        name: SchedulerName,
        deadline: Deadline,
        progress: Callable[[timepack.Progress], None] | None = None,
        *,
        must_answer: bool = True,
        allowed: Allowed = NOTHING,
    ) -> Solved:
        """Raises NoFleetError. With dedicated pools or priority classes, the answer may have settings of its own.

        A replay starts from the pinned answer and takes over its bound, unless it can do what pinned pods cannot.
        """
        if name == "Pinned" and self.pinned:
            return self.pinned
        if deadline.passed and not must_answer:
            raise NoFleetError(None, np.zeros(0, np.int64), out_of_time=True)
        encoding, scheduler = self.posed(name)
        classes = None
        if scheduler and allowed.priority_classes and self.terms.victims:
            classes = classes_to_choose(encoding, self.terms.victims, self.everyone)
        is_freer = classes is not None or _can_beat_pinning(encoding, scheduler)
        if scheduler and self._start is None and not scheduler.use:
            try:
                self.solve("Pinned", deadline.share(_shares.PINNED / (1 + is_freer)), must_answer=False)
            except NoFleetError as error:
                # With these, the scheduler may yet find a way.
                if not (is_freer or error.out_of_time or encoding.problem.rules or encoding.problem.stays is not None):
                    raise
        solver, easier = self.terms.solver, self._start
        try:
            result = timepack.solve(
                encoding.problem,
                algorithm=solver.algorithm,
                scheduler=scheduler,
                start=None if is_freer or name == "Pinned" else easier,
                time_limit=deadline.left,
                seed=solver.seed,
                progress=progress,
                must_answer=must_answer,
                workloads=templates(encoding) if allowed.dedicated_pools else None,
                classes=classes,
            )
        except timepack.OutOfTimeError as error:
            self._start = error if name == "Pinned" else easier
            raise NoFleetError(encoding, error.tasks, out_of_time=True) from None
        except timepack.InfeasibleError as error:
            raise NoFleetError(
                encoding, error.tasks, out_of_time=False, too_few_types=isinstance(error, TooFewProductsError)
            ) from None
        if name == "Pinned":
            self.pinned, self._start = Solved(encoding, result), result
        elif easier is not None and not _ask_for_what_they_use(self.workloads):
            result = replace(result, lower_bound=min(result.lower_bound, easier.lower_bound))
        return self._with_its_settings(name, encoding, result)

    def _with_its_settings(self, name: SchedulerName, encoding: Encoding, result: timepack.Result) -> Solved:
        """The solver's pools and priorities, in the plan's terms. The checker passes them again in those."""
        if result.pools is None and result.priorities is None:
            return Solved(encoding, result)
        constraints = self.constraints
        if result.pools is not None:
            constraints, result = with_pools(encoding, result)
        if result.priorities is not None:
            priority_of = new_priorities(encoding, result.priorities, self.everyone)
            constraints = constraints.with_settings(replace(constraints.settings, priority_of=priority_of))
        if not constraints.pool_of:
            return Solved(replace(encoding, constraints=constraints), result)
        encoding, scheduler = replace(self, constraints=constraints).posed(name)
        result.placement.check(encoding.problem, result.node_type, scheduler)
        return Solved(encoding, result)

    def bound_by_sums(self, deadline: Deadline, *, of_use: bool) -> float:
        encoding, scheduler = self.posed(self.terms.scheduler)
        return bound_by_sums(encoding.problem, scheduler, deadline, of_use=of_use)


def _ask_for_what_they_use(workloads: list[WorkloadDemand]) -> bool:
    """If so, a bound under a scheduler holds for pinned pods too."""
    lives = (life for workload in workloads for life in workload.lives)
    return all(
        life.request is None and (len(life.amount) == 1 or (life.amount == life.amount[0]).all()) for life in lives
    )


def _can_beat_pinning(encoding: Encoding, scheduler: timepack.Scheduler | None) -> bool:
    """Pods may wait, move, or together use more than a node has."""
    if scheduler is None:
        return False
    tasks = encoding.problem.task_count
    moves = scheduler.may_be_preempted(tasks) & ~scheduler.by_task("placeholder", tasks, False)
    return bool(encoding.task_wait.any() or moves.any() or scheduler.use)
