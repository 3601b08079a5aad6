"""The real scheduler, with the exported classes and patches, and beside our model of its preemption."""

import json
import random
import time

import numpy as np
import pytest

import timepack
from tests.bed.pods import bare_pod, controller
from tests.bed.tools import eventually
from tests.helpers import plan
from tests.living.test_pools import BIG, LOGS, nightly

pytestmark = pytest.mark.kubernetes

SITE = [
    controller("Deployment", "web", "1", "1Gi", replicas=7),
    controller("Deployment", "api", "2", "1Gi", replicas=4),
    controller("StatefulSet", "db", "1", "1Gi", replicas=1),
    nightly("train", "12", "8Gi"),
    LOGS,
]


def start(cluster, folder, save, patches, nodes):
    """The services, and then the job. Returns how many pods of each should run."""
    resting = {"target": {"kind": "CronJob"}, "patch": '[{"op": "add", "path": "/spec/suspend", "value": true}]'}
    save("kustomization.yaml", {"resources": ["site.yaml"], "patches": [*patches, resting]})
    cluster.kubectl("apply", "-k", folder)
    wanted = {"web": 7, "api": 4, "db": 1, "logs": nodes}
    assert cluster.missing(wanted) == {}, cluster.refusals()
    cluster.kubectl("create", "job", "train", "--from=cronjob/train")
    return wanted | {"train": 1}


def test_the_exported_classes_let_every_pod_bind_where_one_is_stranded_without(cluster, cli, save, tmp_path):
    given = plan(nodeTypes=[BIG], priorityClasses=True, timeline={"period": "Day"}, solver={"timeLimit": "8s"})
    files = save("plan.json", json.dumps(given)), save("site.yaml", *SITE)
    answer = cli("plan", "-f", *files, "--export", tmp_path / "out", "-o", "json").data["status"]["recommendation"]
    assert answer["nodes"] == 2

    cluster.add_nodes("plain", 2, BIG["capacity"])
    start(cluster, tmp_path, save, [], 2)
    assert "2 Insufficient cpu" in eventually(cluster.refusals).popitem()[1]

    cluster.clear()
    cluster.add_nodes("classed", 2, BIG["capacity"])
    cluster.kubectl("apply", "-f", tmp_path / "out/priority-classes.yaml")
    wanted = start(cluster, tmp_path, save, [{"path": "out/priority-patches.yaml"}], 2)
    protected = {pod["metadata"]["uid"] for pod in cluster.pods("app in (db,logs)")}
    eventually(lambda: cluster.running()["train"])
    assert cluster.missing(wanted) == {}, cluster.refusals()
    assert {pod["metadata"]["uid"] for pod in cluster.pods("app in (db,logs)")} == protected


NODES, CORES, LEVELS = 3, 8, 4


def random_case(seed):
    """The node, size and priority of the pods that fill the nodes, in their order, and the size of the newcomer."""
    chance, residents = random.Random(seed), []
    for node in range(NODES):
        free = CORES
        while free:
            size = min(free, chance.choice([1, 1, 2, 3]))
            residents.append((node, size, chance.randrange(LEVELS)))
            free -= size
    chance.shuffle(residents)
    guarded = set(chance.sample(range(len(residents)), 6 * (seed % 2)))
    return residents, chance.choice([2, 3, 4]), guarded, chance.randrange(3)


def our_victims(residents, size, guarded, may_go):
    tasks = len(residents) + 1
    sizes, priorities = [*(pod[1] for pod in residents), size], [*(pod[2] for pod in residents), LEVELS - 1]
    problem = timepack.Problem(
        capacity=[[CORES, 100]] * NODES,
        cost=[1] * NODES,
        start=range(tasks),
        end=[tasks + 1] * tasks,
        demand=np.c_[sizes, np.ones(tasks, int)],
        allowed=[*(np.arange(NODES) == node for node, _, _ in residents), [True] * NODES],
    )
    budgets = [timepack.DisruptionBudget(tasks=sorted(guarded), count=len(guarded) - may_go, at_least=True)]
    scheduler = timepack.Scheduler(priority=priorities, budgets=budgets, preempts=np.arange(tasks) == tasks - 1)
    stays = timepack.replay(problem, [1] * NODES, scheduler).stays
    return set(stays.task[stays.ended_by > 0].tolist())


def real_victims(cluster, name, residents, size, guarded, may_go):
    """Each case has nodes of its own. Start times are to the second, so they are written as the order says."""
    pods, here = "/api/v1/namespaces/default/pods", {"case": name}
    nodes = cluster.add_nodes(name, NODES, {"cpu": CORES, "memory": "100Gi"}, labels=here)
    for number, (node, cores, level) in enumerate(residents):
        pod = bare_pod(f"{name}-{number}", str(cores), "1Gi", nodeName=nodes[node], priorityClassName=f"level-{level}")
        pod["metadata"]["labels"] = here | {"guarded": str(number in guarded)}
        assert cluster.request("POST", pods, pod).ok
    eventually(lambda: all(pod["status"]["phase"] == "Running" for pod in cluster.pods(f"case={name}")))
    for number in range(len(residents)):
        started = {"status": {"startTime": f"2026-01-01T00:00:{number:02}Z"}}
        reply = cluster.merge_patch(f"{pods}/{name}-{number}/status", started)
        assert reply.ok, reply.text
    if guarded:
        spec = {"selector": {"matchLabels": here | {"guarded": "True"}}, "minAvailable": len(guarded) - may_go}
        cluster.apply(
            {"apiVersion": "policy/v1", "kind": "PodDisruptionBudget", "metadata": {"name": name}, "spec": spec}
        )
        eventually(lambda: cluster.get("pdb", name)["status"].get("currentHealthy") == len(guarded))
    time.sleep(0.3)  # for the scheduler's cache
    newcomer = bare_pod(f"{name}-new", str(size), "1Gi", nodeSelector=here, priorityClassName=f"level-{LEVELS - 1}")
    assert cluster.request("POST", pods, newcomer).ok
    eventually(lambda: cluster.running()[f"{name}-new"], 30, what=cluster.refusals)
    left = {pod["metadata"]["name"] for pod in cluster.pods(f"case={name}")}
    return {number for number in range(len(residents)) if f"{name}-{number}" not in left}


def test_our_victims_are_the_real_schedulers(cluster):
    group = {"apiVersion": "scheduling.k8s.io/v1", "kind": "PriorityClass"}
    cluster.apply(*(group | {"metadata": {"name": f"level-{level}"}, "value": level} for level in range(LEVELS)))
    cases = {seed: random_case(seed) for seed in range(12)}
    ours = {seed: our_victims(*case) for seed, case in cases.items()}
    assert all(ours.values())
    assert any(our_victims(residents, size, set(), 0) != ours[seed] for seed, (residents, size, _, _) in cases.items())
    assert {seed: real_victims(cluster, f"case{seed}", *case) for seed, case in cases.items()} == ours
