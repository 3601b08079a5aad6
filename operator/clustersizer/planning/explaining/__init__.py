"""The status: the bill, the demand, the statements and the warnings about the answer."""

from clustersizer.planning.explaining._evidence import Evidence
from clustersizer.planning.explaining._fleet_warnings import about_the_fleet
from clustersizer.planning.explaining._outcomes import about_memory, about_victims, evictions_per_day, shared_requests
from clustersizer.planning.explaining._outlook import differences_by_growth, growth_summary, storage_summary
from clustersizer.planning.explaining._priority_classes import about_unreachable, class_names, priority_classes
from clustersizer.planning.explaining._profile import node_names, profile
from clustersizer.planning.explaining._statements import assumptions, survives
from clustersizer.planning.explaining._summarise import cost_and_bound, demand_summary, recommendation

__all__ = [
    "Evidence",
    "about_memory",
    "about_the_fleet",
    "about_unreachable",
    "about_victims",
    "assumptions",
    "class_names",
    "cost_and_bound",
    "demand_summary",
    "differences_by_growth",
    "evictions_per_day",
    "growth_summary",
    "node_names",
    "priority_classes",
    "profile",
    "recommendation",
    "shared_requests",
    "storage_summary",
    "survives",
]
