"""Today's nodes are read and judged as they are, through a real Prometheus."""

import pytest

from clustersizer.api import ClusterError, InfeasiblePlanError
from clustersizer.cli._draft import draft_node_types
from tests.bed.prometheus import VictoriaMetrics
from tests.bed.site import GI, HOUR, MINUTE, Site
from tests.helpers import ZONE, app, pools, spread, verdict, warnings, workload

N16 = {"name": "N16", "cost": 1, "capacity": {"cpu": 16, "memory": "64Gi"}}
GPU = "nvidia.com/gpu"
ROLE = "node-role.kubernetes.io/control-plane"
SERVER = {"roles": ["control-plane"], "taints": [f"{ROLE}:NoSchedule"]}
END = 2 * HOUR


def site_with(workers=3, *, pods=20, cpu=2, memory=GI, **node):
    site = Site(END, interval=MINUTE, phases=("Pending", "Running"))
    site.deployment("web", pods, cpu, memory)
    add(site, "worker", workers, **node)
    return site


def add(site, prefix, count, cpu=16, memory=64 * GI, **node):
    for index in range(count):
        site.node(f"{prefix}-{index}", cpu, memory, **node)


def live_node(name, labels=None, *, ready="True", allocatable=None, **spec):
    capacity = {"cpu": "16", "memory": "64Gi", "pods": "110"}
    status = {
        "capacity": capacity,
        "allocatable": capacity | (allocatable or {}),
        "conditions": [{"type": "Ready", "status": ready}],
    }
    return {"metadata": {"name": name, "labels": labels or {}}, "spec": spec, "status": status}


def listing(*nodes):
    return lambda path: nodes if path == "/api/v1/nodes" else []


def forbidding(path):
    raise ClusterError("forbidden", 403)


def current(status):
    return verdict(status, "current")


def about_nodes(status):
    """The series of nodes that are said to be missing."""
    missing = (warning.message for warning in status.warnings if warning.reason == "MissingSeries")
    return " ".join(message for message in missing if "kube_node_" in message)


@pytest.fixture
def judged(sized):
    """With the default headroom of 10%, a node has 14.4 CPUs for pods, and holds seven of web's."""
    return lambda site, **fields: sized(
        site, **{"nodeTypes": [N16], "headroomPercent": 10, "solver": {"timeLimit": "30s"}, **fields}
    )


@pytest.mark.parametrize("renamed", [{}, {"node": "exporters-own", "role": "monitoring", "namespace": "monitoring"}])
def test_tainted_control_plane_nodes_have_no_room_but_a_price(judged, renamed):
    site = site_with()
    add(site, "server", 3, **SERVER)
    site.duplicate()
    site.overwrite_labels(**renamed)
    status = judged(site)
    assert (current(status).nodes, current(status).holds, current(status).spare_percent) == (6, True, 5)
    assert (status.comparison.current, current(status).cost, pools(status)) == (6, 6, {"N16": 3})
    assert not about_nodes(status)


def test_victoria_metrics_tells_the_same(judged):
    site = site_with(ready=True)
    add(site, "server", 3, ready=True, **SERVER)
    add(site, "dead", 1, ready=False)
    today = current(judged(site, server=VictoriaMetrics))
    assert (today.nodes, today.spare_percent) == (6, 5)


def test_pods_that_tolerate_a_taint_may_use_its_nodes(judged):
    site = site_with()
    add(site, "batch", 1, taints=["only=batch:NoSchedule"])
    add(site, "shy", 1, taints=["rather=not:PreferNoSchedule"])

    def holds(**rules):
        return current(judged(site, workloads=[workload("more", 2, 9, **rules)])).holds

    assert holds(tolerations=[{"key": "only", "value": "batch"}])
    assert not holds(tolerations=[{"key": "only", "value": "other"}])
    assert current(judged(site)).spare_percent == 40


def test_servers_with_no_taint_take_pods_and_a_lack_of_the_series_is_told(judged):
    site = site_with()
    add(site, "server", 3, roles=["control-plane", "master"])
    status = judged(site)
    assert current(status).spare_percent == 110
    assert "kube_node_spec_taint" in about_nodes(status) and "server-0" in about_nodes(status)
    assert current(judged(site, controlPlane={"placement": "Dedicated"})).spare_percent == 5
    assert current(judged(site, controlPlane={"distribution": "k3s"})).spare_percent == 95

    workers = [live_node(f"worker-{index}") for index in range(3)]
    for taints, spare in (([], 110), ([{"key": ROLE, "effect": "NoSchedule"}], 5)):
        servers = [live_node(f"server-{index}", taints=taints) for index in range(3)]
        status = judged(site, live=listing(*workers, *servers))
        assert (current(status).spare_percent, about_nodes(status)) == (spare, "")


