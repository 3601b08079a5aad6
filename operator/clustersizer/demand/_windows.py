"""When a declared window is open, minute by minute.

A folded axis stands for many real days, and a window need not be open on all of them, since it
may be monthly. So each minute gets the most and the fewest
runs that can be going on in it. The most decides what a window adds, the fewest what it takes away.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np

from clustersizer.api import DAY, MINUTE, WEEK, Calendar, Every, Window, parse_schedule, seconds
from clustersizer.demand._model import Bools, Ints
from clustersizer.demand._timeline import Axis, utc_offsets

_DAY, _WEEK = DAY // MINUTE, WEEK // MINUTE
_LEAP_YEAR = 1704067200 // MINUTE  # 2024, which starts on a Monday
_ALL_MONTHS = tuple(range(1, 13))


def minutes_of(axis: Axis) -> int:
    return -(-axis.length // MINUTE)


class Runs(NamedTuple):
    """For each minute."""

    most: Ints
    fewest: Ints
    starting: Ints  # 1 where a run may begin


def open_runs(window: Window, axis: Axis) -> Runs:
    if axis.cut is not None:
        return Runs._make(values[axis.cut.kept] for values in open_runs(window, axis.cut.whole))
    if axis.clock is not None:
        seasons = axis.seasons or (axis.origin,)
        parts = [
            np.array(open_runs(window, replace(axis.one_period(), origin=season)))[:, clock]
            for season, clock in zip(seasons, np.split(axis.clock, len(seasons)))
        ]
        return Runs._make(np.hstack(parts))
    schedule, size = parse_schedule(window.schedule), minutes_of(axis)
    if isinstance(schedule, Every):
        runs = -(-seconds(window.duration) // schedule.seconds) if window.concurrency_policy == "Allow" else 1
        return Runs(np.full(size, runs), np.zeros(size, np.int64), np.zeros(size, np.int64))
    zone = ZoneInfo(window.time_zone) if window.time_zone else axis.zone
    if not axis.cyclic:
        return _runs(window, schedule, axis.origin // MINUTE, size, zone)

    if schedule.days is None:
        found = _runs(window, replace(schedule, months=_ALL_MONTHS), _LEAP_YEAR, _WEEK, None)
    else:  # a day of the month can be any day of the week
        found = _runs(window, schedule, _LEAP_YEAR, 366 * _DAY, None)
    cycle, now = size if schedule.days is None else _DAY, np.array([axis.origin])
    shift = int((utc_offsets(axis.zone, now) - utc_offsets(zone, now))[0]) // MINUTE

    def folded(values: Ints, over_cycles: Callable[..., Ints]) -> Ints:
        return np.roll(np.resize(over_cycles(values.reshape(-1, cycle), axis=0), size), shift)

    every_month = schedule.months == _ALL_MONTHS
    return Runs(folded(found.most, np.max), folded(found.fewest, np.min) * every_month, folded(found.starting, np.max))


def _runs(window: Window, schedule: Calendar, first: int, size: int, zone: ZoneInfo | None) -> Runs:
    length = -(-seconds(window.duration) // MINUTE)
    lead = length + _WEEK  # earlier runs reach in, and may have delayed one another
    minutes = np.arange(first - lead, first + size)
    fires = _fires(schedule, minutes if zone is None else minutes + utc_offsets(zone, minutes * MINUTE) // MINUTE)
    on_time = _running(fires, length)[lead:]
    on_time = on_time if window.concurrency_policy == "Allow" else np.minimum(on_time, 1)
    if window.concurrency_policy != "Forbid":
        return Runs(on_time, on_time, fires[lead:].astype(np.int64))
    patience = np.inf if window.starting_deadline is None else seconds(window.starting_deadline) / MINUTE
    starts = _one_at_a_time(fires, length, patience)
    late = _running(starts, length)[lead:]
    return Runs(np.maximum(on_time, late), np.minimum(on_time, late), starts[lead:].astype(np.int64))


def _fires(schedule: Calendar, minutes: Ints) -> Bools:
    """Which of these minutes, counted on the local clock from the epoch, the schedule fires in."""
    day, minute = np.divmod(minutes, _DAY)
    days = np.arange(day.min(), day.max() + 1)
    months = days.astype("datetime64[D]").astype("datetime64[M]")
    tests = []
    if schedule.days is not None:
        tests.append(np.isin(days - months.astype("datetime64[D]").astype(np.int64) + 1, schedule.days))
    if schedule.weekdays is not None:
        tests.append(np.isin((days + 4) % 7, schedule.weekdays))
    on_day = np.isin(months.astype(np.int64) % 12 + 1, schedule.months) & (np.any(tests, axis=0) if tests else True)
    clock = np.arange(_DAY)
    at_time = np.isin(clock // 60, schedule.hours) & np.isin(clock % 60, schedule.minutes)
    fires: Bools = on_day[day - days[0]] & at_time[minute]
    return fires


def _running(starts: Bools, length: int) -> Ints:
    running = np.cumsum(starts, dtype=np.int64)
    running[length:] -= running[:-length].copy()
    return running


def _one_at_a_time(fires: Bools, length: int, patience: float) -> Bools:
    """Forbid: a run that is due while another goes on starts when that one ends, if not too late."""
    starts = np.zeros(len(fires) + length, bool)
    last = -length
    for due in np.flatnonzero(fires).tolist():
        if last < due and last + length - due <= patience:
            last = max(due, last + length)
            starts[last] = True
    return starts[: len(fires)]


def firings(text: str, zone: str, span: range) -> Ints:
    """The Unix times at which a schedule may fire in some week. There are none if it cannot be read, or has no hours.

    Any day may be the day of the month that it names.
    """
    times = np.arange(-(-span.start // MINUTE) * MINUTE, span.stop, MINUTE)
    try:
        schedule, local = parse_schedule(text), times + utc_offsets(ZoneInfo(zone), times)
    except (ValueError, LookupError, OSError):
        return times[:0]
    if isinstance(schedule, Every) or not len(times):
        return times[:0]
    weekdays = schedule.weekdays if schedule.days is None else None
    return times[_fires(replace(schedule, months=_ALL_MONTHS, days=None, weekdays=weekdays), local // MINUTE)]


def is_weekly(text: str) -> bool:
    """Whether a schedule fires alike in every week. One that cannot be read is taken to."""
    try:
        schedule = parse_schedule(text)
    except ValueError:
        return True
    return isinstance(schedule, Every) or (schedule.days is None and schedule.months == _ALL_MONTHS)


def longest_from_to(start: str, end: str) -> int | None:
    """The most seconds from a firing of one schedule to the next of another. None if there is no such pair."""
    minutes, firings = np.arange(_LEAP_YEAR, _LEAP_YEAR + 2 * 366 * _DAY), []
    for schedule in map(parse_schedule, (start, end)):
        firings.append(minutes[:0] if isinstance(schedule, Every) else minutes[_fires(schedule, minutes)])
    starts, ends = firings
    following = ends.searchsorted(starts, "right")
    ended = following < len(ends)
    return int((ends[following[ended]] - starts[ended]).max()) * MINUTE if ended.any() else None
