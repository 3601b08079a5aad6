"""Prometheus does not record where pods may run, nor all that they request. That comes from a live cluster."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from clustersizer.api import Amounts, ClusterError, History, InputError, PlanWarning, PodRules, Rollout, validate
from clustersizer.demand._model import Demand, WorkloadDemand, WorkloadId, in_columns, listed
from clustersizer.demand.manifests import (
    Admission,
    DisruptionBudget,
    Guarded,
    Namespace,
    Notes,
    Object,
    PodSpec,
    Requirements,
    RuntimeClass,
    Strategy,
    Template,
    effective_requests,
    keeps_apart,
    quorums,
    rollout_of,
)

#: Lists the objects under an API path. Raises ClusterError.
Lister = Callable[[str], Iterable[dict[str, Any]]]

_PATHS = {
    "Deployment": "/apis/apps/v1/deployments",
    "StatefulSet": "/apis/apps/v1/statefulsets",
    "DaemonSet": "/apis/apps/v1/daemonsets",
    "ReplicaSet": "/apis/apps/v1/replicasets",
    "ReplicationController": "/api/v1/replicationcontrollers",
    "Job": "/apis/batch/v1/jobs",
    "CronJob": "/apis/batch/v1/cronjobs",
    "Rollout": "/apis/argoproj.io/v1alpha1/rollouts",
    "DeploymentConfig": "/apis/apps.openshift.io/v1/deploymentconfigs",
}
_ASSUMED = "so they are taken to have no selectors, affinities or tolerations"


def add_live_templates(demand: Demand, history: History, cluster: Lister | None) -> None:
    wanted = {workload.id for workload in demand.workloads if workload.rules is None}
    templates: dict[WorkloadId, Template] = {}
    rollouts: dict[WorkloadId, Rollout | None] = {}
    if wanted and history.placement_rules == "Live":
        templates = _read_templates(wanted, cluster, demand.warnings, rollouts)
    admission = _read_admission(templates, cluster, demand.warnings) if templates and cluster else Admission()
    admitted = {name: admission.with_rules(template, name.namespace) for name, template in templates.items()}
    rules = {name: validate(PodRules, template.rule_fields()) for name, template in admitted.items()}
    least = _read_quorums(demand, rules, cluster) if rules and cluster else {}
    unseen = {}
    if history.basis != "Usage":
        unseen = {name: _unexported(template.spec, demand.has_init_series) for name, template in templates.items()}
        demand.warnings += _about_init_series(demand, wanted - templates.keys(), unseen)

    def completed(workload: WorkloadDemand) -> WorkloadDemand:
        name = workload.id
        known = replace(workload, rules=rules[name], rollout=rollouts[name], min_available=least.get(name))
        known = replace(known, containers=templates[name].spec.lasting_containers())
        return _with_more(known, unseen.get(name, {}))

    for version in demand.versions():
        version.workloads = [
            completed(workload) if workload.id in rules else workload for workload in version.workloads
        ]
    demand.add_stage("LiveTemplates")


def _read_templates(
    wanted: set[WorkloadId],
    cluster: Lister | None,
    warnings: list[PlanWarning],
    rollouts: dict[WorkloadId, Rollout | None],
) -> dict[WorkloadId, Template]:
    """It also fills in `rollouts`."""
    if cluster is None:
        message = f"No cluster was read for the rules of these workloads, {_ASSUMED}: {listed(sorted(wanted))}."
        warnings.append(PlanWarning(reason="RulesNotRead", message=message))
        return {}
    found: dict[WorkloadId, Template] = {}
    refused = []
    for kind in sorted({name.kind for name in wanted} & _PATHS.keys()):
        try:
            for item in cluster(_PATHS[kind]):
                name = WorkloadId(item["metadata"].get("namespace", ""), item["metadata"]["name"], kind)
                # A template may refer to another object's, or use the fields of a later Kubernetes.
                with suppress(InputError):
                    if name in wanted:
                        spec = item.get("spec", {})
                        template = validate(Template, spec.get("jobTemplate", {}).get("spec", spec).get("template"))
                        validate(PodRules, template.rule_fields())
                        rollouts[name] = rollout_of(validate(Strategy, spec.get("strategy") or {}))
                        found[name] = template
        except ClusterError as error:
            if error.code not in (403, 404):
                raise
            refused += [kind] * (error.code == 403)
    if missing := sorted(wanted - found.keys()):
        message = f"No pod template of these workloads could be read from the cluster, {_ASSUMED}: {listed(missing)}."
        message += f" The cluster forbids listing {listed(refused)}." if refused else ""
        warnings.append(PlanWarning(reason="RulesNotRead", message=message))
    if bypassing := [name for name, template in found.items() if template.spec.bypasses_scheduler]:
        message = f"These workloads set nodeName or schedulerName, which is not modelled: {listed(bypassing)}."
        warnings.append(PlanWarning(reason="UnmodelledRule", message=message))
    return found


def _read_admission(templates: dict[WorkloadId, Template], cluster: Lister, warnings: list[PlanWarning]) -> Admission:
    """Namespaces and RuntimeClasses add rules to a pod that its template does not show."""
    admission = Admission()
    paths: dict[str, type[Object]] = {"/api/v1/namespaces": Namespace}
    if any(template.spec.runtime_class_name for template in templates.values()):
        paths["/apis/node.k8s.io/v1/runtimeclasses"] = RuntimeClass
    for path, model in paths.items():
        try:
            for item in cluster(path):
                with suppress(InputError):
                    admission.add(validate(model, item))
        except ClusterError as error:
            if error.code not in (403, 404):
                raise
            message = f"The cluster forbids listing {path.rpartition('/')[2]}, so the rules that they add are unknown."
            warnings += [PlanWarning(reason="RulesNotRead", message=message)] * (error.code == 403)
    return admission


def _read_quorums(demand: Demand, rules: dict[WorkloadId, PodRules], cluster: Lister) -> dict[WorkloadId, int]:
    budgets, notes = [], Notes()
    try:
        for item in cluster("/apis/policy/v1/poddisruptionbudgets"):
            with suppress(InputError):
                budgets.append(validate(DisruptionBudget, item))
    except ClusterError as error:
        if error.code not in (403, 404):
            raise
        if error.code == 403 and any(map(keeps_apart, rules.values())):
            message = "The cluster forbids listing poddisruptionbudgets, so every replica is taken to be needed."
            demand.warnings.append(PlanWarning(reason="RulesNotRead", message=message))
    services = (workload for workload in demand.workloads if workload.id in rules and not workload.per_node)
    least = quorums(budgets, (Guarded(service.id, rules[service.id], service.replicas) for service in services), notes)
    demand.warnings += notes.warnings()
    return least


def _unexported(pod: PodSpec, has_init_series: bool) -> Amounts:
    """What a pod requests beyond what its series show: pod-level requests, and init containers that have no series."""
    hidden: dict[str, Any] = {"resources": Requirements()} | ({} if has_init_series else {"init_containers": []})
    shown = effective_requests(pod.model_copy(update=hidden), {}, {})
    more = {name: amount - shown.get(name, 0) for name, amount in effective_requests(pod, {}, {}).items()}
    return {name: amount for name, amount in more.items() if amount > 0}


def _with_more(workload: WorkloadDemand, more: Amounts) -> WorkloadDemand:
    if not more:
        return workload
    resources = tuple(dict.fromkeys([*workload.resources, *more]))
    extra = np.array([more.get(name, 0) for name in resources])
    lives = [
        replace(life, amount=in_columns(life.amount, workload.resources, resources) + extra, request=None)
        for life in workload.lives
    ]
    return replace(workload, resources=resources, lives=lives)


def _about_init_series(demand: Demand, unread: set[WorkloadId], unseen: dict[WorkloadId, Amounts]) -> list[PlanWarning]:
    added = sorted(name for name, more in unseen.items() if more)
    if demand.has_init_series or not (unread or added):
        return []
    message = "Prometheus has no kube_pod_init_container_resource_requests, which some keep-lists drop."
    if added:
        message += f" The native sidecars and init containers of these come from their templates: {listed(added)}."
    if unread:
        message += (
            f" Any native sidecars or init containers of these workloads are not counted: {listed(sorted(unread))}."
        )
    return [PlanWarning(reason="MissingSeries", message=f"{message} If it is dropped, let Prometheus keep it.")]
