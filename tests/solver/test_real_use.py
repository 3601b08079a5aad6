"""Tasks that ask for less than they use: the scheduler goes by what they ask, and the nodes must hold the use."""

import numpy as np
import pytest

from timepack import Problem, Scheduler, Use, fit, replay, solve
from timepack.model import nodes_of
from timepack.scheduling import Replayer

LENGTH = 100


def sharing(use, asked, overload=(0.0, 0.0), spare=None, **more):
    """`use` is [tasks, time, 2], on nodes of 10 and 10."""
    tasks = len(use)
    problem = Problem(capacity=[[10, 10]], cost=[1], start=[0] * tasks, end=[LENGTH] * tasks, demand=asked, **more)
    task, time = np.divmod(np.arange(tasks * LENGTH), LENGTH)
    rows = Use(task=task, start=time, end=time + 1, amount=np.reshape(use, (-1, 2)), overload=overload)
    return problem, Scheduler(use=rows, spare=spare)


def peaking(*times, resource=0, length=10, height=8):
    use = np.ones((len(times), LENGTH, 2), int)
    for task, time in enumerate(times):
        use[task, time : time + length, resource] = height
    return use


def test_tasks_that_peak_at_different_times_share_a_node():
    problem, scheduler = sharing(peaking(0, 20, 40), [[2, 1]] * 3)
    assert solve(problem, scheduler=scheduler).cost == 1


@pytest.mark.parametrize("resource", [0, 1])
def test_tasks_that_peak_together_do_not(resource):
    problem, scheduler = sharing(peaking(0, 0, resource=resource), [[2, 2]] * 2)
    assert (solve(problem, scheduler=scheduler).cost, solve(problem, scheduler=Scheduler()).cost) == (2, 1)


def test_a_brief_overload_is_tolerated_only_where_that_is_said():
    def holds(overlap, resource):
        use = peaking(0, 10 - overlap, 50, 70, resource=resource, height=6)
        problem, scheduler = sharing(use, [[2, 2]] * 4, overload=(0.02, 0.0))
        return fit(problem, [2], scheduler=scheduler) is not None

    assert [holds(2, 0), holds(3, 0), holds(0, 1), holds(1, 1)] == [True, False, True, False]


def test_the_use_must_fit_after_a_failure_at_any_time():
    """In sum, two nodes hold the two peaks. But a third task's node may be left with both."""
    use = peaking(60, 60, 0)
    assert fit(*sharing(use[:2], [[2, 1]] * 2)[:1], [2], scheduler=sharing(use[:2], [[2, 1]] * 2)[1])
    problem, scheduler = sharing(use, [[2, 1]] * 3, node_failures=1)
    assert fit(problem, [3], scheduler=scheduler) is None
    assert fit(problem, [4], scheduler=scheduler)


def test_the_bound_holds_whatever_is_asked_for():
    problem, scheduler = sharing(peaking(0, 20, 40), [[8, 1]] * 3)
    result = solve(problem, scheduler=scheduler)
    assert (result.cost, result.lower_bound) == (3, 1)


@pytest.mark.parametrize("seed", range(15))
def test_the_time_over_is_what_plain_sums_give(seed):
    random = np.random.default_rng(seed)
    start = np.append([0] * 6, random.integers(0, 90, 6))
    end = np.append([LENGTH] * 6, start[6:] + random.integers(1, 10, 6))
    asked, use = random.integers(1, 3, (12, 2)), random.integers(0, 6, (6, LENGTH, 2))
    problem = Problem(capacity=[[10, 10]], cost=[1], start=start, end=end, demand=asked)
    scheduler = sharing(use, asked[:6])[1]
    node = replay(problem, [3], scheduler, trial=seed).task_node
    load = np.zeros((len(nodes_of([3])), LENGTH, 2))
    for task in range(12):
        load[node[task], start[task] : end[task]] += use[task] if task < 6 else asked[task]
    assert Replayer(problem, scheduler, 0).overloaded_time(np.array([3]), seed) == (load > 10).mean(axis=1).max()