def test_the_control_plane_runs_where_it_really_does(judged):
    site = site_with()
    add(site, "server", 3, **SERVER)
    for placement in ("Shared", "Dedicated"):
        assert current(judged(site, controlPlane={"placement": placement})).spare_percent == 5
    assert current(judged(site, controlPlane={"nodes": 1})).spare_percent == 5
    assert current(judged(site, controlPlane={"nodes": 5})).breaks_first == "controlPlane"
    on_servers = workload("dns", 1, 2, nodeSelector={ROLE: ""}, tolerations=[{"operator": "Exists"}])
    status = judged(site, controlPlane={"placement": "Dedicated"}, workloads=[on_servers])
    assert (current(status).holds, about_nodes(status)) == (True, "")


def test_without_roles_any_nodes_may_be_the_servers(judged):
    status = judged(site_with(6), controlPlane={"placement": "Dedicated"})
    assert current(status).spare_percent == 5
    assert "kube_node_role" in about_nodes(status)


def test_the_real_allocatable_judges_today_and_sizes_a_type_that_reserves_nothing(judged):
    site = site_with(0, pods=18, cpu=0.1, memory=8 * GI)
    add(site, "worker", 3, memory=62 * GI, allocatable={"memory": 52 * GI})
    twin, big = (
        N16 | {"name": "twin", "cost": 1.1},
        {"name": "big", "cost": 9, "capacity": {"cpu": 64, "memory": "1Ti"}},
    )
    status = judged(site, nodeTypes=[N16, twin, big])
    assert (current(status).holds, current(status).breaks_first, pools(status)) == (False, "memory", {"N16": 4})
    assert "N16 (memory 52Gi), twin (memory 52Gi)" in status.assumptions[-2]
    assert "reserve nothing: big" in status.assumptions[-2]
    for stated in ({"reserved": {"memory": "1Gi"}}, {"reservedPreset": "k3s"}):
        status = judged(site, nodeTypes=[N16 | stated])
        assert (current(status).holds, pools(status)) == (False, {"N16": 3})
        assert not any("allocatable" in line for line in status.assumptions)


def test_each_node_has_its_own_allocatable_and_their_type_the_least(judged):
    site = site_with(2, pods=19)
    add(site, "tight", 1, allocatable={"cpu": 12})
    add(site, "server", 1, allocatable={"cpu": 4}, **SERVER)
    status = judged(site)
    assert (current(status).holds, current(status).spare_percent, pools(status)) == (True, 0, {"N16": 4})


def test_a_limit_on_pods_is_read_unless_the_type_states_one(judged):
    site = site_with(pods=40, cpu=0.1, extended={"pods": 12})
    status = judged(site)
    assert (current(status).breaks_first, pools(status)) == ("pods", {"N16": 4})
    status = judged(site, nodeTypes=[N16 | {"capacity": N16["capacity"] | {"pods": 110}}])
    assert (current(status).breaks_first, pools(status)) == ("pods", {"N16": 1})


def test_huge_pages_come_off_the_memory_once(judged):
    site = site_with(
        1, pods=5, cpu=0.1, memory=8 * GI, extended={"hugepages-1Gi": 16 * GI}, allocatable={"memory": 46 * GI}
    )
    paged = N16 | {"capacity": N16["capacity"] | {"hugepages-1Gi": "16Gi"}}
    asking = [{"name": "db", "requests": {"cpu": 1, "memory": "1Gi", "hugepages-1Gi": "16Gi"}}]
    for reserved in ({}, {"memory": "20Gi"}):
        status = judged(site, nodeTypes=[paged | {"reserved": reserved}], workloads=asking)
        assert current(status).holds
        assert (pools(status) == {"N16": 1}) == (not reserved)


def test_a_gpu_pool_serves_only_those_who_need_it_and_with_its_working_gpus(judged):
    site = site_with()
    site.deployment("train", 7, 1, extended={GPU: 1})
    pool = {"extended": {GPU: 4}, "taints": [f"{GPU}=present:NoSchedule"]}
    add(site, "gpu", 1, **pool)
    add(site, "faulty", 1, allocatable={GPU: 3}, **pool)
    gpu = {"name": "gpu", "cost": 10, "capacity": N16["capacity"] | {GPU: 4}}
    status = judged(site, nodeTypes=[N16, gpu])
    assert (current(status).holds, status.comparison.current, pools(status)["gpu"]) == (True, 23, 2)
    for more in (
        workload("more", 2, 2),
        {"name": "more", "requests": {GPU: 1}, "tolerations": [{"operator": "Exists"}]},
    ):
        assert not current(judged(site, nodeTypes=[N16, gpu], workloads=[more])).holds


