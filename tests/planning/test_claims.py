"""What the answer says of a fleet is what the one judge found."""

import math

import pytest

from benchmarks.laws import plan
from clustersizer.api import parse_spec
from clustersizer.demand import gather
from clustersizer.output._opening import opening
from clustersizer.planning import _shares, size_plan
from clustersizer.planning.choosing import recommend
from clustersizer.planning.judging import Court
from clustersizer.planning.judging._trial import Trial
from clustersizer.planning.posing import Site
from tests.helpers import N4, N8, ZONE, affinity, app, pools, quote, size, spread, verdict, warnings, workload
from tests.helpers import plan as resource
from timepack.fleet import TimeIsUpError
from timepack.fleet.search import _driver
from timepack.model import Deadline

DISKS = N4 | {"disk": "1Ti"}
SCHEDULERS = ["LeastAllocated", "MostAllocated", "Pinned"]
N_PLUS_1 = {"nodeFailures": 1}


def outcomes(status):
    return {test.name: test.outcome for test in status.tests}


def local_db(replicas=3, **more):
    return app("db", 1, replicas, kind="StatefulSet", volumes=[{"size": "1Gi", "local": True}], **more)


def test_the_status_lists_each_test_that_the_plan_asks_for():
    asked = {"nodeFailures": 1, "zones": [*"abc"], "zoneFailure": True, "upgrades": True}
    db = workload("db", 1, volumes=[{"size": "1Gi"}])
    status = size(nodeTypes=[DISKS], workloads=[db], availability=asked, controlPlane={}, storage={"copies": 2})
    names = "minNodes zones controlPlane capacity storage placement nodeFailures zoneFailure upgrades"
    assert outcomes(status) == dict.fromkeys(names.split(), "Passed")
    assert len(status.survives) == 3


@pytest.mark.parametrize("scheduler", SCHEDULERS)
@pytest.mark.parametrize(
    ("replicas", "at_least", "asked", "nodes"),
    [(3, 2, N_PLUS_1, 3), (5, 3, N_PLUS_1, 3), (5, 3, {"nodeFailures": 2}, 5), (3, 2, {"upgrades": True}, 3)],
)
def test_a_quorum_on_local_volumes_gets_nodes_to_start_apart_on(replicas, at_least, asked, nodes, scheduler):
    db = local_db(replicas, minAvailable=at_least)
    status = size(nodeTypes=[DISKS], workloads=[db], availability=asked, scheduler=scheduler, fleets=[quote(N4=2)])
    assert (status.recommendation.nodes, status.recommendation.limited_by) == (nodes, "minAvailable")
    assert (len(status.survives), verdict(status).holds) == (1, False)
    assert "db" in warnings(status)["QuorumNeedsAntiAffinity"]


def test_a_quorum_on_local_volumes_starts_in_three_zones():
    big = DISKS | {"capacity": {"cpu": 64, "memory": "1Ti"}}
    db = local_db(minAvailable=2, affinity=affinity("podAntiAffinity", "db"))
    status = size(nodeTypes=[big], workloads=[db], availability={"zones": [*"abc"], "zoneFailure": True})
    assert (status.survives, status.recommendation.nodes) == (["the loss of any one zone"], 3)
    assert "at most 1 to a zone" in warnings(status)["QuorumNeedsAntiAffinity"]


@pytest.mark.parametrize(
    ("loads", "asked", "reason"),
    [
        ([local_db(minAvailable=2)], {"nodeFailures": 2}, "QuorumLost"),
        ([local_db(minAvailable=2)], {"zones": [*"ab"], "zoneFailure": True}, "QuorumLost"),
        ([workload("db", 1, volumes=[{"size": "1Gi"}])], N_PLUS_1, "TooFewCopies"),
        ([local_db(1)], N_PLUS_1, "NoNodeLeft"),
    ],
)
def test_a_loss_that_no_fleet_survives_is_not_claimed(loads, asked, reason):
    status = size(nodeTypes=[DISKS], workloads=loads, availability=asked)
    assert (status.survives, "Impossible" in outcomes(status).values()) == ([], True)
    assert warnings(status)[reason] in dict(opening(status))["What it survives"]


