"""The axis on which demand is laid out, in seconds: a day, a week from Monday, or the history itself."""

from dataclasses import dataclass
from datetime import datetime
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import NDArray

from clustersizer.api._duration import DAY, HOUR, MINUTE, WEEK
from clustersizer.api._spec import Timeline

#: Seconds from the Monday before the Unix epoch, a Thursday, to the epoch.
EPOCH_WEEKDAY = 3 * DAY
_WEEKDAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")
_OFFSET_GRAIN = 15 * MINUTE  # clocks change on quarter hours only


@dataclass(frozen=True)
class Axis:
    length: int
    cyclic: bool
    zone: ZoneInfo
    #: The Unix time of 0. On a folded axis, the time whose daylight-saving rules apply.
    origin: int

    def describe(self, time: int) -> str:
        if not self.cyclic:
            return f"{datetime.fromtimestamp(self.origin + time, self.zone):%Y-%m-%d %H:%M}"
        clock = f"{time % DAY // HOUR:02}:{time % HOUR // MINUTE:02}"
        return clock if self.length == DAY else f"{_WEEKDAYS[time // DAY % 7]} {clock}"


def folded_axis(timeline: Timeline, origin: int) -> Axis:
    return Axis(DAY if timeline.period == "Day" else WEEK, True, ZoneInfo(timeline.time_zone), origin)


def utc_offsets(zone: ZoneInfo, times: NDArray[np.int64]) -> NDArray[np.int64]:
    """The seconds by which the zone's clocks are ahead of UTC at each Unix time."""
    grains, inverse = np.unique(times // _OFFSET_GRAIN, return_inverse=True)
    offsets = (datetime.fromtimestamp(grain * _OFFSET_GRAIN, zone).utcoffset() for grain in grains.tolist())
    return np.array([offset.total_seconds() if offset else 0 for offset in offsets], np.int64)[inverse]