def test_a_dead_node_is_named_and_is_not_one_of_todays(judged):
    site = site_with(ready=True)
    add(site, "dead", 1, ready=lambda times: times < END - 7 * MINUTE, allocatable={"cpu": 8})
    add(site, "deleted", 1, ready=True, end=END - 5 * MINUTE)
    status = judged(site)
    assert (current(status).nodes, current(status).spare_percent, status.comparison.current) == (3, 5, 3)
    assert (pools(status), "dead-0" in warnings(status)["NotReadyNodes"]) == ({"N16": 3}, True)


@pytest.mark.parametrize("taint", ["unreachable:NoSchedule", "out-of-service=nodeshutdown:NoExecute"])
def test_a_taint_tells_of_a_dead_node_too(judged, taint):
    site = site_with()
    add(site, "dead", 1, taints=[f"node.kubernetes.io/{taint}"])
    assert current(judged(site)).nodes == 3


def test_with_every_node_dead_there_is_no_verdict(judged):
    status = judged(site_with(ready=False), nodeTypes=[N16 | {"owned": 3}])
    assert (status.fleets, status.comparison.current) == (None, None)
    assert {"NotReadyNodes", "OwnedNodesDiffer"} <= warnings(status).keys()


def test_a_moment_of_trouble_does_not_count(judged):
    site = site_with(0)
    add(site, "recovered", 1, ready=lambda times: (times < HOUR) | (times >= END - 2 * MINUTE))
    add(site, "rebooting", 1, ready=lambda times: times < END - 2 * MINUTE)
    add(site, "draining", 1, ready=True, cordoned=lambda times: times >= END - 2 * MINUTE)
    for node, key, start, end in (
        ("rebooting-0", "node.kubernetes.io/not-ready", END - 2 * MINUTE, END),
        ("draining-0", "node.kubernetes.io/unschedulable", END - 2 * MINUTE, END),
        ("recovered-0", "node.kubernetes.io/disk-pressure", END - 2 * MINUTE, END),
        ("recovered-0", "lifted", 0, END - 5 * MINUTE),
    ):
        site.add("kube_node_spec_taint", {"node": node, "key": key, "effect": "NoSchedule"}, 1, start, end)
    status = judged(site)
    assert (current(status).nodes, current(status).spare_percent) == (3, 5)
    assert not {"NotReadyNodes", "CordonedNodes", "PassingTaints"} & warnings(status).keys()


def test_a_cordon_closes_a_node_and_lasting_pressure_is_named(judged):
    site = site_with(2, cordoned=False)
    add(site, "full", 1, cordoned=False, taints=["node.kubernetes.io/disk-pressure:NoSchedule"])
    add(site, "cordoned", 1, cordoned=True)
    status = judged(site)
    assert (current(status).nodes, current(status).spare_percent, status.comparison.current) == (4, 5, 4)
    assert "cordoned-0" in warnings(status)["CordonedNodes"]
    assert "disk-pressure on full-0" in warnings(status)["PassingTaints"]


def test_the_live_nodes_tell_what_the_series_lack(judged):
    site = site_with(6)
    site.drop("kube_node_status_allocatable")
    nodes = [
        *(live_node(f"worker-{index}") for index in range(2)),
        live_node("worker-2", allocatable={"cpu": "12"}),
        live_node("worker-3", ready="Unknown"),
        live_node("worker-4", unschedulable=True),
        live_node("worker-5", {ROLE: ""}, taints=[{"key": ROLE, "effect": "NoSchedule"}]),
        live_node("joined-since"),
    ]
    status = judged(site, live=listing(*nodes))
    assert (current(status).nodes, current(status).holds, about_nodes(status)) == (5, False, "")
    for live in (None, forbidding, lambda path: [{"kind": "Deployment", "metadata": {"name": "other"}}]):
        status = judged(site, live=live)
        assert current(status).spare_percent == 110
        assert "kube_node_status_allocatable" in about_nodes(status)


def test_an_ordinary_plan_states_what_it_took_for_granted_and_does_not_warn(judged):
    status = judged(site_with())
    assert not about_nodes(status)
    assert "kube_node_status_condition" in status.assumptions[-1]


