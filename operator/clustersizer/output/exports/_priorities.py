"""The PriorityClasses that an answer needs, and the patches that give them to its workloads."""

from dataclasses import dataclass
from typing import Any

from clustersizer.api import PriorityClass, Recommendation, listed
from clustersizer.demand import WorkloadDemand, WorkloadId
from clustersizer.output.exports._edits import Edit
from clustersizer.output.exports._patches import Patches, as_patches, edit_at
from clustersizer.planning import kind_of, patch_target

_UNKNOWN_PODS = "pods that are not in the plan, such as stopped VMs, can be evicted unless they get the highest class"


@dataclass(frozen=True)
class PrioritySettings:
    classes: list[dict[str, Any]]
    patches: Patches
    notes: list[str]


def priority_settings(
    answer: Recommendation, class_of: dict[WorkloadId, str], workloads: list[WorkloadDemand]
) -> PrioritySettings:
    """`class_of` names the class of each workload that is to have one."""
    edits: dict[object, Edit] = {}
    defaults = [wanted.name for wanted in answer.priority_classes or () if wanted.global_default]
    notes = [
        f"{name} becomes the default class, for pods that no patch reaches; delete any other default"
        for name in defaults
    ]
    unread: list[WorkloadId] = []
    for workload in workloads:
        if (class_name := class_of.get(workload.id)) is None:
            continue
        title = f"{kind_of(workload)} {workload.id}"
        if (path := patch_target(workload).priority_class_name) is None:
            if class_name not in defaults:
                notes.append(f"no patch reaches the pods of {title}; give them the priorityClassName {class_name}")
            continue
        unread += [workload.id] * (workload.rules is None)
        edit = edit_at(workload, path, value=class_name)
        if (given := edits.setdefault((edit.object, edit.steps), edit).value) != class_name:
            notes.append(f"{title} needs the class {class_name}, but shares its setting with pods that get {given}")
    if unread:
        notes.append(f"the priorities of these were not read; leave out any that has a class: {listed(unread)}")
    notes += [_UNKNOWN_PODS] * (not defaults)
    classes = list(map(_class_object, answer.priority_classes or ()))
    return PrioritySettings(classes, as_patches(edits.values(), "priority"), notes)


def _class_object(wanted: PriorityClass) -> dict[str, Any]:
    return {
        "apiVersion": "scheduling.k8s.io/v1",
        "kind": "PriorityClass",
        "metadata": {"name": wanted.name},
        "value": wanted.value,
        "preemptionPolicy": wanted.preemption_policy,
    } | ({"globalDefault": True} if wanted.global_default else {})
