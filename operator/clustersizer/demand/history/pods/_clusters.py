"""Stop the plan if the pods come from several clusters, and warn if they may."""

import re
from collections import Counter, defaultdict
from functools import cached_property
from typing import NamedTuple

import numpy as np

from clustersizer.api import DAY, HOUR, MINUTE, InputError, PlanWarning
from clustersizer.demand._model import Ints, listed
from clustersizer.demand.history import _queries as queries
from clustersizer.demand.history._client import LabelSet
from clustersizer.demand.history._queries import Query, Series, highest, with_every_label
from clustersizer.demand.history._source import Source
from clustersizer.demand.history.pods._census import Census, Origin, PodKey, Pods, exporter
from clustersizer.demand.history.pods._presence import Presence
from clustersizer.demand.history.pods._survey import Phases

_CREATED = "kube_namespace_created"
#: Labels that commonly tell clusters apart on a shared back end.
_CLUSTER_LABELS = (
    *("cluster", "cluster_id", "cluster_name", "kubernetes_cluster"),
    *("k8s_cluster", "k8s_cluster_name", "k8s.cluster.name"),
)
#: Labels that commonly tell the parts of one cluster apart, such as its shards.
_OF_A_PART = re.compile(
    r"(.*[._])?(instance|pod|node|host|hostname|container|namespace|endpoint|service|shard|replica|ordinal|hash|zone)"
    r"([._].*)?"
)
#: Series of no pod and no node. A label that parts these is a scrape target's, and not copied from a node.
_OF_NO_NODE = (Series("kube_replicaset_owner"), Series("kube_deployment_spec_replicas"), Series(_CREATED))
_MOMENTS = 400
_SEVERAL = -1  # in place of a label's value
_TOGETHER = 10 * MINUTE  # for less, a pod may only seem to run beside the one that replaces it


class _Division(NamedTuple):
    """Pods that ran together, and that a label parts into sets with none in common."""

    label: str
    moment: int
    has_namesakes: bool  # one cluster never has two pods of one name at once


