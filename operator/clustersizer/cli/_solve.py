"""The `solve` command: the bare problem, from two CSV files."""

from collections import Counter
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from rich.console import Group

import timepack
from clustersizer.api import Algorithm, InfeasiblePlanError, SchedulerName, TimeRanOutError, format_cost
from clustersizer.cli._console import progress_display, say, show, show_data
from clustersizer.demand import Ints, listed
from clustersizer.files import NamedProblem, read_problem
from clustersizer.output import counted, facts, gap_line, plain, table
from clustersizer.planning import cost_and_bound, money, reporter
from timepack.model import distinct_rows


def solve_files(
    tasks: Path,
    node_types: Path,
    *,
    algorithm: Algorithm,
    scheduler: SchedulerName,
    time_limit: float,
    seed: int,
    output: str,
    dedicated_pools: bool = False,
    max_node_types: int | None = None,
    priority_classes: bool = False,
) -> None:
    named = read_problem(tasks, node_types)
    problem = named.problem if max_node_types is None else replace(named.problem, max_products=max_node_types)
    for warning in named.warnings:
        say(f"warning: {warning.message}")
    if named.unused:
        say(f"note: these columns are not used: {listed(named.unused)}")
    if priority_classes and scheduler == "Pinned":
        say("note: pinned tasks need no priorities, so all get 0")
    scored = tuple(named.resources.index(name) for name in ("cpu", "memory") if name in named.resources)
    model = None if scheduler == "Pinned" else timepack.Scheduler(strategy=scheduler, scored=scored or (0, 1))
    try:
        with progress_display() as progress:
            report = reporter(progress, "Solving", time_limit)
            result = timepack.solve(
                problem,
                algorithm=algorithm,
                scheduler=model,
                time_limit=time_limit,
                seed=seed,
                progress=report,
                workloads=distinct_rows(problem.peak)[1] if dedicated_pools else None,
                classes=timepack.Classes() if priority_classes else None,
            )
    except timepack.OutOfTimeError:
        raise TimeRanOutError("time ran out before a fleet was found; raise --time-limit") from None
    except timepack.InfeasibleError as error:
        raise _infeasible(named, error.tasks, max_node_types) from None
    if result.hurried:
        say("warning: time ran out, so this fleet is ample and has passed only one replay; raise --time-limit")
    answer = _answer(named, result, dedicated_pools=dedicated_pools)
    values = result.task_node * 0 if result.priorities is None else result.priorities
    if priority_classes:
        answer["priorities"] = dict(zip(named.tasks, values.tolist()))
    if output == "json":
        show_data(answer, output)
        return
    headings = ["Node type", "Count", "Cost", *["Pool", "Tasks allowed"] * dedicated_pools]
    pools = (
        [pool["nodeType"], pool["count"], format_cost(pool["cost"]), pool.get("pool"), len(pool.get("allows", ()))]
        for pool in answer["nodePools"]
    )
    size = f"{counted(len(named.tasks), 'task')} on {counted(len(result.node_type), 'node')}"
    bound = gap_line(answer["cost"], answer["lowerBound"], answer["gapPercent"])
    show(
        Group(
            plain(f"{size}, cost {format_cost(result.cost)}\n", "bold"),
            table(headings, (cells[: len(headings)] for cells in pools)),
            "",
            facts([("Lower bound", bound), *(_classes(result, values) if priority_classes else ())]),
        )
    )


def _classes(result: timepack.Result, values: Ints) -> list[tuple[str, str]]:
    sizes = sorted(Counter(values.tolist()).items(), reverse=True)
    evictions = 0 if result.stays is None else np.count_nonzero(result.stays.ended_by)
    rows = [(f"Priority {value}", counted(tasks, "task")) for value, tasks in sizes]
    return [*rows, ("Evictions", f"{evictions:,}, in the file's order")]


def _answer(named: NamedProblem, result: timepack.Result, *, dedicated_pools: bool) -> dict[str, Any]:
    hosted: list[list[str]] = [[] for _ in result.node_type]
    for name, node in zip(named.tasks, result.task_node.tolist()):
        hosted[node].append(name)
    pools = result.pools or timepack.Pools(result.node_type * 0, result.task_node * 0)
    nodes = list(zip(result.node_type.tolist(), pools.node_pool.tolist()))

    def about(kind: int, pool: int) -> dict[str, Any]:
        return {"nodeType": named.node_types[kind]} | ({"pool": pool} if dedicated_pools else {})

    def allowed(pool: int) -> dict[str, Any]:
        tasks = np.flatnonzero(pools.task_pool == pool)
        return {"allows": [named.tasks[task] for task in tasks]} if dedicated_pools else {}

    cost, bound, gap = cost_and_bound(result)
    return {
        "cost": cost,
        "lowerBound": bound,
        "gapPercent": gap,
        "nodePools": [
            about(kind, pool) | {"count": count, "cost": money(count * named.problem.cost[kind])} | allowed(pool)
            for (kind, pool), count in Counter(nodes).items()
        ],
        "nodes": [about(*node) | {"tasks": tasks} for node, tasks in zip(nodes, hosted)],
    }


def _infeasible(named: NamedProblem, stuck: Ints, max_node_types: int | None) -> InfeasiblePlanError:
    if max_node_types and (named.problem.peak[stuck[0]] <= named.problem.capacity).all(axis=1).any():
        return InfeasiblePlanError(
            f"no {counted(max_node_types, 'node type')} can hold every task; raise --max-node-types"
        )

    def amounts(row: Ints) -> str:
        return ", ".join(
            f"{name} {amount / scale:.15g}" for name, amount, scale in zip(named.resources, row, named.scales)
        )

    need, capacity = named.problem.peak[stuck[0]], named.problem.capacity
    closest = int(np.maximum(1 - capacity[:, need > 0] / need[need > 0], 0).sum(axis=1).argmin())
    message = (
        f"task {named.tasks[stuck[0]]} ({amounts(need)}) fits no node type; "
        f"the closest is {named.node_types[closest]} ({amounts(capacity[closest])})"
    )
    if len(stuck) > 1:
        message += f"\nNor do {listed(named.tasks[task] for task in stuck[1:])}."
    return InfeasiblePlanError(message)
