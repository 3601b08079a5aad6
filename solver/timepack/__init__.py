"""Buy the cheapest nodes that hold tasks whose demand changes over time. Arrays in, arrays out."""

from timepack._check import InvalidPlacementError, check
from timepack._problem import InfeasibleError, Problem
from timepack._replay import Placement, replay
from timepack._rules import Apart, Quota, Spread, Together
from timepack._scheduler import Scheduler
from timepack._solve import Progress, Result, congestion_bound, fit, lp_bound, solve
from timepack._warm import precompile

__all__ = [
    "Apart",
    "InfeasibleError",
    "InvalidPlacementError",
    "Placement",
    "Problem",
    "Progress",
    "Quota",
    "Result",
    "Scheduler",
    "Spread",
    "Together",
    "check",
    "congestion_bound",
    "fit",
    "lp_bound",
    "precompile",
    "replay",
    "solve",
]
