"""Proofs that no fleet costs less.

In: an `Instance`. Out: a cost that no fleet can beat, the LP's mix of types, and cuts that every fleet must meet.
Each bound relaxes the problem: nodes pool their capacity, or only the busiest moments count. From weakest to
strongest they are congestion, the pooled LP, cuts from whole-node patterns, and the proof with whole node counts.
"""

from timepack.bounds._congestion import congestion
from timepack.bounds._highs import SMALL_MIP, GrowingProgramme, Programme
from timepack.bounds._moment_cuts import Cuts, moment_cuts, no_cuts
from timepack.bounds._pattern_cuts import Patterns
from timepack.bounds._pooled_lp import quota_rows
from timepack.bounds._price_ascent import ascend, bills
from timepack.bounds._relaxation import Relaxation, relax, rough
from timepack.bounds._task_groups import merge_tasks, per_node
from timepack.bounds._whole_node_proof import Finding, prove

__all__ = [
    "SMALL_MIP",
    "Cuts",
    "Finding",
    "GrowingProgramme",
    "Patterns",
    "Programme",
    "Relaxation",
    "ascend",
    "bills",
    "congestion",
    "merge_tasks",
    "moment_cuts",
    "no_cuts",
    "per_node",
    "prove",
    "quota_rows",
    "relax",
    "rough",
]
