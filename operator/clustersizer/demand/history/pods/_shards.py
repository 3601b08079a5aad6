"""The steps in which all of kube-state-metrics was heard.

Exporters come and go with restarts, twins and changes in the number of shards. So one is missed only for as long as
nobody else reports the pods that it had when it was last heard, or first. One that watched namespaces of its own,
and was added to the scrape targets or taken off them, came or went with its tenant.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import NamedTuple

import numpy as np

from clustersizer.api import MINUTE, PlanWarning, format_duration
from clustersizer.demand._model import Bools, listed, stretches
from clustersizer.demand.history import _queries as queries
from clustersizer.demand.history._queries import Query, Series, highest
from clustersizer.demand.history._source import Grid, LostShard, Source
from clustersizer.demand.history.pods._census import EXPORTER_LABELS, Census, Exporter, exporter, pod_key
from clustersizer.demand.history.pods._inventory import Inventory
from clustersizer.demand.history.pods._scraped import BY_EXPORTER, either, exporters_heard, steps_with, with_short_ends
from clustersizer.demand.history.pods._survey import Phases, exists

_BRIEF = 10 * MINUTE  # a restart, or the time between two rare scrapes
_WORTH_A_WARNING = 30 * MINUTE
_WITNESSES = 40
_POD = "namespace,pod,uid"


class Silence(NamedTuple):
    exporter: Exporter
    first: int  # step
    stop: int
    is_meant: bool = False  # it came or went with its tenant


@dataclass(frozen=True)
class Coverage:
    scraped: Bools  # the steps in which some exporter was heard, even if no chosen pod ran
    whole: Bools  # those in which no shard was missed; if there are none, all that were scraped
    silences: tuple[Silence, ...] = ()
    lost: tuple[LostShard, ...] = ()
    warnings: tuple[PlanWarning, ...] = ()


def read_coverage(source: Source, phases: Phases, census: Census, inventory: Inventory, steps: Grid) -> Coverage:
    if not phases.stated:  # a hub may get the requests for only part of the time
        signs = [Series(queries.REQUESTS) if inventory.requests else phases.running]
    else:
        signs = [*[queries.NODES] * (not inventory.has_unlisted_days), queries.RUNNING, queries.PENDING]
    heard = exporters_heard(source, signs, steps)
    scraped = with_short_ends(either(heard.values(), steps), steps)
    if not census.exporters or (heard.keys() <= census.exporters and not census.is_divided):
        return Coverage(scraped, scraped)

    found = list(_Shards(source.everywhere(), phases, steps, scraped).silences(heard))
    silences = tuple(silence for silence in found if not silence.is_meant)
    silent = np.zeros(len(steps), bool)
    for silence in silences:  # it was heard for only a part of the steps on either side
        silent[max(silence.first - 1, 0) : silence.stop + 1] = True
    whole = scraped & ~silent
    missed = int(np.diff(steps.edges) @ (scraped & silent))
    warnings = [_about_tenants(meant, steps)] if (meant := [silence for silence in found if silence.is_meant]) else []
    if missed > _WORTH_A_WARNING:
        warnings.append(_about(silences, steps, missed, ever_whole=bool(whole.any())))
    lost = tuple(
        LostShard(_matchers(silence.exporter), range(*steps.edges[[silence.first - 1, silence.first]].tolist()))
        for silence in silences
        if silence.first and not scraped[silence.stop :].any()
    )
    return Coverage(scraped, whole if whole.any() else scraped, silences, lost, tuple(warnings))


@dataclass(frozen=True)
class _Shards:
    source: Source
    phases: Phases
    steps: Grid
    scraped: Bools

    def silences(self, otherwise_heard: dict[Exporter, Bools]) -> Iterator[Silence]:
        heard = {
            name: with_short_ends(seen | otherwise_heard.get(name, False), self.steps)
            for name, seen in exporters_heard(self.source, [self.phases.running], self.steps).items()
        }
        if any(self._matters(*gap) for seen in heard.values() for gap in stretches(~seen)):
            nodes = self._sole_nodes()
            of_nodes = self._of_nodes({name: node for name, node in nodes.items() if name in heard}, heard)
            up = self._up({job for job, *_ in heard})  # one that watches a few namespaces may have no pods for a while
            shards = {name: seen | up.get(name, False) for name, seen in heard.items() if name not in nodes}
            of_shards = self._of_shards(shards)
            yield from (found for found in (*of_nodes, *of_shards) if self._matters(found.first, found.stop))

    @property
    def _brief(self) -> int:
        """In steps."""
        return -(-_BRIEF // self.steps.width)

    def _matters(self, first: int, stop: int) -> bool:
        """At the end even a brief one does, or its pods would seem to have gone."""
        at_the_end = not self.scraped[stop:].any()
        return int(self.scraped[first:stop].sum()) > (0 if at_the_end else self._brief)

    def _up(self, jobs: set[str]) -> dict[Exporter, Bools]:
        targets = Series("up").where(f"job=~{queries.any_of(sorted(jobs))}")
        source = self.source.without_namespaces()
        return steps_with(source, _above_zero(targets, BY_EXPORTER), exporter, self.steps, self.scraped)

    def _of_shards(self, heard: dict[Exporter, Bools]) -> Iterator[Silence]:
        ended, begun = [], []  # with pods that are never heard of again, or never were before
        for name, seen in heard.items():
            for first, stop in (gap for gap in stretches(~seen) if self._matters(*gap)):
                covered = self._covered(name, first - 1 if first else stop, range(first, stop))
                if covered is None:
                    continue
                if covered:
                    yield Silence(name, first, covered[0]) if first else Silence(name, covered[-1] + 1, stop)
                elif first == 0:
                    begun.append(Silence(name, first, stop))
                elif stop == len(seen):
                    ended.append(Silence(name, first, stop))
                else:
                    yield Silence(name, first, stop)
        # A shard may come back under another name, when all its pods have been replaced.
        for silence in sorted(ended, key=lambda silence: silence.first):
            heirs = (heir for heir in begun if heir.stop >= silence.first - self._brief)
            if heir := min(heirs, key=lambda heir: heir.stop, default=None):
                begun.remove(heir)
            yield silence._replace(stop=heir.stop) if heir else silence._replace(is_meant=self._is_meant(silence))
        yield from (silence._replace(is_meant=self._is_meant(silence)) for silence in begun)

    def _is_meant(self, silence: Silence) -> bool:
        """Whether it had namespaces of its own and no nodes, and for long was no target. One that fails has `up` 0."""
        name, step = silence.exporter, silence.first - 1 if silence.first else silence.stop
        heard = self.steps.edges[step : step + 2].tolist()
        start, end = self.steps.edges[[silence.first, silence.stop]].tolist()
        unscoped, target = self.source.without_namespaces(), highest(Series("up", _matchers(name)), "")
        # A target fails a few scrapes while its pod starts or stops.
        unheard = (start + _BRIEF, end) if silence.first else (start, end - _BRIEF)
        if end - start <= _WORTH_A_WARNING or any(unscoped.over(target, *unheard)):
            return False
        namespaces = defaultdict(set)
        for labels, _ in self.source.over(highest(self.phases.running, f"{BY_EXPORTER},namespace"), *heard):
            namespaces[exporter(labels) == name].add(labels.get("namespace", ""))
        with_nodes = {exporter(labels) for labels, _ in unscoped.over(highest(queries.NODES, BY_EXPORTER), *heard)}
        is_a_tenants = bool(with_nodes) and name not in with_nodes and not namespaces[True] & namespaces[False]
        return is_a_tenants and any(unscoped.over(target, *heard))

    def _covered(self, name: Exporter, step: int, silence: range) -> list[int] | None:
        """The steps of the silence in which others reported pods that it had in this step. None if it had none."""
        own = self.phases.running.where(*_matchers(name))
        found = self.source.over(highest(own, _POD), *self.steps.edges[step : step + 2].tolist())
        running = sorted({pod_key(labels) for labels, value in found if value > 0})
        if not running:
            return None
        witnesses = set(running[:: -(-len(running) // _WITNESSES)])
        named = self.phases.running.where(f"pod=~{queries.any_of(sorted(pod for (_, pod), _ in witnesses))}")
        wanted = np.zeros(len(self.steps), bool)
        wanted[silence.start : silence.stop] = True
        seen = steps_with(self.source, highest(named, _POD), pod_key, self.steps, wanted)
        return [
            int(place) for place in np.flatnonzero(either((seen[pod] for pod in witnesses & seen.keys()), self.steps))
        ]

    def _sole_nodes(self) -> dict[Exporter, str]:
        """The exporters that each report the pods of one node, while another reports the nodes."""
        if self.phases.placements is None:
            return {}
        start, end = self.steps.edges[[0, -1]].tolist()
        placed = defaultdict(set)
        query = highest(self.phases.placements.where('node!=""'), f"{BY_EXPORTER},node")
        for labels, _ in self.source.over(query, start, end):
            placed[exporter(labels)].add(labels.get("node", ""))
        nodes = self.source.without_namespaces().over(highest(queries.NODES, BY_EXPORTER), start, end)
        with_nodes = {exporter(labels) for labels, _ in nodes}
        sole = {name: min(found) for name, found in placed.items() if len(found) == 1}
        return sole if len(set(sole.values())) > 1 and not with_nodes & placed.keys() else {}

    def _of_nodes(self, nodes: dict[Exporter, str], heard: dict[Exporter, Bools]) -> Iterator[Silence]:
        """A node's own exporter is missed only while the node is ready."""
        if not nodes:
            return
        source = self.source.without_namespaces()
        span = range(*self.steps.edges[[0, -1]].tolist())
        sign = queries.READY if exists(source, queries.READY, span) else queries.NODES
        ready = _above_zero(sign, "node,exported_node")
        for node, up in steps_with(source, ready, queries.node_name, self.steps, self.scraped).items():
            if own := [name for name in nodes if nodes[name] == node]:
                unheard = up & ~either((heard[name] for name in own), self.steps)
                for first, stop in stretches(unheard):
                    step = first - 1 if first else min(stop, len(unheard) - 1)
                    yield Silence(next((name for name in own if heard[name][step]), own[0]), first, stop)


