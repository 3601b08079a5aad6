"""Patches that make pods request what `requests.csv` says, and notes on where they cannot."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

from clustersizer.api import Amounts, SharedRequests, format_quantity, listed, quantities
from clustersizer.demand import PodPart, WorkloadDemand
from clustersizer.output.exports._containers import Parts, parts_of
from clustersizer.output.exports._patches import template_patch
from clustersizer.output.exports._requests import RESOURCES, pod_request
from clustersizer.output.exports._shares import scheduled, shares
from clustersizer.planning import controller_name, has_own_template

# A Job's template cannot be changed once it runs, and a custom resource takes no strategic merge patch.
_BUILT_IN = ("Deployment", "StatefulSet", "DaemonSet", "ReplicaSet", "ReplicationController", "CronJob")
_EVICTION = (
    "some pods will request less memory than they use at times. A pod that uses more memory than it requests is "
    "among the first to be evicted when its node runs short, whatever its priority"
)
_POD_LEVEL = "where a template has pod-level requests (spec.resources), they count instead: set them from requests.csv"


class RequestPatches(NamedTuple):
    patches: list[dict[str, Any]]
    notes: list[str]


def request_patches(workloads: list[WorkloadDemand], shared: SharedRequests | None, *, pinned: bool) -> RequestPatches:
    controllers, other_kinds = defaultdict(list), defaultdict(list)
    for workload in (workload for workload in workloads if workload.observed):
        if workload.id.kind in _BUILT_IN:
            controllers[workload.id.namespace, workload.id.kind, controller_name(workload)].append(workload)
        else:
            other_kinds[workload.id.kind].append(workload.id)
    patches, notes, unread = [], [], []
    for sizes in controllers.values():
        workload, parts = sizes[0], parts_of(sizes[0])
        request, *other_requests = (pod_request(size, pinned=pinned) for size in sizes)
        if all(size.retired for size in sizes):
            notes.append(f"{workload.id} is not patched: it no longer runs")
        elif not has_own_template(workload):
            notes.append(
                f"{workload.id} is not patched: its owner would undo that; set its requests there from requests.csv"
            )
        elif any(other != request for other in other_requests):
            notes.append(f"{workload.id} is not patched: its pods share one template, but differ in their requests")
        elif not any(part.role == "app" for part in parts.patched):
            notes.append(f"{workload.id} is not patched: neither a template nor the history names its containers")
        else:
            changes = _changes(parts, request)
            notes += [f"{workload.id} {remark}" for remark in _remarks(parts, changes, request)]
            patches.append(template_patch(workload, {"spec": _pod_fields(parts.patched, changes)}))
            unread += [workload.id] * (not workload.containers and len(changes) > 1)
    for kind, names in other_kinds.items():
        notes.append(f"a {kind} cannot be patched; set the requests of these from requests.csv: {listed(names)}")
    if unread:
        notes.append(
            f"no template was read for {listed(unread)}, so their patches name the containers that ran, the largest "
            "first; take out any that a webhook injects, and restore their order if it matters"
        )
    risks_eviction = shared is not None and shared.memory_below_peak
    return RequestPatches(patches, [_EVICTION] * risks_eviction + notes + [_POD_LEVEL] * bool(patches))


def _changes(parts: Parts, request: Amounts) -> dict[str, Amounts]:
    """The new requests, by container."""
    changes: dict[str, Amounts] = {}
    for resource, amount in request.items():
        for name, share in shares(parts, resource, amount).items():
            changes.setdefault(name, {})[resource] = share
    return changes


def _pod_fields(patched: list[PodPart], changes: dict[str, Amounts]) -> dict[str, Any]:
    fields: dict[str, Any] = {}
    for part in patched:
        if part.name in changes:
            entry = {"name": part.name, "resources": {"requests": quantities(changes[part.name])}}
            fields.setdefault("containers" if part.role == "app" else "initContainers", []).append(entry)
    return fields


def _remarks(parts: Parts, changes: dict[str, Amounts], request: Amounts) -> Iterator[str]:
    before = [*parts.patched, *parts.kept]
    after = [part._replace(requests=part.requests | changes.get(part.name, {})) for part in before]
    for resource, wanted in request.items():
        got = scheduled(after, resource)
        differs = f"will request {resource} {format_quantity(resource, got)}, not {format_quantity(resource, wanted)}"
        if got < wanted:
            yield f"{differs}, because its limits allow no more"
        elif got > wanted:
            kept = listed(part.name or "its runtime's overhead" for part in parts.kept if part.requests.get(resource))
            yield f"{differs}; lower what no patch can safely set: {kept}"
    for part in parts.patched:
        if part.role == "init" and part.name in changes:
            yield f"has the request of its init container {part.name} lowered, or that would count for the whole pod"
    if _is_guaranteed(before) and not _is_guaranteed(after):
        yield "keeps its limits, so it goes from Guaranteed to Burstable, and loses any exclusive CPUs"


def _is_guaranteed(parts: list[PodPart]) -> bool:
    containers = [part for part in parts if part.role != "overhead"]
    return all(0 < part.limits.get(name, 0) == part.requests.get(name) for part in containers for name in RESOURCES)
