"""A real rollout, rollback, autoscaler and NotReady node, read from the real kube-state-metrics through Prometheus 3.

No metrics server runs, so the autoscaler's controller scales by its bounds alone.
"""

import math
import time
from datetime import UTC, datetime

import pytest

from clustersizer.demand import total_demand
from tests.bed.living import KUBELET_LABELS, LivingCluster
from tests.bed.monitoring import HONOR_LABELS
from tests.bed.pods import batch_job, controller
from tests.bed.tools import eventually
from tests.helpers import demand, warnings

pytestmark = pytest.mark.kubernetes

PHASE_SECONDS = 4  # several scrapes
JOB, MONITORING = 12, 0.2  # cores; the job's are more than any surge
SOON_EVICTED = [
    {"key": f"node.kubernetes.io/{state}", "operator": "Exists", "effect": "NoExecute", "tolerationSeconds": 15}
    for state in ("unreachable", "not-ready")
]


def web(cpu):
    return controller("Deployment", "web", cpu, "1Gi", replicas=4, tolerations=SOON_EVICTED)


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    with LivingCluster(tmp_path_factory.mktemp("living"), monitored=True) as started:
        started.add_nodes("worker", 3, {"cpu": 16, "memory": "64Gi"})
        yield started


@pytest.fixture(scope="module")
def ends(cluster):
    """Let the history happen. Returns the time after each event."""
    found = {}

    def after(event, **running):
        assert cluster.missing(running, seconds=180) == {}
        cluster.settle()
        time.sleep(PHASE_SECONDS)
        found[event] = datetime.fromtimestamp(math.floor(time.time()), UTC)

    cluster.apply(web("1"), controller("Deployment", "api", "500m", "1Gi", replicas=2))
    after("start", web=4, api=2)
    cluster.apply(batch_job("report", JOB, "1Gi", pods=1, runs_for="5s"))
    cluster.kubectl("wait", "--for=condition=Complete", "--timeout=90s", "job/report")
    for event, command in (("rollout", None), ("rollback", ("rollout", "undo", "deployment/web"))):
        cluster.kubectl(*command) if command else cluster.apply(web("2"))
        cluster.kubectl("rollout", "status", "--timeout=90s", "deployment/web")
        after(event, web=4)
    cluster.kubectl("autoscale", "deployment", "api", "--min=6", "--max=10")
    after("autoscaler", api=6)

    cluster.kubectl(
        "label", "node", cluster.pods("app=web")[0]["spec"]["nodeName"], *(f"{key}-" for key in KUBELET_LABELS)
    )
    eventually(lambda: any("deletionTimestamp" in pod["metadata"] for pod in cluster.pods("app=web")), seconds=180)
    after("dead node", web=4)
    return found


def read(cluster, scrape, end):
    history = {"lookback": "1h", "step": "10s", "end": f"{end:%Y-%m-%dT%H:%M:%SZ}"}
    return demand(cluster.monitoring.urls[scrape], history=history)


@pytest.mark.parametrize("scrape", HONOR_LABELS)
@pytest.mark.parametrize(
    ("event", "services"), [("rollout", 8 + 1), ("rollback", 4 + 1), ("autoscaler", 4 + 3), ("dead node", 4 + 3)]
)
def test_the_job_is_sized_beside_the_services_as_they_are_after_each_event(cluster, ends, scrape, event, services):
    found = read(cluster, scrape, ends[event])
    assert total_demand(found.workloads, ["cpu"])[1].max() == round(1000 * (JOB + services + MONITORING))
    assert {each.id.name: each.replicas for each in found.workloads}["web"] == 4


@pytest.mark.parametrize("scrape", HONOR_LABELS)
def test_stuck_pods_do_not_count_beside_their_replacements(cluster, ends, scrape):
    found = read(cluster, scrape, ends["dead node"])
    stuck = [pod for pod in cluster.pods("app=web") if "deletionTimestamp" in pod["metadata"]]
    assert {pod["status"]["phase"] for pod in stuck} == {"Running"}
    times, totals = total_demand([each for each in found.workloads if each.id.name == "web"], ["cpu"])
    assert (times[-1], totals[-2, 0]) == (found.axis.length, 4000)
    assert stuck[0]["spec"]["nodeName"] in warnings(found)["NotReadyNodes"]
