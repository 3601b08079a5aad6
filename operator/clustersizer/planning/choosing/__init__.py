"""The searches: for the recommendation, its purchases, and what other settings would cost."""

from clustersizer.planning.choosing._backtest import backtest
from clustersizer.planning.choosing._comparisons import compare
from clustersizer.planning.choosing._known_fleets import keep_previous, take_cheaper
from clustersizer.planning.choosing._pools import POOL_KEY, dedicated_pools
from clustersizer.planning.choosing._progress import reporter
from clustersizer.planning.choosing._purchases import fleets_by_month, purchases
from clustersizer.planning.choosing._recommend import recommend
from clustersizer.planning.choosing._savings import about_savings, savings
from clustersizer.planning.choosing._sizer import Sizer

__all__ = [
    "POOL_KEY",
    "Sizer",
    "about_savings",
    "backtest",
    "compare",
    "dedicated_pools",
    "fleets_by_month",
    "keep_previous",
    "purchases",
    "recommend",
    "reporter",
    "savings",
    "take_cheaper",
]
