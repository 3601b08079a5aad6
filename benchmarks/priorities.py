"""Recommended priorities under the default scheduler, checked in unseen orders by a replay of the benchmark's own."""

import tempfile
from collections.abc import Iterator
from datetime import datetime, timedelta
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from cronsim import CronSim

from benchmarks import _inputs
from benchmarks._process import run_command
from benchmarks._report import header, row, wanted
from benchmarks.instances import DATA, trace
from benchmarks.plain_timeline import Outcome, Pod, play
from clustersizer.api import amounts, seconds

PLANS = [f"site-{size}{ha}" for size in (60, 400, 4000) for ha in ("", "-ha")]
PAPER_BOUNDS = {"google-13k": 234.7193, "alibaba-gpu": 62.6952, "azure-15k": 121.6616}
_PLAN_SECONDS, _TRACE_SECONDS, _ORDERS = 30, 60, 4
_MONDAY, _DAYS, _KEPT = datetime(2026, 1, 5), 7, 0.9  # noqa: DTZ001 - the plans' clock, in no zone
_LENGTH = _DAYS * 86_400


def _lives(workload: dict[str, Any]) -> Iterator[tuple[int, int]]:
    """Of a generated workload, whose windows only add replicas."""
    yield from [(0, _LENGTH)] * workload["replicas"]
    for window in workload.get("windows", ()):
        for opening in CronSim(window["schedule"], _MONDAY - timedelta(seconds=1)):
            if (start := int((opening - _MONDAY).total_seconds())) >= _LENGTH:
                break
            yield from [(start, start + seconds(window["duration"]))] * (window["replicas"] - workload["replicas"])


def pods_of(spec: _inputs.Spec, answer: dict[str, Any]) -> Iterator[Pod]:
    value = {name: given["value"] for given in answer.get("priorityClasses", ()) for name in given["workloads"]}
    for workload in spec["workloads"]:
        requests, by_zone = amounts(workload["requests"]), "topologySpreadConstraints" in workload
        traits = {
            "requests": np.array([requests["cpu"], requests["memory"], 1]),
            "priority": value.get(workload["name"], 0),
            "one_to_a_node": "affinity" in workload,
            "even_over_zones": by_zone,
            "spread_by_default": workload["replicas"] > 0 and not by_zone,
        }
        yield from (Pod(workload["name"], start, end, **traits) for start, end in _lives(workload))


def nodes_of(spec: _inputs.Spec, answer: dict[str, Any]) -> tuple[np.ndarray, np.ndarray]:
    """The room of each, without its headroom, and its zone."""
    room = {}
    for node_type in spec["nodeTypes"]:
        capacity, reserved = amounts(node_type["capacity"]), amounts(node_type.get("reserved", {}))
        kept = [int((capacity[name] - reserved.get(name, 0)) * _KEPT) for name in ("cpu", "memory")]
        room[node_type["name"]] = [*kept, 110]
    nodes = [pool for pool in answer["nodePools"] for _ in range(pool["count"])]
    zone = np.unique([pool.get("zone", "") for pool in nodes], return_inverse=True)[1]
    return np.array([room[pool["nodeType"]] for pool in nodes]), zone


def _checked(outcomes: list[Outcome], pods: list[Pod]) -> tuple[str, int]:
    most_pending = max(outcome.pending for outcome in outcomes)
    return f"{most_pending} of {len(pods):,}", round(np.mean([outcome.evictions for outcome in outcomes]))


def _plan_row(name: str, folder: Path) -> None:
    make = partial(_inputs.site, name, priorityClasses=True)
    run = run_command(_inputs.plan(make, folder, _PLAN_SECONDS, 0), 3 * _PLAN_SECONDS)
    assert run.answer is not None
    answer = run.answer["status"]["recommendation"]
    pods, (room, zone) = list(pods_of(make(), answer)), nodes_of(make(), answer)
    outcomes = [play(pods, room, seed, zone) for seed in range(_ORDERS)]
    classes = len({pod.priority for pod in pods})
    row(name, answer["cost"] / answer["lowerBound"], f"{run.seconds:.1f}", classes, *_checked(outcomes, pods))


def _trace_row(name: str, folder: Path) -> None:
    arguments = [*_inputs.solve_trace(name, folder, _TRACE_SECONDS, 0), "--priority-classes"]
    run = run_command(arguments, 3 * _TRACE_SECONDS)
    assert run.answer is not None
    problem, values = trace(name), list(run.answer["priorities"].values())
    lines = (DATA / "traces" / name / "node-types.csv").read_text().splitlines()[1:]
    capacity = dict(zip((line.partition(",")[0] for line in lines), problem.capacity))
    room = np.array([capacity[node["nodeType"]] for node in run.answer["nodes"]])
    pods = [Pod(None, *task) for task in zip(problem.start.tolist(), problem.end.tolist(), problem.demand, values)]
    outcomes = [play(pods, room, seed) for seed in range(_ORDERS)]
    row(
        name, run.answer["cost"] / PAPER_BOUNDS[name], f"{run.seconds:.1f}", len(set(values)), *_checked(outcomes, pods)
    )


def main() -> None:
    header("Work", "Cost over the bound", "Seconds", "Priorities", f"Most Pending in {_ORDERS} orders", "Evictions")
    with tempfile.TemporaryDirectory() as folder:
        for name in PLANS:
            if wanted(name, DATA / "plans"):
                _plan_row(name, Path(folder))
        for name in PAPER_BOUNDS:
            if wanted(name, DATA / "traces" / name):
                _trace_row(name, Path(folder))


if __name__ == "__main__":
    main()
