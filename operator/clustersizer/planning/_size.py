"""The way from a spec to a status."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial

import timepack
from clustersizer.api import PlanSpec, PlanStatus
from clustersizer.api._duration import parse_duration
from clustersizer.api._status import Comparison, PlanWarning, now
from clustersizer.demand import Connection
from clustersizer.demand._gather import gather
from clustersizer.demand._model import Demand, Progress, listed
from clustersizer.planning import _summarise
from clustersizer.planning._backtest import backtest
from clustersizer.planning._encode import Encoding, always_on, encode
from clustersizer.planning._explain import infeasible
from clustersizer.planning._offers import offers


@dataclass(frozen=True)
class Sizing:
    """A status, and the placement behind it."""

    status: PlanStatus
    demand: Demand
    encoding: Encoding
    result: timepack.Result


def size_plan(
    spec: PlanSpec, *, connections: Mapping[str, Connection] | None = None, progress: Progress | None = None
) -> PlanStatus:
    """Size a plan. Raises a SizingError if it has no answer.

    `connections` holds the Prometheus that `spec.history` names. `progress` is called with the stage's
    name, and the share of it that is done or None.
    """
    return size(spec, connections or {}, progress).status


def size(spec: PlanSpec, connections: Mapping[str, Connection], progress: Progress | None = None) -> Sizing:
    progress = progress or (lambda stage, done: None)
    demand = gather(spec, connections, progress)
    placed = [workload for workload in demand.workloads if not workload.per_node]
    resources = _resources(spec, demand)
    encoding = encode(placed, offers(spec, [w for w in demand.workloads if w.per_node]), resources)
    limit = parse_duration(spec.solver.time_limit)
    solve = partial(timepack.solve, algorithm=spec.solver.algorithm, seed=spec.solver.seed)
    try:
        result = solve(
            encoding.problem, time_limit=0.7 * limit, progress=_summarise.reporter(progress, "Solving", limit)
        )
    except timepack.InfeasibleError as error:
        raise infeasible(encoding, error.tasks) from None
    constant = encode([always_on(workload) for workload in placed], encoding.offers, resources).problem
    comparison = Comparison(
        always_on=_summarise.money(solve(constant, time_limit=0.15 * limit).cost), current=_current_cost(spec, demand)
    )
    tested = None
    if demand.holdout:
        parts = (demand.holdout.earlier, demand.holdout.last_period)
        earlier, last = (encode([w for w in part if not w.per_node], encoding.offers, resources) for part in parts)
        fleet = solve(earlier.problem, time_limit=0.15 * limit)
        tested = backtest(demand.holdout, earlier, fleet, last)
    status = PlanStatus(
        backtest=tested,
        computed_at=now(),
        recommendation=_summarise.recommendation(encoding, result),
        comparison=comparison,
        demand=_summarise.demand_summary(demand, encoding),
        warnings=demand.warnings,
    )
    return Sizing(status, demand, encoding, result)


def _resources(spec: PlanSpec, demand: Demand) -> list[str]:
    """The resources to size, with pod slots last."""
    asked = {name for workload in demand.workloads for name, amount in workload.peak().items() if amount}
    storage = "ephemeral-storage"
    if storage in asked and not any(storage in node_type.capacity for node_type in spec.node_types):
        asked.remove(storage)
        message = f"Pods request {storage}, but no node type says how much it has, so disks are not sized."
        demand.warnings.append(PlanWarning(reason="ResourceNotSized", message=message))
    return ["cpu", "memory", *sorted(asked - {"cpu", "memory", "pods"}), "pods"]


def _current_cost(spec: PlanSpec, demand: Demand) -> float | None:
    counts, unmatched = _summarise.current_types(spec, demand.nodes)
    if unmatched:
        message = f"Today's cost is unknown, because these nodes match no node type: {listed(unmatched)}."
        demand.warnings.append(PlanWarning(reason="UnmatchedNodes", message=message))
    if unmatched or not counts:
        return None
    return _summarise.money(sum(spec.node_types[index].cost * count for index, count in counts.items()))
