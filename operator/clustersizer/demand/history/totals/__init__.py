"""Totals that Prometheus adds up itself: the real peak, as a check on the layout, and weekly levels for a trend."""

from clustersizer.demand.history.totals._observed import PeakQuery
from clustersizer.demand.history.totals._weekly import weekly_levels

__all__ = ["PeakQuery", "weekly_levels"]
