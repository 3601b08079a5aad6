"""Solve one demand, pinned or under a scheduler, on the plan's offers."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

import timepack
from clustersizer.api import SchedulerName
from clustersizer.demand import Axis, Claim, Ints, WorkloadDemand
from clustersizer.planning import _pod_views
from clustersizer.planning._constraints import Constraints
from clustersizer.planning._encode import Encoding, encode
from clustersizer.planning._pools import with_pools
from clustersizer.planning._priorities import classes_to_choose, new_priorities
from clustersizer.planning._settings import NOTHING, Allowed, Caution, Settings
from clustersizer.planning._shared_requests import asking, request_shares, requests_of
from clustersizer.planning._templates import templates
from clustersizer.planning._terms import Terms
from timepack.fleet import Judge, bound_by_sums, judge_of
from timepack.model import Deadline, TooFewProductsError

_PINNED_SHARE = 0.2  # of the time, if a scheduler's replay follows


@dataclass(frozen=True)
class Solved:
    encoding: Encoding
    result: timepack.Result

    def as_run(self) -> tuple[timepack.Problem, Ints]:
        """The demand at the times at which it ran, without placeholders, and the node of each of its rows."""
        placeholders = np.flatnonzero(self.encoding.by_task([each.placeholder for each in self.encoding.workloads]))
        return self.result.placement.as_run(self.encoding.problem, placeholders)


class NoFleetError(Exception):
    def __init__(
        self, encoding: Encoding | None, stuck: Ints, *, out_of_time: bool, too_few_types: bool = False
    ) -> None:
        self.encoding, self.stuck, self.out_of_time, self.too_few_types = encoding, stuck, out_of_time, too_few_types


@dataclass
class Sizer:
    terms: Terms
    workloads: list[WorkloadDemand]
    axis: Axis
    constraints: Constraints
    resources: list[str]
    claims: list[Claim]
    placeholders: list[WorkloadDemand]
    pinned: Solved | None = field(default=None, init=False)
    _start: timepack.Result | timepack.OutOfTimeError | None = field(default=None, init=False)

    def of(self, workloads: list[WorkloadDemand], axis: Axis) -> "Sizer":
        return replace(self, workloads=workloads, axis=axis, placeholders=[])

    def sharing(self, caution: Caution) -> "Sizer":
        """With pods that ask for less than their own peaks."""
        shares = request_shares(self.workloads, caution)
        return self.with_settings(replace(self.constraints.settings, request_share=shares, caution=caution))

    def with_settings(self, settings: Settings) -> "Sizer":
        """They must have the same pools."""
        return replace(self, constraints=self.constraints.with_settings(settings))

    @property
    def everyone(self) -> list[WorkloadDemand]:
        return [*self.workloads, *self.placeholders]

    def encode(self, workloads: list[WorkloadDemand]) -> Encoding:
        return encode(self.terms, workloads, self.claims, self.constraints, self.resources)

    @cached_property
    def timeline(self) -> Encoding:
        return self.encode(self.workloads)

    @cached_property
    def _pods(self) -> Encoding:
        requests = requests_of(self.workloads, self.constraints.settings.request_share)
        return self.encode(_pod_views.as_pods(asking(self.everyone, requests), self.terms.batch_wait, self.axis))

    def posed(self, name: SchedulerName) -> tuple[Encoding, timepack.Scheduler | None]:
        return (self.timeline, None) if name == "Pinned" else (self._pods, _pod_views.scheduler(self._pods, name))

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
                self.solve("Pinned", deadline.share(_PINNED_SHARE / (1 + is_freer)), must_answer=False)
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
            constraints, result = with_pools(self.everyone, encoding, result)
        if result.priorities is not None:
            priority_of = new_priorities(encoding, result.priorities, self.everyone)
            constraints = constraints.with_settings(replace(constraints.settings, priority_of=priority_of))
        if not constraints.pool_of:
            return Solved(replace(encoding, constraints=constraints), result)
        encoding, scheduler = replace(self, constraints=constraints).posed(name)
        result.placement.check(encoding.problem, result.node_type, scheduler)
        return Solved(encoding, result)

    def behind(self, solved: Solved) -> "Sizer":
        """The sizer that has this answer's settings."""
        theirs = solved.encoding.constraints
        return self if theirs is self.constraints else replace(self, constraints=theirs)

    def with_requests_of(self, solved: Solved) -> "Sizer":
        """With this answer's shared requests, and none of its other settings."""
        theirs = solved.encoding.constraints.settings
        return self.with_settings(replace(theirs, pool_of={}, priority_of={})) if theirs.request_share else self

    def bound_by_sums(self, deadline: Deadline, *, of_use: bool) -> float:
        encoding, scheduler = self.posed(self.terms.scheduler)
        assert scheduler is not None
        return bound_by_sums(encoding.problem, scheduler, deadline, of_use=of_use)

    def judge(self, deadline: Deadline) -> tuple[Encoding, Judge]:
        """For the plan's own scheduler. Its verdicts raise TimeIsUpError at the deadline."""
        encoding, scheduler = self.posed(self.terms.scheduler)
        judge = judge_of(encoding.problem, scheduler, self.terms.solver.seed)
        judge.deadline = deadline
        return encoding, judge

    def fit(self, name: SchedulerName, counts: Ints, deadline: Deadline) -> Solved | None:
        """None if the fleet does not hold, or that cannot be told in time."""
        if deadline.passed:
            return None
        encoding, scheduler = self.posed(name)
        try:
            result = timepack.fit(
                encoding.problem, counts, scheduler=scheduler, seed=self.terms.solver.seed, time_limit=deadline.left
            )
        except timepack.OutOfTimeError:
            return None
        return None if result is None else Solved(encoding, result)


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
