"""Play a problem's timeline against a fleet, under a model of the scheduler."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from timepack import _cycle
from timepack._arrays import Bools, Ints, distinct_rows
from timepack._linear import presence
from timepack._problem import Problem
from timepack._rules import Apart, Spread
from timepack._scheduler import Scheduler, as_pods


@dataclass(frozen=True, eq=False)
class Placement:
    """Nodes are numbered by ascending type.

    Attributes:
        task_node: [tasks] the node of each task, or -1 if it was left Pending.
        delay: [tasks] how long each waited.
    """

    task_node: Ints
    delay: Ints


def replay(problem: Problem, counts: ArrayLike, scheduler: Scheduler, *, trial: int = 0, seed: int = 0) -> Placement:
    """Let the scheduler place the tasks on a fleet of `counts` nodes of each type.

    In trial 0, tasks that start together arrive in their own order, and in any other trial in a random one.
    """
    if min(trial, seed) < 0:
        raise ValueError("trial and seed may not be negative")
    return Replayer(as_pods(problem), scheduler, seed).place(fleet_of(problem, counts), trial)


def fleet_of(problem: Problem, counts: ArrayLike) -> Ints:
    fleet = np.array(counts, np.int64)
    if fleet.shape != problem.cost.shape or fleet.min() < 0:
        raise ValueError("counts must give each type a number of nodes")
    return fleet


def nodes_of(counts: Ints) -> Ints:
    return np.repeat(np.arange(len(counts)), counts)


class Replayer:
    def __init__(self, problem: Problem, scheduler: Scheduler, seed: int, *, only: Ints | None = None) -> None:
        """With `only`, it places those tasks by the rules, and leaves it to others to mind the capacity."""
        task, start, end = presence(problem)
        order = np.argsort(start, kind="stable")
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
            roomy = np.all(problem.peak[:, None] <= problem.capacity, axis=2)
            allowed = roomy if allowed is None else roomy & allowed
        allowed = np.ones((1, types), bool) if allowed is None else allowed[task]
        leaders, row = distinct_rows(allowed)
        share = (demand / np.maximum(problem.capacity.max(axis=0), 1)).max(axis=1, initial=0)
        self._pods = _cycle.Pods(
            start,
            end,
            _by_task(scheduler.max_wait, problem.task_count, 0)[task],
            np.where(first[task] == np.arange(len(task)), -1, first[task]),
            demand,
            np.ascontiguousarray(np.where(demand[:, scored] > 0, demand[:, scored], scheduler.assumed)),
            share + 0.05,
            np.broadcast_to(np.where(allowed.all(axis=1), -1, row), task.shape).copy(),
            allowed[leaders],
            *_rule_tables(problem, task, _by_task(scheduler.siblings, problem.task_count, -1)[task]),
        )
        self._types = _cycle.Types(
            problem.capacity.astype(np.float64),
            none + (0 if scheduler.spare is None else scheduler.spare),
            scored,
            np.ascontiguousarray((none + (0 if scheduler.occupied is None else scheduler.occupied))[:, scored]),
            problem.zone,
            scheduler.strategy == "MostAllocated",
            only is not None,
        )

    def _run(self, counts: Ints, trials: Ints, limit: float) -> tuple[float, int, Ints, Ints]:
        pod_node, leaves = np.zeros((2, len(self._task)), np.int64)
        if len(self._task) == 0:
            return 0.0, -1, pod_node, leaves
        found = _cycle.replay(self._pods, self._types, nodes_of(counts), trials, self._seed, limit, pod_node, leaves)
        return *found, pod_node, leaves

    def shortfall(self, counts: Ints, trials: Ints, limit: float) -> tuple[float, int]:
        """About how many nodes' worth of tasks is Pending in the mean, and a trial that fails, or -1."""
        return self._run(counts, trials, float(limit))[:2]

    def place(self, counts: Ints, trial: int) -> Placement:
        _, _, pod_node, leaves = self._run(counts, np.array([trial]), np.inf)
        task_node, delay = np.full(self._tasks, -1), np.zeros(self._tasks, np.int64)
        task_node[self._task], delay[self._task] = pod_node, np.where(pod_node >= 0, leaves - self._pods.end, 0)
        return Placement(task_node, delay)


def _by_task(values: Ints | None, tasks: int, default: int) -> Ints:
    if values is not None and np.shape(values) != (tasks,):
        raise ValueError("siblings and max_wait need one number for each task")
    return np.full(tasks, default) if values is None else np.asarray(values, np.int64)


def _rule_tables(problem: Problem, task: Ints, family: Ints) -> tuple[int, Ints, Ints, Ints, Ints, Ints, Bools]:
    """The last fields of `Pods`, given the task of each pod."""
    sibling = np.unique(np.append(family, -1), return_inverse=True)[1][:-1] - 1
    families, types = int(sibling.max(initial=-1)) + 1, np.arange(len(problem.cost))
    members = [np.column_stack([np.arange(len(task)), sibling])[sibling >= 0]]
    tests, counted, counters = [np.zeros((0, 8), np.int64)], [types >= 0], dict[bytes, int]()

    def add(
        kind: int, tasks: Ints, peers: Ints, by_zone: bool = False, skew: int = 0, least: int = 0, row: int = 0
    ) -> None:
        pods, counts = np.flatnonzero(np.isin(task, tasks)), np.isin(task, peers)
        if (key := peers.tobytes()) not in counters:
            counters[key] = families + len(counters)
            members.append(np.column_stack(np.broadcast_arrays(np.flatnonzero(counts), counters[key])))
        tests.append(
            np.column_stack(np.broadcast_arrays(pods, kind, counters[key], by_zone, skew, least, counts[pods], row))
        )

    for rule in problem.rules:
        if isinstance(rule, Apart):
            add(_cycle.ABSENT, rule.tasks, rule.peers, rule.by == "zone")
            if not np.array_equal(rule.tasks, rule.peers):
                add(_cycle.ABSENT, rule.peers, rule.tasks, rule.by == "zone")
        elif isinstance(rule, Spread):
            add(_cycle.SPREAD, rule.tasks, rule.peers, rule.by == "zone", rule.max_skew, rule.min_domains, len(counted))
            counted.append(counted[0] if rule.types is None else np.isin(types, rule.types))
        else:
            add(_cycle.PRESENT, rule.tasks, rule.peers)

    def by_pod(parts: list[Ints]) -> tuple[Ints, Ints]:
        table = np.concatenate(parts)
        table = table[np.argsort(table[:, 0], kind="stable")]
        return np.searchsorted(table[:, 0], np.arange(len(task) + 1)), np.ascontiguousarray(table[:, 1:])

    member_ptr, member = by_pod(members)
    return families + len(counters), member_ptr, member.ravel(), sibling, *by_pod(tests), np.array(counted)
