"""Whose each pod was. Names decide only how pods are listed, never how many ran at once."""

import re
from dataclasses import replace

from clustersizer.demand._model import WorkloadId
from clustersizer.demand.history._client import LabelSet
from clustersizer.demand.history._queries import POD_INFO, POD_OWNER, Query, Series, highest
from clustersizer.demand.history._source import PodName

_OWNER_SERIES = {
    "Pod": (POD_OWNER, "pod"),
    "ReplicaSet": ("kube_replicaset_owner", "replicaset"),
    "Job": ("kube_job_owner", "job_name"),
    "ReplicationController": ("kube_replicationcontroller_owner", "replicationcontroller"),
}
_NO_OWNER = ("", "<none>")
_LONGEST_CHAIN = 3
#: For each kind with a pod template, the kinds of the owners that lie between it and the pods of that template.
_BETWEEN = {"Deployment": ["ReplicaSet"], "Rollout": ["ReplicaSet"], "CronJob": ["Job"]}
_BETWEEN |= {"DeploymentConfig": ["ReplicationController"]}
_BETWEEN |= {kind: [] for kind in ("StatefulSet", "DaemonSet", "Job", "VirtualMachineInstance")}
_BETWEEN |= {kind: [] for kind in ("ReplicaSet", "ReplicationController")}
# How a controller names what it makes: a ReplicaSet after its template's hash, a Job after its minute.
_NAMED_AFTER = {"ReplicaSet": ("Deployment", r"(.+)-[a-z0-9]{1,10}"), "Job": ("CronJob", r"(.+)-[0-9]{8}")}
# What generateName, a template hash, a timestamp or a UUID adds to a name.
_GENERATED = re.compile(
    r"(-([bcdfghjklmnpqrstvwxz2456789]{5,10}|[0-9]{8,}|[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}))+$"
)


def without_generated_suffix(name: str) -> str:
    return _GENERATED.sub("", name)


def stem(owner: WorkloadId) -> WorkloadId:
    """The name under which one-off things are listed together."""
    return WorkloadId(owner.namespace, without_generated_suffix(owner.name), owner.kind)


class Owners:
    def __init__(self, *, has_pod_owners: bool) -> None:
        """Without kube_pod_owner, kube_pod_info names each pod's controller."""
        self._owner: dict[WorkloadId, WorkloadId | None] = {}
        self.queries: dict[str, Query] = {
            kind: highest(Series(metric), f"namespace,{label},owner_kind,owner_name,owner_is_controller")
            for kind, (metric, label) in _OWNER_SERIES.items()
        }
        if not has_pod_owners:
            self.queries["Pod"] = highest(Series(POD_INFO), "namespace,pod,created_by_kind,created_by_name")
        self._has_pod_owners = has_pod_owners
        #: The series that were not there when they were needed.
        self.missing: set[str] = set()
        self._kinds_seen: set[str] = set()

    def add(self, kind: str, found: list[LabelSet]) -> None:
        for labels in sorted(found, key=lambda labels: sorted(labels.items())):
            namespace = labels.get("namespace", "")
            owned = WorkloadId(namespace, labels.get(_OWNER_SERIES[kind][1], ""), kind)
            owner_kind = labels.get("owner_kind", labels.get("created_by_kind", ""))
            owner_name = labels.get("owner_name", labels.get("created_by_name", ""))
            if owner_kind in _NO_OWNER:
                self._owner.setdefault(owned, None)
            elif labels.get("owner_is_controller") == "true" or self._owner.get(owned) is None:
                self._owner[owned] = WorkloadId(namespace, owner_name, owner_kind)
            if kind != "Pod" or self._has_pod_owners or owner_kind not in _NO_OWNER:
                self._kinds_seen.add(kind)

    def top(self, pod: PodName) -> WorkloadId:
        """The top of a pod's chain of owners, or the pod itself.

        Pods that a workload owns and did not make from its template, such as a driver's executors, stand apart.
        """
        chain = self._chain(pod)
        top, between = chain[-1], [link.kind for link in chain[1:-1]]
        return top if _BETWEEN.get(top.kind, between) == between else replace(top, kind="OwnedPods")

    def parent(self, pod: PodName) -> str:
        """The name of its own owner, which tells a revision or a run, or else its own."""
        return self._chain(pod)[:2][-1].name

    def _chain(self, pod: PodName) -> list[WorkloadId]:
        chain = [link := WorkloadId(*pod, "Pod")]
        for _ in range(_LONGEST_CHAIN):
            owner = self._owner.get(link) if link.kind in self._kinds_seen else self._without_series(link)
            if owner is None:
                break
            chain.append(link := owner)
        return chain

    def _without_series(self, link: WorkloadId) -> WorkloadId | None:
        if link.kind == "Pod":
            self.missing.add(POD_OWNER)
        if link.kind not in _NAMED_AFTER:
            return None
        kind, pattern = _NAMED_AFTER[link.kind]
        if (match := re.fullmatch(pattern, link.name)) is None:
            return None
        self.missing.add(_OWNER_SERIES[link.kind][0])
        return WorkloadId(link.namespace, match[1], kind)
