"""The status: the bill, the demand, the statements, and the warnings about the answer.

In: the chosen fleets and their verdicts. Out: a `PlanStatus`. Nothing here searches.
"""

from clustersizer.planning.explaining._fleet_warnings import about_the_fleet, about_the_search
from clustersizer.planning.explaining._priority_classes import class_names
from clustersizer.planning.explaining._profile import node_names
from clustersizer.planning.explaining._status import describe
from clustersizer.planning.explaining._summarise import cost_and_bound

__all__ = ["about_the_fleet", "about_the_search", "class_names", "cost_and_bound", "describe", "node_names"]