@pytest.mark.parametrize("source", ["series", "cluster", None])
def test_a_selector_finds_only_the_nodes_that_have_its_label(judged, source):
    label = {"example.com/diskType": "ssd"}
    site = site_with(2, pods=1)
    add(site, "fast", 1, labels=label if source == "series" else None)
    live = listing(live_node("worker-0"), live_node("worker-1"), live_node("fast-0", label))
    fields = {"nodeTypes": [N16 | {"labels": label}], "live": live if source == "cluster" else None}
    assert current(judged(site, workloads=[workload("db", 6, 2, nodeSelector=label)], **fields)).holds
    status = judged(site, workloads=[workload("db", 6, 3, nodeSelector=label)], **fields)
    assert current(status).holds == ("example.com/diskType" in about_nodes(status)) == (source is None)


@pytest.mark.parametrize(("zones", "holds"), [("aabbcc", True), ("aaaabc", False), ("aaabbb", False)])
def test_nodes_stand_in_their_own_zones(judged, zones, holds):
    site = site_with(0)
    for index, zone in enumerate(zones):
        site.node(f"worker-{index}", 16, 64 * GI, labels={ZONE: zone})
    status = judged(site, availability={"zones": [*"abc"], "zoneFailure": True})
    assert (current(status).holds, about_nodes(status)) == (holds, "")


def test_zones_bind_a_spread_though_the_plan_has_none(judged):
    site = site_with(3, pods=1, labels={ZONE: "a"})
    add(site, "lone", 1, labels={ZONE: "b"})
    assert not current(judged(site, workloads=[app("api", 8, 4, **spread("api", ZONE))])).holds


def test_nodes_of_unknown_zones_are_shared_out(judged):
    status = judged(site_with(6), availability={"zones": [*"abc"], "zoneFailure": True})
    assert current(status).holds
    assert ZONE in about_nodes(status)


@pytest.mark.parametrize(("zones", "fails"), [("abc", None), ("aabbc", None), ("aaa", "controlPlane")])
def test_etcd_must_outlast_the_zone_that_it_really_stands_in(judged, zones, fails):
    site = site_with(0, pods=1)
    for zone in "abc":
        add(site, f"worker-{zone}", 1, labels={ZONE: zone})
    for index, zone in enumerate(zones):
        add(site, f"server-{index}", 1, labels={ZONE: zone}, **SERVER)
    status = judged(site, controlPlane={}, availability={"zones": [*"abc"], "zoneFailure": True})
    assert current(status).breaks_first == fails


def test_nodes_of_no_type_are_judged_but_never_bought(judged):
    site = site_with(0)
    add(site, "odd", 2, cpu=24)
    status = judged(site)
    assert (current(status).spare_percent, status.comparison.current, pools(status)) == (0, None, {"N16": 3})
    assert "as owned" in warnings(status)["UnmatchedNodes"]
    stored = [workload("db", 0.1, volumes=[{"size": "1Gi"}])]
    status = judged(site, nodeTypes=[N16 | {"disk": "1Ti"}], workloads=stored)
    assert status.fleets is None
    assert "disks" in warnings(status)["UnmatchedNodes"]


def test_dedicated_servers_keep_no_copies_and_need_no_type(judged):
    site = site_with(2, pods=1)
    add(site, "server", 2, **SERVER)
    add(site, "small", 1, cpu=4, **SERVER)
    stored = {"nodeTypes": [N16 | {"disk": "1Ti"}], "workloads": [workload("db", 1, volumes=[{"size": "1Gi"}])]}
    assert current(judged(site, storage={"copies": 2}, **stored)).holds
    assert current(judged(site, storage={"copies": 3}, **stored)).breaks_first == "storage"


def test_purchases_begin_when_todays_workers_run_out(judged):
    site = site_with(pods=14)
    add(site, "server", 3, **SERVER)
    growth = {"percentPerYear": 40, "years": 2, "buyEveryMonths": 12}
    status = judged(site, nodeTypes=[N16 | {"owned": 3}], growth=growth)
    assert [(step.month, step.cost) for step in status.purchases] == [(0, 0), (12, 1)]
    assert 12 <= current(status).runway_months < 24
    assert "OwnedNodesDiffer" not in warnings(status)
    status = judged(site, nodeTypes=[N16 | {"owned": 6}], growth=growth)
    assert status.recommendation.cost == 0
    assert "server-0" in warnings(status)["OwnedNodesDiffer"]


