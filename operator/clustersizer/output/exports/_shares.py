"""Share a pod's request out over its containers."""

from collections.abc import Iterable

from clustersizer.api import LARGEST
from clustersizer.demand import PodPart
from clustersizer.output.exports._containers import Parts
from clustersizer.output.exports._requests import MEBIBYTE

_UNITS = {"cpu": 1, "memory": MEBIBYTE}


def scheduled(parts: list[PodPart], resource: str) -> int:
    """What the scheduler sees of a pod. Sidecars are taken to start first, which errs on the high side."""
    running = _requested(parts, resource, "app")
    starting = max((part.requests.get(resource, 0) for part in parts if part.role == "init"), default=0)
    return max(running, starting) + _requested(parts, resource, "sidecar", "overhead")


def shares(parts: Parts, resource: str, pod_request: int) -> dict[str, int]:
    """New requests by container. They add up to the pod's, as far as limits and the parts that are kept allow."""
    lasting = [part for part in parts.patched if part.role != "init"]
    free = pod_request - _requested(parts.kept, resource, "app", "sidecar", "overhead")
    if free == _requested(lasting, resource, "app", "sidecar"):
        found = {part.name: part.requests.get(resource, 0) for part in lasting}
    elif free > 0:
        found = _divided(free, lasting, resource)
    else:  # the pod asks for too much whatever the patch says, so its own containers take their part of the whole
        running = [*lasting, *(part for part in parts.kept if part.role in ("app", "sidecar"))]
        whole = _divided(pod_request, running, resource)
        return {part.name: whole[part.name] for part in lasting}
    while_starting = pod_request - _requested(parts.kept, resource, "sidecar", "overhead")
    inits = (part for part in parts.patched if part.role == "init")
    return found | {part.name: while_starting for part in inits if part.requests.get(resource, 0) > while_starting}


def _requested(parts: Iterable[PodPart], resource: str, *roles: str) -> int:
    return sum(part.requests.get(resource, 0) for part in parts if part.role in roles)


def _divided(total: int, parts: list[PodPart], resource: str) -> dict[str, int]:
    """What a container cannot take for its limit goes to the others."""
    weights, unit = _weights(parts, resource), _UNITS[resource]
    limits = {part.name: part.limits.get(resource, LARGEST) for part in parts}
    found: dict[str, int] = {}
    for name in sorted(weights, key=lambda name: limits[name] / weights[name]):
        weight_left = sum(weight for other, weight in weights.items() if other not in found)
        left = total - sum(found.values())
        units = round(left * weights[name] / weight_left / unit)
        for_the_rest = (len(weights) - len(found) - 1) * unit
        found[name] = min(max(units, 1) * unit, limits[name], max(left - for_the_rest, 0))
    for name in sorted(weights, key=lambda name: -weights[name]):  # what rounding has left over
        found[name] = min(found[name] + total - sum(found.values()), limits[name])
    return found


def _weights(parts: list[PodPart], resource: str) -> dict[str, float]:
    """By use if all were measured, or else by today's requests, or else alike."""
    used = {part.name: part.use[resource] for part in parts if resource in part.use}
    requested = {part.name: float(part.requests.get(resource, 0)) for part in parts}
    if len(used) == len(parts) and any(used.values()):
        weights = used
    else:
        weights = requested if all(requested.values()) else dict.fromkeys(requested, 1.0)
    least = max(weights.values()) / 1000
    return {name: max(weight, least) for name, weight in weights.items()}
