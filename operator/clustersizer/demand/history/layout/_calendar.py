"""Where each stretch of the past lies on the axis.

The axis is real time, so most of the past just lies where it was. A time of the period that was never observed
takes all its pods from the same hours of one other day, the busiest. If no day has those hours, it takes the
pods of the busiest moment. Either way they are pods that really ran together.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from clustersizer.api import DAY, MINUTE, WEEK
from clustersizer.demand._model import Bools, Ints
from clustersizer.demand._timeline import Axis
from clustersizer.demand.history._past import Past
from clustersizer.demand.history._steps import Steps, steady

_DAY_MINUTES = DAY // MINUTE
_BUSIEST_MOMENT = -1  # in place of the minute that another is filled from


class _Segment(NamedTuple):
    source_start: int  # Unix time
    source_end: int
    start: int  # on the axis; it is longer than its source if that is a moment
    end: int


@dataclass(frozen=True, eq=False)
class Calendar:
    past: Past
    period: int | None
    origin: int
    filled: Bools  # [minutes]
    segments: list[_Segment]

    @property
    def length(self) -> int:
        return len(self.filled) * MINUTE

    def axis(self, copies: int) -> Axis:
        """For the past, laid out so many times in a row."""
        once = Axis(self.length, False, self.past.zone, self.origin)
        once = once.on_the_clock(self.period) if self.period else once
        clock = None if once.clock is None else np.tile(once.clock, copies)
        return replace(once, length=copies * self.length, clock=clock, filled=np.tile(self.filled, copies))

    def lay(self, steps: Steps, copy: int) -> Iterator[Steps]:
        """The parts of the axis that show some of these steps."""
        first, last, offset = steps.start, steps.end, copy * self.length
        for source_start, source_end, start, end in self.segments:
            if first >= source_end or last <= source_start:
                continue
            part = steps.between(source_start, source_end)
            if source_end - source_start < end - start:
                yield steady(start + offset, end + offset, part.values[0])
            else:
                yield Steps(part.edges + (start + offset - source_start), part.values)


def as_it_was(past: Past) -> Calendar:
    """With nothing filled in."""
    origin = past.span.start // MINUTE * MINUTE
    minutes = -(-(past.span.stop - origin) // MINUTE)
    segments = list(_segments(past, origin, np.arange(minutes), past.span.start))
    return Calendar(past, None, origin, np.zeros(minutes, bool), segments)


def filled_in(past: Past, period: int | None, load: Callable[[], Steps]) -> Calendar:
    """Long enough to have every time of the period, or of a week. `load` says how busy the cluster was."""
    cycle = period or WEEK
    end = -(-past.span.stop // MINUTE) * MINUTE
    origin = min(past.span.start // MINUTE * MINUTE, end - cycle)
    while len(np.unique(past.local(np.arange(origin, end, MINUTE)) % cycle)) < cycle // MINUTE:
        origin -= DAY  # daylight saving skipped an hour
    times = np.arange(origin, end, MINUTE)
    local = past.local(times) // MINUTE
    inside = np.clip(times, past.span.start, past.span.stop - 1)
    seen = (times + MINUTE > past.span.start) & (past.observed.at(inside) > 0)
    # A gap needs no filling if another period has that time. The lead-in has no pods of its own at all.
    clock = local % (cycle // MINUTE)
    missing = ~np.isin(clock, clock[seen]) if period else ~seen
    missing |= times + MINUTE <= past.span.start
    source, busiest = np.arange(len(times)), past.span.start
    if missing.any():
        busy = load()
        busiest = int(busy.edges[busy.values.argmax()])
        highest = np.zeros(len(times), np.int64)
        edges = np.union1d(inside, [past.span.stop])
        highest[len(times) - len(edges) + 1 :] = busy.extremes(edges)[1]
        source[missing] = _same_hours(local, seen, missing, highest)
    return Calendar(past, period, origin, missing, list(_segments(past, origin, source, busiest)))


def _same_hours(local: Ints, seen: Bools, missing: Bools, load: Ints) -> Ints:
    """For each missing minute, the same minute on the busiest day that has it."""
    day, minute = np.divmod(local, _DAY_MINUTES)
    day -= day.min()
    table = np.full((day.max() + 1, _DAY_MINUTES), _BUSIEST_MOMENT)
    table[day[seen], minute[seen]] = np.flatnonzero(seen)
    source = np.full(len(local), _BUSIEST_MOMENT)
    for gap_day in np.unique(day[missing]):
        gap = np.flatnonzero(missing & (day == gap_day))
        candidates = table[:, minute[gap]]
        peaks = np.where(candidates >= 0, load[candidates], -1).max(axis=1)
        candidates = candidates[np.argsort(-peaks, kind="stable")]
        source[gap] = candidates[(candidates >= 0).argmax(axis=0), np.arange(len(gap))]
    return source[missing]


def _segments(past: Past, origin: int, source: Ints, busiest: int) -> Iterator[_Segment]:
    """`source` holds the minute that each minute shows."""
    moment = source == _BUSIEST_MOMENT
    continues = np.where(moment[1:], moment[:-1], ~moment[:-1] & (np.diff(source) == 1))
    firsts = np.flatnonzero(np.append(True, ~continues)).tolist()
    for first, stop in zip(firsts, [*firsts[1:], len(source)]):
        start, end = first * MINUTE, stop * MINUTE
        if moment[first]:
            yield _Segment(busiest, busiest + 1, start, end)
            continue
        # The past may begin and end within a minute. Its first and last moments fill the rest of those.
        shift = origin + int(source[first]) * MINUTE - start
        inner_start, inner_end = max(start, past.span.start - shift), min(end, past.span.stop - shift)
        if start < inner_start:
            yield _Segment(past.span.start, past.span.start + 1, start, inner_start)
        yield _Segment(inner_start + shift, inner_end + shift, inner_start, inner_end)
        if inner_end < end:
            yield _Segment(past.span.stop - 1, past.span.stop, inner_end, end)
