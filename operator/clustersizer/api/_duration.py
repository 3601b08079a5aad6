"""Durations as Go and Prometheus write them: 90s, 1h30m, 14d, 2w."""

import math
import re
from fractions import Fraction

MINUTE, HOUR, DAY, WEEK = 60, 3600, 86400, 604800
PATTERN = r"^([0-9]+(\.[0-9]+)?(ms|[smhdw]))+$"

_UNITS: dict[str, int | Fraction] = {"w": WEEK, "d": DAY, "h": HOUR, "m": MINUTE, "s": 1, "ms": Fraction(1, 1000)}


def parse_duration(text: str) -> float:
    """Seconds. Raises ValueError with the cause."""
    if len(text) > 32 or not re.fullmatch(PATTERN, text):
        raise ValueError(f"{text[:32]!r} is not a duration; write a number and a unit, such as 30s, 1h30m or 14d")
    parts = re.findall(r"([0-9.]+)(ms|[smhdw])", text)
    return float(sum(Fraction(number) * _UNITS[unit] for number, unit in parts))


def seconds(text: str) -> int:
    """Whole seconds, rounded up."""
    return math.ceil(parse_duration(text))


def format_duration(length: int) -> str:
    text = ""
    for unit, size in (("d", DAY), ("h", HOUR), ("m", MINUTE), ("s", 1)):
        count, length = divmod(length, size)
        text += f"{count}{unit}" if count else ""
    return text or "0s"
