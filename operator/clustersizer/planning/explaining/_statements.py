"""What an answer survives, and what it rests on, in words for whoever signs it."""

from collections.abc import Iterator

from clustersizer.api import PlanSpec, Recommendation
from clustersizer.demand import VIRTUAL_MACHINES
from clustersizer.planning.posing import CPU_OVERLOAD, Site

_SCHEDULERS = {
    "LeastAllocated": "Pods are placed by kube-scheduler with its default scoring.",
    "MostAllocated": "kube-scheduler is set up to score by MostAllocated.",
    "Pinned": "Every pod is pinned to the node that the plan gives it.",
}
_BASES = {"Requests": "requested", "Usage": "used", "Max": "requested or used, whichever was more,"}


def survives(spec: PlanSpec) -> list[str]:
    asked = spec.availability
    nodes = "any one node" if asked.node_failures == 1 else f"any {asked.node_failures} nodes"
    phrases = {
        f"the loss of {nodes}": asked.node_failures,
        "the loss of any one zone": asked.zone_failure,
        "an upgrade that drains every node and rolls out every Deployment": asked.upgrades,
    }
    return [phrase for phrase, is_asked in phrases.items() if is_asked]


def assumptions(site: Site, answer: Recommendation) -> Iterator[str]:
    spec = site.spec
    if history := spec.history:
        declared = ", and what is declared" * bool(spec.workloads)
        yield f"Demand is what pods {_BASES[history.basis]} over {history.lookback} of history{declared}."
    else:
        yield "Demand is what the workloads declare."
    yield _growth(site)
    free = "is kept free of requests" if answer.shared_requests else "stays free"
    yield f"{spec.headroom_percent:g}% of each node's CPU and memory {free}."
    yield _SCHEDULERS[spec.scheduler]
    if answer.priority_classes:
        yield "Workloads have the recommended priority classes. A pod that the plan does not know needs the highest."
    if answer.shared_requests:
        yield (
            f"Pods ask for the shared requests. No node's pods use more memory than it has, nor more CPU for over "
            f"{CPU_OVERLOAD:.0%} of the time."
        )
    elif history and history.requests == "Shared" and spec.scheduler != "Pinned":
        yield "Each pod asks for its own peak, since no lower requests were found that hold on a cheaper fleet."
    yield _control_plane(site, answer.nodes)
    yield _storage(site)


def _growth(site: Site) -> str:
    if (growth := site.spec.growth) is None or (site.rate is None and not growth.overrides):
        return "Demand does not grow."
    source = ", the upper end of the history's trend" * (site.demand.trend is not None)
    others = ", but for the workloads with rates of their own" * bool(growth.overrides)
    has_machines = any(workload.id.kind in VIRTUAL_MACHINES for workload in site.demand.workloads)
    machines = f" Virtual machines grow in {'number' if growth.virtual_machines == 'More' else 'size'}." * has_machines
    return f"Demand grows by {site.rate or 0:g}% a year{source}{others}.{machines} Prices stay as they are."


def _control_plane(site: Site, nodes: int) -> str:
    if (plane := site.spec.control_plane) is None:
        return "The control plane runs elsewhere, and is not counted."
    size = site.server_size(nodes)
    where = "nodes of its own" if plane.placement == "Dedicated" else "of the workloads' nodes"
    takes = f"{size['cpu'] // 1000} CPUs and {size['memory'] // 10**9} GB"
    return f"The {plane.distribution} control plane takes {takes} on {plane.nodes} {where}."


def _storage(site: Site) -> str:
    if not site.demand.claims:
        return "Volumes are not sized."
    policy = site.terms.storage
    copies = "one copy" if policy.copies == 1 else f"{policy.copies} copies on different nodes"
    return f"Each volume that is not local has {copies}, and disks are at most {policy.full_percent:g}% full."
