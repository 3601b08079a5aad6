"""A workload's containers, from its live template and its newest pod, and which of them a patch may name."""

from typing import NamedTuple

from clustersizer.demand import Container, PodPart, WorkloadDemand

#: What common webhooks add to a pod. A patch that named one would give the template a container with no image.
_INJECTED = {
    *("istio-proxy", "istio-init", "istio-validation"),
    *("linkerd-proxy", "linkerd-init", "linkerd-network-validator"),
    *("vault-agent", "vault-agent-init", "daprd"),
}


class Parts(NamedTuple):
    patched: list[PodPart]  # in the template's order, where that is known
    kept: list[PodPart]


def parts_of(workload: WorkloadDemand) -> Parts:
    seen = {part.name: part for part in workload.newest_pod}
    stated = {container.name: _as_stated(container, seen.get(container.name)) for container in workload.containers}
    others = [part for name, part in seen.items() if name not in stated]
    # The first container is kubectl's default, and the largest is the likeliest to be meant.
    others.sort(key=lambda part: -part.use.get("memory", 0))
    unstated = [part for part in others if part.role != "overhead" and part.name not in _INJECTED]
    # The template's finishing init containers are known only from the history.
    own = [*stated.values(), *(part for part in unstated if part.role == "init" or not stated)]

    # kustomize moves what a patch names to the front of its list, and init containers start in that order.
    inits = {part.name for part in (*stated.values(), *unstated) if part.role != "app"}
    order_is_known = inits <= seen.keys() and (len(inits) == 1 or inits <= stated.keys())
    patched = [part for part in own if part.role == "app" or order_is_known]
    return Parts(patched, [part for part in (*stated.values(), *others) if part not in patched])


def _as_stated(container: Container, seen: PodPart | None) -> PodPart:
    """What the template leaves out, a LimitRange may have given to the pod."""
    seen = seen or PodPart(container.name, "app", {}, {}, {})
    requests, limits = seen.requests | container.requests, seen.limits | container.limits
    return PodPart(container.name, "sidecar" if container.is_sidecar else "app", requests, limits, seen.use)
