"""What the series of pods leave out."""

from collections.abc import Iterator

from clustersizer.api import MINUTE, PlanWarning, format_duration
from clustersizer.demand._model import listed
from clustersizer.demand.history import _queries as queries
from clustersizer.demand.history._queries import Series, highest
from clustersizer.demand.history._source import PodName, Source, pod_name
from clustersizer.demand.history.pods._inventory import Inventory
from clustersizer.demand.history.pods._presence import Presence
from clustersizer.demand.history.pods._survey import Phases, exists

# Most runtimes have no overhead, and then there is no series of it to miss. Kata's run a virtual machine.
_SANDBOXED = Series("kube_pod_runtimeclass_name_info").where('runtimeclass_name=~".*kata.*"')
_RARE_SCRAPES = 2 * MINUTE


def device_claimants(source: Source, span: range) -> set[PodName]:
    found = source.over(highest(Series(queries.DEVICE_CLAIMS), "namespace,pod"), span.start, span.stop)
    return {pod_name(labels) for labels, _ in found}


def missing_series(source: Source, phases: Phases, inventory: Inventory, presence: Presence) -> Iterator[PlanWarning]:
    for metric, effect in _absences(source, phases, inventory, presence):
        message = f"There is no {metric}, so {effect}. Let Prometheus keep that series of kube-state-metrics."
        yield PlanWarning(reason="MissingSeries", message=message)


def _absences(source: Source, phases: Phases, inventory: Inventory, presence: Presence) -> Iterator[tuple[str, str]]:
    pods = [pod for incarnations in inventory.requests.values() for pod in incarnations.values()]
    if not any(pod.containers for pod in pods):
        yield queries.REQUESTS, "no pod is taken to request anything, GPUs and other devices included"
    if inventory.has_init_requests and not inventory.init_containers:
        yield queries.INIT_INFO, "every init container counts as a sidecar, on top of its pod's other containers"
    overheads = {resource for pod in pods for _, resource in pod.overhead}
    unseen = [metric for resource, metric in queries.OVERHEAD.items() if resource not in overheads]
    if unseen and exists(source, _SANDBOXED, presence.span):
        yield " or ".join(unseen), "the history lacks that overhead of the pods that run under Kata"
    if not phases.stated:
        yield queries.PHASE, _without_phases(phases, presence.interval)
    elif inventory.has_unlisted_days:
        yield f"{queries.PHASE} on some days that have requests", "those count as unobserved"


def _without_phases(phases: Phases, interval: int) -> str:
    signs = [series.metric for series in (phases.completed, phases.life and phases.life.series) if series]
    finished = (
        f"Where {listed(signs)} shows that a job's pod has finished, it ends; any other counts until it is deleted"
        if signs
        else "Nothing shows which have finished, so each counts until it is deleted, and the demand may be too high"
    )
    missed = f"Pods that come and go between two samples, {format_duration(interval)} apart, are missed. "
    return (
        f"pods count for as long as they have {phases.running.metric}, which finished pods keep. {finished}. "
        f"{missed if interval >= _RARE_SCRAPES else ''}A single-node cluster sends a Red Hat ACM hub its requests only "
        "in its busy spells; the rest counts as unobserved. On such a hub, the ConfigMap "
        "observability-metrics-custom-allowlist adds series"
    )
