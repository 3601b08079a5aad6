"""Play a problem's timeline against a fleet, under a model of the scheduler."""

import numpy as np
from numpy.typing import ArrayLike

from timepack.model import Floats, Ints, Problem, as_pods, distinct_rows, fleet_of, nodes_of, presence
from timepack.scheduling._events import play_trials
from timepack.scheduling._peaks import MOST_MOMENTS, Peaks
from timepack.scheduling._placement import Placement, stays_of
from timepack.scheduling._real_use import Overload, RealUse
from timepack.scheduling._rule_tables import PodIndex, disruption_tables, priority_tables, rule_tables
from timepack.scheduling._scheduler import Scheduler
from timepack.scheduling._tables import MOVES, Disruptions, Pods, Running, Types

_LEAST_WEIGHT = 0.05  # the share of a node that even the smallest Pending task counts for
_NO_OVERLOAD = Overload(0.0, -1, 0.0)


def replay(problem: Problem, counts: ArrayLike, scheduler: Scheduler, *, trial: int = 0, seed: int = 0) -> Placement:
    """Let the scheduler place the tasks on a fleet of `counts` nodes of each type.

    In trial 0, tasks that start together arrive in their own order, and in any other trial in a random one.
    """
    if min(trial, seed) < 0:
        raise ValueError("trial and seed may not be negative")
    return Replayer(as_pods(problem), scheduler, seed).place(fleet_of(problem, counts), trial)


