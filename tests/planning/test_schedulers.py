import pytest

from clustersizer.api import InputError, parse_spec
from clustersizer.planning import size_plan
from tests.helpers import N4, N8, job, pools, size, spec, workload

STRANDED = [workload("web", 1, 4, "256Gi"), job("big", 4, "0 1 * * *", "1h")]


def test_the_comparison_shows_what_packing_or_pinning_would_save():
    status = size(nodeTypes=[N4], workloads=STRANDED)
    assert (status.recommendation.cost, status.recommendation.lower_bound) == (5, 2)
    assert (status.comparison.most_allocated, status.comparison.pinned) == (2, 2)
    assert size(nodeTypes=[N4], workloads=STRANDED, scheduler="MostAllocated").recommendation.cost == 2


def test_a_replayed_pod_asks_for_its_peak_and_a_pinned_one_for_its_regime():
    def busy(name, hour):
        return workload(name, 1, windows=[{"schedule": f"0 {hour} * * *", "duration": "1h", "requests": {"cpu": 3}}])

    status = size(workloads=[busy("day", 12), busy("night", 0)])
    assert (status.recommendation.cost, status.comparison.pinned) == (2, 1)


def test_a_run_that_crosses_the_end_of_the_period_meets_the_next_period():
    jobs = [job("late", 4, "0 23 * * *", "2h"), job("early", 4, "30 0 * * *", "1h")]
    assert pools(size(workloads=jobs, timeline={"period": "Day"})) == {"N4": 2}
    jobs[1]["windows"][0]["schedule"] = "0 1 * * *"
    assert pools(size(workloads=jobs, timeline={"period": "Day"})) == {"N4": 1}


@pytest.mark.parametrize(("wait", "nodes"), [("0s", 4), ("59m", 4), ("1h", 2), ("3h", 1)])
def test_batch_pods_may_wait(wait, nodes):
    status = size(nodeTypes=[N4], workloads=[job("render", 4, "0 22 * * *", "1h", 4)], maxBatchWait=wait)
    assert status.recommendation.lower_bound <= status.recommendation.cost == nodes


def test_only_batch_pods_wait_unless_a_workload_says_otherwise():
    surge = workload("web", 4, windows=[{"schedule": "0 9 * * *", "duration": "1h", "replicas": 3}])
    assert size(nodeTypes=[N4], workloads=[surge], maxBatchWait="2h").recommendation.nodes == 3
    assert size(nodeTypes=[N4], workloads=[surge | {"maxWait": "2h"}]).recommendation.nodes == 2
    with pytest.raises(InputError, match="maxBatchWait: pinned pods never wait"):
        size(workloads=[surge], maxBatchWait="2h", scheduler="Pinned")


def test_waiting_does_not_hide_a_backlog_that_never_clears():
    status = size(nodeTypes=[N4], workloads=[job("report", 4, "0 * * * *", "40m", 2)], maxBatchWait="7d")
    assert status.recommendation.nodes == 2


def test_the_status_says_when_the_peak_is_and_who_makes_it():
    pods = [
        workload("cache", 1, memory="600Gi"),
        job("index", 1, "30 2 * * 3", "1h", 3) | {"requests": {"memory": "300Gi"}},
    ]
    status = size(workloads=pods)
    demand = status.demand
    assert (status.recommendation.limited_by, demand.peak_resource, demand.peak_at) == ("memory", "memory", "Wed 02:30")
    assert [(own.name, own.pods, own.amount, own.share_percent) for own in demand.peak_workloads] == [
        ("index", 3, "900Gi", 60),
        ("cache", 1, "600Gi", 40),
    ]


@pytest.mark.parametrize("scheduler", ["LeastAllocated", "Pinned"])
@pytest.mark.parametrize(
    ("price", "replicas", "kept"), [(2.03, 8, {"N8": 1}), (2.05, 8, {"N4": 2}), (2.03, 9, {"N4": 3})]
)
def test_the_previous_fleet_stays_while_it_holds_and_costs_at_most_two_percent_more(scheduler, price, replicas, kept):
    before = size(nodeTypes=[N8], workloads=[workload("a", 1, 8)]).recommendation
    after = spec(nodeTypes=[N4, N8 | {"cost": price}], workloads=[workload("a", 1, replicas)], scheduler=scheduler)
    assert pools(size_plan(parse_spec(after), previous=before)) == kept
