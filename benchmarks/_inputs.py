"""Inputs for the command. Each function writes what it must into a folder, and returns the command's arguments."""

import csv
import json
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.instances import DATA
from timepack import Problem

Spec = dict[str, Any]
_NODE_TYPES = [
    {"name": "small", "cost": 1150, "capacity": {"cpu": 8, "memory": "32Gi"}},
    {"name": "medium", "cost": 2100, "capacity": {"cpu": 16, "memory": "64Gi"}},
    {"name": "large", "cost": 4300, "capacity": {"cpu": 32, "memory": "192Gi"}},
]


def solve_trace(name: str, folder: Path, seconds: float, seed: int) -> list[str]:
    return _solve(DATA / "traces" / name, seconds, seed)


def solve_generated(make: Callable[[], Problem], folder: Path, seconds: float, seed: int) -> list[str]:
    """For a problem with one row to a task."""
    problem = make()
    resources = [f"resource-{index}" for index in range(problem.capacity.shape[1])]
    tasks = np.column_stack([problem.start, problem.end, problem.demand])
    with (folder / "tasks.csv").open("w", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(["name", "start", "end", *resources])
        writer.writerows([f"task-{index}", *task] for index, task in enumerate(tasks))
    with (folder / "node-types.csv").open("w", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(["name", "cost", *resources])
        writer.writerows([f"type-{index}", cost, *problem.capacity[index]] for index, cost in enumerate(problem.cost))
    return _solve(folder, seconds, seed)


def _solve(folder: Path, seconds: float, seed: int) -> list[str]:
    files = str(folder / "tasks.csv"), str(folder / "node-types.csv")
    return ["solve", *files, "--time-limit", str(seconds), "--seed", str(seed)]


def plan(make: Callable[[], Spec], folder: Path, seconds: float, seed: int) -> list[str]:
    resource = {
        "apiVersion": "clustersizer.dev/v1alpha1",
        "kind": "ClusterSizingPlan",
        "metadata": {"name": "benchmark"},
        "spec": make() | {"solver": {"timeLimit": f"{round(seconds * 1000)}ms", "seed": seed}},
    }
    (path := folder / "plan.json").write_text(json.dumps(resource))
    return ["plan", "-f", str(path)]


def site(name: str, **changes: object) -> Spec:
    return json.loads((DATA / "plans" / f"{name}.json").read_text())["spec"] | changes


def many_replicas() -> Spec:
    workload = {"name": "web", "replicas": 150_000, "requests": {"cpu": "500m", "memory": "1Gi"}}
    return {"nodeTypes": _NODE_TYPES, "workloads": [workload]}


#: What 140,000 replicas of one whole core are tried with.
REPLICA_SHAPES: dict[str, Spec] = {
    "plain": {},
    "growth": {"growth": {"percentPerYear": 1, "years": 1}},
    "packed": {"scheduler": "MostAllocated"},
    "pinned": {"scheduler": "Pinned"},
    "ha": {"availability": {"nodeFailures": 1, "upgrades": True}},
}


def replicas_on_small_nodes(shape: str) -> Spec:
    """The fleet has some 35,000 nodes, and a replay takes as long as the nodes are many."""
    node_types = [
        {"name": f"n{cores}", "cost": cost, "capacity": {"cpu": cores, "memory": "1Ti"}}
        for cores, cost in ((4, 1), (8, 2.1))
    ]
    workload = {"name": "web", "replicas": 140_000, "requests": {"cpu": 1, "memory": "1Gi"}}
    return {"nodeTypes": node_types, "workloads": [workload], "headroomPercent": 0} | REPLICA_SHAPES[shape]


def frequent_jobs() -> Spec:
    """100 jobs of several sizes, each of which runs for one to four minutes in every five."""
    random = np.random.default_rng(0)
    jobs = [
        {
            "name": f"job-{index}",
            "replicas": 0,
            "requests": {"cpu": f"{random.integers(1, 21) * 100}m", "memory": f"{random.integers(1, 17) * 256}Mi"},
            "windows": [
                {"schedule": f"{index % 5}-59/5 * * * *", "duration": f"{random.integers(1, 5)}m", "replicas": 1}
            ],
        }
        for index in range(100)
    ]
    return {"nodeTypes": _NODE_TYPES, "workloads": jobs}


def five_steps(name: str) -> Spec:
    """A plan bought in five yearly steps, with three fleets to judge."""
    quotes = {"c64-m256": 30, "c32-m128": 90, "c64-m512": 45}
    fleets = [{"name": kind, "nodePools": [{"nodeType": kind, "count": count}]} for kind, count in quotes.items()]
    return site(name, growth={"percentPerYear": 15, "years": 5, "buyEveryMonths": 12}, fleets=fleets)
