"""Priorities in the scheduler's replays: the queue, the choice of victims, disruptions, the checker and the bound."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest

from benchmarks.plain_timeline import Pod, play
from timepack import (
    Apart,
    Classes,
    DisruptionBudget,
    InvalidPlacementError,
    Problem,
    Rollout,
    Scheduler,
    Spread,
    fit,
    replay,
    solve,
)
from timepack.model import check_stays, nodes_of


def pods(*rows, room=4, **more):
    """Each row is a start, an end and a size, on nodes of one type."""
    start, end, size = np.array(rows).T
    return Problem(capacity=[[room, room]], cost=[1], start=start, end=end, demand=np.c_[size, size], **more)


def victims(placement):
    return sorted(placement.stays.task[placement.stays.ended_by > 0].tolist())


SCATTERED = pods(*[(0, 9, 1)] * 4, (3, 6, 4))


def test_a_large_task_evicts_small_ones_that_fit_elsewhere():
    assert solve(SCATTERED, scheduler=Scheduler()).cost == 5
    result = solve(SCATTERED, scheduler=Scheduler(priority=[0, 0, 0, 0, 1]))
    assert (result.cost, result.optimal, len(victims(result))) == (2, True, 2)
    assert set(result.stays.end[result.stays.ended_by == 0]) == {6, 9}


def test_a_task_that_never_preempts_evicts_nobody():
    assert solve(SCATTERED, scheduler=Scheduler(priority=[0, 0, 0, 0, 1], preempts=[True] * 4 + [False])).cost == 5


def test_room_that_comes_free_goes_to_the_highest_that_waits():
    waiting = pods((0, 5, 4), (1, 2, 4), (2, 3, 4))
    scheduler = Scheduler(priority=[0, 0, 9], preempts=[False] * 3, max_wait=[0, 9, 9])
    assert replay(waiting, [1], scheduler).delay.tolist() == [0, 5, 3]


def test_a_victim_must_find_room_unless_it_is_a_placeholder():
    crowded = pods((0, 9, 3), (3, 6, 4))
    assert solve(crowded, scheduler=Scheduler(priority=[-1, 0])).cost == 2
    result = solve(crowded, scheduler=Scheduler(priority=[-1, 0], placeholder=[True, False]))
    own = result.stays.only(result.stays.task == 0)
    assert (result.cost, own.start.tolist(), own.end.tolist()) == (1, [0, 6], [3, 9])


def test_a_placeholder_stands_in_the_way_of_a_task_that_never_preempts():
    scheduler = Scheduler(priority=[-1, 0], placeholder=[True, False], preempts=[False, False])
    assert solve(pods((0, 9, 3), (3, 6, 4)), scheduler=scheduler).cost == 2


def test_a_placeholder_that_fits_no_type_is_no_obstacle():
    assert solve(pods((0, 9, 5), (0, 9, 1)), scheduler=Scheduler(priority=[-1, 0], placeholder=[True, False])).cost == 1


def test_a_victim_that_may_wait_starts_over():
    placement = replay(pods((0, 4, 3), (2, 5, 4)), [1], Scheduler(priority=[0, 1], max_wait=[5, 0]))
    assert (placement.delay.tolist(), placement.stays.end.tolist()) == ([5, 0], [2, 9, 5])
    assert replay(pods((0, 4, 3), (2, 5, 4)), [1], Scheduler(priority=[0, 1], max_wait=[4, 0])).task_node[0] == -1


def test_the_lowest_and_then_the_newest_are_evicted():
    full = pods((0, 9, 1), (1, 9, 1), (2, 9, 1), (3, 9, 1), (5, 9, 2))
    assert victims(replay(full, [1], Scheduler(priority=[0, 1, 1, 2, 3], placeholder=[True] * 5))) == [0, 2]


def test_a_budget_turns_preemption_to_another_node_but_does_not_stop_it():
    full, free = pods((0, 9, 4), (1, 9, 4), (5, 9, 4)), {"priority": [0, 1, 2], "placeholder": [True] * 3}
    first, both = (DisruptionBudget(tasks=tasks) for tasks in ([0], [0, 1]))
    assert victims(replay(full, [2], Scheduler(**free))) == [0]
    assert victims(replay(full, [2], Scheduler(budgets=[first], preempts=[False, False, True], **free))) == [1]
    assert victims(replay(full, [2], Scheduler(budgets=[both], **free))) == [0]


def test_budgets_that_bind_need_a_fleet_on_which_none_is_broken():
    scheduler = Scheduler(priority=[0, 0, 0, 0, 1], budgets=[DisruptionBudget(tasks=range(4), count=3, at_least=True)])
    assert solve(SCATTERED, scheduler=scheduler).cost == 2
    assert solve(SCATTERED, scheduler=replace(scheduler, budgets_bind=True)).cost == 3


def test_a_task_that_stays_cannot_be_evicted_to_another_node():
    assert solve(replace(SCATTERED, stays=[True] * 4 + [False]), scheduler=Scheduler(priority=[0] * 4 + [1])).cost == 5


def test_a_rival_by_anti_affinity_is_evicted_though_there_is_room():
    rivals = pods((0, 9, 1), (0, 9, 1), (3, 9, 1), rules=[Apart(tasks=[2], peers=[0])])
    assert victims(replay(rivals, [1], Scheduler(priority=[0, 0, 1]))) == [0]


@pytest.mark.parametrize("disruption", [{"node_failures": 1}, {"upgrades": True}])
def test_an_evicted_task_preempts_too(disruption):
    steady = pods(*[(0, 9, 1)] * 4, (0, 9, 4), **disruption)
    assert fit(steady, [3], scheduler=Scheduler(priority=[0, 0, 0, 0, 1]))
    assert not fit(steady, [3], scheduler=Scheduler(priority=[0, 0, 0, 0, 1], preempts=[False] * 5))


def test_a_rollouts_new_task_evicts_a_placeholder():
    surging = pods((0, 9, 4), *[(0, 9, 2)] * 4, upgrades=True, rollouts=[Rollout(tasks=[0], surge=1)])
    scheduler = Scheduler(priority=[0, -1, -1, -1, -1], placeholder=[False] + [True] * 4)
    assert solve(surging, scheduler=scheduler).cost == 2


def test_the_checker_refuses_stays_that_overload_a_node_or_leave_a_gap():
    scheduler, nobody = Scheduler(priority=[0, 0, 0, 0, 1]), np.zeros(5, bool)
    stays = replay(SCATTERED, [2], scheduler).stays
    check_stays(SCATTERED, nodes_of([2]), stays, nobody)
    with pytest.raises(InvalidPlacementError, match="short of resource"):
        check_stays(SCATTERED, nodes_of([2]), replace(stays, node=0 * stays.node), nobody)
    with pytest.raises(InvalidPlacementError, match="no node for some of its life"):
        check_stays(SCATTERED, nodes_of([2]), stays.only(stays.ended_by == 0), nobody)


def test_the_bound_allows_for_a_task_that_moves_from_one_type_to_another():
    """Task 0 fits beside task 1 only on the first type, and beside task 2 only on the second."""
    problem = Problem(
        capacity=[[4, 1, 0], [4, 0, 1]],
        cost=[1, 1],
        start=[0, 0, 5],
        end=[9, 5, 9],
        demand=[[4, 0, 0], [4, 1, 0], [4, 0, 1]],
    )
    assert solve(problem).lower_bound == 3
    result = solve(problem, scheduler=Scheduler(priority=[0, 1, 1]))
    assert (result.cost, result.lower_bound) == (2, 2)


def random_case(seed):
    random = np.random.default_rng(seed)
    tasks = 14
    start, replicas = random.integers(0, 5, tasks), np.arange(4)
    rules = [Apart(tasks=replicas[:2], peers=replicas[:2]), Spread(tasks=replicas + 4, peers=replicas + 4, max_skew=2)]
    problem = Problem(
        capacity=random.integers(5, 13, (2, 2)),
        cost=random.integers(2, 6, 2),
        start=start,
        end=start + random.integers(1, 6, tasks),
        demand=random.integers(1, 6, (tasks, 2)),
        rules=rules[: seed % 3],
        node_failures=seed % 2,
        upgrades=seed % 5 == 0,
        rollouts=[Rollout(tasks=replicas + 8, surge=1)],
    )
    scheduler = Scheduler(
        priority=random.integers(0, 4, tasks),
        preempts=random.random(tasks) < 0.8,
        placeholder=random.random(tasks) < 0.1,
        max_wait=random.integers(0, 4, tasks) * (random.random(tasks) < 0.2 * (seed % 4 == 0)),
        budgets=[DisruptionBudget(tasks=replicas + 4, count=1)],
    )
    return problem, scheduler


@pytest.mark.parametrize("seed", range(30))
def test_no_fleet_below_the_bound_holds_and_the_checker_passes_all_that_do(seed):
    problem, scheduler = random_case(seed)
    result = solve(problem, scheduler=scheduler, iterations=3, time_limit=None)
    for counts in product(range(1, 8), range(8)):
        if counts @ problem.cost < result.lower_bound * (1 - 1e-9):
            assert fit(problem, counts, scheduler=scheduler) is None
    for trial in range(8):
        replay(problem, result.counts, scheduler, trial=trial).check(problem, result.node_type, scheduler)


@pytest.mark.parametrize("seed", range(20))
def test_one_node_ends_as_it_does_in_a_replay_that_shares_no_code(seed):
    random = np.random.default_rng(seed)
    demand, priority = random.integers(1, 6, (12, 2)), random.integers(0, 4, 12)
    problem = Problem(capacity=[[16, 16]], cost=[1], start=range(12), end=[20] * 12, demand=demand)
    theirs = play([Pod(task, task, 20, demand[task], priority[task]) for task in range(12)], problem.capacity, seed)
    ours = replay(problem, [1], Scheduler(priority=priority))
    assert np.flatnonzero(ours.task_node == 0).tolist() == sorted(pod.workload for pod in theirs.node_of)
    assert len(victims(ours)) == theirs.evictions


def test_classes_are_chosen_only_where_they_pay():
    result = solve(SCATTERED, scheduler=Scheduler(), classes=Classes())
    assert (result.cost, result.priorities.tolist()) == (2, [0, 0, 0, 0, 1])
    assert solve(pods(*[(0, 9, 1)] * 4, (0, 9, 2), room=8), scheduler=Scheduler(), classes=Classes()).priorities is None
    assert solve(SCATTERED, scheduler=Scheduler(), classes=Classes(may_yield=[False] * 5)).cost == 5


def test_classes_stay_below_the_next_priority_that_is_taken():
    def top(taken):
        found = solve(SCATTERED, scheduler=Scheduler(priority=[7] * 5), classes=Classes(taken=taken)).priorities
        return None if found is None else found[-1]

    assert [top([]), top([9]), top([8])] == [8, 8, None]
