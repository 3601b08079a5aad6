"""Kubernetes objects in, declared workloads out: the pods that the objects would make."""

from clustersizer.demand.manifests._admission import Admission
from clustersizer.demand.manifests._budgets import (
    DisruptionBudget,
    Guarded,
    keeps_apart,
    preemption_budgets,
    quorums,
    rollout_of,
)
from clustersizer.demand.manifests._notes import Notes
from clustersizer.demand.manifests._objects import (
    Autoscaler,
    Namespace,
    Object,
    PriorityClass,
    RuntimeClass,
    Strategy,
    Template,
)
from clustersizer.demand.manifests._placeholders import is_placeholder, marked_as_placeholder
from clustersizer.demand.manifests._pods import PodSpec, Requirements, effective_requests
from clustersizer.demand.manifests._reader import import_manifests
from clustersizer.demand.manifests._source import Source

__all__ = [
    "Admission",
    "Autoscaler",
    "DisruptionBudget",
    "Guarded",
    "Namespace",
    "Notes",
    "Object",
    "PodSpec",
    "PriorityClass",
    "Requirements",
    "RuntimeClass",
    "Source",
    "Strategy",
    "Template",
    "effective_requests",
    "import_manifests",
    "is_placeholder",
    "keeps_apart",
    "marked_as_placeholder",
    "preemption_budgets",
    "quorums",
    "rollout_of",
]
