"""Size for the trend of 26 weeks of real demand, and see whether the fleet holds the next year's peak.

The fleet is the last two weeks' peak, grown for a year at the upper rate, with the default headroom. It is not
rounded up to whole nodes. The trend sees the demand as rarely as it would through Prometheus; the peaks are hourly.
The true growth is that of the weekly level, from the four weeks before the start to the same four a year later.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from benchmarks._report import header, row
from benchmarks.instances import DATA
from clustersizer.api import HOUR, WEEK, PlanSpec, Trend
from clustersizer.demand import BUSY_PERCENTILE, SAMPLE_SPACING, TREND_WEEKS, Floats, estimate_trend

LOOKBACK_WEEKS, LEVEL_WEEKS, YEAR_WEEKS = 2, 4, 52
USABLE = 1 - PlanSpec.model_fields["headroom_percent"].default / 100
REGIONS = ("region1", "region2")  # the estimator was tuned on the first


class Start(NamedTuple):
    """A starting week, and the year that came of it."""

    trend: Trend
    peak: float
    coming_peak: float
    true_percent: float


def starts_of(hourly: Floats) -> Iterator[Start]:
    hours, spacing = WEEK // HOUR, SAMPLE_SPACING // HOUR
    weeks = hourly[: len(hourly) // hours * hours].reshape(-1, hours)
    levels = np.percentile(weeks[:, spacing - 1 :: spacing], BUSY_PERCENTILE, axis=1)
    for start in range(TREND_WEEKS, len(weeks) - YEAR_WEEKS + 1):
        trend = estimate_trend({"cpu": levels[start - TREND_WEEKS : start]})
        assert trend is not None
        peak, coming_peak = weeks[start - LOOKBACK_WEEKS : start].max(), weeks[start : start + YEAR_WEEKS].max()
        level, coming_level = (np.median(levels[end - LEVEL_WEEKS : end]) for end in (start, start + YEAR_WEEKS))
        yield Start(trend, peak, coming_peak, 100 * (coming_level / level - 1))


def fleets_over_peaks(starts: list[Start]) -> dict[str, Floats]:
    """For each way to size, and each starting week, the fleet as a multiple of the next year's peak."""
    ratios: dict[str, list[float]] = {}
    for trend, peak, coming_peak, _ in starts:
        rates = {"No growth": 0, "Best fit": trend.likely_percent, "Upper rate": trend.high_percent}
        for name, percent in rates.items():
            ratios.setdefault(name, []).append(peak * (1 + max(0, percent) / 100) / USABLE / coming_peak)
    return {name: np.array(found) for name, found in ratios.items()}


def main() -> None:
    if not (DATA / "growth").is_dir():
        raise SystemExit("Set CLUSTERSIZER_DATA to a folder with growth/.")
    table = np.genfromtxt(DATA / "growth" / "snowflake-hourly.csv", delimiter=",", names=True)
    regions = {region: list(starts_of(table[region])) for region in REGIONS}
    header("Region", "Sized for", "Starting weeks", "Holds", "Median fleet / peak", "Holds with headroom still free")
    for region, starts in regions.items():
        for name, ratios in fleets_over_peaks(starts).items():
            holds, with_headroom = (f"{np.mean(ratios * share >= 1):.0%}" for share in (1, USABLE))
            row(region, name, len(ratios), holds, float(np.median(ratios)), with_headroom)
    print()
    header("Region", "True growth below the range", "Inside", "Above")
    for region, starts in regions.items():
        below = np.array([start.true_percent < start.trend.low_percent for start in starts])
        above = np.array([start.true_percent > start.trend.high_percent for start in starts])
        row(region, *(f"{np.mean(share):.0%}" for share in (below, ~below & ~above, above)))


if __name__ == "__main__":
    main()
