"""The ClusterSizingPlan resource as pydantic models, and the errors that sizing one can raise."""

from clustersizer.api._errors import ClusterError, InfeasiblePlanError, InputError, PrometheusError, SizingError
from clustersizer.api._plan import ClusterSizingPlan, parse_spec
from clustersizer.api._spec import PlanSpec
from clustersizer.api._status import PlanStatus

__all__ = [
    "ClusterError",
    "ClusterSizingPlan",
    "InfeasiblePlanError",
    "InputError",
    "PlanSpec",
    "PlanStatus",
    "PrometheusError",
    "SizingError",
    "parse_spec",
]
