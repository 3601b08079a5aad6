"""With the exported labels, taints and patches, the real scheduler keeps the dedicated pools and binds every pod."""

import csv
import json
from collections import Counter

import pytest

from benchmarks.instances import DATA
from tests.bed.pods import batch_job, controller, is_daemon
from tests.bed.tools import eventually
from tests.helpers import needs_data, plan

pytestmark = pytest.mark.kubernetes

GPU, POOL = "nvidia.com/gpu", "clustersizer.dev/pool"
LOGS = controller("DaemonSet", "logs", "100m", "128Mi")
LOGS["metadata"]["labels"] = {"tier": "node"}
DAY = 86_400


def nightly(name, cpu, memory, pods=1, **pod_spec):
    job = batch_job(name, cpu, memory, pods=pods, runs_for="1h", **pod_spec)
    spec = {"schedule": "0 2 * * *", "jobTemplate": {"spec": job["spec"] | {"activeDeadlineSeconds": 3600}}}
    return job | {"kind": "CronJob", "spec": spec}


def pod_spec_of(manifest):
    return manifest["spec"].get("jobTemplate", manifest)["spec"]["template"]["spec"]


def pod_counts(manifests, kind):
    specs = {one["metadata"]["name"]: one["spec"] for one in manifests if one["kind"] == kind}
    if kind == "CronJob":
        return {name: spec["jobTemplate"]["spec"]["parallelism"] for name, spec in specs.items()}
    return {name: spec["replicas"] for name, spec in specs.items()}


def build(cluster, answer, node_types, export):
    """Make the recommended nodes, then label and taint as many as pool-nodes.csv says. Returns each node's pool."""
    capacity = {node_type["name"]: node_type["capacity"] for node_type in node_types}
    counts = sum((Counter({pool["nodeType"]: pool["count"]}) for pool in answer["nodePools"]), Counter())
    plain = {name: cluster.add_nodes(name, count, capacity[name]) for name, count in counts.items()}
    pool_of = {node: None for nodes in plain.values() for node in nodes}
    for row in csv.DictReader((export / "pool-nodes.csv").read_text().splitlines()):
        nodes = [plain[row["nodeType"]].pop() for _ in range(int(row["count"]))]
        cluster.kubectl("label", "node", *nodes, row["label"])
        cluster.kubectl("taint", "node", *nodes, row["taint"])
        pool_of |= dict.fromkeys(nodes, row["label"].partition("=")[2])
    return pool_of


@pytest.fixture
def size_and_run(cluster, cli, save, tmp_path):
    """Size, build, and start the Deployments and then the CronJobs. Every pod must run, in its pool."""

    def run(node_types, manifests):
        given = plan(nodeTypes=node_types, dedicatedPools=True, timeline={"period": "Day"}, solver={"timeLimit": "20s"})
        files = save("plan.json", json.dumps(given)), save("site.yaml", *manifests)
        sized = cli("plan", "-f", *files, "--export", tmp_path / "out", "-o", "json")
        answer = sized.data["status"]["recommendation"]
        assert answer.get("dedicatedPools")
        pool_of = build(cluster, answer, node_types, tmp_path / "out")

        resting = {"target": {"kind": "CronJob"}, "patch": '[{"op": "add", "path": "/spec/suspend", "value": true}]'}
        patches = [{"path": "out/pool-patches.yaml"}, resting]  # the clock must not start a second run
        save("kustomization.yaml", {"resources": ["site.yaml"], "patches": patches})
        # The DaemonSet comes first, as on any new node. The scheduler keeps no room for one that comes late.
        cluster.kubectl("apply", "-k", tmp_path, "--selector=tier=node")
        assert cluster.missing({"logs": answer["nodes"]}) == {}, cluster.refusals()
        cluster.kubectl("apply", "-k", tmp_path)
        wanted = pod_counts(manifests, "Deployment") | {"logs": answer["nodes"]}
        assert cluster.missing(wanted) == {}, cluster.refusals()
        jobs = pod_counts(manifests, "CronJob")
        for name in jobs:
            cluster.kubectl("create", "job", name, f"--from=cronjob/{name}")
        assert cluster.missing(wanted | jobs) == {}, cluster.refusals()

        pods = [pod for pod in cluster.pods() if not is_daemon(pod)]
        used = {pool_of[pod["spec"]["nodeName"]] for pod in pods}
        assert used >= {pool["name"] for pool in answer["dedicatedPools"]}
        assert all(pod["spec"].get("nodeSelector", {}).get(POOL) == pool_of[pod["spec"]["nodeName"]] for pod in pods)
        return answer

    return run


