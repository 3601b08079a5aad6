"""Volumes, on cases worked out on paper."""

import pytest

from clustersizer.api import InfeasiblePlanError, InputError
from tests.helpers import N4, affinity, app, pools, size, warnings, workload

DISKS = N4 | {"disk": "4Ti"}
SCHEDULERS = ["LeastAllocated", "Pinned"]


def db(volume="1Ti", replicas=3, cpu=0.1, **more):
    return workload("db", cpu, replicas, volumes=[{"size": volume, **more}])


def nodes(*workloads, node_type=DISKS, **fields):
    answer = size(nodeTypes=[node_type], workloads=list(workloads), **fields).recommendation
    assert answer.lower_bound == answer.cost
    return answer.nodes


@pytest.mark.parametrize("scheduler", SCHEDULERS)
@pytest.mark.parametrize(
    ("volumes", "fields", "expected"),
    [
        (db(), {}, 1),
        (db(replicas=5), {}, 2),
        (db(replicas=5, shared=True), {}, 1),
        (db(replicas=1), {"storage": {"copies": 3}}, 3),
        (db(replicas=4), {"storage": {"copies": 3}}, 3),
        (db(replicas=4), {"storage": {"copies": 3, "fullPercent": 75}}, 4),
        (db("3Ti", 4), {}, 4),  # a copy is whole
        (db(), {"storage": {"copies": 3}, "availability": {"nodeFailures": 1}}, 4),  # a node to heal on
        (db(), {"storage": {"copies": 3}, "availability": {"upgrades": True}}, 3),  # a drained node keeps its copies
        (db(), {"storage": {"copies": 2}, "availability": {"zones": [*"ab"], "zoneFailure": True}}, 4),
        (db(), {"growth": {"percentPerYear": 100, "years": 1}}, 2),
    ],
)
def test_volumes_take_disks(volumes, fields, expected, scheduler):
    assert nodes(volumes, **fields, scheduler=scheduler) == expected


def test_the_status_says_that_disks_set_the_size():
    status = size(nodeTypes=[DISKS], workloads=[db()], storage={"copies": 3, "fullPercent": 75})
    assert status.recommendation.limited_by == "disk"
    assert (status.storage.size, status.storage.needed, status.storage.usable) == ("3Ti", "9Ti", "9Ti")


def test_nodes_with_disks_and_nodes_for_pods_are_mixed():
    shelf = {"name": "shelf", "cost": 3, "capacity": {"cpu": 1, "memory": "4Gi"}, "disk": "20Ti"}
    status = size(nodeTypes=[N4, shelf], workloads=[db(cpu=0), workload("web", 2, 4)], storage={"copies": 2})
    assert pools(status) == {"N4": 2, "shelf": 2}


def test_unequal_disks_hold_only_what_the_smaller_can_copy():
    large = N4 | {"name": "large", "disk": "20Ti", "maxCount": 1}
    status = size(nodeTypes=[DISKS, large], workloads=[db(replicas=10)], storage={"copies": 2})
    assert pools(status) == {"N4": 3, "large": 1}


def test_longhorn_takes_12_percent_of_the_cpu():
    web = workload("web", 1, 12)
    assert pools(size(nodeTypes=[DISKS], workloads=[web, db(cpu=0)], storage={"copies": 3})) == {"N4": 3}
    assert pools(size(nodeTypes=[DISKS], workloads=[web, db(cpu=0)], storage={"preset": "Longhorn"})) == {"N4": 4}


def test_ceph_stripes_a_volume_and_runs_its_daemons():
    status = size(nodeTypes=[DISKS], workloads=[db("6800Gi", 1, cpu=0)], storage={"preset": "Ceph"})
    # Three copies at 85% of 4Ti a node; three monitors and two managers.
    assert (pools(status), status.demand.peak["cpu"]) == ({"N4": 6}, "4")


def test_daemons_that_already_run_are_not_counted_twice():
    running = {"name": "instance-manager", "perNode": True, "requests": {"cpu": "12%", "memory": 0}}
    status = size(
        nodeTypes=[DISKS], workloads=[running, workload("web", 3.5, 3), db(cpu=0)], storage={"preset": "Longhorn"}
    )
    assert (pools(status), "instance-manager" in warnings(status)["StorageDaemonsFound"]) == ({"N4": 3}, True)


@pytest.mark.parametrize("scheduler", SCHEDULERS)
def test_a_local_volume_takes_its_pods_disk_and_has_no_copies(scheduler):
    assert nodes(db("3Ti", 2, local=True), storage={"copies": 3}, scheduler=scheduler) == 2


def test_a_pod_with_a_local_volume_never_moves():
    def database(local):
        return app("db", 3, 3, affinity=affinity("podAntiAffinity", "db"), volumes=[{"size": "1Gi", "local": local}])

    asked = {"availability": {"nodeFailures": 1, "upgrades": True}}
    assert (nodes(database(False), **asked), nodes(database(True), **asked)) == (4, 3)
    assert "db" in warnings(size(nodeTypes=[DISKS], workloads=[database(True)], **asked))["LocalVolumes"]


def test_what_is_not_sized_or_not_safe_is_said():
    assert "3Ti" in warnings(size(workloads=[db()]))["VolumesNotSized"]
    assert "TooFewCopies" in warnings(size(nodeTypes=[DISKS], workloads=[db()], availability={"nodeFailures": 1}))


@pytest.mark.parametrize(
    ("node_type", "volumes", "error", "message"),
    [
        (DISKS, db("5Ti"), InfeasiblePlanError, r"A volume of db \(5Ti\) fits no node type's disk"),
        (DISKS | {"maxCount": 2}, db(replicas=9), InfeasiblePlanError, "2 disks that maxCount allows"),
        (DISKS, db("5Ti", local=True), InfeasiblePlanError, "has disk 4Ti"),
        (DISKS, db(500), InputError, r"volumes\[0\]\.size: 500 is less than a mebibyte"),
    ],
)
def test_volumes_that_cannot_be_stored_are_explained(node_type, volumes, error, message):
    with pytest.raises(error, match=message):
        size(nodeTypes=[node_type], workloads=[volumes])


def test_a_daemon_sets_volume_comes_off_each_node_once_and_does_not_grow():
    cache = workload("cache", 0.1, perNode=True, volumes=[{"size": "2Ti", "local": True}])
    status = size(nodeTypes=[DISKS], workloads=[cache, db(replicas=1)], growth={"percentPerYear": 100, "years": 1})
    assert (pools(status), status.storage.needed, status.storage.usable) == ({"N4": 1}, "2Ti", "2Ti")
