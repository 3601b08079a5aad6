"""A pod's priority, as Kubernetes' Priority admission plugin sets it."""

from typing import NamedTuple

from clustersizer.api import PreemptionPolicy
from clustersizer.demand.manifests._objects import PriorityClass
from clustersizer.demand.manifests._pods import PodSpec


class Priority(NamedTuple):
    value: int = 0
    policy: PreemptionPolicy | None = None

    @property
    def preempts(self) -> bool:
        return self.policy != "Never"


_BUILT_IN = {"system-cluster-critical": Priority(2_000_000_000), "system-node-critical": Priority(2_000_001_000)}


def stated_priority(pod: PodSpec) -> Priority | None:
    """What admission wrote into a live pod."""
    return None if pod.priority is None else Priority(pod.priority, pod.preemption_policy)


class PriorityClasses:
    def __init__(self) -> None:
        self._by_name = dict(_BUILT_IN)
        self._global_defaults: set[str] = set()

    def add(self, found: PriorityClass) -> None:
        name = found.metadata.name or ""
        self._by_name[name] = Priority(found.value, found.preemption_policy)
        self._global_defaults.discard(name)
        if found.global_default:
            self._global_defaults.add(name)

    def learn_from(self, pod: PodSpec) -> None:
        """A live pod shows the value of its class, where a dump leaves the class out."""
        if pod.priority_class_name and (stated := stated_priority(pod)):
            self._by_name.setdefault(pod.priority_class_name, stated)

    def knows(self, pod: PodSpec) -> bool:
        return not pod.priority_class_name or pod.priority_class_name in self._by_name or pod.priority is not None

    def priority_of(self, pod: PodSpec) -> Priority:
        """Of several global defaults, the lowest counts. A class that is not known counts as none."""
        defaults = (self._by_name[name] for name in sorted(self._global_defaults))
        default = min(defaults, key=lambda priority: priority.value, default=Priority())
        return self._by_name.get(pod.priority_class_name or "") or stated_priority(pod) or default
