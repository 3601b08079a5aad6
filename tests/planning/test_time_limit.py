"""What a plan says when time is short, and the shortened timeline of jobs that repeat."""

from contextlib import suppress
from dataclasses import replace

import numpy as np
import pytest

import timepack
from clustersizer.api import TimeRanOutError
from clustersizer.demand import _repeats
from clustersizer.planning.choosing import _comparisons
from clustersizer.planning.choosing._sizer import NoFleetError, Sizer
from tests.helpers import N4, ZONE, affinity, app, demand, job, pools, size, spread, total_at, workload

WEEK = 7 * 86_400


def frequent_jobs(seed):
    random = np.random.default_rng(seed)
    often = [
        job(f"often-{number}", int(random.integers(1, 4)), f"{random.integers(5)}-59/5 * * * *", f"{minutes}m")
        for number, minutes in enumerate(random.integers(1, 8, 12))
    ]
    rare = [job("nightly", 3, "7 2 * * *", "95m", 2), job("weekly", 4, "58 23 * * 0", "11m")]
    return [*often, *rare, workload("web", 1, 2)]


@pytest.mark.parametrize("seed", range(3))
def test_a_shortened_timeline_has_the_same_demand_at_each_minute_tried(seed, monkeypatch):
    short = demand(workloads=frequent_jobs(seed))
    monkeypatch.setattr(_repeats, "_MANY_RUNS", 10**9)
    whole = demand(workloads=frequent_jobs(seed))
    assert short.axis.length < whole.axis.length / 5
    nightly, the_turn = np.arange(2 * 3600, 4 * 3600, 60), np.arange(-600, 900, 60) % WEEK
    for time in (*nightly[::7], *the_turn[::2], *np.random.default_rng(seed).integers(WEEK, size=10)):
        assert total_at(short, int(time)) == total_at(whole, int(time)), time


def test_jobs_that_take_turns_every_few_minutes_share_nodes():
    jobs = [job(f"job-{number}", 4, f"{number % 5}-59/5 * * * *", "1m") for number in range(15)]
    status = size(workloads=jobs, scheduler="Pinned")
    assert pools(status) == {"N4": 3}
    assert status.demand.tasks < 2000  # of 30,240 runs


def test_the_shortest_limit_still_gives_a_valid_fleet():
    status = size(workloads=[workload("web", 1, 4000)], solver={"timeLimit": "1s"})
    nodes = pools(status)
    assert 4 * nodes.get("N4", 0) + 8 * nodes.get("N8", 0) >= 4000


def test_running_out_of_time_is_not_called_infeasible(monkeypatch):
    def too_slow(*_, **__):
        raise NoFleetError(None, np.zeros(0, np.int64), out_of_time=True)

    monkeypatch.setattr(Sizer, "solve", too_slow)
    with pytest.raises(TimeRanOutError, match=r"there may be one; raise spec\.solver\.timeLimit"):
        size(workloads=[workload("web", 1)])


def test_a_search_that_need_not_answer_gives_up_at_its_limit():
    problem = timepack.Problem(capacity=[[4]], cost=[1], start=[0] * 9, end=[1] * 9, demand=[[3]] * 9)
    with pytest.raises(timepack.OutOfTimeError):
        timepack.solve(problem, scheduler=timepack.Scheduler(), time_limit=0, must_answer=False)
    assert timepack.solve(problem, scheduler=timepack.Scheduler(), time_limit=0).cost == 9


def test_a_comparison_that_the_clock_stopped_far_from_its_bound_is_left_out(monkeypatch):
    workloads, search = (
        [job("day", 3, "0 8 * * *", "4h", 5), job("night", 3, "0 20 * * *", "4h", 5)],
        _comparisons._search,
    )
    assert size(workloads=workloads).comparison.always_on == 10

    def cut_short(*arguments):
        found = search(*arguments)
        return replace(found, result=replace(found.result, cost=2 * found.result.cost, stopped="time_limit"))

    monkeypatch.setattr(_comparisons, "_search", cut_short)
    comparison = size(workloads=workloads).comparison
    assert (comparison.always_on, comparison.most_allocated, comparison.pinned) == (None, None, 5)


def test_a_short_limit_does_not_make_a_fleet_of_two_types_infeasible():
    """The cheaper type serves the pod that is stuck, but not the pod that it needs beside it."""
    anywhere = {"tolerations": [{"operator": "Exists"}]}
    tainted = N4 | {"name": "tainted", "cost": 0.9, "taints": [{"key": "spot", "effect": "NoSchedule"}]}
    workloads = [
        workload("web", 2, affinity=affinity("podAffinity", "cache"), **anywhere),
        app("cache", 2, 2),
        app("db", 4, 2, **spread("db", ZONE), **anywhere),
    ]
    fields = {"scheduler": "Pinned", "availability": {"zones": ["a", "b"]}, "solver": {"timeLimit": "100ms"}}
    with suppress(TimeRanOutError):
        assert pools(size(nodeTypes=[N4, tainted], workloads=workloads, **fields))["N4"] >= 1
