"""The nodes that were there when the history ended. The series go first, and the live Nodes tell what they lack."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cache, cached_property, partial
from typing import Literal

from clustersizer.api import Amounts, InputError, PlanWarning, Taint, validate
from clustersizer.demand._model import CurrentNode, Lister, listed
from clustersizer.demand._taints import DOWN, OUT_OF_SERVICE, PASSING, UNSCHEDULABLE, is_lasting_taint
from clustersizer.demand.history._client import LabelSet
from clustersizer.demand.history._queries import READY, Series
from clustersizer.demand.history._source import Source
from clustersizer.demand.history.objects._live_nodes import LiveNode, read_live_nodes
from clustersizer.demand.history.objects._node_series import (
    ALLOCATABLE,
    CAPACITY,
    CORDONED,
    LABELS,
    ROLE,
    TAINT,
    NodeSeries,
    read_node_series,
)
from clustersizer.demand.history.pods import Inventory, whole_units

_ROLE_LABEL = "node-role.kubernetes.io/"
_WARNINGS = {
    "NotReadyNodes": "These nodes were NotReady when the history ended, so they are not among today's: {}.",
    "CordonedNodes": "These of today's nodes are cordoned, so they are judged as taking no new pods: {}.",
    "PassingTaints": "Today's nodes are judged without these taints, which keep pods off until they pass: {}.",
}


def read_nodes(
    source: Source, inventory: Inventory, end: int, cluster: Lister | None
) -> tuple[list[CurrentNode], list[PlanWarning]]:
    """`cluster` is given if it is the history's own."""
    scraped, exported = read_node_series(source, end)
    live = read_live_nodes(cluster) if cluster and scraped else {}
    exported_keys = {key for series in scraped.values() for one in series.of[LABELS] for key in one.labels}
    readings = [_Reading(name, series, live.get(name), exported) for name, series in scraped.items()]
    nodes = [reading.node(inventory, exported_keys) for reading in readings]
    return nodes, [*_about_sizes(readings), *_warnings(readings)]


@dataclass
class _Reading:
    name: str
    series: NodeSeries
    live: LiveNode | None
    exported: set[Series]  # for any node

    def node(self, inventory: Inventory, exported_keys: set[str]) -> CurrentNode:
        capacity, allocatable = (self._amounts(series, inventory) for series in (CAPACITY, ALLOCATABLE))
        lasting = [taint for taint, _ in self._taints if is_lasting_taint(taint.key)]
        labels = self.series.of[LABELS][-1].labels if self.series.of[LABELS] else {}
        return CurrentNode(
            name=self.name,
            capacity=allocatable | capacity,
            allocatable=allocatable or (self.live and self.live.allocatable) or None,
            is_ready=self.is_ready,
            is_cordoned=self.is_cordoned,
            roles=self._roles(),
            taints=lasting if TAINT in self.exported or self.live else None,
            label=partial(_label, labels, exported_keys, self.live),
        )

    def _amounts(self, series: Series, inventory: Inventory) -> Amounts:
        latest = {inventory.resource(one.labels): float(one.values[-1]) for one in self.series.of[series]}
        return {resource: int(whole_units(resource, value)) for resource, value in latest.items()}

    def _roles(self) -> frozenset[str] | None:
        if ROLE in self.exported:
            return frozenset(one.labels.get("role", "") for one in self.series.of[ROLE])
        if self.live is None:
            return None
        return frozenset(key.removeprefix(_ROLE_LABEL) for key in self.live.labels if key.startswith(_ROLE_LABEL))

    @cached_property
    def _taints(self) -> list[tuple[Taint, float]]:
        """Each with the time since when it is known to have been there."""
        stated = [(one.labels, float(one.times[0])) for one in self.series.of[TAINT]]
        if self.live and TAINT not in self.exported:
            stated = [(fields, 0) for fields in self.live.taints]
        found = {}
        for fields, since in sorted(stated, key=lambda entry: -entry[1]):
            with suppress(InputError):
                taint = validate(Taint, {name: fields.get(name) or "" for name in Taint.model_fields})
                found[str(taint)] = taint, since
        return [found[text] for text in sorted(found)]

    def settled_taints(self) -> list[Taint]:
        return [taint for taint, since in self._taints if not self.series.is_fleeting(since)]

    def _has_settled_at(self, series: Series, value: float) -> bool:
        since = self.series.fell_to(series, value)
        return since is not None and not self.series.is_fleeting(since)

    @cached_property
    def is_ready(self) -> bool | None:
        if any(taint.key == OUT_OF_SERVICE for taint, _ in self._taints):
            return False
        if self.series.of[READY]:
            return not self._has_settled_at(READY, 0)
        if any(taint.key in DOWN for taint in self.settled_taints()):
            return False
        return self.live.is_ready if self.live else None

    @cached_property
    def is_cordoned(self) -> bool:
        if self.series.of[CORDONED]:
            return self._has_settled_at(CORDONED, 1)
        if self.live:
            return self.live.is_cordoned
        return any(taint.key == UNSCHEDULABLE for taint in self.settled_taints())


@cache
def _series_label(key: str) -> str:
    """What kube-state-metrics makes of a label's key."""
    words = re.sub(r"([a-z0-9])([A-Z])", r"\1_\2", re.sub(r"[^a-zA-Z0-9_]", "_", key))
    return f"label_{words.lower()}"


def _label(labels: LabelSet, exported_keys: set[str], live: LiveNode | None, key: str) -> str | Literal[False] | None:
    if (name := _series_label(key)) in labels:
        return labels[name]
    if live:
        return live.labels.get(key, False)
    return False if name in exported_keys else None


def _about_sizes(readings: list[_Reading]) -> Iterator[PlanWarning]:
    if not readings:
        message = (
            f"There is no {CAPACITY.metric} or {ALLOCATABLE.metric} in the history's last minutes, so today's nodes "
            "are unknown: they get no verdict or price, and do not tell what a node type reserves. Let Prometheus "
            "keep the kube_node_* series of kube-state-metrics."
        )
        yield PlanWarning(reason="MissingSeries", message=message)
    if sizeless := [reading.name for reading in readings if not reading.series.of[CAPACITY]]:
        message = (
            f"There is no {CAPACITY.metric} for these nodes, so their allocatable stands for their size, and they may "
            f"match the wrong node type or none: {listed(sizeless)}. Let Prometheus keep that series."
        )
        yield PlanWarning(reason="MissingSeries", message=message)


def _warnings(readings: list[_Reading]) -> Iterator[PlanWarning]:
    up = [reading for reading in readings if reading.is_ready is not False]
    named = {
        "NotReadyNodes": [reading.name for reading in readings if reading.is_ready is False],
        "CordonedNodes": [reading.name for reading in up if reading.is_cordoned],
        "PassingTaints": [
            f"{taint.key} on {reading.name}"
            for reading in up
            for taint in reading.settled_taints()
            if taint.key.startswith(PASSING) and taint.effect != "PreferNoSchedule"
        ],
    }
    for reason, names in named.items():
        if names:
            yield PlanWarning(reason=reason, message=_WARNINGS[reason].format(listed(names)))
