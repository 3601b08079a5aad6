"""Who reported each pod, and under which labels that are not the pod's own."""

from collections import defaultdict
from collections.abc import Callable
from itertools import chain, combinations

from clustersizer.demand.history._client import LabelSet
from clustersizer.demand.history._queries import EXPORTED, Scope, Series, window
from clustersizer.demand.history._source import PodName, pod_name

#: A scrape target's values of these labels. Federation may have renamed the first instance.
Exporter = tuple[str, ...]
EXPORTER_LABELS = ("job", "instance", "exported_instance")
#: What a scrape or a pipeline added to a pod's series.
Origin = frozenset[tuple[str, str]]
PodKey = tuple[PodName, str]  # with its uid, which is empty where a relabelling dropped it
Pods = set[PodKey]

_DETAILS = (
    "phase,node,exported_node,container,exported_container,resource,unit,"
    "host_ip,pod_ip,host_network,priority_class,created_by_kind,created_by_name"
)
_IDENTITY = {"namespace", "pod", "uid", f"{EXPORTED}namespace", f"{EXPORTED}pod"}
_FEW_SHARED = 0.25  # of the pods of two shards; with no uid, a pod that is made again may pass to the other


def pod_key(labels: LabelSet) -> PodKey:
    return pod_name(labels), labels.get("uid", "")


def exporter(labels: LabelSet) -> Exporter:
    return tuple(labels.get(name, "") for name in EXPORTER_LABELS)


class Census:
    def __init__(self, pods: Series, check: Callable[["Census", range], None]) -> None:
        """`check` is called after each day, so that it can stop a long read early."""
        self._pods, self._check = pods, check
        self.origins: dict[Origin, Pods] = defaultdict(set)
        self._carriers: dict[str, dict[str, list[Origin]]] = defaultdict(dict)  # by label and value
        self.exporters: set[Exporter] = set()
        #: Whether two exporters had different pods on one day. Twins have the same, as has one that restarts.
        self.is_divided = False

    def query(self, scope: Scope, seconds: int) -> str:
        return f"max without ({_DETAILS}) (max_over_time({scope.select(self._pods)}{window(seconds)}))"

    def add(self, found: list[LabelSet], day: range) -> int:
        """Returns the number of pods."""
        reported: dict[Exporter, Pods] = defaultdict(set)
        for labels in found:
            key = pod_key(labels)
            origin = frozenset((name, labels[name]) for name in labels.keys() - _IDENTITY)
            for name, value in () if origin in self.origins else origin:
                self._carriers[name].setdefault(value, []).append(origin)
            self.origins[origin].add(key)
            reported[exporter(labels)].add(key)
        self.exporters |= reported.keys()
        self.is_divided = self.is_divided or any(
            len(some & others) <= _FEW_SHARED * min(len(some), len(others))
            for some, others in combinations(reported.values(), 2)
        )
        self._check(self, day)
        return len(set().union(*reported.values()))

    def finish(self) -> None:
        """With one origin there is nothing to tell apart, and no need to keep the pods."""
        if len(self.origins) == 1:
            self.origins.clear()

    def telling_labels(self) -> list[str]:
        return [label for label in self._carriers if len(self.values(label)) > 1]

    def values(self, label: str) -> dict[str, list[Origin]]:
        """Series without the label have the empty value."""
        carriers = self._carriers.get(label, {})
        without = self.origins.keys() - chain.from_iterable(carriers.values())
        return carriers | ({"": list(without)} if without else {})

    def pods_of(self, name: Exporter) -> Pods:
        return set().union(*(pods for origin, pods in self.origins.items() if exporter(dict(origin)) == name))

    def pods_by(self, label: str) -> dict[str, Pods]:
        return {
            value: set().union(*(self.origins[origin] for origin in origins))
            for value, origins in self.values(label).items()
        }
