"""The verdict on today's nodes agrees with what the real scheduler does on them."""

import pytest

from clustersizer.api import parse_spec
from clustersizer.cluster import Cluster
from clustersizer.planning import size_plan
from tests.bed.living import LivingCluster
from tests.bed.monitoring import HONOR_LABELS
from tests.bed.pods import controller
from tests.bed.tools import eventually
from tests.helpers import connections, spec, verdict, warnings, workload

pytestmark = pytest.mark.kubernetes

NODE = {"cpu": 8, "memory": "32Gi"}
ROLE, SSD = "node-role.kubernetes.io/control-plane", {"example.com/disk": "ssd"}
TOLERANT = {"tolerations": [{"key": ROLE, "operator": "Exists"}]}


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    """Of five nodes of the same hardware, three take ordinary pods, and have room for 3, 3 and 1 of 2 CPUs."""
    with LivingCluster(tmp_path_factory.mktemp("living"), monitored=True) as started:
        started.add_nodes("server", 1, NODE, labels={ROLE: ""}, taints=[{"key": ROLE, "effect": "NoSchedule"}])
        started.add_nodes("plain", 1, NODE, allocatable={"cpu": "7500m"})
        started.add_nodes("fast", 1, NODE, allocatable={"cpu": "7500m"}, labels=SSD)
        started.add_nodes("tight", 1, NODE, allocatable={"cpu": "3500m"})
        started.settle()  # Prometheus's own pods are placed first, so that none is stuck on the dead node
        (dead,) = started.add_nodes("dead", 1, NODE, labels=SSD)
        started.silence_node(dead)
        for scrape in HONOR_LABELS:
            down = 'kube_node_status_condition{condition="Ready",status="true"} == 0'
            eventually(lambda scrape=scrape, down=down: started.monitoring.query(scrape, down))
        yield started


def sized(cluster, scrape, *workloads):
    node_type = {"name": "node", "cost": 1, "capacity": NODE, "labels": SSD}
    history = {"lookback": "5m", "step": "10s", "excludeWorkloads": ["default/*"]}
    planned = spec(nodeTypes=[node_type], history=history, workloads=list(workloads))
    return size_plan(
        parse_spec(planned),
        connections=connections(cluster.monitoring.urls[scrape]),
        cluster=Cluster(str(cluster.kubeconfig)).items,
    )


@pytest.mark.parametrize(
    ("name", "most", "rules"), [("plain", 7, {}), ("choosy", 3, {"nodeSelector": SSD}), ("tolerant", 11, TOLERANT)]
)
def test_todays_nodes_hold_what_the_scheduler_places_and_no_more(cluster, name, most, rules):
    for replicas, fits in ((most, True), (most + 1, False)):
        cluster.apply(controller("Deployment", name, 2, "1Gi", replicas=replicas, **rules))
        cluster.settle()
        assert (cluster.running()[name], not cluster.refusals()) == (most, fits)
        for scrape in HONOR_LABELS:
            status = sized(cluster, scrape, workload(name, 2, replicas, **rules))
            assert (verdict(status, "current").nodes, verdict(status, "current").holds) == (4, fits)
            assert "dead-0" in warnings(status)["NotReadyNodes"]
    cluster.kubectl("delete", "deployment", name, "--cascade=foreground")
