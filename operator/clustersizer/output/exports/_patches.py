"""Patches to a workload's pod template, or to the resource that an operator makes its pods from."""

from collections import defaultdict
from collections.abc import Iterable
from typing import Any, NamedTuple

from clustersizer.api import PathStep, path_steps
from clustersizer.demand import WorkloadDemand
from clustersizer.output.exports._edits import Edit, ObjectName
from clustersizer.output.exports._transformers import transformers
from clustersizer.planning import PATCHABLE, controller_name, kind_of, patch_target


class Patches(NamedTuple):
    merges: list[dict[str, Any]]
    transformers: list[dict[str, Any]]  # kustomize's, for the items of lists, which a merge would replace


def template_patch(workload: WorkloadDemand, template: dict[str, Any]) -> dict[str, Any]:
    kind, namespace = kind_of(workload), workload.id.namespace
    spec = {"jobTemplate": {"spec": {"template": template}}} if kind == "CronJob" else {"template": template}
    metadata = {"name": controller_name(workload)} | ({"namespace": namespace} if namespace else {})
    return {"apiVersion": PATCHABLE[kind], "kind": kind, "metadata": metadata, "spec": spec}


def edit_at(workload: WorkloadDemand, path: str, *keys: str, value: Any) -> Edit:
    """`path` is one of the workload's patch target, and `keys` lead on from there."""
    target = patch_target(workload)
    assert target.api_version and target.kind and target.name
    name = ObjectName(target.api_version, target.kind, target.name, workload.id.namespace)
    return Edit(name, (*path_steps(path), *keys), value)


def as_patches(edits: Iterable[Edit], setting: str) -> Patches:
    """One merge patch for each object. Of several edits to one field, the first counts."""
    by_object: dict[ObjectName, dict[tuple[PathStep, ...], Edit]] = defaultdict(dict)
    for edit in edits:
        by_object[edit.object].setdefault(edit.steps, edit)
    found = Patches([], [])
    for number, (name, by_field) in enumerate(by_object.items(), 1):
        if plain := [edit for edit in by_field.values() if not edit.is_in_list]:
            found.merges.append(_merge_patch(name, plain))
        if in_lists := [edit for edit in by_field.values() if edit.is_in_list]:
            found.transformers.extend(transformers(f"{setting}-{number}", name, in_lists))
    return found


def _merge_patch(name: ObjectName, edits: list[Edit]) -> dict[str, Any]:
    patch = {"apiVersion": name.api_version, "kind": name.kind, "metadata": name.metadata}
    for edit in edits:
        patch = _with_field(patch, edit.steps, edit.value)
    return patch


def _with_field(data: Any, keys: tuple[PathStep, ...], value: Any) -> Any:
    if not keys:
        return value
    mapping = data if isinstance(data, dict) else {}
    return mapping | {keys[0]: _with_field(mapping.get(keys[0]), keys[1:], value)}