def test_a_budget_gives_a_stateful_set_on_local_volumes_its_quorum(cli, save):
    labels, claim = {"app": "db"}, {"storageClassName": "local-path", "resources": {"requests": {"storage": "1Gi"}}}
    template = {
        "metadata": {"labels": labels},
        "spec": {"containers": [{"name": "db", "resources": {"requests": {"cpu": 1}}}]},
    }
    pods = {
        "replicas": 3,
        "template": template,
        "volumeClaimTemplates": [{"metadata": {"name": "data"}, "spec": claim}],
    }
    budget = {"minAvailable": 2, "selector": {"matchLabels": labels}}
    files = [
        save("db.yaml", {"apiVersion": "apps/v1", "kind": "StatefulSet", "metadata": {"name": "db"}, "spec": pods}),
        save(
            "budget.yaml",
            {"apiVersion": "policy/v1", "kind": "PodDisruptionBudget", "metadata": {"name": "db"}, "spec": budget},
        ),
        save("plan.yaml", resource(nodeTypes=[DISKS], workloads=[workload("web", 0.1)], availability=N_PLUS_1)),
    ]
    status = cli("plan", *(part for file in files for part in ("-f", file)), "-o", "yaml").data["status"]
    assert (status["recommendation"]["nodes"], status["survives"]) == (3, ["the loss of any one node"])


def test_a_workload_that_is_down_meanwhile_is_named_in_the_claim():
    status = size(nodeTypes=[DISKS], workloads=[local_db(1), workload("web", 1)], availability=N_PLUS_1)
    assert status.survives == ["the loss of any one node (but db may be down meanwhile)"]


def test_what_was_not_tested_in_time_is_not_claimed(monkeypatch):
    def too_slow(*_, **__):
        raise TimeIsUpError

    monkeypatch.setattr(Court, "note_placed", lambda *_: None)
    monkeypatch.setattr(Trial, "passes", too_slow)
    status = size(workloads=[workload("web", 1, 8)], availability=N_PLUS_1, growth={"percentPerYear": 10})
    assert (status.survives, outcomes(status)["nodeFailures"]) == ([], "NotRun")
    assert (verdict(status, "recommended").holds, verdict(status, "recommended").runway_months) == (None, None)
    assert dict(opening(status))["What it survives"] == "It was not tested for the loss of any one node."


@pytest.mark.parametrize("needed", [3, 7])
def test_a_fleet_that_fails_today_gets_as_many_further_nodes_as_it_takes(monkeypatch, needed):
    passes = Trial.passes

    def fails_small_on_few(trial, **_):
        return passes(trial) and (trial.problem.task_count > 4 or trial.counts.sum() >= needed)

    monkeypatch.setattr(Trial, "passes", fails_small_on_few)
    status = size(nodeTypes=[N4], workloads=[workload("web", 1, 4)], growth={"percentPerYear": 100, "years": 1})
    assert (pools(status), verdict(status, "recommended").holds) == ({"N4": needed}, True)


def test_a_fleet_that_fails_between_today_and_the_end_does_not_last(monkeypatch):
    passes = Trial.passes

    def fails_six_on_two(trial, **_):
        return passes(trial) and (trial.problem.task_count, trial.counts.sum()) != (6, 2)

    monkeypatch.setattr(Trial, "passes", fails_six_on_two)
    fields = {"growth": {"percentPerYear": 100, "years": 1}, "fleets": [quote(N4=2)]}
    status = size(nodeTypes=[N4], workloads=[workload("web", 1, 4)], **fields)
    assert (pools(status), verdict(status).runway_months < 6) == ({"N4": 3}, True)


def fail_in_month(monkeypatch, failing, unless_nodes):
    holds = Court.holds

    def fails_then(court, fleet, month, *more, **named):
        return (month != failing or fleet.size >= unless_nodes) and holds(court, fleet, month, *more, **named)

    monkeypatch.setattr(Court, "holds", fails_then)


def test_a_step_that_no_part_can_serve_is_not_blamed_on_the_clock(monkeypatch):
    fail_in_month(monkeypatch, 7, unless_nodes=math.inf)
    status = size(workloads=[workload("web", 1, 4)], growth={"percentPerYear": 100, "years": 1, "buyEveryMonths": 7})
    assert ("PurchaseFailsAReplay" in warnings(status), "PurchaseNotSized" in warnings(status)) == (True, False)
    assert "in month 7" in warnings(status)["FailsATest"]


def test_later_fleets_are_chosen_again_if_they_cannot_serve_an_earlier_step(monkeypatch):
    fail_in_month(monkeypatch, 4, unless_nodes=3)
    growth = {"percentPerYear": 100, "years": 1, "buyEveryMonths": 4}
    status = size(nodeTypes=[N4], workloads=[workload("web", 1, 4)], growth=growth)
    assert [step.cost for step in status.purchases] == [3, 0, 0]
    assert not {"PurchaseFailsAReplay", "FailsATest"} & warnings(status).keys()


def test_a_search_that_the_clock_stopped_far_from_its_bound_says_so(monkeypatch):
    fields = {"nodeTypes": [N4], "workloads": [workload("web", 1, 9), workload("db", 4, 3)]}
    assert "SearchCutShort" not in warnings(size(**fields))
    monkeypatch.setattr(_driver, "_cheapen", lambda search: "time_limit")
    assert "SearchCutShort" in warnings(size(**fields))