def test_drafted_types_match_the_nodes_that_they_were_drafted_from(judged):
    site = site_with(allocatable={"cpu": 15})
    add(site, "server", 1, **SERVER)
    nodes = [
        live_node("server-0", {ROLE: ""}, taints=[{"key": ROLE, "effect": "NoSchedule"}]),
        *(live_node(f"worker-{index}", allocatable={"cpu": "15"}) for index in range(3)),
    ]
    status = judged(site, live=listing(*nodes), nodeTypes=draft_node_types(nodes, owned=True))
    assert (current(status).holds, current(status).cost, status.recommendation.nodes) == (False, 0, 4)
    assert not any("allocatable" in line for line in status.assumptions)


UNUSUAL = {
    "huge pages": {"extended": {"hugepages-1Gi": 40 * GI}},
    "a device": {"extended": {GPU: 4}},
    "a taint": {"taints": ["only=batch:NoSchedule"]},
}


@pytest.mark.parametrize("trait", UNUSUAL)
def test_an_unusual_node_does_not_set_its_types_allocatable(judged, trait):
    site = site_with(2, pods=3, memory=32 * GI, allocatable={"memory": 60 * GI})
    add(site, "least", 1, allocatable={"memory": 59 * GI})
    add(site, "odd", 1, allocatable={"memory": 20 * GI}, **UNUSUAL[trait])
    status = judged(site)
    assert pools(status) == {"N16": 3}
    assert "N16 (memory 59Gi). It is that of least-0 for N16." in " ".join(status.assumptions)


def test_huge_pages_that_the_type_lacks_count_only_if_every_worker_has_them(judged):
    def assumed(others):
        site = site_with(pods=1, allocatable={"memory": 20 * GI}, **UNUSUAL["huge pages"])
        add(site, "other", others, cpu=8)
        return " ".join(judged(site).assumptions)

    assert "N16 (memory 20Gi)" in assumed(others=0)
    assert "N16 (memory 60Gi)" in assumed(others=1)


def test_a_pod_that_the_real_allocatable_keeps_out_is_told_whose_it_is(judged):
    site = site_with(pods=1, memory=32 * GI)
    add(site, "tight", 1, allocatable={"memory": 20 * GI})
    with pytest.raises(InfeasiblePlanError, match=r"(?s)fits no node type.*tight-0 for N16"):
        judged(site)


def test_the_order_of_workloads_does_not_change_a_roles_value(judged):
    site, role = site_with(pods=1, roles=["worker"]), "node-role.kubernetes.io/worker"
    terms = {"nodeSelectorTerms": [{"matchExpressions": [{"key": role, "operator": "Exists"}]}]}
    both = [
        workload("by-value", 1, 2, nodeSelector={role: "true"}),
        workload("by-key", 1, 2, affinity={"nodeAffinity": {"requiredDuringSchedulingIgnoredDuringExecution": terms}}),
    ]
    for workloads in (both, both[::-1]):
        assert current(judged(site, nodeTypes=[N16 | {"labels": {role: "true"}}], workloads=workloads)).holds


@pytest.mark.parametrize("dropped", [["capacity"], ["capacity", "allocatable"]])
def test_dropped_sizes_of_nodes_are_named(judged, dropped):
    site, metrics = site_with(), [f"kube_node_status_{name}" for name in dropped]
    site.drop(*metrics)
    assert f"There is no {' or '.join(metrics)} " in about_nodes(judged(site))


def test_owned_nodes_with_less_room_than_their_type_are_named(judged):
    site = site_with(pods=18, cpu=0.1, memory=8 * GI, allocatable={"memory": 52 * GI})
    status = judged(site, nodeTypes=[N16 | {"owned": 3, "reservedPreset": "k3s"}])
    assert (status.recommendation.cost, current(status).holds) == (0, False)
    assert "worker-0 (memory 52Gi, not 64Gi)" in warnings(status)["OwnedNodesDiffer"]
    assert "OwnedNodesDiffer" not in warnings(judged(site, nodeTypes=[N16 | {"owned": 3}]))


@pytest.mark.parametrize(("workers", "holds"), [(2, False), (3, True)])
def test_a_failing_verdict_names_the_tainted_nodes_that_unread_rules_may_allow(judged, workers, holds):
    site = site_with(workers)
    add(site, "infra", 2, taints=["infra=reserved:NoSchedule"])
    status = judged(site)
    assert (current(status).holds, "infra-0" in warnings(status).get("RulesNotRead", "")) == (holds, not holds)
