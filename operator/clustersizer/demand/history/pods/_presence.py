"""When each pod held a node, and when it waited for one, to the scrape.

One coarse query counts each pod's scrapes in each hour. Only for the hours in which a pod came or went are the
scrapes themselves fetched. So the work follows the number of pods, and two pods overlap only if one scrape saw both.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from clustersizer.api import HOUR
from clustersizer.demand._model import Bools, Floats, Progress
from clustersizer.demand.history import _queries as queries
from clustersizer.demand.history._queries import Scope, Series
from clustersizer.demand.history._source import Grid, Source, Wanted, pod_name
from clustersizer.demand.history._steps import Stretch
from clustersizer.demand.history.pods._census import PodKey
from clustersizer.demand.history.pods._survey import Phases

_HOURS_AT_ONCE = 24
_MISSED_SCRAPE = 2.5  # a hole of up to so many intervals is a scrape that failed, and not an absence
_INTERVAL_SAMPLES = 2000  # series that are enough to tell the scrape interval
_FLAGS = (queries.PHASE, queries.SCHEDULED, queries.CONTAINER_RUNNING)  # these are 0 in the scrapes that do not count


@dataclass(slots=True)
class Attendance:
    """Half-open stretches of Unix time."""

    held: list[Stretch] = field(default_factory=list)
    waited: list[Stretch] = field(default_factory=list)
    running_since: int | None = None


@dataclass(frozen=True)
class Presence:
    pods: dict[PodKey, Attendance]
    span: range  # from the first scrape to the last
    interval: int  # between scrapes


def read_presence(source: Source, phases: Phases, steps: Grid, observed: Bools, progress: Progress) -> Presence:
    """From the first observed step to the last."""
    reader, waiting = _Reader(source, steps, observed), phases.waiting
    progress("Reading when pods ran", None)
    running, pending = reader.sightings(phases.running), reader.sightings(phases.pending) if phases.pending else {}
    nodeless: dict[PodKey, list[Stretch]] = defaultdict(list)
    for sign in waiting if pending else ():
        for key, seen in (pending if sign == phases.pending else reader.sightings(sign)).items():
            nodeless[key] += seen
    pods = {}
    for key in sorted(running.keys() | pending.keys()):
        ran, unready = running.get(key, []), pending.get(key, [])
        unplaced = (nodeless.get(key) or nodeless.get((key[0], ""), [])) if waiting else unready
        starting = _after(unready, max((last for _, last in unplaced), default=None), reader.interval)
        held = reader.joined([*ran, *starting])
        pods[key] = Attendance(held, _before(unready, held, reader.interval), ran[0][0] if ran else None)
    return _until_the_next_scrape(pods, steps, observed, reader.interval)


def sightings(source: Source, series: Series, steps: Grid, observed: Bools) -> dict[PodKey, list[Stretch]]:
    """From the first scrape in which the series was above 0 to the last, each time."""
    return _Reader(source, steps, observed).sightings(series)


class _Reader:
    """Here a stretch is closed: it runs from the first scrape that saw something to the last."""

    def __init__(self, source: Source, steps: Grid, observed: Bools) -> None:
        self._source, self._steps = source, steps
        self._observed_before = np.append(0, np.cumsum(observed))
        first, stop = int(observed.argmax()), len(observed) - int(observed[::-1].argmax())
        self._hours = Grid.over(int(steps.edges[first]), int(steps.edges[stop]), HOUR)
        self._intervals = Counter[int]()
        self.interval = steps.width

    def sightings(self, series: Series) -> dict[PodKey, list[Stretch]]:
        """When the series was above 0."""
        edges = self._hours.edges.tolist()
        seen: dict[PodKey, list[Stretch]] = defaultdict(list)
        unsure: dict[Wanted, list[str]] = defaultdict(list)
        for (pod, uid), full_hours in self._hours_seen(series).items():
            for hour, full in full_hours.items():
                if full and hour - 1 in full_hours and hour + 1 in full_hours:
                    _extend(seen[pod, uid], edges[hour], edges[hour + 1] - 1)
                else:
                    unsure[Wanted(edges[hour], edges[hour + 1], pod)].append(uid)
        for wanted, found in self._source.scrapes(series, unsure):
            for labels, times, values in found:
                if (uid := labels.get("uid", "")) in unsure[wanted]:
                    self._note_interval(times)
                    times = times[(values > 0) & (wanted.start <= times) & (times < wanted.end)]
                    seen[wanted.pod, uid] += _runs(times, self.interval)
        return {key: self.joined(found) for key, found in seen.items() if found}

    def _hours_seen(self, series: Series) -> dict[PodKey, dict[int, bool]]:
        """For each pod and hour in which it was seen, whether it was seen about as often as any."""
        total = "sum_over_time" if series.metric in _FLAGS else "count_over_time"

        def scrapes(scope: Scope, seconds: int) -> str:
            counted = f"{total}({scope.select(series)}{queries.window(seconds)})"
            return f"max by ({scope.by('namespace,pod,uid')}) ({counted} > 0)"

        days = [
            range(len(self._hours))[first:][:_HOURS_AT_ONCE] for first in range(0, len(self._hours), _HOURS_AT_ONCE)
        ]
        seen: dict[PodKey, dict[int, bool]] = defaultdict(dict)
        for found in self._source.pool.map(lambda day: list(self._source.windows(scrapes, self._hours, day)), days):
            most = np.zeros(len(self._hours))
            for _, hours, counts in found:
                most[hours] = np.maximum(most[hours], counts)
            for labels, hours, counts in found:
                full = counts >= most[hours] - 1
                seen[pod_name(labels), labels.get("uid", "")].update(zip(hours.tolist(), full.tolist()))
        return seen

    def _note_interval(self, times: Floats) -> None:
        if len(times) > 1 and self._intervals.total() < _INTERVAL_SAMPLES:
            self._intervals[max(1, round(float(np.median(np.diff(times)))))] += 1
            self.interval = self._intervals.most_common(1)[0][0]

    def joined(self, found: list[Stretch]) -> list[Stretch]:
        """In order, and as one where only a missed scrape or an outage of Prometheus lies between."""
        joined: list[Stretch] = []
        for first, last in sorted(found):
            if joined and not self._absent_between(joined[-1][1], first):
                joined[-1] = joined[-1][0], max(last, joined[-1][1])
            else:
                joined.append((first, last))
        return joined

    def _absent_between(self, last: int, following: int) -> bool:
        if following - last <= _MISSED_SCRAPE * self.interval:
            return False
        around = self._steps.touched(last, following + 1)
        wholly_between = self._observed_before[around.stop - 1] - self._observed_before[around.start + 1]
        return bool(wholly_between > 0)


def _extend(found: list[Stretch], first: int, last: int) -> None:
    if found and found[-1][1] + 1 == first:
        first = found.pop()[0]
    found.append((first, last))


def _runs(times: Floats, interval: int) -> Iterator[Stretch]:
    if len(times):
        breaks = np.flatnonzero(np.diff(times) > _MISSED_SCRAPE * interval).tolist()
        for first, last in zip([0, *(place + 1 for place in breaks)], [*breaks, -1]):
            yield int(times[first]), int(times[last])


def _after(found: list[Stretch], moment: int | None, interval: int) -> list[Stretch]:
    """What is left of the stretches from the scrape after this moment."""
    if moment is None:
        return found
    return [(min(max(first, moment + interval), last), last) for first, last in found if last > moment]


def _before(found: list[Stretch], held: list[Stretch], interval: int) -> list[Stretch]:
    """The parts of the stretches that come before the pod has its node."""
    parts = []
    for first, last in found:
        placed = next((start for start, end in held if end >= first), last + interval)
        if placed > first:
            parts.append((first, max(first, min(last, placed - interval))))
    return parts


def _until_the_next_scrape(pods: dict[PodKey, Attendance], steps: Grid, observed: Bools, interval: int) -> Presence:
    """Make the stretches half-open. Each lasts one more interval, but not into a pod that it was never seen with."""
    lists = [found for pod in pods.values() for found in (pod.held, pod.waited) if found]
    if not lists or not observed.any():
        return Presence({}, range(0), interval)
    firsts, lasts = np.array([stretch for found in lists for stretch in found]).T
    starts = np.append(np.unique(firsts), np.iinfo(np.int64).max)
    ends = np.minimum(lasts + interval, starts[starts.searchsorted(lasts, "right")])

    # What the very first scrape saw was there before, and what the very last saw still is.
    seen = np.flatnonzero(observed)
    begin, finish = (int(steps.edges[place]) for place in (seen[0], seen[-1] + 1))
    if firsts.min() < steps.edges[seen[0] + 1]:
        early = firsts < min(firsts.min() + interval, ends.min())
        begin = begin if firsts.min() < begin + interval else int(firsts.min())
        firsts[early] = begin
    if lasts.max() >= min(steps.edges[seen[-1]], finish - _MISSED_SCRAPE * interval):
        finish = finish if lasts.max() + interval >= finish else int(lasts.max()) + interval
        ends[ends > lasts.max()] = finish
    half_open = zip(firsts.tolist(), ends.tolist())
    for found in lists:
        found[:] = [next(half_open) for _ in found]
    return Presence(pods, range(begin, finish), interval)
