"""The control plane, on cases worked out on paper."""

import pytest

from clustersizer.api import InfeasiblePlanError, InputError
from tests.helpers import N4, N8, affinity, app, quote, size, verdict, warnings, workload

SCHEDULERS = ["LeastAllocated", "Pinned"]
TINY = {"name": "tiny", "cost": 0.3, "capacity": {"cpu": 2, "memory": "4Gi"}}
DEDICATED, ROLE = {"placement": "Dedicated"}, "node-role.kubernetes.io/"
WEB = workload("web", 1)


def roles(status):
    return sorted((pool.node_type, pool.count, bool(pool.control_plane)) for pool in status.recommendation.node_pools)


@pytest.mark.parametrize("scheduler", SCHEDULERS)
def test_a_dedicated_control_plane_gets_the_cheapest_nodes_that_will_do(scheduler):
    fields = {"nodeTypes": [N4, TINY], "workloads": [workload("web", 1, 4, "8Gi")], "scheduler": scheduler}
    assert roles(size(**fields, controlPlane={"placement": "Dedicated"})) == [("N4", 1, False), ("tiny", 3, True)]
    openshift = {"placement": "Dedicated", "distribution": "OpenShift", "nodes": 1}
    assert roles(size(**fields, controlPlane=openshift)) == [("N4", 1, False), ("N4", 1, True)]


@pytest.mark.parametrize("scheduler", SCHEDULERS)
@pytest.mark.parametrize(("replicas", "expected"), [(6, 3), (7, 4)])
def test_a_shared_control_plane_takes_two_cores_of_three_nodes(replicas, expected, scheduler):
    status = size(nodeTypes=[N4], workloads=[workload("web", 1, replicas)], controlPlane={}, scheduler=scheduler)
    assert (status.recommendation.nodes, status.recommendation.lower_bound) == (expected, expected)


def test_the_control_plane_has_a_node_in_each_zone():
    status = size(workloads=[workload("web", 1)], controlPlane={}, availability={"zones": [*"abc"]})
    assert [pool.zone for pool in status.recommendation.node_pools if pool.control_plane] == [*"abc"]


@pytest.mark.parametrize(("workers", "server"), [(24, "N4"), (25, "N8")])
def test_the_control_plane_grows_with_the_cluster(workers, server):
    one_to_a_node = app("web", 1, workers, affinity=affinity("podAntiAffinity", "web"))
    plane = {"placement": "Dedicated", "distribution": "OpenShift"}
    status = size(nodeTypes=[N4, N8], workloads=[one_to_a_node], controlPlane=plane)
    assert roles(status) == sorted([("N4", workers, False), (server, 3, True)])


def test_a_control_plane_that_fits_no_type_is_explained():
    with pytest.raises(InfeasiblePlanError, match="OpenShift needs 3 nodes with 4 CPUs and 16 GB"):
        size(nodeTypes=[TINY], workloads=[workload("web", 1)], controlPlane={"distribution": "OpenShift"})


def test_a_shared_control_plane_runs_on_large_nodes_where_those_are_cheapest():
    large = {"name": "large", "cost": 5, "capacity": {"cpu": 32, "memory": "1Ti"}}
    status = size(nodeTypes=[N4, large], workloads=[workload("web", 1, 90)], controlPlane={})
    assert roles(status) == [("large", 3, True)]


def test_fewer_larger_workers_can_spare_a_larger_control_plane():
    """Eleven workers would need servers of 8 GB, which the tiny type lacks."""
    status = size(nodeTypes=[TINY, N4, N8], workloads=[workload("web", 4, 11, "8Gi")], controlPlane=DEDICATED)
    assert roles(status) == [("N4", 9, False), ("N8", 1, False), ("tiny", 3, True)]


@pytest.mark.parametrize(
    ("servers", "asked", "survived"),
    [
        (3, {"nodeFailures": 1}, True),
        (3, {"nodeFailures": 2}, False),
        (4, {"nodeFailures": 2}, False),
        (5, {"nodeFailures": 2}, True),
        (1, {"upgrades": True}, False),
        (3, {"zones": [*"ab"], "zoneFailure": True}, False),
        (5, {"zones": [*"abc"], "zoneFailure": True}, True),
    ],
)
def test_a_loss_is_survived_only_if_etcd_keeps_its_quorum(servers, asked, survived):
    status = size(workloads=[WEB], controlPlane=DEDICATED | {"nodes": servers}, availability=asked)
    assert (bool(status.survives), "ControlPlaneQuorum" not in warnings(status)) == (survived, survived)
    assert "nodeSelection" not in [pool.limited_by for pool in status.recommendation.node_pools]


