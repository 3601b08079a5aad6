"""Surge, migrations, pods on dead nodes and brief spikes are no replicas. Against a real Prometheus."""

import csv
import io

import numpy as np
import pytest

from clustersizer.output.exports._requests import assumed_requests
from tests.bed.prometheus import prometheus
from tests.bed.site import DAY, GI, HOUR, MINUTE, WEEK
from tests.demand.past import FRIDAY, causes, cluster, cores, lister, live
from tests.helpers import demand, pools, warnings

A_FIFTH_MORE = {"percentPerYear": 20, "years": 1}
DOUBLED = {"percentPerYear": 100, "years": 1}


@pytest.mark.parametrize("stated", [True, False])
def test_a_surge_pod_does_not_make_a_service_scale_out(sized, stated):
    site = cluster()
    for number in range(30):
        name, moment = f"app{number}", DAY + number * 7 * HOUR
        site.deployment(name, 1, 2, end=moment + 10 * MINUTE)
        site.deployment(name, 1, 2, revision=1, start=moment)
        if stated:
            site.asks(name, 1)
    status = sized(site, growth=A_FIFTH_MORE)
    assert (cores(status), status.growth.outlook[-1].demand["cpu"]) == (74.4, "74400m")
    assert "RecentChange" not in warnings(status)


def test_the_surge_of_a_rollout_that_hangs_does_not_grow(sized):
    site = cluster()
    site.deployment("web", 10, 1)
    site.deployment("web", 5, 1, revision=1, start=FRIDAY)
    site.asks("web", 10)
    status = sized(site, growth=DOUBLED)
    assert (cores(status), status.growth.outlook[-1].demand["cpu"]) == (25, "25")


def test_a_long_preview_of_a_rollout_is_surge_where_the_live_object_states_its_replicas(sized):
    site = cluster()
    for revision, (start, end) in enumerate([(0, 3 * DAY + 2 * HOUR), (3 * DAY, None)]):
        for number in range(10):
            owners = [f"ReplicaSet/web-r{revision}", "Rollout/web"]
            site.pod(f"web-r{revision}-{number}", 2, start=start, end=end, owners=owners)
    assert cores(sized(site, live=lister(rollouts=[live("web", "2", replicas=10)]), growth=DOUBLED)) == 60


def test_surge_is_cut_with_the_replicas(sized):
    site = cluster()
    site.deployment("web", 20, 1, end=DAY + 10 * MINUTE)
    site.deployment("web", 16, 1, revision=1, start=DAY, end=3 * DAY)
    site.deployment("web", 4, 1, revision=2, start=DAY)
    site.asks("web", lambda time: np.where(time < 3 * DAY, 20, 4))
    assert cores(sized(site)) == 8


def test_a_migrations_second_pod_is_no_machine(sized):
    site = cluster()
    for number in range(10):
        moment, owners = DAY + number * DAY, [f"VirtualMachineInstance/vm{number}"]
        site.pod(f"virt-launcher-vm{number}-x7k2p", 2, end=moment + 2 * HOUR, owners=owners)
        site.pod(f"virt-launcher-vm{number}-b4m9q", 2, start=moment, owners=owners)
    assert cores(sized(site, growth=A_FIFTH_MORE)) == 12 * 2 + 2


def readiness(site, node, is_ready):
    for status, value in (("true", is_ready), ("unknown", lambda time: ~is_ready(time)), ("false", 0)):
        site.add("kube_node_status_condition", {"node": node, "condition": "Ready", "status": status}, value)


@pytest.mark.parametrize("exported", [False, True])
@pytest.mark.parametrize("back", [None, FRIDAY + DAY])
def test_pods_on_a_dead_node_do_not_count_beside_their_replacements(sized, back, exported):
    site = cluster()
    readiness(site, "dead", lambda time: (time < FRIDAY) | (time >= (back or site.length)))
    site.deployment("web", 8, 2)
    site.deployment("web", 4, 2, revision=1, node="dead", end=back)
    site.deployment("web", 4, 2, revision=2, start=FRIDAY + 5 * MINUTE)
    site.pod("db-0", 3, node="dead", owners=["StatefulSet/db"])  # nothing replaces it
    if exported:
        site.overwrite_labels(namespace="monitoring", node="worker-1")
    status = sized(site)
    assert (cores(status), causes(status)) == (27, {"DeadNodes": ("-8", [])})


def test_without_nodes_conditions_a_pod_that_stays_terminating_is_stuck(sized):
    site = cluster()
    site.deployment("web", 4, 2)
    site.deployment("web", 4, 2, revision=1, start=FRIDAY)
    for number in range(4):
        pod = {"namespace": "default", "pod": f"web-r0-{number}"}
        site.add("kube_pod_deletion_timestamp", pod, site.origin + FRIDAY + 30, FRIDAY)
    assert cores(sized(site)) == 8


def test_a_pod_that_outlives_its_nodes_outage_still_counts(sized):
    site = cluster()
    readiness(site, "n", lambda time: abs(time - FRIDAY) > 10 * MINUTE)
    site.deployment("web", 4, 2)
    site.deployment("web", 4, 2, revision=1, start=FRIDAY, node="other")
    assert cores(sized(site)) == 16


def warming_up():
    site, start = cluster(2 * DAY, interval=30), DAY + 58 * MINUTE + 30
    site.deployment("web", 29, 1, cpu_use=0.4, memory_use=GI)
    site.deployment("web", 1, 1, revision=1, end=start, cpu_use=0.4, memory_use=GI)
    warm = {
        "cpu_use": lambda t: np.where(t < start + 90, 1.5, 0.4),
        "memory_use": lambda t: GI * (1 + (t < start + 90)),
    }
    site.deployment("web", 1, 1, revision=2, start=start, **warm)
    return site


def test_one_pods_warm_up_does_not_size_its_replicas(sized, tmp_path):
    site = warming_up()
    status = sized(site, basis="Usage")
    assert (pools(status), status.demand.peak["memory"]) == ({"N16": 1}, "31Gi")
    assert 12 < cores(status) <= 13.1
    with prometheus(site, tmp_path) as server:
        workloads = demand(server.url, history=site.history(basis="Usage")).workloads
    (row,) = csv.DictReader(io.StringIO(assumed_requests(workloads, pinned=False).lstrip("\ufeff")))
    assert (row["cpu"], row["memory"], row["peakMemory"]) == ("400m", "1Gi", "2Gi")


def test_one_pods_spike_does_not_size_every_nodes_daemon_set(sized):
    site = cluster(WEEK)
    site.deployment("web", 26, 1, cpu_use=1, memory_use=GI)
    for node in range(3):
        used = np.where(abs(site.scrapes() - DAY) < 15 * MINUTE * (node == 0), 8, 0.5)
        site.pod(f"agent-{node}", 1, owners=["DaemonSet/agent"], cpu_use=used, memory_use=GI)
    assert pools(sized(site, basis="Usage")) == {"N16": 2}


def test_a_replica_that_is_busy_each_day_sizes_all_and_the_peak_says_so(sized):
    site = cluster(WEEK)
    site.deployment("web", 9, 1, cpu_use=0.5, memory_use=GI)
    site.deployment("web", 1, 1, revision=1, cpu_use=lambda t: np.where(t % DAY < HOUR, 2, 0.5), memory_use=GI)
    status = sized(site, basis="Usage")
    assert (cores(status), causes(status)) == (20, {"Requests": ("13500m", ["default/web"])})
    assert "sized at 20, but 6.5 was observed" in warnings(status)["PeakDiffers"]
    assert cores(sized(site, basis="Usage", scheduler="Pinned")) == 6.5
