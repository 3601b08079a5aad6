"""The pods of a plan's or a trace's busiest moment, and the node types that both sides may buy for them."""

import csv
from collections.abc import Mapping
from fractions import Fraction
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks._inputs import site
from benchmarks.instances import DATA, trace
from clustersizer.api import Amounts, amounts, parse_spec
from clustersizer.demand import Bools, Ints, gather

PLANS = ("site-60", "site-400")
TRACES = ("alibaba-gpu", "azure-15k", "google-2k")
#: A trace's columns, as resources and their units. Google's shares of a machine are read as millicores and MiB.
_COLUMNS = {"cpu": ("cpu", 1), "memory": ("memory", 2**20), "gpu": ("nvidia.com/gpu", 1), "pods": ("pods", 1)}


class NodeType(NamedTuple):
    price: float
    room: Amounts  # what is left for pods, in millicores, bytes and pieces


class Deployment(NamedTuple):
    replicas: int
    requests: Amounts


class SteadyWork(NamedTuple):
    node_types: dict[str, NodeType]
    deployments: dict[str, Deployment]

    @property
    def pods(self) -> int:
        return sum(deployment.replicas for deployment in self.deployments.values())

    def cost(self, fleet: Mapping[str, int]) -> float:
        return float(sum(self.node_types[name].price * count for name, count in sorted(fleet.items())))


def quantities(resources: Amounts) -> dict[str, str]:
    return {name: f"{amount}m" if name == "cpu" else str(amount) for name, amount in resources.items()}


def data_folder(name: str) -> Path:
    return DATA / "plans" if name in PLANS else DATA / "traces" / name


def steady_work(name: str) -> SteadyWork:
    return _of_plan(name) if name in PLANS else _of_trace(name)


def _of_plan(name: str) -> SteadyWork:
    """A Deployment for each workload. The room is what is allocatable, less the plan's headroom."""
    spec = parse_spec(site(name))
    kept, node_types = 1 - Fraction(str(spec.headroom_percent)) / 100, {}
    for kind in spec.node_types:
        capacity, reserved = amounts(kind.capacity), amounts(kind.reserved)
        room = {resource: int((capacity[resource] - reserved[resource]) * kept) for resource in ("cpu", "memory")}
        node_types[kind.name] = NodeType(kind.cost, room | {"pods": capacity.get("pods", 110)})
    steps = [
        (workload.id.name, len(life.replicas), start, end, dict(zip(workload.resources, amount)))
        for workload in gather(spec, {}, lambda stage, done: None).workloads
        for life in workload.lives
        for start, end, amount in zip(life.start, life.end, life.amount.tolist())
    ]
    owners, copies, starts, ends, requests = zip(*steps)
    demand = np.array([[own["cpu"], own["memory"]] for own in requests]) * np.array(copies)[:, None]
    deployments: dict[str, Deployment] = {}
    for step in np.flatnonzero(_at_busiest_moment(np.array(starts), np.array(ends), demand)):
        so_far = deployments.get(owners[step], Deployment(0, requests[step]))
        assert so_far.requests == requests[step], f"the pods of {owners[step]} differ in size"
        deployments[owners[step]] = so_far._replace(replicas=so_far.replicas + copies[step])
    return SteadyWork(node_types, deployments)


def _of_trace(name: str) -> SteadyWork:
    """A Deployment for each pod size. There is no headroom, and no limit on pods unless the trace has one."""
    problem = trace(name)
    with (data_folder(name) / "node-types.csv").open() as lines:
        heading, *rows = csv.reader(lines)
    resources, units = zip(*(_COLUMNS[column] for column in heading[2:]))
    requested = np.array(resources) != "pods"

    def named(values: Ints) -> Amounts:
        return {resource: int(value) * unit for resource, value, unit in zip(resources, values, units) if value}

    running = problem.demand[_at_busiest_moment(problem.start, problem.end, problem.demand[:, requested])]
    sizes, counts = np.unique(running * requested, axis=0, return_counts=True)
    return SteadyWork(
        {
            row[0]: NodeType(float(price), {"pods": len(running)} | named(capacity))
            for row, price, capacity in zip(rows, problem.cost, problem.capacity)
        },
        {f"size-{index}": Deployment(int(counts[index]), named(size)) for index, size in enumerate(sizes)},
    )


def _at_busiest_moment(start: Ints, end: Ints, demand: Ints) -> Bools:
    """Which rows run when the resources' totals, each as a share of its own peak, add up to the most."""
    times, moment = np.unique(np.concatenate([start, end]), return_inverse=True)
    totals = np.column_stack([np.cumsum(np.bincount(moment, np.append(own, -own))) for own in demand.T])
    busiest = times[(totals / totals.max(axis=0)).sum(axis=1).argmax()]
    return (start <= busiest) & (busiest < end)
