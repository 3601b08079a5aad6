"""Write a problem's rules as resources and quotas, which the packing and the bounds understand.

What comes out is never harder than what went in, so its bounds hold. It is the same problem if
`unwritten_rules` finds none and no failure is to be survived.
"""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from timepack.model._arrays import Bools, Ints, steps
from timepack.model._instance import prepare
from timepack.model._problem import Problem
from timepack.model._rules import Apart, Quota, Rule, Spread

_MOST_LONE_TASKS = 8  # that get a resource each
_MOST_AMOUNTS = 1_000_000  # rows times new resources; beyond these, the smallest rules are left to the judges


def _sides(rule: Apart) -> tuple[Ints, Ints, Ints]:
    """The tasks that avoid all others, and the two groups that only avoid each other, the smaller first."""
    both = np.intersect1d(rule.tasks, rule.peers)
    smaller, larger = sorted((np.setdiff1d(side, both) for side in (rule.tasks, rule.peers)), key=len)
    return both, smaller, larger


def _written_rules(problem: Problem) -> list[Apart]:
    rules = [rule for rule in problem.rules if isinstance(rule, Apart) and len(rule.tasks) and len(rule.peers)]
    rules = [rule for rule in rules if rule.by == "node" or (problem.zone >= 0).all()]
    most = max(1, _MOST_AMOUNTS // max(len(problem.task), 1))
    return rules if len(rules) <= most else sorted(rules, key=lambda rule: -len(rule.peers))[:most]


def _is_idle(rule: Rule) -> bool:
    """Whether no placement can break it."""
    return not len(rule.tasks) or (
        isinstance(rule, Apart) and (not len(rule.peers) or len({*rule.tasks[:2], *rule.peers[:2]}) < 2)
    )


def unwritten_rules(problem: Problem) -> list[Rule]:
    """The rules that say more than the resources do."""
    exact = {rule for rule in _written_rules(problem) if rule.by == "node" and len(_sides(rule)[1]) <= _MOST_LONE_TASKS}
    return [rule for rule in problem.rules if rule not in exact and not _is_idle(rule)]


def _locks(problem: Problem) -> Iterator[tuple[Ints, Ints]]:
    """Pairs of tasks that take the whole of a new resource, and tasks that can share it."""
    for rule in _written_rules(problem):
        both, smaller, larger = _sides(rule)
        if len(both) and len(both) + len(larger) > 1:
            yield both, np.union1d(smaller, larger)
        yield from ((lone, larger) for lone in smaller[:_MOST_LONE_TASKS, None])


def presence(problem: Problem) -> tuple[Ints, Ints, Ints]:
    """The task, start and end of each unbroken stretch in which a task runs."""
    if len(problem.task) == problem.task_count:
        order = np.argsort(problem.task, kind="stable")
        return problem.task[order], problem.start[order], problem.end[order]
    task, start, end, _ = steps(problem.task, problem.start, problem.end, np.ones(len(problem.task), np.int64))
    joined = (task[1:] == task[:-1]) & (start[1:] == end[:-1])
    first, last = np.append(True, ~joined)[: len(task)], np.append(~joined, True)[: len(task)]
    return task[first], start[first], end[last]


def most_at_once(start: Ints, end: Ints) -> int:
    started = np.arange(1, len(start) + 1)
    ended = np.searchsorted(np.sort(end), np.sort(start), "right")
    return int((started - ended).max(initial=0))


def rules_as_resources(problem: Problem) -> Problem:
    if not problem.rules:
        return problem
    task, start, end = presence(problem)
    quotas = list(problem.quotas)
    for rule in problem.rules:
        if isinstance(rule, Spread) and rule.min_domains > 1:
            spreading = np.isin(task, np.intersect1d(rule.tasks, rule.peers))
            domains_needed = math.ceil(most_at_once(start[spreading], end[spreading]) / rule.max_skew)
            least = min(rule.min_domains, domains_needed)
            quotas.append(Quota(types=range(len(problem.cost)) if rule.types is None else rule.types, at_least=least))

    locks = list({(whole.tobytes(), shared.tobytes()): (whole, shared) for whole, shared in _locks(problem)}.values())
    sizes = np.array([max(1, len(shared)) for _, shared in locks], np.int64)
    locked = np.isin(task, np.concatenate([task[:0], *(np.concatenate(lock) for lock in locks)]))
    task, start, end = task[locked], start[locked], end[locked]
    rows, resources = problem.demand.shape
    demand = np.zeros((rows + len(task), resources + len(locks)), np.int64)
    demand[:rows, :resources] = problem.demand
    for column, ((whole, shared), size) in enumerate(zip(locks, sizes), resources):
        demand[rows:, column] = size * np.isin(task, whole) + np.isin(task, shared)
    return Problem(
        capacity=np.hstack([problem.capacity, np.tile(sizes, (len(problem.cost), 1))]),
        cost=problem.cost,
        task=np.append(problem.task, task),
        start=np.append(problem.start, start),
        end=np.append(problem.end, end),
        demand=demand,
        allowed=problem.allowed,
        quotas=quotas,
        zone=problem.zone,
    )


def compulsory(pods: Problem, max_wait: Ints, optional: Bools) -> Problem:
    """Only the part of each task that runs whenever it starts, and none of one that is optional.

    `pods` has one row for each task.
    """
    if not (max_wait.any() or optional.any()):
        return pods
    model = prepare(pods.with_tasks(~optional)).model
    allowed, left = np.ones((pods.task_count, len(pods.cost)), bool), (pods.start + max_wait < pods.end) & ~optional
    allowed[~optional] = model.fits[model.kind]
    return replace(
        pods,
        start=np.where(left, pods.start + max_wait, pods.start),
        demand=pods.demand * left[:, None],
        allowed=allowed,
        rules=[
            replace(rule, tasks=rule.tasks[left[rule.tasks]], peers=rule.peers[left[rule.peers]]) for rule in pods.rules
        ],
    )
