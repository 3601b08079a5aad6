"""Buy the cheapest nodes that hold tasks whose demand changes over time. Arrays in, arrays out."""

from timepack._check import InvalidPlacementError, check
from timepack._problem import InfeasibleError, Problem, Quota
from timepack._solve import Progress, Result, congestion_bound, lp_bound, solve

__all__ = [
    "InfeasibleError",
    "InvalidPlacementError",
    "Problem",
    "Progress",
    "Quota",
    "Result",
    "check",
    "congestion_bound",
    "lp_bound",
    "solve",
]