@pytest.mark.parametrize("seed", [1, 7, 19, 25, 27])
def test_the_judge_passes_the_searchs_answer_without_taking_its_word(seed):
    spec = parse_spec(plan(seed) | {"solver": {"seed": 5}})
    site = Site(spec, gather(spec, {}, lambda *_: None))
    fleet = recommend(site, Deadline(20), lambda *_: None).solved.fleet
    assert Court(site).judge(fleet, site.months, Deadline()).holds


def test_a_verdict_does_not_depend_on_order_names_or_the_seed():
    """Pods of many sizes, so that how much there is to spare depends on the replays."""
    loads = [workload(f"w{number}", 0.3 + 0.37 * number, 2 + number % 3) for number in range(8)]
    found = set()
    for order, seed in ((1, 0), (-1, 0), (1, 9)):
        kinds = [N4 | {"name": f"small{seed}"}, N8][::order]
        fleets = [quote(**{f"small{seed}": 7, "N8": 8})]
        fields = {"availability": N_PLUS_1, "solver": {"seed": seed}}
        found.add(verdict(size(nodeTypes=kinds, workloads=loads[::order], fleets=fleets, **fields)).spare_percent)
    assert len(found) == 1
    assert found.pop() > 0


def test_a_small_node_more_can_fail_under_a_spread_and_the_verdict_says_why():
    tiny = {"name": "tiny", "cost": 0.5, "capacity": {"cpu": 1, "memory": "1Ti"}}
    fleets = [quote("two", N8=2), quote("three", N8=2, tiny=1)]
    status = size(nodeTypes=[N8, tiny], workloads=[app("web", 2, 4, **spread("web"))], fleets=fleets)
    assert (verdict(status, "two").holds, verdict(status, "three").holds) == (True, False)
    assert "because of their topology spread. A spread counts every node" in verdict(status, "three").message


FAST = N4 | {"name": "fast", "cost": 2, "capacity": {"cpu": 1, "memory": "1Ti"}, "labels": {"disk": "fast"}}


@pytest.mark.parametrize("scheduler", ["LeastAllocated", "Pinned"])
@pytest.mark.parametrize(
    ("fields", "limits"),
    [
        ({"workloads": [workload("web", 1, 12)], "availability": N_PLUS_1}, ["cpu"]),
        ({"workloads": [workload("web", 0.1, 2)], "availability": N_PLUS_1}, ["nodeFailures"]),
        ({"workloads": [workload("web", 0.1, 2, "400Gi")]}, ["memory"]),
        # In sum there is more CPU than memory in use, but it is memory that keeps two of these off one node.
        ({"workloads": [workload("big", 0.1, 3, "520Gi"), workload("web", 0.5, 14)]}, ["memory"]),
        ({"workloads": [workload("db", 1, volumes=[{"size": "1Gi"}])], "storage": {"copies": 3}}, ["volumeCopies"]),
        ({"workloads": [workload("db", 0.1, 3, volumes=[{"size": "900Gi"}])]}, ["disk"]),
        ({"workloads": [app("db", 1, 3, affinity=affinity("podAntiAffinity", "db"))]}, ["podAntiAffinity"]),
        (
            {
                "nodeTypes": [N4, FAST],
                "workloads": [workload("web", 1, 7), workload("db", 1, nodeSelector={"disk": "fast"})],
            },
            ["cpu", "nodeSelection"],
        ),
    ],
)
def test_the_limit_is_what_fails_first_with_a_node_fewer(fields, limits, scheduler):
    status = size(**{"nodeTypes": [DISKS]} | fields, scheduler=scheduler)
    assert [pool.limited_by for pool in status.recommendation.node_pools] == limits


def test_a_quote_of_the_answers_nodes_gets_its_pools():
    nightly = workload("nightly", 4, 0, windows=[{"schedule": "0 2 * * *", "duration": "1h", "replicas": 1}])
    fields = {"workloads": [workload("web", 1, 8), nightly], "dedicatedPools": True, "timeline": {"period": "Day"}}
    twin = N4 | {"name": "twin", "maxCount": 0}
    status = size(nodeTypes=[N4, twin], fleets=[quote(twin=3)], **fields)
    assert (pools(status), len(status.recommendation.dedicated_pools)) == ({"N4": 3}, 1)
    assert (verdict(status).holds, verdict(status).with_settings) == (True, True)


