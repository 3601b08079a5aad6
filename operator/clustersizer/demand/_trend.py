"""A yearly rate of growth, and its range, from the level of demand in each week's busy hours.

The slope is Theil and Sen's: the median of the slopes between all pairs of weeks, which a few odd weeks do not move.
Its range is that of the middle slopes, by Sen's rule, and widens as the weeks get fewer or noisier. The rule takes
weeks to be independent, which real ones are not, so the range carries no probability.
"""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from clustersizer.api import DAY, HOUR, WEEK, PlanWarning, Trend, listed, readable_quantity
from clustersizer.demand._model import Floats

MAIN_RESOURCES = ("cpu", "memory")  # all workloads have these, so only they set the rate
TREND_WEEKS = 26
LEAST_WEEKS = 8
SAMPLE_SPACING = 2 * HOUR  # between the totals that are read
BUSY_PERCENTILE = 90  # of a week's totals is its level, which is much steadier than their highest

_DEVIATIONS = 2.326  # of Kendall's statistic, on either side of the median slope
_NOTABLE_EXCESS = 1.1  # of what a resource would reach, over what the plan's rate gives it
_WEEKS_A_YEAR = 365.25 * DAY / WEEK
_DOUBLING_PERCENT = 100
_RECENT_WEEKS = 4


class _Line(NamedTuple):
    """Slopes are for a year."""

    low: float
    slope: float
    high: float
    today: float
    fitted: Floats


def estimate_trend(weekly_levels: Mapping[str, Floats]) -> Trend | None:
    """The trend of CPU or memory, whichever has the higher upper rate, or None if neither has enough weeks.

    Each resource has its levels from the oldest week to the latest, with NaN for a week without data.
    """
    main, _ = _split(weekly_levels)
    trends = [_trend_of(name, levels) for name, levels in main.items() if _weeks(levels) >= LEAST_WEEKS]
    return max(trends, key=lambda trend: trend.high_percent, default=None)


def trend_warnings(trend: Trend | None, weekly_levels: Mapping[str, Floats], *, excludes: bool) -> list[PlanWarning]:
    """`excludes` says that the plan leaves out workloads which these levels include."""
    main, others = _split(weekly_levels)
    if trend is None:
        weeks = max(map(_weeks, main.values()), default=0)
        message = (
            f"Prometheus has {weeks} full week{'' if weeks == 1 else 's'} of history, and a trend needs {LEAST_WEEKS}, "
            "so no growth is counted. Give growth.percentPerYear as a number instead."
        )
        return [PlanWarning(reason="TrendUnknown", message=message)]
    doubts = []
    if trend.weeks < TREND_WEEKS:
        doubts.append(f"It rests on {trend.weeks} weeks, not {TREND_WEEKS}, so a passing change can look like growth.")
    if short := [name for name, levels in (main | others).items() if _weeks(levels) < LEAST_WEEKS]:
        doubts.append(f"It leaves out {' and '.join(short)}, with under {LEAST_WEEKS} weeks of history.")
    if trend.high_percent > _DOUBLING_PERCENT:
        doubts.append("It more than doubles the demand each year, as a cluster that is still being filled does.")
    if excludes:
        doubts.append("It includes the workloads of history.excludeWorkloads.")
    message = (
        f"The trend of up to {trend.high_percent:g}% a year may mislead. {' '.join(doubts)} "
        "If you know the rate, give growth.percentPerYear as a number."
    )
    uncertain = [PlanWarning(reason="TrendUncertain", message=message)] if doubts else []
    return uncertain + _about_faster_resources(others, max(0.0, trend.high_percent))


def _split(weekly_levels: Mapping[str, Floats]) -> tuple[dict[str, Floats], dict[str, Floats]]:
    """The main resources, and the others that are still in use."""
    main = {name: levels for name, levels in weekly_levels.items() if name in MAIN_RESOURCES}
    in_use = {name: levels for name, levels in weekly_levels.items() if _weeks(levels[-_RECENT_WEEKS:])}
    return main, {name: levels for name, levels in sorted(in_use.items()) if name not in main}


def _about_faster_resources(others: Mapping[str, Floats], percent: float) -> list[PlanWarning]:
    """Each follows a straight line: a count that began near zero would compound beyond all reason."""
    faster = []
    for name, levels in others.items():
        if _weeks(levels) < LEAST_WEEKS:
            continue
        years, known = _known(levels)
        line, today = _straight_line(years, known), float(known[-1])  # the plan grows what is in use, not the line
        planned, reached = today * (1 + percent / 100), today + line.high
        if today + line.low > planned and reached > _NOTABLE_EXCESS * planned:
            now, then, sized = (readable_quantity(name, amount) for amount in (today, reached, math.ceil(planned)))
            faster.append(
                f"{name} by up to {line.high / today:.0%} a year, from {now} to {then} in a year, not {sized}"
            )
    message = (
        f"These grow faster than the plan's {percent:g}% a year, which follows CPU and memory: {listed(faster)}. "
        "Only an entry of growth.overrides for the workloads that ask for them sizes for that."
    )
    return [PlanWarning(reason="ResourceGrowsFaster", message=message)] if faster else []


def _weeks(levels: Floats) -> int:
    return int((levels > 0).sum())


def _trend_of(resource: str, levels: Floats) -> Trend:
    """A rate is what a straight line adds in the next year, as a share of today's demand.

    That understates growth that compounds, so the range also reaches the lowest compound rate that the weeks allow.
    """
    years, levels = _known(levels)
    straight, compound = _straight_line(years, levels), _fit(years, np.log(levels))
    today = straight.today
    low, high = straight.low / today, max(straight.high / today, math.expm1(compound.low))
    compounds = np.abs(np.exp(compound.fitted) - levels).sum() < np.abs(straight.fitted - levels).sum()
    likely = math.expm1(compound.slope) if compounds else straight.slope / today
    return Trend(
        low_percent=_percent(low),
        likely_percent=_percent(min(max(likely, low), high)),
        high_percent=_percent(high),
        resource=resource,
        weeks=len(years),
    )


def _known(levels: Floats) -> tuple[Floats, Floats]:
    """The weeks that have a level, in years from the latest, and their levels."""
    known = np.flatnonzero(levels > 0)
    return (known - known[-1]) / _WEEKS_A_YEAR, levels[known]


def _straight_line(years: Floats, levels: Floats) -> _Line:
    line = _fit(years, levels)
    return line if line.today > 0 else line._replace(today=float(levels[-1]))


def _fit(years: Floats, values: Floats) -> _Line:
    count = len(years)
    earlier, later = np.triu_indices(count, 1)
    slopes = (values[later] - values[earlier]) / (years[later] - years[earlier])
    kendall_deviation = math.sqrt(count * (count - 1) * (2 * count + 5) / 18)
    share_inside = _DEVIATIONS * kendall_deviation / len(slopes)
    low, slope, high = np.quantile(slopes, [(1 - share_inside) / 2, 0.5, (1 + share_inside) / 2]).tolist()
    today = float(np.median(values - slope * years))
    return _Line(low, slope, high, today, fitted=today + slope * years)


def _percent(rate: float) -> float:
    return round(100 * max(rate, -1), 1) + 0.0  # adding zero turns -0.0 into 0.0
