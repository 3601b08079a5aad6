"""Growth, and when to buy what, on cases worked out on paper."""

from collections import Counter

import numpy as np
import pytest

from clustersizer.api import InfeasiblePlanError, InputError, stored_amount
from clustersizer.demand import grown, total_demand
from clustersizer.output._opening import opening
from tests.helpers import N4, ZONE, affinity, app, demand, job, pools, quote, size, spread, verdict, warnings, workload

DOUBLING = {"percentPerYear": 100, "years": 1}
SMALL = {"name": "small", "cost": 10, "capacity": {"cpu": 4, "memory": "1Ti"}}
LARGE = {"name": "large", "cost": 30, "capacity": {"cpu": 16, "memory": "1Ti"}}


def peak(status):
    return stored_amount("cpu", status.demand.peak["cpu"]) / 1000, int(status.demand.peak["pods"])


def bought(status):
    return [(step.month, {nodes.node_type: nodes.count for nodes in step.node_pools}) for step in status.purchases]


@pytest.mark.parametrize(("years", "expected"), [(0.5, (12, 12)), (1, (16, 16)), (2, (32, 32))])
def test_the_rate_compounds_and_a_service_gets_more_pods(years, expected):
    status = size(nodeTypes=[N4], workloads=[workload("web", 1, 8)], growth={"percentPerYear": 100, "years": years})
    assert (peak(status), pools(status)) == (expected, {"N4": expected[0] // 4})


@pytest.mark.parametrize(
    ("grows", "pods"),
    [
        (workload("single", 2, 1), 1),
        (workload("db", 1, 2, kind="StatefulSet"), 2),
        (workload("queue", 1, 2, volumes=[{"size": "1Gi"}]), 2),
        (app("zonal", 1, 2, affinity=affinity("podAntiAffinity", "zonal", ZONE)), 2),
        (job("nightly", 2, "0 2 * * *", "1h"), 1),
    ],
)
def test_single_and_stateful_pods_get_larger(grows, pods):
    disks = [N4 | {"disk": "1Ti"}]
    assert peak(size(nodeTypes=disks, workloads=[grows], growth=DOUBLING, availability={"zones": ["a", "b"]})) == (
        4,
        pods,
    )


def test_rounding_does_not_inflate_the_total():
    services = [workload(f"service-{number}", 1, 2) for number in range(50)]
    assert peak(size(nodeTypes=[N4], workloads=services, growth={"percentPerYear": 10, "years": 1})) == (110, 110)


@pytest.mark.parametrize("seed", range(10))
def test_each_total_is_just_at_or_above_the_rate(seed):
    random, resources = np.random.default_rng(seed), ["cpu", "memory"]
    sizes = zip(random.choice([0.1, 0.5, 1, 2], 80), random.integers(2, 7, 80), random.choice([1, 2, 8], 80))
    today = demand(
        workloads=[workload(f"w{n}", float(cpu), int(pods), f"{gib}Gi") for n, (cpu, pods, gib) in enumerate(sizes)]
    )
    factor = 1 + random.random()
    before, after = (
        total_demand(some, resources)[1].max(axis=0)
        for some in (today.workloads, grown(today.workloads, [], lambda _: factor)[0])
    )
    assert (after >= before * factor - 1).all()
    assert (after <= before * factor * 1.02).all()


@pytest.mark.parametrize("seed", range(5))
def test_no_workload_ever_has_fewer_pods_at_any_time_of_day(seed):
    random = np.random.default_rng(seed)
    extras = [{}, {"hostPorts": [{"port": 80}]}, {"kind": "VirtualMachine"}]
    extras += [
        {"windows": [{"schedule": f"0 {hour} * * *", "duration": "8h", "replicas": 5 + hour} for hour in (2, 6)]}
    ]
    loads = [
        workload(f"w{n}", float(random.choice([0.1, 1, 8])), int(random.integers(1, 6)), **extras[n % 4])
        for n in range(int(random.integers(3, 20)))
    ]
    today, before = demand(workloads=loads, timeline={"period": "Day"}).workloads, 0
    for month in range(48):
        later = grown(today, [], lambda name, month=month: (1.1 + 0.2 * (name.name < "w3")) ** (month / 12))[0]
        totals = [total_demand([each], ["cpu"]) for each in later]
        asked = np.array([cpu[times.searchsorted(np.arange(24) * 3600, "right") - 1] for times, cpu in totals])
        assert (asked >= before).all(), month
        before = asked


GPUS = N4 | {"capacity": N4["capacity"] | {"nvidia.com/gpu": 1}, "disk": "1000Gi"}
ON_A_GPU = {"requests": {"cpu": 1, "memory": "1Gi", "nvidia.com/gpu": 1}}


@pytest.mark.parametrize(
    "pair",
    [
        workload("web", 0.1, 2, hostPorts=[{"port": 443}]),
        app("web", 0.1, 2, affinity=affinity("podAntiAffinity", "web")),
        app("web", 0.1, 2, **spread("web")),
        workload("web", 1, 2) | ON_A_GPU,
        workload("web", 3, 2),
    ],
)
def test_no_node_is_bought_for_a_rounding(pair):
    fields = {"nodeTypes": [GPUS], "availability": {"nodeFailures": 1}, "growth": {"percentPerYear": 1, "years": 1}}
    assert pools(size(workloads=[pair], **fields)) == {"N4": 3}


def test_many_small_roundings_add_up():
    models = [workload(f"model-{number}", 1) | ON_A_GPU for number in range(24)]
    assert pools(size(nodeTypes=[GPUS], workloads=models, growth={"percentPerYear": 20, "years": 1})) == {"N4": 29}


@pytest.mark.parametrize(("shared", "volumes", "total"), [(False, 5, "2000Gi"), (True, 1, "900Gi")])
def test_pods_that_multiply_get_more_volumes_or_a_larger_shared_one(shared, volumes, total):
    model = workload("model", 1, 2, volumes=[{"size": "400Gi", "shared": shared}]) | ON_A_GPU
    status = size(nodeTypes=[GPUS], workloads=[model], growth={"percentPerYear": 50, "years": 2})
    assert (pools(status), status.storage.volumes, status.storage.size) == ({"N4": 5}, volumes, total)


def test_the_opening_names_the_overrides():
    growth = {"overrides": [{"workload": "web", "percentPerYear": 50}, {"workload": "typo", "percentPerYear": 9}]}
    said = dict(opening(size(workloads=[workload("web", 1, 4)], growth=growth)))
    assert said["How long it lasts"].startswith("It is sized for 3 years of 0% growth a year, but 50% for web.")
    assert "but by 50% for web." in said["What was assumed"]


def test_nothing_is_bought_while_owned_nodes_will_do():
    """The database outgrows the old nodes in the third year, and one large node then holds everything."""
    growth = {"percentPerYear": 30, "years": 3, "buyEveryMonths": 12}
    status = size(
        nodeTypes=[SMALL | {"owned": 3}, LARGE], workloads=[workload("db", 2), workload("web", 0.01, 2)], growth=growth
    )
    assert [(step.month, step.cost) for step in status.purchases] == [(0, 0), (12, 0), (24, 30)]
    assert (pools(status), verdict(status, "current").runway_months) == ({"large": 1}, 31)
    assert [(nodes.node_type, nodes.count) for nodes in status.purchases[-1].retired] == [("small", 1)]
    assert dict(opening(status))["What to buy"].startswith("Buy nothing now. By month 24")


def test_an_override_gives_a_namespace_or_a_workload_its_own_rate():
    workloads = [workload(name, 1, 4, namespace=space) for name, space in [("a", "shop"), ("b", "shop"), ("c", "ops")]]
    overrides = [
        {"namespace": "sh*", "percentPerYear": 50},
        {"workload": "shop/b", "percentPerYear": 200},
        {"namespace": "typo", "percentPerYear": 10},
    ]
    status = size(nodeTypes=[N4], workloads=workloads, growth={"years": 1, "overrides": overrides})
    assert peak(status) == (6 + 12 + 4, 22)
    assert warnings(status)["OverrideMatchesNothing"].endswith("typo.")


def test_a_pod_that_outgrows_every_type_is_explained():
    with pytest.raises(InfeasiblePlanError, match=r"(?s)db \(cpu 6.*after spec\.growth, in year 1"):
        size(nodeTypes=[N4], workloads=[workload("db", 3)], growth=DOUBLING)


@pytest.mark.parametrize(
    ("growth", "message"),
    [
        ({"percentPerYear": "25%"}, "percentPerYear: must be a number"),
        ({"percentPerYear": "Trend"}, "percentPerYear: Trend needs history"),
        ({"percentPerYear": 1000, "years": 10}, "times today's; the limit is 10,000"),
        ({"percentPerYear": 1000, "years": 3}, "more than 1,000,000 pods"),
    ],
)
def test_growth_that_cannot_be_sized_is_refused(growth, message):
    with pytest.raises(InputError, match=message):
        size(workloads=[workload("web", 1, 1000)], growth=growth)


@pytest.mark.parametrize("scheduler", ["LeastAllocated", "Pinned"])
def test_each_purchase_holds_until_the_next(scheduler):
    growth = {"percentPerYear": 100, "years": 3, "buyEveryMonths": 12}
    status = size(nodeTypes=[N4], workloads=[workload("web", 1, 4)], growth=growth, scheduler=scheduler)
    assert bought(status) == [(0, {"N4": 2}), (12, {"N4": 2}), (24, {"N4": 4})]
    assert [step.cost for step in status.purchases] == [2, 2, 4]
    outlook = {point.month: (point.demand["cpu"], point.usable["cpu"]) for point in status.growth.outlook}
    assert [outlook[month] for month in (0, 12, 24, 36)] == [("4", "8"), ("8", "16"), ("16", "32"), ("32", "32")]


def test_an_early_purchase_does_not_make_the_whole_dearer():
    """Two small nodes would do for the first year at 20, but the second would then cost 20 more."""
    growth = {"percentPerYear": 100, "years": 2, "buyEveryMonths": 12}
    status = size(nodeTypes=[SMALL, LARGE], workloads=[workload("web", 1, 4)], growth=growth)
    assert (bought(status), status.recommendation.cost) == ([(0, {"large": 1}), (12, {})], 30)


def test_purchases_add_up_to_the_recommendation_and_each_survives_the_failures():
    growth = {"percentPerYear": 50, "years": 2.5, "buyEveryMonths": 6}
    fields = {
        "nodeTypes": [N4 | {"owned": 1}],
        "workloads": [workload("web", 1, 8)],
        "availability": {"nodeFailures": 1},
    }
    status, nodes = size(**fields, growth=growth), Counter()
    for month, added in bought(status):
        nodes.update(added)
        assert nodes == pools(size(**fields, growth={"percentPerYear": 50, "years": (month + 6) / 12}))
    assert sum(step.cost for step in status.purchases) == status.recommendation.cost == nodes["N4"] - 1


def test_a_plan_that_uses_none_of_it_has_none_of_it():
    status = size(workloads=[workload("web", 1, 4)])
    assert (status.purchases, status.growth, status.fleets, status.storage, status.survives) == (*[None] * 4, [])
    assert "Demand does not grow." in status.assumptions


def test_a_step_keeps_its_owned_nodes_if_they_let_a_dear_one_wait():
    old = {"name": "old", "cost": 3, "capacity": {"cpu": 16, "memory": "64Gi"}, "owned": 9}
    mid = {"name": "mid", "cost": 6.5, "capacity": {"cpu": 32, "memory": "128Gi"}}
    gpu = {"name": "gpu", "cost": 30, "capacity": {"cpu": 32, "memory": "256Gi", "nvidia.com/gpu": 4}}
    loads = [
        workload("web", 1, 12, "2Gi"),
        app("api", 2, 3, "4Gi", **spread("api", ZONE)),
        workload("db", 4, 3, "16Gi", kind="StatefulSet"),
        workload("cache", 1, 2, "8Gi"),
        workload("agent", 0.2, 1, "256Mi", perNode=True),
        {"name": "inf", "replicas": 3, "requests": {"cpu": 4, "memory": "16Gi", "nvidia.com/gpu": 1}},
    ]
    status = size(
        nodeTypes=[old, mid, gpu],
        workloads=loads,
        headroomPercent=10,
        availability={"zones": [*"abc"]},
        controlPlane={"placement": "Dedicated"},
        growth={"percentPerYear": 35, "years": 2.5, "buyEveryMonths": 6},
    )
    assert status.purchases[0].cost == 30


def test_an_owned_node_is_a_server_until_its_successor_is_needed():
    old = {"name": "old", "cost": 30, "capacity": {"cpu": 16, "memory": "64Gi"}, "owned": 6, "maxCount": 6}
    new = {"name": "new", "cost": 65, "capacity": {"cpu": 32, "memory": "128Gi"}}
    loads = [workload("web", 1, 15), workload("api", 2, 8), workload("db", 4, 3, kind="StatefulSet")]
    status = size(
        nodeTypes=[old, new],
        workloads=[*loads, workload("agent", 0.2, perNode=True)],
        headroomPercent=10,
        availability={"nodeFailures": 1, "zones": [*"abc"]},
        controlPlane={"placement": "Shared"},
        growth={"percentPerYear": 30, "years": 3, "buyEveryMonths": 12},
        fleets=[quote(old=6, new=1)],
    )
    assert verdict(status).runway_months >= 12
    assert status.purchases[0].cost == 65
    assert status.recommendation.limited_by == "cpu"
