"""Tiny random problems, and their optimum by brute force."""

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


def optimum(problem):
    table = dense(problem)
    return min(
        sum(problem.cost[usable_types(problem, table, tasks)].min(initial=math.inf) for tasks in nodes)
        for nodes in partitions(list(range(problem.task_count)))
    )