def _above_zero(series: Series, by: str) -> Query:
    return lambda scope, seconds: f"{highest(series, by)(scope, seconds)} > 0"


def _matchers(name: Exporter) -> tuple[str, ...]:
    return tuple(f"{label}={queries.quoted(value)}" for label, value in zip(EXPORTER_LABELS, name))


def _longest(silences: Iterable[Silence], steps: Grid) -> str:
    def described(silence: Silence) -> str:
        start, end = (datetime.fromtimestamp(int(steps.edges[step]), UTC) for step in (silence.first, silence.stop))
        name = next(filter(None, reversed(silence.exporter)), "one with no instance label")
        return f"{name[:100]} from {start:%Y-%m-%d %H:%M} to {end:%Y-%m-%d %H:%M} UTC"

    return listed(map(described, sorted(silences, key=lambda silence: silence.first - silence.stop)), 3)


def _about(silences: Iterable[Silence], steps: Grid, missed: int, *, ever_whole: bool) -> PlanWarning:
    message = (
        f"A shard of kube-state-metrics was silent for {format_duration(missed)}, and no other reported its pods: "
        f"{_longest(silences, steps)}. {'' if ever_whole else 'No moment has all the pods. '}Its services are taken "
        "to have run on, and its other work of that time is missed. Let Prometheus scrape every shard, or list "
        "workloads that went with it in history.excludeWorkloads."
    )
    return PlanWarning(reason="SilentShard", message=message)


def _about_tenants(silences: Iterable[Silence], steps: Grid) -> PlanWarning:
    message = (
        f"A kube-state-metrics with namespaces of its own was no scrape target for a time: "
        f"{_longest(silences, steps)}. Those namespaces are taken to have had no pods then. Declare any that ran."
    )
    return PlanWarning(reason="SilentShard", message=message)