def company():
    """Three zones, GPUs, rules, growth in steps and a control plane, on nine workloads."""
    taint, reserved = {"key": "nvidia.com/gpu", "effect": "NoSchedule"}, {"cpu": 1, "memory": "4Gi"}

    def server(name, cost, cpu, gib, gpus=0, **more):
        capacity = {"cpu": cpu, "memory": f"{gib}Gi"} | ({"nvidia.com/gpu": gpus} if gpus else {})
        return {
            "name": name,
            "cost": cost,
            "capacity": capacity,
            "reserved": reserved,
            "taints": [taint][:gpus],
            **more,
        }

    def on_gpus(load, gpus):
        return load | {"requests": load["requests"] | {"nvidia.com/gpu": gpus}, "tolerations": [taint]}

    def window(schedule, duration, replicas):
        return {"windows": [{"schedule": schedule, "duration": duration, "replicas": replicas}]}

    return {
        "nodeTypes": [
            server("old", 6000, 32, 192, owned=9, maxCount=9),
            server("new", 7500, 32, 256),
            server("small", 2500, 8, 32),
            server("four-gpus", 48000, 64, 512, 4, owned=2),
            server("two-gpus", 27000, 32, 256, 2),
        ],
        "controlPlane": {"placement": "Dedicated"},
        "availability": {"zones": [*"abc"], "zoneFailure": True, "nodeFailures": 1, "upgrades": True},
        "growth": {"percentPerYear": 15, "years": 3, "buyEveryMonths": 12},
        "maxBatchWait": "4h",
        "workloads": [
            workload("agent", 0.5, perNode=True, tolerations=[{"operator": "Exists"}]),
            workload("ingress", 1, 3, hostPorts=[{"port": 443}]),
            workload("metrics", 4, 2, "32Gi", kind="StatefulSet"),
            app(
                "shop",
                2,
                12,
                "4Gi",
                **window("0 8 * * 1-5", "12h", 24),
                **spread("shop", ZONE, nodeTaintsPolicy="Honor"),
            ),
            workload("services", 0.5, 40, "2Gi"),
            app(
                "db", 8, 3, "64Gi", kind="StatefulSet", minAvailable=2, affinity=affinity("podAntiAffinity", "db", ZONE)
            ),
            workload("etl", 4, 0, "16Gi", **window("0 1 * * *", "3h", 8)),
            on_gpus(workload("inference", 4, 3, "32Gi"), 1),
            on_gpus(workload("training", 16, 0, "128Gi", **window("0 22 * * 6", "10h", 1)), 2),
        ],
    }


def test_a_small_plan_with_every_feature_is_judged_in_full(monkeypatch):
    monkeypatch.setattr(_shares, "ASIDE", 0.01)
    status = size_plan(parse_spec(company() | {"solver": {"timeLimit": "60s"}}))
    assert not {"TimeRanOut", "FleetNotJudged", "PurchaseNotSized"} & warnings(status).keys()
    assert (set(outcomes(status).values()), len(status.survives)) == ({"Passed"}, 3)
    assert verdict(status, "recommended").runway_months >= 36
    assert status.recommendation.gap_percent < 15


@pytest.mark.parametrize("seed", [0, 7])
def test_one_small_node_tops_up_the_owned_ones_whatever_the_seed(seed):
    kinds = [N4 | {"cost": 1.5}, N8 | {"owned": 4}, N8 | {"name": "N8b", "cost": 2}]
    loads = [workload("web", 1, 13), workload("api", 2, 5), workload("db", 3)]
    status = size(
        nodeTypes=kinds, workloads=loads, availability=N_PLUS_1, scheduler="MostAllocated", solver={"seed": seed}
    )
    assert pools(status) == {"N8": 4, "N4": 1}


def test_a_quote_may_have_no_node_for_a_workload_that_keeps_to_zones():
    db = app("db", 1, 2, nodeSelector={"disk": "fast"}, affinity=affinity("podAntiAffinity", "db", ZONE))
    asked = {"zones": [*"ab"], "zoneFailure": True}
    status = size(nodeTypes=[N4, FAST], workloads=[db, workload("web", 1)], availability=asked, fleets=[quote(N4=2)])
    assert "db fit none of its nodes" in verdict(status).message


def test_a_quote_may_have_no_node_that_holds_the_daemon_sets():
    tiny = {"name": "tiny", "cost": 0.1, "capacity": {"cpu": 1, "memory": "4Gi"}}
    loads = [local_db(minAvailable=2), workload("agent", 2, perNode=True)]
    asked = N_PLUS_1 | {"zones": [*"abc"], "zoneFailure": True}
    status = size(nodeTypes=[DISKS, tiny], workloads=loads, availability=asked, fleets=[quote(tiny=4)])
    assert "4 more cannot hold their DaemonSets" in verdict(status).message
