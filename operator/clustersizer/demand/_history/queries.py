"""The PromQL. Every query collapses duplicate series with `max by` before it adds anything up."""

import json
import re
from collections.abc import Callable, Iterable

from clustersizer.api._spec import History

#: Labels that commonly tell clusters apart on a shared back end.
CLUSTER_LABELS = ("cluster", "cluster_id", "cluster_name", "k8s_cluster", "k8s_cluster_name", "kubernetes_cluster")
PHASE = "kube_pod_status_phase"
REQUESTS = "kube_pod_container_resource_requests"
CPU = "container_cpu_usage_seconds_total"
MEMORY = "container_memory_working_set_bytes"

# An empty container name is the whole pod's cgroup; POD is the pause container.
_CONTAINERS = ('container!=""', 'container!="POD"')
_SPARSE_WINDOW = 900


def _quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=False)


def _any_of(patterns: Iterable[str]) -> str:
    escaped = (re.sub(r"[\\.+?()|\[\]{}^$]", r"\\\g<0>", pattern) for pattern in patterns)
    return _quoted("|".join(escaped).replace("*", ".*"))


def _window(seconds: int) -> str:
    """A range selector takes the sample at its end. The offset makes it half-open, as our intervals are."""
    return f"[{seconds}s] offset 1ms"


class Queries:
    def __init__(self, history: History, step: int) -> None:
        self._step = step
        self._cluster = [f"{name}={_quoted(value)}" for name, value in history.match_labels.items()]
        chosen = (("=~", history.namespaces.include), ("!~", history.namespaces.exclude))
        self._namespaces = [f"namespace{operator}{_any_of(names)}" for operator, names in chosen if names]

    def _select(self, metric: str, *matchers: str, everywhere: bool = False) -> str:
        return f"{metric}{{{','.join([*matchers, *self._cluster, *([] if everywhere else self._namespaces)])}}}"

    def extreme(
        self, metric: str, by: str, *matchers: str, kind: str = "max", everywhere: bool = False
    ) -> Callable[[int], str]:
        """The highest or lowest value of each series in a window of any length."""
        selector = self._select(metric, *matchers, everywhere=everywhere)
        return lambda seconds: f"{kind} by ({by}) ({kind}_over_time({selector}{_window(seconds)}))"

    def alive(self) -> str:
        """The number of scrapes in each step that found a pod Pending or Running."""
        phases = self._select(PHASE, 'phase=~"Pending|Running"') + _window(self._step)
        return f"sum by (namespace,pod,uid) (max by (namespace,pod,uid,phase) (sum_over_time({phases}) > 0))"

    def observed(self) -> str:
        """Has a value in each step in which kube-state-metrics was scraped, even if no chosen pod ran."""
        signs = (self.extreme(metric, "", everywhere=True) for metric in (PHASE, "kube_node_status_allocatable"))
        return " or ".join(sign(self._step) for sign in signs)

    def requests(self, pods: list[str] | None) -> str:
        matchers = [] if pods is None else [f"pod=~{_any_of(pods)}"]
        return self.extreme(REQUESTS, "namespace,pod,uid,container,resource", *matchers)(self._step)

    def cpu(self) -> str:
        """Cores. Where a step holds too few scrapes for a rate, the last two scrapes give it."""
        counter = self._select(CPU, *_CONTAINERS)
        rate = f"rate({counter}[{self._step}s]) or irate({counter}[{max(3 * self._step, _SPARSE_WINDOW)}s])"
        return f"sum by (namespace,pod) (max by (namespace,pod,container) ({rate}))"

    def memory(self) -> str:
        return f"sum by (namespace,pod) ({self.extreme(MEMORY, 'namespace,pod,container', *_CONTAINERS)(self._step)})"
