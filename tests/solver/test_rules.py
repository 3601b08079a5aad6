"""Rules, the scheduler's model and failures, in the library's own terms."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.solver.strategies import dense, optimum, problems
from tests.solver.test_paper import always
from timepack import (
    Apart,
    InfeasibleError,
    InvalidPlacementError,
    Problem,
    Scheduler,
    Spread,
    Together,
    check,
    fit,
    replay,
    solve,
)

LEAST, MOST = Scheduler(), Scheduler(strategy="MostAllocated")
MODES = [None, LEAST, MOST]


def placements(problem, node_type):
    """Every valid placement on these nodes, by brute force."""
    table, room = dense(problem), problem.capacity[list(node_type)]

    def extend(nodes, load):
        if len(nodes) == problem.task_count:
            yield nodes
            return
        for node, kind in enumerate(node_type):
            more = load.copy()
            more[node] += table[len(nodes)]
            if (more[node] <= room[node]).all() and problem.allowed[len(nodes), kind]:
                yield from extend([*nodes, node], more)

    return extend([], np.zeros((len(node_type), *table.shape[1:]), int))


@given(problems(most_tasks=5), st.integers(1, 2), st.sampled_from(MODES))
def test_the_demand_still_fits_after_any_k_nodes_are_lost(problem, lost, scheduler):
    result = solve(replace(problem, node_failures=lost), scheduler=scheduler)
    assert optimum(problem) < result.cost and result.lower_bound <= result.cost
    for left in set(itertools.combinations(result.node_type.tolist(), len(result.node_type) - lost)):
        assert next(placements(problem, left), None) is not None


@given(problems(most_tasks=4))
def test_the_bound_with_a_spare_is_below_every_fleet_that_survives(problem):
    result = solve(replace(problem, node_failures=1))
    for size in range(2, 5):
        for fleet in itertools.combinations_with_replacement(range(len(problem.cost)), size):
            if problem.cost[list(fleet)].sum() < result.lower_bound - 1e-9:
                assert not all(
                    next(placements(problem, left), None) for left in itertools.combinations(fleet, size - 1)
                )


@st.composite
def ruled(draw):
    problem = draw(problems(most_tasks=7))
    tasks = st.lists(st.integers(0, problem.task_count - 1), min_size=1, unique=True)
    by, rules = st.sampled_from(["node", "zone"]), []
    for _ in range(draw(st.integers(1, 2))):
        own = draw(tasks)
        sides = {"tasks": own, "peers": draw(st.one_of(st.just(own), tasks))}
        spread = Spread(**sides, by=draw(by), max_skew=draw(st.integers(1, 2)), min_domains=draw(st.integers(1, 3)))
        rules.append(draw(st.sampled_from([Apart(**sides, by=draw(by)), spread, Together(**sides)])))
    twice = problem.with_types(np.tile(np.arange(len(problem.cost)), 3))
    return replace(twice, zone=np.repeat([0, 1, 2], len(problem.cost)), rules=rules)


@given(ruled(), st.sampled_from(MODES))
def test_the_checker_passes_what_search_and_replay_make_of_any_rules(problem, scheduler):
    try:
        result = solve(problem, scheduler=scheduler, iterations=2)
    except InfeasibleError as error:
        assert len(error.tasks) > 0
    else:
        assert result.cost >= solve(replace(problem, rules=())).cost - 1e-9


@given(problems(most_tasks=5), st.data())
def test_keeping_tasks_apart_on_nodes_is_solved_exactly(problem, data):
    tasks = st.lists(st.integers(0, problem.task_count - 1), min_size=1, unique=True)
    ruled = replace(problem, rules=[Apart(tasks=data.draw(tasks), peers=data.draw(tasks))])
    result = solve(ruled)
    assert result.optimal
    for size in range(1, 5):
        for fleet in itertools.combinations_with_replacement(range(len(problem.cost)), size):
            for nodes in placements(problem, fleet) if problem.cost[list(fleet)].sum() < result.cost - 1e-9 else ():
                with pytest.raises(InvalidPlacementError):
                    check(ruled, fleet, nodes)


@pytest.mark.parametrize(
    ("rule", "good", "bad"),
    [
        (Apart(tasks=[0], peers=[1]), [0, 1, 0, 0], [0, 0, 1, 2]),
        (Apart(tasks=[0, 1], peers=[0, 1], by="zone"), [0, 2, 0, 0], [0, 1, 2, 2]),
        (Spread(tasks=range(4), peers=range(4)), [0, 1, 2, 2], [0, 0, 1, 1]),
        (Spread(tasks=range(4), peers=range(4), by="zone"), [0, 1, 2, 2], [0, 1, 1, 2]),
        (Spread(tasks=range(4), peers=range(4), by="zone", max_skew=2, min_domains=3), [0, 0, 2, 2], [0, 0, 1, 2]),
        (Together(tasks=[0, 1], peers=[2]), [1, 1, 1, 0], [1, 0, 1, 0]),
        (Together(tasks=[0, 1], peers=[0, 1]), [1, 1, 0, 0], [1, 0, 0, 0]),
    ],
)
def test_the_checker_knows_each_rule(rule, good, bad):
    problem = replace(always([[9], [9]], [1, 1], [[1]] * 4), zone=[0, 1], rules=[rule])
    check(problem, [0, 0, 1], good)
    with pytest.raises(InvalidPlacementError, match=type(rule).__name__):
        check(problem, [0, 0, 1], bad)


def small_then_large():
    return Problem(
        capacity=[[4, 4]], cost=[1], start=[0, 0, 0, 0, 1], end=[3, 3, 3, 3, 2], demand=[[1, 1]] * 4 + [[4, 4]]
    )


def test_spreading_strands_a_large_task_that_packing_has_room_for():
    problem = small_then_large()
    assert [solve(problem, scheduler=mode).cost for mode in MODES] == [2, 5, 2]
    assert replay(problem, [4], LEAST).task_node[4] == -1
    assert fit(problem, [4], scheduler=LEAST) is None
    assert fit(problem, [2]).cost == 2


def test_a_task_may_wait_for_room_and_then_ends_later():
    result = solve(small_then_large(), scheduler=Scheduler(max_wait=[0, 0, 0, 0, 2]))
    assert (result.cost, result.lower_bound, result.delay.tolist()) == (1, 1, [0, 0, 0, 0, 2])
    assert solve(small_then_large(), scheduler=Scheduler(max_wait=[0, 0, 0, 0, 1])).cost == 5


def test_balance_can_outweigh_emptiness():
    """By emptiness alone the third task would join the first, which has used less."""
    allowed = [[True, False], [False, True], [True, True]]
    problem = Problem(
        capacity=[[100, 100]] * 2,
        cost=[1, 1],
        allowed=allowed,
        start=[0, 1, 2],
        end=[9] * 3,
        demand=[[40, 0], [0, 50], [30, 0]],
    )
    for trial in (0, 1):
        first, second, third = replay(problem, [1, 1], LEAST, trial=trial).task_node
        assert first != second == third


def test_a_seed_and_a_budget_repeat_the_fleet_search():
    random = np.random.default_rng(0)
    start = random.integers(50, size=400)
    problem = Problem(
        capacity=random.integers(20, 60, (6, 2)),
        cost=random.uniform(1, 2, 6),
        start=start,
        end=start + 20,
        demand=random.integers(1, 12, (400, 2)),
    )
    first, again = (
        solve(problem, scheduler=LEAST, time_limit=None, iterations=2, threads=threads) for threads in (1, 2)
    )
    assert first.counts.tolist() == again.counts.tolist()
    for kind in range(6):
        assert first.cost <= solve(problem.with_types(np.array([kind])), scheduler=LEAST).cost
