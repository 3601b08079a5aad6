"""What each pod used: one value of CPU and of memory for each *visit*, a real stretch of time within one slot.

A rate over a step is too low for a pod that lived for part of it, and a sum over containers too high for init
containers that took turns. So the start and the end of each life are worked out from the scrapes themselves.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from clustersizer.api import HOUR, Percentiles
from clustersizer.demand._model import Bools, Floats, Ints, Progress
from clustersizer.demand.history import _queries as queries
from clustersizer.demand.history._past import MEASURED, UNMEASURED, PodUse
from clustersizer.demand.history._queries import Query, Scope
from clustersizer.demand.history._source import Grid, PodName, Scrapes, Source, Wanted, pod_name
from clustersizer.demand.history.pods import Presence, whole_units

CHUNK_POINTS = 400_000  # pods times steps in one reply, which bounds memory
_CHUNK_STEPS = 10_000  # Prometheus refuses more than 11,000
_CHUNKS_AHEAD = 2
_OPENING = HOUR // 2  # after a pod is Running, in which its containers may still come and go
_LONGEST_OPENING = 6 * HOUR
_SPARSE = 0.1  # the share of steps that have a sample but no rate, beyond which scrapes count as sparse


@dataclass(frozen=True)
class Usage:
    pods: dict[PodName, PodUse]
    measured_share: Floats  # [MEASURED] of the time in which pods ran and kube-state-metrics was scraped
    has_samples: Bools  # [MEASURED]


class _Exact(NamedTuple):
    first_step: int
    column: int
    values: Floats


def _per_pod(scope: Scope, per_container: str) -> str:
    return f"sum by ({scope.by('namespace,pod')}) (max by ({scope.by('namespace,pod,container')}) ({per_container}))"


def _cpu(scope: Scope, seconds: int) -> str:
    return _per_pod(scope, queries.cores(scope, seconds))


def _sparse_cpu(scope: Scope, seconds: int) -> str:
    return _per_pod(scope, queries.sparse_cores(scope, seconds))


def _memory(scope: Scope, seconds: int) -> str:
    return _per_pod(scope, f"max_over_time({scope.select(queries.MEMORY_USE)}{queries.window(seconds)})")


class UsageReader:
    def __init__(self, source: Source, presence: Presence, steps: Grid, first_steps: Ints) -> None:
        """`first_steps` holds the first step of each visit, and then the number of steps."""
        self._source, self._presence, self._steps, self._first_steps = source, presence, steps, first_steps
        # cAdvisor knows no uids, so the pods of one name are read together.
        self._lives: dict[PodName, list[slice]] = defaultdict(list)
        for (name, _), pod in presence.pods.items():
            if pod.held:
                self._lives[name] += [steps.touched(*stretch) for stretch in pod.held]
        self._names = list(self._lives)
        self._first = np.array([min(life.start for life in lives) for lives in self._lives.values()], np.int64)
        self._stop = np.array([max(life.stop for life in lives) for lives in self._lives.values()], np.int64)
        self._exact: dict[PodName, list[_Exact]] = defaultdict(list)

    def read(self, percentile: Percentiles, observed: Bools, most_pods: int, progress: Progress) -> Usage:
        progress("Reading what short pods used", None)
        self._read_edges()
        first_visits = self._first_steps.searchsorted(self._first, "right") - 1
        lengths = self._first_steps.searchsorted(self._stop) - first_visits
        uses = [PodUse(int(first), np.full((length, 2), UNMEASURED)) for first, length in zip(first_visits, lengths)]
        measured, ran = np.zeros(2), 0
        for visits, rows, used, alive in self._chunks(most_pods):
            progress("Reading what pods used", visits.stop / len(self._first_steps))
            edges = self._first_steps[visits.start : visits.stop + 1]
            watched = alive & observed[edges[0] : edges[-1]]
            measured, ran = measured + (used[watched] >= 0).sum(axis=0), ran + int(watched.sum())
            values = _by_visit(used, edges - edges[0], (percentile.cpu, percentile.memory))
            for row, value in zip(rows.tolist(), values):
                first, amounts = uses[row]
                start, stop = max(first, visits.start), min(first + len(amounts), visits.stop)
                amounts[start - first : stop - first] = value[start - visits.start : stop - visits.start]
        return Usage(dict(zip(self._names, uses)), measured / max(ran, 1), measured > 0)

    def _chunks(self, most_pods: int) -> Iterator[tuple[range, Ints, Floats, Bools]]:
        """Whole visits, a chunk at a time. The next are fetched while this one is worked on."""
        steps = min(CHUNK_POINTS // max(most_pods, 1), _CHUNK_STEPS)
        size, total = max(1, steps // int(np.diff(self._first_steps).max())), len(self._first_steps) - 1
        chunks = [range(first, min(first + size, total)) for first in range(0, total, size)]
        places = (range(self._first_steps[visits.start], self._first_steps[visits.stop]) for visits in chunks)
        for visits, read in zip(chunks, self._source.fetched(self._read_chunk, places, _CHUNKS_AHEAD)):
            yield visits, *read

    def _read_chunk(self, places: range) -> tuple[Ints, Floats, Bools]:
        """The pods that lived in these steps, [pods, steps, MEASURED] their use, and [pods, steps] when they lived."""
        rows = np.flatnonzero((self._first < places.stop) & (self._stop > places.start))
        row_of = {self._names[row]: index for index, row in enumerate(rows.tolist())}
        alive = np.zeros((len(rows), len(places)), bool)
        for name, index in row_of.items():
            for life in self._lives[name]:
                alive[index, max(life.start - places.start, 0) : max(life.stop - places.start, 0)] = True

        def table(query: Query) -> Floats:
            values = np.full(alive.shape, float(UNMEASURED))
            for labels, found, samples in self._source.windows(query, self._steps, places) if len(rows) else ():
                if (index := row_of.get(pod_name(labels))) is not None:
                    values[index, found - places.start] = samples
            return values

        cpu, memory = table(_cpu), table(_memory)
        rateless = alive & (cpu < 0) & (memory >= 0)
        if rateless.sum() > _SPARSE * alive.sum():
            cpu = np.where(rateless, table(_sparse_cpu), cpu)
        used = np.stack([cpu, memory], axis=2)
        for name, index in row_of.items():
            for first, column, values in self._exact.get(name, ()):
                found = np.flatnonzero(values >= 0) + first
                found = found[(places.start <= found) & (found < places.stop)]
                used[index, found - places.start, column] = values[found - first]
        for column, resource in enumerate(MEASURED):
            known = alive & (used[:, :, column] >= 0)
            used[:, :, column] = np.where(known, whole_units(resource, used[:, :, column]), UNMEASURED)
        return rows, used, alive

    def _edges(self) -> Iterator[Wanted]:
        """The opening and the last step of each life, unless that is only where the history starts or ends."""
        span, steps = self._presence.span, self._steps
        for (name, _), pod in self._presence.pods.items():
            for start, end in pod.held:
                settled = min(max(start, pod.running_since or start) + _OPENING, start + _LONGEST_OPENING, end)
                settled = int(steps.edges[steps.touched(start, settled).stop])
                if settled >= end or start > span.start:
                    yield Wanted(start, min(settled, end), name)
                if settled < end < span.stop:
                    yield Wanted(int(steps.edges[steps.touched(start, end).stop - 1]), end, name)

    def _read_edges(self) -> None:
        margin = self._steps.width  # for the scrapes on either side
        wanted = [Wanted(edge.start - margin, edge.end + margin, edge.pod) for edge in self._edges()]
        for column, series in enumerate((queries.CPU_USE, queries.MEMORY_USE)):
            for (start, end, name), found in self._source.scrapes(series, wanted):
                if found:
                    touched = self._steps.touched(start + margin, end - margin)
                    edges = np.clip(self._steps.edges[touched.start : touched.stop + 1], start + margin, end - margin)
                    values = _by_step(found, edges, counter=series is queries.CPU_USE)
                    self._exact[name].append(_Exact(touched.start, column, values))


def _by_step(containers: list[Scrapes], edges: Ints, *, counter: bool) -> Floats:
    """The containers' total in each step: a counter's mean rate while it was seen, or a gauge's highest value."""
    times = np.unique(np.concatenate([edges, *(scrapes.times for scrapes in containers)]))
    times = times[(edges[0] <= times) & (times <= edges[-1])]
    by_container: dict[str, Floats] = {}
    for labels, scraped, values in containers:
        if counter:
            spent = np.diff(values)
            held = np.append(np.where(spent < 0, values[1:], spent) / np.diff(scraped), np.nan)
        else:
            scraped, held = np.append(scraped, scraped[-1] + 1e-3), np.append(values, np.nan)
        level = held[scraped.searchsorted(times[:-1], "right") - 1]  # NaN before the first and after the last
        name = labels.get("container", "")
        by_container[name] = np.fmax(by_container.get(name, level), level)
    levels = np.array(list(by_container.values()))
    seen, total = ~np.isnan(levels).all(axis=0), np.nansum(levels, axis=0)
    firsts = times.searchsorted(edges[:-1])
    if not counter:
        return np.maximum.reduceat(np.where(seen, total, UNMEASURED), firsts)
    seconds = np.diff(times) * seen
    covered = np.add.reduceat(seconds, firsts)
    return np.where(covered > 0, np.add.reduceat(total * seconds, firsts) / np.maximum(covered, 1e-9), UNMEASURED)


def _by_visit(used: Floats, edges: Ints, percentiles: tuple[float, float]) -> Ints:
    """[pods, visits, MEASURED] the percentile of each visit's measured steps."""
    values = np.maximum.reduceat(used, edges[:-1], axis=1)
    for column, percentile in enumerate(percentiles):
        for visit in np.flatnonzero(np.diff(edges) > 1) if percentile < 100 else ():
            samples = np.sort(used[:, edges[visit] : edges[visit + 1], column], axis=1)
            measured = np.maximum((samples >= 0).sum(axis=1), 1)
            place = samples.shape[1] - 1 - (measured - 1) * (1 - percentile / 100)
            low, high = (samples[np.arange(len(samples)), side(place).astype(int)] for side in (np.floor, np.ceil))
            values[:, visit, column] = np.ceil(low + (high - low) * (place % 1))
    return values.astype(np.int64)
