"""What kube-state-metrics said of each node in the last minutes of the history."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from clustersizer.api import MINUTE
from clustersizer.demand._model import Floats
from clustersizer.demand.history._client import LabelSet
from clustersizer.demand.history._queries import EXPORTED, Series
from clustersizer.demand.history._source import Scrapes, Source

CAPACITY, ALLOCATABLE = Series("kube_node_status_capacity"), Series("kube_node_status_allocatable")
READY = Series("kube_node_status_condition").where('condition="Ready"', 'status="true"')
CORDONED, TAINT = Series("kube_node_spec_unschedulable"), Series("kube_node_spec_taint")
ROLE, LABELS = Series("kube_node_role"), Series("kube_node_labels")
_ALL = (CAPACITY, ALLOCATABLE, READY, CORDONED, TAINT, ROLE, LABELS)
_RECENT = 10 * MINUTE
_SCRAPES_LATE = 2.5  # a series may lag so far behind the others, for a failed scrape or a slow remote write


@dataclass(frozen=True)
class NodeSeries:
    """The series of one node that had not ended, with the latest last."""

    of: dict[Series, list[Scrapes]]

    def fell_to(self, series: Series, value: float) -> float | None:
        """Since when it has had this value. None if it ends on another."""
        if not self.of[series]:
            return None
        times, values = (
            np.concatenate([getattr(one, part) for one in self.of[series]]) for part in ("times", "values")
        )
        since: Floats = times[times > times[values != value].max(initial=0)]
        return float(since.min()) if len(since) else None

    def is_fleeting(self, since: float) -> bool:
        """Whether a state began only after the node had gone without it for half of the last minutes."""
        first_seen = min(float(one.times[0]) for found in self.of.values() for one in found)
        return since - first_seen >= _RECENT / 2


def read_node_series(source: Source, end: int) -> tuple[dict[str, NodeSeries], set[Series]]:
    """By the node's name; and which series Prometheus has for any node."""
    (scope,) = source.without_namespaces().scopes

    def scrapes(series: Series) -> list[Scrapes]:
        found = source.client.samples(scope.select(series), end - _RECENT, end)
        return [Scrapes(_as_exported(labels), times, values) for labels, times, values in found]

    found = dict(zip(_ALL, source.pool.map(scrapes, _ALL)))
    by_node = defaultdict[str, dict[Series, list[Scrapes]]](lambda: {series: [] for series in _ALL})
    for series, one in _not_ended(found):
        by_node[one.labels.get("node", "")][series].append(one)
    nodes = {name: NodeSeries(of) for name, of in sorted(by_node.items()) if of[CAPACITY] or of[ALLOCATABLE]}
    return nodes, {series for series in _ALL if found[series]}


def _as_exported(labels: LabelSet) -> LabelSet:
    """Without the renaming by which a scrape makes room for its target's labels."""
    return labels | {name.removeprefix(EXPORTED): value for name, value in labels.items() if name.startswith(EXPORTED)}


def _not_ended(found: dict[Series, list[Scrapes]]) -> Iterator[tuple[Series, Scrapes]]:
    sizes = [*found[CAPACITY], *found[ALLOCATABLE]]
    newest = max((one.times[-1] for one in sizes), default=0)
    interval = max((np.diff(one.times).mean() for one in sizes if len(one.times) > 1), default=_RECENT)
    for series, scraped in found.items():
        current = (one for one in scraped if one.times[-1] > newest - _SCRAPES_LATE * interval)
        yield from ((series, one) for one in sorted(current, key=lambda one: one.times[-1]))
