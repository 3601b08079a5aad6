"""Say why a plan has no answer."""

import numpy as np

from clustersizer.api import InfeasiblePlanError
from clustersizer.api._quantity import Amounts, describe_amounts, format_quantity
from clustersizer.demand._model import Ints, listed
from clustersizer.planning._encode import Encoding
from clustersizer.planning._offers import Offer

_MOST_WORKLOADS, _MOST_TYPES = 3, 10


def infeasible(encoding: Encoding, stuck: Ints) -> InfeasiblePlanError:
    """Name the workloads of these tasks, and what rules out each node type."""
    indices, firsts = np.unique(encoding.task_workload[stuck], return_index=True)
    lines = []
    for index, task in list(zip(indices, stuck[firsts]))[:_MOST_WORKLOADS]:
        need = dict(zip(encoding.resources, encoding.problem.peak[task].tolist()))
        asked = describe_amounts({resource: amount for resource, amount in need.items() if resource != "pods"})
        lines.append(f"A pod of {encoding.workloads[index].id} ({asked or 'no requests'}) fits no node type:")
        closest = sorted(encoding.offers, key=lambda offer: _shortfall(offer, need))
        lines += [f"  {offer.node_type.name}: {_obstacle(offer, need)}" for offer in closest[:_MOST_TYPES]]
        if len(closest) > _MOST_TYPES:
            lines.append(f"  and {len(closest) - _MOST_TYPES:,} more types")
    if others := [encoding.workloads[index].id for index in indices[_MOST_WORKLOADS:]]:
        lines.append(f"Nor do pods of {listed(others)}.")
    return InfeasiblePlanError("\n".join(lines))


def _shortfall(offer: Offer, need: Amounts) -> float:
    return sum(max(0, 1 - offer.usable.get(resource, 0) / amount) for resource, amount in need.items() if amount)


def _obstacle(offer: Offer, need: Amounts) -> str:
    causes = []
    for resource, amount in need.items():
        usable, allocatable = offer.usable.get(resource, 0), offer.allocatable.get(resource, 0)
        if amount <= usable:
            continue
        if allocatable == 0:
            causes.append(f"has no {resource}")
            continue
        daemons = offer.daemons.get(resource, 0)
        shares = {"headroom": allocatable - daemons - usable, "DaemonSets": daemons}
        taken = " and ".join(f"{format_quantity(resource, size)} for {use}" for use, size in shares.items() if size)
        causes.append(
            f"has {resource} {format_quantity(resource, max(usable, 0))}"
            + (f" ({format_quantity(resource, allocatable)} allocatable, less {taken})" if taken else "")
        )
    return "; ".join(causes)
