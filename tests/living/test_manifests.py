"""The pods that the real controllers make of real manifests are the pods that we count."""

import json
from collections import Counter

import pytest
import yaml

from benchmarks.instances import DATA
from clustersizer.demand import WorkloadId
from clustersizer.planning.posing._implied import controller_labels
from tests.bed.living import LivingCluster
from tests.bed.pods import amounts, pod_requests
from tests.helpers import needs_data

pytestmark = [pytest.mark.kubernetes, needs_data("manifests")]

WORKLOADS = ("Deployment", "StatefulSet", "DaemonSet", "CronJob")
NODES = 2
#: The real controllers give these a value that cannot be foreseen, or one for each pod.
OPAQUE = ("hash", "uid", "job-name", "pod-name", "pod-index")


@pytest.fixture(scope="module")
def objects():
    files = sorted((DATA / "manifests").rglob("*.yaml"))
    found = [document for file in files for document in yaml.safe_load_all(file.read_text()) if document]
    return [document for document in found if document.get("kind") in WORKLOADS]


@pytest.fixture(scope="module")
def cluster(tmp_path_factory, objects):
    with LivingCluster(tmp_path_factory.mktemp("living")) as started:
        started.add_nodes("worker", NODES, {"cpu": 500, "memory": "2Ti", "ephemeral-storage": "9Ti", "pods": 250})
        names = {found["metadata"].get("namespace") for found in objects} - {None, "default", "kube-system"}
        started.apply(*({"apiVersion": "v1", "kind": "Namespace", "metadata": {"name": name}} for name in names))
        for found in objects:  # no volume is ever bound, so a replica must not wait for the one before it
            found["spec"] |= {"podManagementPolicy": "Parallel"} if found["kind"] == "StatefulSet" else {}
        cron_jobs = [found for found in objects if found["kind"] == "CronJob"]
        for job in (found["spec"]["jobTemplate"]["spec"] for found in cron_jobs):
            job["template"]["spec"]["containers"][0].pop("env", None)  # one has a number where text must be
        resting = [
            found | {"apiVersion": "batch/v1", "spec": found["spec"] | {"schedule": "0 0 29 2 *"}}
            for found in cron_jobs
        ]
        started.apply(*(found for found in objects if found not in cron_jobs), *resting)
        for metadata in (found["metadata"] for found in cron_jobs):
            place = f"--namespace={metadata.get('namespace', 'default')}"
            started.kubectl(
                "create", "job", f"{metadata['name']}-29440860", f"--from=cronjob/{metadata['name']}", place
            )
        started.settle()
        yield started


def workloads(cli, path):
    found = cli("import", "-f", path).data["spec"]["workloads"]
    return {(load.get("namespace", "default"), load["name"]): load for load in found}


def owner_name(pod):
    (owner,) = pod["metadata"]["ownerReferences"]
    return owner["name"].rpartition("-")[0] if owner["kind"] in ("ReplicaSet", "Job") else owner["name"]


def test_pods_match_in_number_requests_and_labels(cluster, objects, cli, save):
    ours, made = workloads(cli, save("all.json", json.dumps(objects))), Counter()
    for pod in cluster.pods():
        key = pod["metadata"]["namespace"], owner_name(pod)
        made[key] += 1
        assert +amounts(ours[key].get("requests", {})) == pod_requests(pod), key
        labels = controller_labels(WorkloadId(*key, ours[key]["kind"])) | ours[key].get("labels", {})
        assert labels.keys() == pod["metadata"]["labels"].keys(), key
        assert all(pod["metadata"]["labels"][name] == labels[name] for name in labels if not name.endswith(OPAQUE))

    def number(load):
        return (
            NODES
            if load.get("perNode")
            else load["windows"][0]["replicas"]
            if "windows" in load
            else load.get("replicas", 1)
        )

    assert made == Counter({key: number(load) for key, load in ours.items()})
    assert made.total() > 40


@pytest.mark.parametrize("kinds", ["all", "deployments,statefulsets,daemonsets,cronjobs,pods"])
def test_a_dump_counts_as_the_manifests_do(cluster, objects, cli, save, kinds):
    def sizes(found):
        return {key: (load["kind"], load.get("replicas"), load.get("requests")) for key, load in found.items()}

    dump = save("dump.yaml", cluster.kubectl("get", kinds, "--all-namespaces", "-o", "yaml"))
    assert sizes(workloads(cli, dump)) == sizes(workloads(cli, save("all.json", json.dumps(objects))))
