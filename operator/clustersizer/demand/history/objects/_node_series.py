"""What kube-state-metrics said of each node in the last minutes of the history."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from clustersizer.demand._model import Floats
from clustersizer.demand.history._client import LabelSet
from clustersizer.demand.history._past import RECENT
from clustersizer.demand.history._queries import EXPORTED, READY, Series
from clustersizer.demand.history._source import Scrapes, Source
from clustersizer.demand.history.pods import Exporter, exporter

CAPACITY, ALLOCATABLE = Series("kube_node_status_capacity"), Series("kube_node_status_allocatable")
CORDONED, TAINT = Series("kube_node_spec_unschedulable"), Series("kube_node_spec_taint")
ROLE, LABELS = Series("kube_node_role"), Series("kube_node_labels")
_ALL = (CAPACITY, ALLOCATABLE, READY, CORDONED, TAINT, ROLE, LABELS)
_SCRAPES_LATE = 2.5  # a series may lag so far behind the others, for a failed scrape or a slow remote write

_Report = list[tuple[Series, Scrapes]]  # of one exporter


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
        return since - first_seen >= RECENT / 2


def read_node_series(source: Source, end: int) -> tuple[dict[str, NodeSeries], set[Series]]:
    """By the node's name; and which series Prometheus has for any node."""
    reports: dict[Exporter, _Report] = {}
    for matchers, last_step in source.lost:
        reports |= _read_reports(source, matchers, last_step)
    reports |= _read_reports(source, (), range(end, end))
    by_node = defaultdict[str, dict[Series, list[Scrapes]]](lambda: {series: [] for series in _ALL})
    for series, one in sorted(_not_ended(list(reports.values())), key=lambda entry: entry[1].times[-1]):
        by_node[_node(one)][series].append(one)
    nodes = {name: NodeSeries(of) for name, of in sorted(by_node.items()) if of[CAPACITY] or of[ALLOCATABLE]}
    return nodes, {series for report in reports.values() for series, _ in report}


def _read_reports(source: Source, matchers: tuple[str, ...], last_heard: range) -> dict[Exporter, _Report]:
    """The minutes before the last scrape, which came at some time in `last_heard`."""
    (scope,) = source.without_namespaces().scopes

    def scrapes(series: Series) -> list[Scrapes]:
        selector = scope.select(series.where(*matchers))
        return [Scrapes(*one) for one in source.client.samples(selector, last_heard.start - RECENT, last_heard.stop)]

    found = [(series, one) for series, some in zip(_ALL, source.pool.map(scrapes, _ALL)) for one in some]
    since, reports = _newest(found) - RECENT, defaultdict(list)
    for series, (labels, times, values) in found:
        if (recent := times >= since).any():
            reports[exporter(labels)].append((series, Scrapes(_as_exported(labels), times[recent], values[recent])))
    return reports


def _as_exported(labels: LabelSet) -> LabelSet:
    """Without the renaming by which a scrape makes room for its target's labels."""
    return labels | {name.removeprefix(EXPORTED): value for name, value in labels.items() if name.startswith(EXPORTED)}


def _node(one: Scrapes) -> str:
    return one.labels.get("node", "")


def _newest(report: _Report) -> float:
    return max((float(one.times[-1]) for _, one in report), default=0)


def _not_ended(reports: list[_Report]) -> Iterator[tuple[Series, Scrapes]]:
    """A series has ended if its exporter went on without it, or another did that has some of the same nodes."""
    sizes = [one for report in reports for series, one in report if series in (CAPACITY, ALLOCATABLE)]
    interval = max((np.diff(one.times).mean() for one in sizes if len(one.times) > 1), default=RECENT)
    heard = [({_node(one) for _, one in report}, _newest(report)) for report in reports]
    for report, (nodes, _) in zip(reports, heard):
        newest = max(time for others, time in heard if nodes & others)
        yield from ((series, one) for series, one in report if one.times[-1] > newest - _SCRAPES_LATE * interval)
