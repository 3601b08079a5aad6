"""How series are selected, whatever a scrape has done to their labels.

Every query collapses duplicate series with `max by` before it adds anything up.
"""

import json
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

from clustersizer.api import History

PHASE = "kube_pod_status_phase"
REQUESTS = "kube_pod_container_resource_requests"
INIT_REQUESTS = "kube_pod_init_container_resource_requests"
INIT_INFO = "kube_pod_init_container_info"
POD_INFO = "kube_pod_info"
POD_OWNER = "kube_pod_owner"
SCHEDULED = "kube_pod_status_scheduled"
COMPLETED = "kube_pod_completion_time"
CONTAINER_RUNNING = "kube_pod_container_status_running"
DEVICE_CLAIMS = "kube_pod_resourceclaim_info"
OVERHEAD = {"cpu": "kube_pod_overhead_cpu_cores", "memory": "kube_pod_overhead_memory_bytes"}
CPU = "container_cpu_usage_seconds_total"
MEMORY = "container_memory_working_set_bytes"
CPU_RULE = f"node_namespace_pod_container:{CPU}"
EXPORTED = "exported_"


@dataclass(frozen=True)
class Series:
    """A metric, and matchers such as `phase="Running"`."""

    metric: str
    matchers: tuple[str, ...] = ()

    def where(self, *matchers: str) -> "Series":
        return replace(self, matchers=(*self.matchers, *matchers))


RUNNING = Series(PHASE).where('phase="Running"')
PENDING = Series(PHASE).where('phase="Pending"')
NODES = Series("kube_node_status_allocatable").where('resource="cpu"')
READINESS = Series("kube_node_status_condition").where('condition="Ready"')
READY = READINESS.where('status="true"')
# An empty container name is the whole pod's cgroup; POD is the pause container.
CPU_USE, MEMORY_USE = (Series(metric).where('container!=""', 'container!="POD"') for metric in (CPU, MEMORY))
#: Each container's cores, under the names that kubernetes-mixin's recording rule has had.
CPU_RULES = tuple(replace(CPU_USE, metric=f"{CPU_RULE}:{name}") for name in ("sum_rate5m", "sum_irate", "sum_rate"))


def node_name(labels: dict[str, str]) -> str:
    """Of a node's own series, on which a scrape may have put the exporter's node."""
    return labels.get(f"{EXPORTED}node") or labels.get("node", "")


def quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=False)


def _label_name(name: str) -> str:
    """Only a server that can hold a name such as k8s.cluster.name reads it in quotes, so others stay bare."""
    return name if name.isidentifier() else quoted(name)


def with_escaped_names(query: str) -> str:
    """VictoriaMetrics before 1.117 may refuse a label's name in quotes, but takes it with backslashes."""

    def unquoted(text: re.Match[str]) -> str:
        return re.sub(r"\W", r"\\\g<0>", text[1]) + "=" if text[2] else text[0]

    return re.sub(r'"((?:\\.|[^"\\])*)"(=?)', unquoted, query)


def any_of(patterns: Iterable[str]) -> str:
    """A quoted regular expression for these names, in which `*` matches any text."""
    escaped = (re.sub(r"[\\.+?()|\[\]{}^$]", r"\\\g<0>", pattern) for pattern in patterns)
    return quoted("|".join(escaped).replace("*", ".*"))


def window(seconds: int) -> str:
    """A range selector takes the sample at its end. The offset makes it half-open, as our intervals are."""
    return f"[{seconds}s] offset 1ms"


@dataclass(frozen=True)
class Scope:
    """The series of one cluster and its chosen namespaces, under one way of naming their labels.

    A scrape with `honorLabels: false` puts the exporter's own namespace, pod and container in those labels, and
    moves the series' to `exported_namespace` and so on. Callers always use the plain names.
    """

    cluster: tuple[str, ...]
    namespaces: tuple[str, ...]
    exported: frozenset[str] = frozenset()
    sign: tuple[str, ...] = ()  # tells these series from those that are named the other way
    cpu_rules: tuple[Series, ...] = ()  # read in place of cAdvisor's counter, where that is not kept

    def label(self, name: str) -> str:
        return EXPORTED + name if name in self.exported else name

    def by(self, names: str) -> str:
        return ",".join(map(self.label, names.split(",")))

    def select(self, series: Series) -> str:
        matchers = [
            re.sub(r"^\w+", lambda name: self.label(name[0]), text) for text in (*series.matchers, *self.namespaces)
        ]
        return f"{series.metric}{{{','.join([*matchers, *self.sign, *self.cluster])}}}"

    def everywhere(self) -> "Scope":
        return replace(self, namespaces=())


def plain_scope(history: History) -> Scope:
    chosen = (("=~", history.namespaces.include), ("!~", history.namespaces.exclude))
    return Scope(
        cluster=tuple(f"{_label_name(name)}={quoted(value)}" for name, value in history.match_labels.items()),
        namespaces=tuple(f"namespace{operator}{any_of(names)}" for operator, names in chosen if names),
    )


#: Words a query for a scope and a window of so many seconds.
Query = Callable[[Scope, int], str]


def highest(series: Series, by: str) -> Query:
    return lambda scope, seconds: f"max by ({scope.by(by)}) (max_over_time({scope.select(series)}{window(seconds)}))"


def with_every_label(series: Series) -> Query:
    return lambda scope, seconds: f"max_over_time({scope.select(series)}{window(seconds)})"


def lowest(series: Series, by: str) -> Query:
    return lambda scope, seconds: f"min by ({scope.by(by)}) (min_over_time({scope.select(series)}{window(seconds)}))"


def cores(scope: Scope, seconds: int) -> str:
    """The mean CPU use of each container's series."""
    recorded = (f"avg_over_time({scope.select(rule)}{window(seconds)})" for rule in scope.cpu_rules)
    return " or ".join(recorded) or f"rate({scope.select(CPU_USE)}[{seconds}s])"


def sparse_cores(scope: Scope, seconds: int) -> str:
    """Where a window holds one scrape, it and the one before give the rate."""
    longer = f"[{2 * seconds - 1}s]"
    recorded = (f"last_over_time({scope.select(rule)}{longer})" for rule in scope.cpu_rules)
    return " or ".join(recorded) or f"irate({scope.select(CPU_USE)}{longer})"
