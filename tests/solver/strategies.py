"""Tiny random problems, and their optimum by brute force."""

import itertools
import math

import numpy as np
from hypothesis import strategies as st

from timepack import Problem

SLOTS = 6


@st.composite
def problems(draw, most_tasks=6):
    random = np.random.default_rng(draw(st.integers(0, 2**32)))
    tasks, types, resources = draw(st.integers(1, most_tasks)), draw(st.integers(1, 3)), draw(st.integers(1, 3))
    task = np.concatenate([np.arange(tasks), random.integers(tasks, size=random.integers(4))])
    start = random.integers(SLOTS, size=len(task))
    rows = {"task": task, "start": start, "end": random.integers(start + 1, SLOTS + 1)}
    rows["demand"] = random.integers(7, size=(len(task), resources))
    capacity = random.integers(0, 14, size=(types, resources))
    cost = random.integers(1, 30, size=types) / 4
    capacity[0] = np.maximum(capacity[0], Problem(capacity=capacity, cost=cost, **rows).peak.max(axis=0))
    allowed = random.random((tasks, types)) < 0.8
    allowed[:, 0] = True
    return Problem(capacity=capacity, cost=cost, allowed=allowed, **rows)


def dense(problem):
    """[tasks, slots, resources]"""
    table = np.zeros((problem.task_count, problem.end.max(), problem.demand.shape[1]), int)
    for task, start, end, demand in zip(problem.task, problem.start, problem.end, problem.demand):
        table[task, start:end] += demand
    return table


def partitions(items):
    if not items:
        yield []
        return
    for rest in partitions(items[1:]):
        yield [[items[0]], *rest]
        for index in range(len(rest)):
            yield [*rest[:index], [items[0], *rest[index]], *rest[index + 1 :]]


def usable_types(problem, table, tasks):
    fits = (table[tasks].sum(axis=0).max(axis=0) <= problem.capacity).all(axis=1)
    return fits if problem.allowed is None else fits & problem.allowed[tasks].all(axis=0)


def _with_quotas(problem, node_types):
    """The cost of these nodes, plus the cheapest empty ones that meet the quotas."""
    needed = max(quota.at_least for quota in problem.quotas)
    costs = [math.inf]
    for more in range(needed + 1):
        for extra in itertools.combinations_with_replacement(range(len(problem.cost)), more):
            fleet = [*node_types, *extra]
            held = [sum(kind in quota.types for kind in fleet) for quota in problem.quotas]
            if all(q.at_least <= n <= (n if q.at_most is None else q.at_most) for q, n in zip(problem.quotas, held)):
                costs.append(problem.cost[fleet].sum())
    return min(costs)


def optimum(problem):
    table, best = dense(problem), math.inf
    for nodes in partitions(list(range(problem.task_count))):
        choices = [np.flatnonzero(usable_types(problem, table, tasks)) for tasks in nodes]
        if problem.quotas:
            best = min([best, *(_with_quotas(problem, fleet) for fleet in itertools.product(*choices))])
        else:
            best = min(best, sum(problem.cost[types].min(initial=math.inf) for types in choices))
    return best
