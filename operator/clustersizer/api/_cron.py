"""Cron schedules, read as the Kubernetes CronJob controller reads them.

cronsim parses the fields. The differences between its dialect and Kubernetes' are settled here.
"""

import re
from dataclasses import dataclass
from functools import lru_cache

from cronsim.cronsim import CronSimError, Field

from clustersizer.api._duration import seconds

_MACROS = {
    "@yearly": "0 0 1 1 *",
    "@annually": "0 0 1 1 *",
    "@monthly": "0 0 1 * *",
    "@weekly": "0 0 * * 0",
    "@daily": "0 0 * * *",
    "@midnight": "0 0 * * *",
    "@hourly": "0 * * * *",
}
_FIELDS = (
    (Field.MINUTE, "minute", "0 to 59"),
    (Field.HOUR, "hour", "0 to 23"),
    (Field.DAY, "day of the month", "1 to 31"),
    (Field.MONTH, "month", "1 to 12, or JAN to DEC"),
    (Field.DOW, "day of the week", "0 to 6, or SUN to SAT"),
)
_VALUE = r"([0-9]+|[A-Z]{3})"
_ITEM = rf"(\*|{_VALUE}(-{_VALUE})?)(/[0-9]+)?"


@dataclass(frozen=True)
class Calendar:
    """Five cron fields. None stands for a star; when both day fields are set, either may match."""

    minutes: tuple[int, ...]
    hours: tuple[int, ...]
    days: tuple[int, ...] | None
    months: tuple[int, ...]
    weekdays: tuple[int, ...] | None  # 0 is Sunday


@dataclass(frozen=True)
class Every:
    """`@every 90m`, which counts from a moment that a plan cannot know."""

    seconds: int


@lru_cache(maxsize=1024)
def parse_schedule(text: str) -> Calendar | Every:
    """Raises ValueError with the cause."""
    text = text.strip()
    if text.startswith("@every "):
        return Every(max(1, seconds(text.removeprefix("@every ").strip())))
    if text.startswith(("TZ=", "CRON_TZ=")):
        raise ValueError(f"{text!r} names a time zone; put that in timeZone")
    parts = _MACROS.get(text, text).upper().replace("?", "*").split()
    if len(parts) != len(_FIELDS):
        raise ValueError(f"{text!r} is not a cron schedule; it needs five fields, such as '30 9 * * 1-5'")
    values = []
    for part, (field, name, allowed) in zip(parts, _FIELDS):
        try:
            values.append(_parse_field(field, part))
        except CronSimError:
            raise ValueError(f"{text!r} has a bad {name}, {part!r}; it runs from {allowed}") from None
    minutes, hours, days, months, weekdays = values
    return Calendar(minutes, hours, None if _star(parts[2]) else days, months, None if _star(parts[4]) else weekdays)


def _parse_field(field: Field, text: str) -> tuple[int, ...]:
    if not re.fullmatch(rf"{_ITEM}(,{_ITEM})*", text):
        raise CronSimError
    values = {value for item in text.split(",") for value in field.parse(item) if isinstance(value, int)}
    if field is Field.DOW:
        if re.search(r"(^|[,-])0*7", text):
            raise CronSimError
        values.discard(7)
    return tuple(sorted(values))


def _star(text: str) -> bool:
    return any(item in ("*", "*/1") for item in text.split(","))
