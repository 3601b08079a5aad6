"""Prometheus does not record where pods may run. That comes from their controllers in a live cluster."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import replace
from typing import Any

from clustersizer.api import ClusterError, InputError
from clustersizer.api._placement import PodRules
from clustersizer.api._plan import validate
from clustersizer.api._status import PlanWarning
from clustersizer.demand._model import Demand, WorkloadId, listed
from clustersizer.demand._objects import Template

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


def add_live_rules(demand: Demand, cluster: Lister | None) -> None:
    wanted = {workload.id for workload in demand.workloads if workload.rules is None}
    if not wanted:
        return
    if cluster is None:
        message = f"No cluster was read for the rules of these workloads, {_ASSUMED}: {listed(sorted(wanted))}."
        demand.warnings.append(PlanWarning(reason="RulesNotRead", message=message))
        return
    found: dict[WorkloadId, PodRules] = {}
    refused, bypassing = [], []
    for kind in sorted({own.kind for own in wanted} & _PATHS.keys()):
        try:
            for item in cluster(_PATHS[kind]):
                own = WorkloadId(item["metadata"].get("namespace", ""), item["metadata"]["name"], kind)
                # A template may refer to another object's, or use the fields of a later Kubernetes.
                with suppress(InputError):
                    if own in wanted:
                        spec = item.get("spec", {})
                        template = validate(Template, spec.get("jobTemplate", {}).get("spec", spec).get("template"))
                        found[own] = validate(PodRules, template.rule_fields())
                        bypassing += [own] * template.spec.bypasses_scheduler
        except ClusterError as error:
            if error.code not in (403, 404):
                raise
            refused += [kind] * (error.code == 403)
    for workloads in demand.versions():
        workloads[:] = [replace(own, rules=found[own.id]) if own.id in found else own for own in workloads]
    if missing := sorted(wanted - found.keys()):
        message = f"No pod template of these workloads could be read from the cluster, {_ASSUMED}: {listed(missing)}."
        message += f" The cluster forbids listing {listed(refused)}." if refused else ""
        demand.warnings.append(PlanWarning(reason="RulesNotRead", message=message))
    if bypassing:
        message = f"These workloads set nodeName or schedulerName, which is not modelled: {listed(bypassing)}."
        demand.warnings.append(PlanWarning(reason="UnmodelledRule", message=message))