class Replayer:
    def __init__(
        self, problem: Problem, scheduler: Scheduler, seed: int, *, only: Ints | None = None, largest_last: bool = False
    ) -> None:
        """With `only`, it places those tasks by the rules, and leaves it to others to mind the capacity.

        With `largest_last`, trial 0 has the tasks that start together in the worst order, and not in their own.
        """
        task, start, end = presence(problem)
        size = problem.share_of_a_node.max(axis=1, initial=0)
        order = np.lexsort((scheduler.by_task("order", problem.task_count, 0)[task], size[task] * largest_last, start))
        order = order if only is None else order[np.isin(task[order], only)]
        task, start, end = task[order], start[order], end[order]
        first = np.full(problem.task_count, -1)
        first[task[::-1]] = np.arange(len(task))[::-1]
        self._task, self._tasks, self._seed = task, problem.task_count, seed

        types, resources = problem.capacity.shape
        scored = np.minimum((scheduler.scored * 2)[:2], resources - 1)
        demand, none = problem.peak[task].astype(np.float64), np.zeros((types, resources))
        allowed = problem.allowed
        if only is not None:
            roomy = np.ones((problem.task_count, types), bool)
            for amount, capacity in zip(problem.peak.T, problem.capacity.T):
                roomy &= amount[:, None] <= capacity
            allowed = roomy if allowed is None else roomy & allowed
        allowed = np.ones((1, types), bool) if allowed is None else allowed[task]
        leaders, row = distinct_rows(np.packbits(allowed, axis=1))
        siblings = scheduler.by_task("siblings", problem.task_count, -1)[task]
        index = PodIndex(task, problem.task_count)
        peers, tests = rule_tables(problem, index, siblings)
        self._peaks = Peaks(problem)
        self._disruptions = disruption_tables(problem, index, self._peaks, calm=only is not None)
        self._priorities = priority_tables(scheduler, index, problem.task_count)
        self._real_use = RealUse(problem, scheduler, task) if scheduler.use and len(task) else None
        self._passed_first: tuple[Ints, Running] | None = None
        self._journal_length = 3 * len(task)  # it is raised when a replay needs more
        self._pods = Pods(
            start=start,
            end=end,
            wait=scheduler.by_task("max_wait", problem.task_count, 0)[task],
            follows=np.where(first[task] == np.arange(len(task)), -1, first[task]),
            demand=demand,
            assumed=np.ascontiguousarray(np.where(demand[:, scored] > 0, demand[:, scored], scheduler.assumed)),
            weight=size[task] + _LEAST_WEIGHT,
            allowed_row=np.broadcast_to(np.where(allowed.all(axis=1), -1, row), task.shape).copy(),
            allowed=allowed[leaders],
            peers=peers,
            tests=tests,
        )
        occupied = none if scheduler.occupied is None else none + scheduler.occupied
        self._types = Types(
            capacity=problem.capacity.astype(np.float64),
            spare=none if scheduler.spare is None else none + scheduler.spare,
            scored=scored,
            occupied=np.ascontiguousarray(occupied[:, scored]),
            zone=problem.zone,
            most_allocated=scheduler.strategy == "MostAllocated",
            lenient=only is not None,
        )
        # Nodes are played in the order of what they are, so that a fleet fares alike however its types are numbered.
        traits = [*problem.capacity.T, *self._types.spare.T, *occupied.T, problem.zone]
        self._type_order = np.lexsort([*traits, *allowed[np.sort(leaders)], *tests.domains][::-1])

    @property
    def pods(self) -> int:
        return len(self._task)

    def _run(
        self, counts: Ints, trials: Ints, limits: Floats, disruptions: Disruptions, *, entries: int = 0
    ) -> tuple[float, int, Running]:
        pods = len(self._task)
        lists = iter(np.zeros((8, pods + 1), np.int64))
        state = Running(
            node=np.zeros(pods, np.int64),
            leaves=np.zeros(pods, np.int64),
            started=np.zeros(pods, bool),
            stranded=np.zeros(pods, bool),
            preempted=np.zeros(pods, bool),
            queue=next(lists),
            heap=next(lists),
            serving=np.zeros(len(disruptions.at_least), np.int64),
            counts=np.zeros(3, np.int64),
            harm=np.zeros(1),
            journal=np.empty((entries, 4), np.int64),
            active=next(lists),
            turn=next(lists),
            refused=next(lists),
            home=np.full(pods, -1),
            evicted=next(lists),
            moving=next(lists),
            ousted=next(lists),
        )
        if pods == 0:
            return 0.0, -1, state
        if len(disruptions.moments) > MOST_MOMENTS:
            disruptions = disruptions._replace(moments=self._peaks.scarcest(counts))
        tables = self._pods, self._types, self._priorities, disruptions
        played = np.repeat(self._type_order, counts[self._type_order])
        return *play_trials(*tables, played, state, trials, self._seed, limits), state

    def _renumber(self, counts: Ints, state: Running) -> Running:
        """From the order in which the nodes were played to that of their types. No node stays -1."""
        number = np.append(np.argsort(np.argsort(self._type_order)[nodes_of(counts)], kind="stable"), -1)
        journal = state.journal[: state.counts[MOVES]]
        journal[:, 2] = number[journal[:, 2]]
        return state._replace(node=number[state.node], journal=journal)

    def _run_one(
        self, counts: Ints, trial: int, limit: float, disruptions: Disruptions, *, recorded: bool
    ) -> tuple[float, Running]:
        """If it is `recorded`, the state has the whole journal."""
        while True:
            entries = self._journal_length * recorded
            pending, _, state = self._run(counts, np.array([trial]), np.array([limit]), disruptions, entries=entries)
            if not recorded or (moves := int(state.counts[MOVES])) <= entries:
                return pending, self._renumber(counts, state)
            self._journal_length = max(self._journal_length, 2 * moves)

    def _run_with_use(self, counts: Ints, trial: int, limit: float) -> tuple[float, Running, Overload]:
        pending, state = self._run_one(counts, trial, limit, self._disruptions, recorded=self._real_use is not None)
        if self._real_use is None or pending > limit:
            return pending, state, _NO_OVERLOAD
        return pending, state, self._real_use.overload(state.journal, nodes_of(counts))

    def shortfall(self, counts: Ints, trials: Ints, limits: Floats) -> tuple[float, int]:
        """About how many nodes' worth of tasks is in trouble in these trials, and one that fails, or -1.

        It is infinite if the sum after some trial exceeds that trial's limit.
        """
        if self._real_use is None:
            return self._shortfall_of_requests(counts, trials, limits)
        total, failed = 0.0, -1
        for trial, limit in zip(trials.tolist(), limits.tolist()):
            pending, _, overload = self._run_with_use(counts, trial, limit - total)
            total, failed = total + pending + overload.weight, trial if pending or overload.weight else failed
            if total > limit:
                return np.inf, failed
        return total, failed

    def _shortfall_of_requests(self, counts: Ints, trials: Ints, limits: Floats) -> tuple[float, int]:
        """The last fleet that passed trial 0 on its own is remembered, since a large one takes seconds."""
        is_first = len(trials) == 1 and trials[0] == 0
        if is_first and self._first_trial_of(counts):
            return 0.0, -1
        pending, failed, state = self._run(counts, trials, limits, self._disruptions)
        if is_first and not pending:
            self._passed_first = counts.copy(), state
        return pending, failed

    def _first_trial_of(self, counts: Ints) -> Running | None:
        passed = self._passed_first
        return passed[1] if passed is not None and (passed[0] == counts).all() else None

    def in_trouble(self, counts: Ints, trial: int) -> Ints:
        """The tasks that are Pending in this trial, or else stranded by a disruption, or else on an overloaded node."""
        _, state, overload = self._run_with_use(counts, trial, np.inf)
        pending = (state.node < 0) & ~self._priorities.placeholder
        if pending.any() or state.stranded.any() or overload.node < 0:
            return np.unique(self._task[pending if pending.any() else state.stranded])
        return np.unique(self._task[state.journal[state.journal[:, 2] == overload.node, 1]])

    def victims(self, counts: Ints, trial: int) -> Ints:
        """The tasks that are preempted in this trial or its disruptions."""
        return self._task[self._run_one(counts, trial, np.inf, self._disruptions, recorded=False)[1].preempted]

    def overloaded_time(self, counts: Ints, trial: int) -> float:
        """The most of the time for which any node's tasks use more than all it has, disruptions included."""
        return self._run_with_use(counts, trial, np.inf)[2].time_share

    def place(self, counts: Ints, trial: int) -> Placement:
        """With no disruption."""
        calm = self._disruptions._replace(moments=self._disruptions.moments[:0])
        may_move = self._priorities.differ or bool(self._priorities.placeholder.any())
        if not (trial or may_move) and (known := self._first_trial_of(counts)):
            state = self._renumber(counts, known)
        else:
            state = self._run_one(counts, trial, np.inf, calm, recorded=may_move)[1]
        task_node, delay = np.full(self._tasks, -1), np.zeros(self._tasks, np.int64)
        task_node[self._task], delay[self._task] = (
            state.node,
            np.where(state.node >= 0, state.leaves - self._pods.end, 0),
        )
        return Placement(task_node, delay, stays_of(state.journal, self._task) if may_move else None)
