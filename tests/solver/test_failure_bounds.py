"""The bounds that know of failures, quorums and a limit on products, against brute force."""

from dataclasses import replace
from functools import cache
from itertools import combinations, product

import numpy as np
import pytest

import timepack
from timepack.fleet import judge_of

MOST_OF_A_TYPE = 7


def random_problem(seed):
    random = np.random.default_rng(seed)
    tasks, start = 5, random.integers(0, 2, 5)
    demand = random.integers(1, 5, (tasks, 2))
    replicas = np.arange(random.integers(2, 4))
    demand[replicas], start[replicas] = demand[0], 0
    apart = random.random() < 0.5
    zones = random.random() < 0.3
    return timepack.Problem(
        capacity=random.integers(4, 11, (3, 2)),
        cost=random.integers(2, 9, 3),
        start=start,
        end=np.where(np.arange(tasks) < len(replicas), 3, start + random.integers(1, 3, tasks)),
        demand=demand,
        rules=[timepack.Apart(tasks=replicas, peers=replicas)] * apart,
        quorums=[timepack.Quorum(tasks=replicas, at_least=len(replicas) - 1)] * (random.random() < 0.5),
        zone=[0, 1, 2] if zones else None,
        zone_failure=zones,
        node_failures=int(random.integers(0, 3)),
        upgrades=random.random() < 0.5,
        max_products=None if zones else [None, 1, 2][seed % 3],
    )


def optimum(problem):
    """Pods may be placed afresh after each loss, which no scheduler can beat."""
    rivals = set(problem.rules[0].tasks.tolist()) if problem.rules else set()
    everyone = tuple(range(problem.task_count))
    needed = everyone[1:] if problem.quorums else everyone  # its replicas are alike

    def shares_a_node(kind, tasks):
        loads = (
            sum(problem.demand[task] * (problem.start[task] <= time < problem.end[task]) for task in tasks)
            for time in range(3)
        )
        return len(rivals & set(tasks)) <= 1 and all((load <= problem.capacity[kind]).all() for load in loads)

    @cache
    def packs(counts, tasks):
        if not tasks:
            return True
        groups = [(tasks[0], *others) for size in range(len(tasks)) for others in combinations(tasks[1:], size)]
        return any(
            packs(without(counts, kind), tuple(task for task in tasks if task not in group))
            for kind in range(3)
            for group in groups
            if counts[kind] and fits(kind, group)
        )

    def survives(counts, losses):
        fewer = (without(counts, kind) for kind in range(3) if counts[kind] and losses)
        return packs(counts, needed) and all(survives(left, losses - 1) for left in fewer)

    fits = cache(shares_a_node)
    for counts in sorted(product(range(MOST_OF_A_TYPE + 1), repeat=3), key=lambda counts: counts @ problem.cost):
        zones_left = (tuple(count * (kind != lost) for kind, count in enumerate(counts)) for lost in range(3))
        if (
            np.count_nonzero(counts) <= (problem.max_products or 3)
            and packs(counts, everyone)
            and survives(counts, problem.nodes_lost)
            and not (problem.zone_failure and not all(packs(left, needed) for left in zones_left))
        ):
            return counts @ problem.cost
    raise AssertionError("no fleet is large enough")


def without(counts, kind):
    return tuple(count - (place == kind) for place, count in enumerate(counts))


@pytest.mark.parametrize("seed", range(60))
def test_the_bound_is_never_above_the_optimum_nor_the_answer_below(seed):
    problem = random_problem(seed)
    best = optimum(problem)
    for scheduler in (None, timepack.Scheduler()):
        result = timepack.solve(problem, scheduler=scheduler, iterations=3, threads=1)
        assert result.lower_bound <= best * (1 + 1e-9)
        assert result.cost >= best


def test_the_bound_counts_the_spare_node():
    steady = timepack.Problem(capacity=[[8], [64]], cost=[1, 6], start=[0] * 16, end=[1] * 16, demand=[[4]] * 16)
    assert timepack.solve(steady).lower_bound == 6
    assert timepack.solve(replace(steady, upgrades=True), scheduler=timepack.Scheduler()).lower_bound == 9


@pytest.mark.parametrize("seed", [seed for seed in range(30) if random_problem(seed).max_products])
def test_a_schedulers_fleet_of_few_products_is_the_cheapest_that_passes_its_replays(seed):
    problem, scheduler = random_problem(seed), timepack.Scheduler()
    judge = judge_of(replace(problem, max_products=None), scheduler, 0)
    fleets = sorted(product(range(MOST_OF_A_TYPE + 1), repeat=3), key=lambda counts: counts @ problem.cost)
    allowed = (np.array(counts) for counts in fleets if np.count_nonzero(counts) <= problem.max_products)
    result = timepack.solve(problem, scheduler=scheduler, threads=1)
    assert result.cost == next(filter(judge.holds, allowed)) @ problem.cost
    assert np.count_nonzero(result.counts) <= problem.max_products