class Moments(NamedTuple):
    """The pods that ran together at some moments."""

    pods: list[PodKey]
    running: dict[int, Ints]  # for each moment, places in `pods`

    @classmethod
    def all_over(cls, presence: Presence) -> "Moments":
        keys = [key for key, pod in presence.pods.items() for _ in pod.held]
        starts, ends = np.array([held for pod in presence.pods.values() for held in pod.held]).reshape(-1, 2).T
        moments = presence.span[:: max(_TOGETHER, len(presence.span) // _MOMENTS)]
        return cls(
            keys, {moment: np.flatnonzero((starts <= moment - _TOGETHER) & (moment < ends)) for moment in moments}
        )

    def last_division(self, label: str, by_value: dict[str, Pods]) -> _Division | None:
        """Most pods have had several values where the label is a twin's, or was changed along the way."""
        value_of: dict[PodKey, int] = {}
        for value, pods in enumerate(by_value.values()):
            value_of |= {pod: _SEVERAL if pod in value_of else value for pod in pods}
        values = np.array([value_of.get(key, _SEVERAL) for key in self.pods])
        for moment, running in reversed(self.running.items()):
            parted = running[values[running] != _SEVERAL]
            if 2 * len(parted) >= len(running) > 0 and np.ptp(values[parted]):
                named = {(self.pods[place][0], values[place]) for place in parted}
                return _Division(label, moment, len(named) > len({name for name, _ in named}))
        return None


class ClusterCheck:
    """Series without a label are a cluster too."""

    def __init__(self, source: Source, phases: Phases, span: range) -> None:
        self._source, self._placements, self._span = source, phases.placements, span
        self._harmless: set[str] = set()

    def check_usual_labels(self, census: Census, day: range) -> None:
        for label in _CLUSTER_LABELS:
            if len(census.values(label).keys() - {""}) > 1:
                self._refuse_unless_of_pods(census, label, day)

    def check_whole(self, census: Census) -> None:
        for label in _CLUSTER_LABELS:
            # One cluster that was given its label along the way has the same pods on both sides.
            if len(census.values(label)) > 1 and not _have_a_pod_in_common(census, label):
                self._refuse_unless_of_pods(census, label, self._span[-DAY:])
        self._check_one_kube_system()

    def check_other_labels(self, census: Census, moments: Moments) -> list[PlanWarning]:
        labels = sorted(set(census.telling_labels()) - set(_CLUSTER_LABELS), key=_preference)
        divisions = filter(None, (moments.last_division(label, census.pods_by(label)) for label in labels))
        likely = [found.label for found in divisions if self._may_be_clusters(found, census.values(found.label))]
        return [_perhaps_several(label, sorted(census.values(label))) for label in likely[:1]]

    def _may_be_clusters(self, division: _Division, origins: dict[str, list[Origin]]) -> bool:
        """Raises the error where it is sure."""
        label, values = division.label, sorted(origins)
        vouched = {labels.get(label, "") for labels, _ in self._kube_systems}
        if vouched >= set(values) or (vouched == {""} and "" not in values):
            return False
        if division.has_namesakes:
            raise _several_clusters(label, values)
        exporters = [{exporter(dict(origin)) for origin in found} for found in origins.values()]
        values_of = Counter(name for names in exporters for name in names)
        own_exporters = sum(any(values_of[name] == 1 for name in names) for names in exporters) > 1
        may_have_own_exporters = own_exporters or exporter({}) in values_of
        during = range(division.moment - HOUR, division.moment + 1)
        nodes = self._nodes_by(label, during)
        on_nodes = len(nodes.keys() & origins.keys()) > 1
        if not (on_nodes or own_exporters or (may_have_own_exporters and not nodes)):
            return False  # a pipeline's label for each pod or namespace
        at_home = self._pods_are_at_home(label, nodes, during)
        if at_home is False:
            return False
        if _OF_A_PART.fullmatch(label) or all("shard" in value for value in values):
            return bool(at_home) and (own_exporters or self._is_of_targets(label, during))
        may_be_shards = not at_home and (bool(vouched) or label == "job")
        if on_nodes and may_have_own_exporters and not may_be_shards:
            raise _several_clusters(label, values)
        return True

    def _is_of_targets(self, label: str, during: range) -> bool:
        """Two clusters' exporters may have one job and one address."""
        source = self._source.everywhere()
        found = (source.over(_by(series, label), during.start, during.stop) for series in _OF_NO_NODE)
        return any(len({labels.get(label, "") for labels, _ in each}) > 1 for each in found)

    def _refuse_unless_of_pods(self, census: Census, label: str, during: range) -> None:
        """A pipeline may copy a pod's own label, which can name a cluster of databases."""
        if label not in self._harmless:
            nodes = self._nodes_by(label, during)
            if nodes.keys() != {""} or self._pods_are_at_home(label, nodes, during) is not False:
                raise _several_clusters(label, sorted(census.values(label)))
            self._harmless.add(label)

    def _check_one_kube_system(self) -> None:
        """Clusters differ in when their kube-system namespace was made."""
        by_age = {age: labels for labels, age in self._kube_systems}
        names = {name for labels in by_age.values() for name in labels}
        telling = [name for name in names if len({labels.get(name) for labels in by_age.values()}) > 1]
        if label := min(telling, key=_preference, default=None):
            raise _several_clusters(label, sorted({labels.get(label, "") for labels in by_age.values()}))

    @cached_property
    def _kube_systems(self) -> list[tuple[LabelSet, float]]:
        created, end = Series(_CREATED).where('namespace="kube-system"'), self._span.stop
        return [
            (labels, float(values[-1]))
            for scope in self._source.everywhere().scopes
            for labels, _, values in self._source.client.samples(scope.select(created), end - HOUR, end)
        ]

    def _nodes_by(self, label: str, during: range) -> dict[str, set[str]]:
        found = defaultdict(set)
        for labels, _ in self._source.without_namespaces().over(
            with_every_label(queries.NODES), during.start, during.stop
        ):
            found[labels.get(label, "")].add(queries.node_name(labels))
        return found

    def _pods_are_at_home(self, label: str, nodes: dict[str, set[str]], during: range) -> bool | None:
        """Whether pods are on nodes with their own value of the label, as those of shards are not. None if unknown."""
        if self._placements is None:
            return None
        known = set().union(*nodes.values())
        found = self._source.over(_by(self._placements, "node", label), during.start, during.stop)
        placed = [(labels.get(label, ""), labels["node"]) for labels, _ in found if labels.get("node") in known]
        if any(node not in nodes.get(value, ()) for value, node in placed):
            return False
        # Exporters that share out the namespaces each list every node.
        return True if placed and len({node for _, node in placed}) == len(set(placed)) else None


def _by(series: Series, *labels: str) -> Query:
    """Servers differ in how they group by a name such as k8s.cluster.name."""
    return highest(series, ",".join(labels)) if all(map(str.isidentifier, labels)) else with_every_label(series)


def _preference(label: str) -> tuple[bool, bool, bool, bool, bool, str]:
    """The label to choose a cluster by comes first. An address comes last, as it changes with each restart."""
    is_address, is_of_a_part = label in ("instance", "exported_instance"), _OF_A_PART.fullmatch(label) is not None
    return label not in _CLUSTER_LABELS, "cluster" not in label, is_address, is_of_a_part, label == "job", label


def _have_a_pod_in_common(census: Census, label: str) -> bool:
    return any(uid for _, uid in set.intersection(*census.pods_by(label).values()))


def _choices(label: str, names: list[str]) -> tuple[str, str]:
    """The clusters, and how to choose one."""
    choices = [name or f"and series with no {label} label" for name in sorted(names, key=lambda name: not name)]
    unlabelled = f', or {{{label}: ""}} for those with none' if "" in names else ""
    example = f"matchLabels: {{{label}: {min(filter(None, names))[:200]}}}{unlabelled}"
    return f"{label}: {listed(choices, 20)}", example


def _several_clusters(label: str, names: list[str]) -> InputError:
    clusters, example = _choices(label, names)
    return InputError(
        f"spec.history.matchLabels: this Prometheus holds several clusters ({clusters}); choose one, as in {example}"
    )


def _perhaps_several(label: str, names: list[str]) -> PlanWarning:
    clusters, example = _choices(label, names)
    message = (
        f"This Prometheus may hold several clusters ({clusters}), and their pods are added up. If it does, choose one, "
        f"as in history.{example}. {_CREATED} of kube-state-metrics would tell."
    )
    return PlanWarning(reason="SeveralClusters", message=message)
