"""Where a workload's patches go, if it says nothing but its kind and name."""

from clustersizer.api import PatchTarget

#: Of pods that no patch reaches, or whose owner would undo one.
NOWHERE = PatchTarget.model_construct()
#: The API versions of the kinds that hold a pod template which may be changed.
PATCHABLE = {
    **dict.fromkeys(("Deployment", "StatefulSet", "ReplicaSet", "DaemonSet"), "apps/v1"),
    "ReplicationController": "v1",
    "CronJob": "batch/v1",
    "Rollout": "argoproj.io/v1alpha1",
    "DeploymentConfig": "apps.openshift.io/v1",
}
_API_VERSIONS = PATCHABLE | {
    "Job": "batch/v1",
    "VirtualMachine": "kubevirt.io/v1",
    "VirtualMachineInstanceReplicaSet": "kubevirt.io/v1",
    "VirtualMachinePool": "pool.kubevirt.io/v1alpha1",
}
_POD_SPECS = {
    "CronJob": "spec.jobTemplate.spec.template.spec",
    "VirtualMachinePool": "spec.virtualMachineTemplate.spec.template.spec",
}
_MADE_BY_ITS_NAMESAKE = {"VirtualMachineInstance": "VirtualMachine"}


def usual_target(kind: str, name: str) -> PatchTarget:
    """A Job gets no pool: its pods could not move there, since its template is fixed once it is made."""
    kind = _MADE_BY_ITS_NAMESAKE.get(kind, kind)
    if kind not in _API_VERSIONS:
        return NOWHERE
    pod_spec = _POD_SPECS.get(kind, "spec.template.spec")
    return PatchTarget.model_construct(
        api_version=_API_VERSIONS[kind],
        kind=kind,
        name=name,
        placement=None if kind == "Job" else pod_spec,
        priority_class_name=f"{pod_spec}.priorityClassName",
    )
