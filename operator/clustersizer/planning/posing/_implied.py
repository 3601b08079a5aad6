"""What a controller gives its pods that no template shows."""

from dataclasses import replace
from typing import Any

from clustersizer.api import Toleration
from clustersizer.demand import WorkloadDemand, WorkloadId

_JOB_NAMES = ("job-name", "batch.kubernetes.io/job-name")
_JOB_UIDS = ("controller-uid", "batch.kubernetes.io/controller-uid")
#: Labels whose value no other workload's pods share.
_UNIQUE_LABELS = {
    "Deployment": ("pod-template-hash",),
    "Rollout": ("rollouts-pod-template-hash",),
    "StatefulSet": ("controller-revision-hash",),
    "DaemonSet": ("controller-revision-hash",),
    "Job": _JOB_UIDS,
    "CronJob": _JOB_UIDS + _JOB_NAMES,
}
_DAEMON_SETS_TOLERATE = {
    "NoExecute": ("not-ready", "unreachable"),
    "NoSchedule": ("disk-pressure", "memory-pressure", "pid-pressure", "unschedulable"),
}


def with_implied_rules(workload: WorkloadDemand) -> WorkloadDemand:
    if (rules := workload.rules) is None:
        return workload
    changes: dict[str, Any] = {"labels": controller_labels(workload.id) | rules.labels}
    if workload.per_node:
        changes["tolerations"] = rules.tolerations + [
            Toleration.model_validate({"key": f"node.kubernetes.io/{name}", "operator": "Exists", "effect": effect})
            for effect, names in _DAEMON_SETS_TOLERATE.items()
            for name in names
        ]
    return replace(workload, rules=rules.model_copy(update=changes))


def stated_tolerations(workload: WorkloadDemand) -> list[Toleration]:
    """Of a workload that has its implied rules: those in its template."""
    tolerations = workload.rules.tolerations if workload.rules else []
    implied = sum(map(len, _DAEMON_SETS_TOLERATE.values())) * workload.per_node
    return tolerations[: len(tolerations) - implied]


def controller_labels(workload: WorkloadId) -> dict[str, str]:
    """A label that differs from pod to pod has the first pod's value, so a rule that selects one pod selects all."""
    name = workload.name.partition("~")[0]  # the sizes of one controller's pods are numbered so
    labels = dict.fromkeys(_UNIQUE_LABELS.get(workload.kind, ()), f"{workload.namespace}.{workload.kind}.{name}")
    match workload.kind:
        case "Job":
            labels |= dict.fromkeys(_JOB_NAMES, name)
        case "StatefulSet":
            labels |= {"statefulset.kubernetes.io/pod-name": f"{name}-0", "apps.kubernetes.io/pod-index": "0"}
        case "DaemonSet":
            labels["pod-template-generation"] = "1"
    return labels