def test_a_quote_with_its_servers_in_one_zone_fails():
    nodes = [{"nodeType": "N4", "count": 3, "zone": "a", "controlPlane": True}, {"nodeType": "N4", "count": 3}]
    asked = {"zones": [*"abc"], "zoneFailure": True}
    found = verdict(
        size(workloads=[WEB], controlPlane={}, availability=asked, fleets=[{"name": "quote", "nodePools": nodes}])
    )
    assert (found.holds, found.breaks_first, "etcd loses its quorum" in found.message) == (False, "controlPlane", True)


def test_any_choice_of_servers_that_holds_will_do_unless_the_quote_names_them():
    """The cheapest nodes have the disks, so they cannot be the servers."""
    named = quote("named", N4=4, N8=3)
    named["nodePools"][1]["controlPlane"] = False
    db = workload("db", 1, volumes=[{"size": "1Gi"}])
    fields = {"workloads": [db], "controlPlane": DEDICATED, "storage": {"copies": 3}}
    status = size(nodeTypes=[N4 | {"disk": "1Ti"}, N8], fleets=[quote(N4=3, N8=3), named], **fields)
    assert (verdict(status).holds, verdict(status, "named").breaks_first) == (True, "storage")


def test_marking_servers_needs_a_control_plane_of_that_many():
    fleets = [{"name": "quote", "nodePools": [{"nodeType": "N4", "count": 4, "controlPlane": True}]}]
    with pytest.raises(InputError, match=r"nodePools\[0\]\.controlPlane: needs spec\.controlPlane"):
        size(workloads=[workload("web", 1)], fleets=fleets)
    with pytest.raises(InputError, match=r"nodePools\[0\]\.controlPlane: makes 4 servers"):
        size(workloads=[workload("web", 1)], fleets=fleets, controlPlane={})


@pytest.mark.parametrize(
    ("guest", "cores"), [([], "8"), ([workload("dns", 1, tolerations=[{"operator": "Exists"}])], "9")]
)
def test_dedicated_servers_are_usable_only_for_what_their_guests_ask(guest, cores):
    loads = [workload("web", 1, 7), *guest]
    status = size(nodeTypes=[N4], workloads=loads, controlPlane=DEDICATED, growth={"percentPerYear": 0})
    assert (status.profile.resources[0].usable, status.growth.outlook[0].usable["cpu"]) == (cores, cores)


@pytest.mark.parametrize(
    ("distribution", "label", "value", "taint"),
    [
        ("kubeadm", "control-plane", "", f"{ROLE}control-plane"),
        ("Talos", "control-plane", "", f"{ROLE}control-plane"),
        ("k3s", "control-plane", "true", "CriticalAddonsOnly"),
        ("k3s", "control-plane", "true", f"{ROLE}control-plane"),
        ("RKE2", "etcd", "true", "CriticalAddonsOnly"),
        ("OpenShift", "master", "", f"{ROLE}master"),
        ("k0s", "control-plane", "true", f"{ROLE}control-plane"),
    ],
)
def test_servers_have_their_distributions_labels_and_taint(distribution, label, value, taint):
    def sized(value, taint):
        guest = workload(
            "guest", 0.1, nodeSelector={ROLE + label: value}, tolerations=[{"key": taint, "operator": "Exists"}]
        )
        return size(nodeTypes=[N8], workloads=[WEB, guest], controlPlane=DEDICATED | {"distribution": distribution})

    status = sized(value, taint)
    assert (status.recommendation.nodes, taint in " ".join(status.assumptions)) == (4, True)
    for wrong in ((value + "x", taint), (value, "other")):
        with pytest.raises(InfeasiblePlanError):
            sized(*wrong)


def test_openshifts_shared_servers_are_workers_too():
    web = workload("web", 1, nodeSelector={f"{ROLE}worker": ""})
    assert size(nodeTypes=[N8], workloads=[web], controlPlane={"distribution": "OpenShift"}).recommendation.nodes == 3
