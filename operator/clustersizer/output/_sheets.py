"""Results as CSV."""

import csv
import io
from collections.abc import Iterable

import numpy as np

from clustersizer.api._quantity import format_quantity
from clustersizer.api._status import Recommendation
from clustersizer.demand._model import WorkloadDemand

_MEBIBYTE = 2**20


def _as_text(cell: object) -> object:
    """A spreadsheet runs a cell that starts like a formula, unless an apostrophe comes first."""
    risky = isinstance(cell, str) and (cell.lstrip().startswith(("=", "+", "-", "@")) or cell.startswith(("\t", "\r")))
    return f"'{cell}" if risky else cell


def to_csv(header: list[str], rows: Iterable[Iterable[object]]) -> str:
    """Text is always quoted, so that a semicolon in it cannot start a cell where that is the separator."""
    out = io.StringIO()
    out.write(",".join(header) + "\n")
    csv.writer(out, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC).writerows(map(_as_text, row) for row in rows)
    return out.getvalue()


def bill_of_materials(answer: Recommendation) -> str:
    pools = (pool.to_dict() for pool in answer.node_pools)
    header = ["nodeType", "zone", "count", "toBuy", "cost", "limitedBy"]
    return to_csv(header, ([pool.get(column, "") for column in header] for pool in pools))


def assumed_requests(workloads: list[WorkloadDemand], *, pinned: bool) -> str:
    """What each pod of the history's workloads must request for the plan to hold, and the most that it uses.

    Pinned pods share a node's room over time, so their peaks would not pass the kubelet's admission together.
    """

    def row(workload: WorkloadDemand) -> list[str]:
        steps = np.concatenate([life.amount for life in workload.lives])
        peak, own = steps.max(axis=0), workload.id
        cells = [own.namespace, own.kind, own.name]
        for amounts in (steps.min(axis=0) if pinned and not workload.per_node else peak, peak):
            cpu, memory = (int(amounts[workload.resources.index(name)]) for name in ("cpu", "memory"))
            cells += [format_quantity("cpu", cpu), format_quantity("memory", -(-memory // _MEBIBYTE) * _MEBIBYTE)]
        return cells

    header = ["namespace", "kind", "name", "cpu", "memory", "peakCpu", "peakMemory"]
    return to_csv(header, (row(workload) for workload in workloads if workload.observed))
