"""The one entry point: a problem in, a checked result out."""

import time
from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np

from timepack import _paper
from timepack._arrays import Ints
from timepack._check import check
from timepack._clock import Deadline
from timepack._instance import prepare
from timepack._lp import relax
from timepack._problem import Problem

Algorithm = Literal["PenaltyMap", "PenaltyMapF", "LPMap", "LPMapF"]


@dataclass(frozen=True, kw_only=True, eq=False)
class Result:
    node_type: Ints
    task_node: Ints
    counts: Ints
    cost: float
    lower_bound: float
    seconds: float


def solve(problem: Problem, *, algorithm: Algorithm = "LPMapF", time_limit: float | None = 30.0) -> Result:
    """Find a cheap fleet that holds the problem's tasks."""
    if algorithm not in get_args(Algorithm):
        raise ValueError(f"algorithm must be one of {', '.join(get_args(Algorithm))}")
    began, deadline = time.monotonic(), Deadline(time_limit)
    instance = prepare(problem)
    relaxation = relax(instance, deadline.share(0.7))
    best = _paper.best_packing(instance, algorithm, relaxation.mapping if relaxation else None, deadline)
    check(problem, *best)
    cost = best.cost(instance)
    return Result(
        node_type=best.node_type,
        task_node=best.task_node,
        counts=np.bincount(best.node_type, minlength=instance.types),
        cost=cost,
        lower_bound=min(cost, max(_paper.congestion(instance), relaxation.bound if relaxation else 0.0)),
        seconds=time.monotonic() - began,
    )


def lp_bound(problem: Problem, *, time_limit: float | None = None) -> float:
    """The paper's LP bound: the cheapest fractional fleet when each type's nodes pool their capacity."""
    relaxation = relax(prepare(problem), Deadline(time_limit))
    return relaxation.bound if relaxation else 0.0


def congestion_bound(problem: Problem) -> float:
    """The paper's congestion bound, which is quicker and weaker than `lp_bound`."""
    return _paper.congestion(prepare(problem))
