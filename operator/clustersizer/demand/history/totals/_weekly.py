"""The level of demand in each week of a long history, from totals that Prometheus adds up."""

from collections import defaultdict
from dataclasses import replace

import numpy as np

from clustersizer.api import DAY, HOUR, MINUTE, WEEK, InputError
from clustersizer.demand._model import Bools, Floats, Progress
from clustersizer.demand._trend import BUSY_PERCENTILE, MAIN_RESOURCES, SAMPLE_SPACING, TREND_WEEKS
from clustersizer.demand.history import _queries as queries
from clustersizer.demand.history._queries import Scope, Series
from clustersizer.demand.history._source import Source
from clustersizer.demand.history.pods import (
    KUBE_STATE_METRICS,
    Inventory,
    exists,
    find_source,
    may_hold_several_clusters,
)
from clustersizer.demand.history.totals._hourly import HourlyMeans
from clustersizer.demand.history.totals._observed import PeakQuery

_OTHER_REQUESTS = Series(queries.REQUESTS).where(f"resource!~{queries.any_of(MAIN_RESOURCES)}")
_LONGEST_INTERVAL = 5 * MINUTE  # scrapes may once have been rarer than they are now
_LEAST_SHARE = 0.5  # of a usual week's totals; a week with fewer may have missed its busy hours


def weekly_levels(
    recent: PeakQuery, scope: Scope, end: int, progress: Progress, inventory: Inventory
) -> dict[str, Floats]:
    """By resource, from the oldest week to the one before `end`. A week with too little data is NaN."""
    starts = range(end - TREND_WEEKS * WEEK, end, WEEK)
    query = replace(recent, interval=max(recent.interval, _LONGEST_INTERVAL))
    if _begins_downsampled(replace(recent.state, scopes=(scope.everywhere(),)), starts):
        query, starts = HourlyMeans.of(recent), range(starts.start - end % HOUR, end - end % HOUR, WEEK)
    query = _for_older_series(query, scope, starts)
    weeks = [range(start + SAMPLE_SPACING, start + WEEK + 1, SAMPLE_SPACING) for start in starts]
    mixed = _weeks_with_another_cluster(query, starts)
    totals = _totals(query, weeks, progress)
    if query.basis == "Usage" and exists(recent.state, _OTHER_REQUESTS, range(end - WEEK, end)):
        requested = _totals(replace(query, cadvisor=None, basis="Requests"), weeks, progress)
        totals |= {resource: table for resource, table in requested.items() if resource not in MAIN_RESOURCES}
    # A device has no total while no pod asks for one.
    scraped = np.any([~np.isnan(table) for table in totals.values()], axis=0)
    for resource in totals.keys() - MAIN_RESOURCES:
        totals[resource] = np.where(scraped, np.nan_to_num(totals[resource]), np.nan)
    return {
        inventory.resource({"resource": resource}): np.where(mixed, np.nan, _levels(table))
        for resource, table in totals.items()
    }


def _weeks_with_another_cluster(query: PeakQuery, starts: range) -> Bools:
    """Those that may hold one. A doubt that lasts to the end is the lookback's too, which warns of it."""
    moments = range(starts.start, starts.stop + 1, WEEK)
    try:
        doubts = np.array(list(may_hold_several_clusters(query.state, query.phases, moments, query.interval)))
    except InputError as error:
        raise InputError(f"{error}. They are in the {TREND_WEEKS} weeks that Trend reads.") from None
    return np.asarray((doubts[:-1] | doubts[1:]) & ~doubts[-1])


def _begins_downsampled(raw: Source, starts: range) -> bool:
    """Whether the oldest week with any data has no scrapes left, but only Thanos's aggregates of them."""
    coarse = replace(raw, client=raw.client.downsampled(HOUR))
    glances = (range(start, start + HOUR) for start in starts)
    oldest = next((glance for glance in glances if exists(coarse, queries.RUNNING, glance)), None)
    return oldest is not None and not exists(raw, queries.RUNNING, oldest)


def _for_older_series(query: PeakQuery, scope: Scope, starts: range) -> PeakQuery:
    """Reads both namings of the labels if they are in use now, or show in a glance at every fourth week."""
    state = query.state
    for start in starts[::4]:
        if state.scopes[0].exported:
            break
        glance = range(start, start + _LONGEST_INTERVAL + query.interval)
        state = find_source(state.client, scope, KUBE_STATE_METRICS, glance, state.pool)
    return replace(query, state=state)


def _totals(query: PeakQuery, weeks: list[range], progress: Progress) -> dict[str, Floats]:
    """[weeks, samples] for each resource that has any."""
    totals: dict[str, Floats] = defaultdict(lambda: np.full((len(weeks), len(weeks[0])), np.nan))
    for week, reply in enumerate(query.state.pool.map(query.totals_at, weeks)):
        progress("Reading the trend", week / len(weeks))
        for labels, places, values in reply:
            if "resource" in labels and len(values):
                totals[labels["resource"]][week, places] = values
    return dict(totals)


def _levels(totals: Floats) -> Floats:
    """[weeks] from [weeks, samples]."""
    seen = ~np.isnan(totals)
    counts = seen.sum(axis=1)
    full = counts >= _LEAST_SHARE * np.median(counts[counts > 0])
    first_week, first_sample = np.argwhere(seen)[0]
    if first_sample * SAMPLE_SPACING >= DAY:  # the history begins in the middle of this week
        full[first_week] = False
    levels = np.full(len(totals), np.nan)
    levels[full] = np.nanpercentile(totals[full], BUSY_PERCENTILE, axis=1)
    return levels