BIG = {"name": "big", "cost": 16, "capacity": {"cpu": 16, "memory": "64Gi"}}
SPOT, LINUX = {"key": "spot", "operator": "Exists"}, {"kubernetes.io/os": "linux"}
SCATTERED = [
    controller("Deployment", "web", "1", "1Gi", replicas=8, nodeSelector=LINUX, tolerations=[SPOT]),
    nightly("train", "15", "8Gi", nodeSelector=LINUX, tolerations=[SPOT]),
    LOGS,
]


def test_a_pool_keeps_a_node_for_the_large_pod(cluster, size_and_run):
    assert size_and_run([BIG], SCATTERED)["nodes"] == 2
    for pod in cluster.pods("app in (web,train)"):  # the patches take nothing away
        assert SPOT in pod["spec"]["tolerations"]
        assert pod["spec"]["nodeSelector"].items() >= LINUX.items()


def test_without_the_pool_the_same_nodes_strand_the_large_pod(cluster):
    cluster.add_nodes("big", 2, BIG["capacity"])
    cluster.apply(*SCATTERED)
    assert cluster.missing({"web": 8, "logs": 2}) == {}
    cluster.kubectl("create", "job", "train", "--from=cronjob/train")
    assert "2 Insufficient cpu" in eventually(cluster.refusals).popitem()[1]


def trace_table(file):
    with (DATA / "traces/alibaba-gpu" / file).open() as lines:
        rows = list(csv.DictReader(lines))
    return [{column: text if column == "name" else float(text) for column, text in row.items()} for row in rows]


def quantities(row):
    return f"{row['cpu']:.0f}m", f"{row['memory']:.0f}Mi", int(row["gpu"])


def with_gpus(manifest, gpus):
    pod_spec_of(manifest)["containers"][0]["resources"] |= {"limits": {GPU: gpus}} if gpus else {}
    return manifest


def trace_slice():
    """The pods of the busiest moment, as a Deployment of each size, and the next day's pods of many GPUs as jobs."""
    tasks, running, counts = trace_table("tasks.csv"), 0, {}
    for time, change in sorted([(task["start"], 1) for task in tasks] + [(task["end"], -1) for task in tasks]):
        counts[time] = running = running + change
    busiest = max(counts, key=counts.get)
    present = Counter(quantities(task) for task in tasks if task["start"] <= busiest < task["end"])
    coming = Counter(quantities(task) for task in tasks if 0 < task["start"] - busiest < DAY and task["gpu"] > 1)
    services = [
        with_gpus(controller("Deployment", f"service-{number}", cpu, memory, replicas=pods), gpus)
        for number, ((cpu, memory, gpus), pods) in enumerate(present.items())
    ]
    jobs = [
        with_gpus(nightly(f"job-{number}", cpu, memory, pods), gpus)
        for number, ((cpu, memory, gpus), pods) in enumerate(coming.items())
    ]
    return [*services, *jobs]


@needs_data("traces/alibaba-gpu")
def test_every_pod_of_a_real_trace_is_bound(cluster, size_and_run):
    node_types = [
        {"name": row["name"], "cost": row["cost"], "capacity": dict(zip(("cpu", "memory", GPU), quantities(row)))}
        for row in trace_table("node-types.csv")
    ]
    answer = size_and_run(node_types, [*trace_slice(), LOGS])
    assert cluster.running().total() - answer["nodes"] > 50
