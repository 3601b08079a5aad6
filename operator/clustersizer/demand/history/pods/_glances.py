"""Look for other clusters at moments of a history that is too long to read."""

from collections.abc import Iterator

import numpy as np

from clustersizer.demand.history._client import LabelSet
from clustersizer.demand.history._source import Source
from clustersizer.demand.history.pods._census import Census, pod_key
from clustersizer.demand.history.pods._clusters import ClusterCheck, Moments
from clustersizer.demand.history.pods._survey import Phases


def may_hold_several_clusters(source: Source, phases: Phases, moments: range, window: int) -> Iterator[bool]:
    """For each moment. Raises the error where it is sure. `window` is long enough to hold a scrape."""
    all_along = Census(phases.running, lambda *_: None)

    def running(end: int) -> list[LabelSet]:
        return [labels for labels, value in source.over(all_along.query, end - window, end) if value > 0]

    for moment, found in zip(moments, source.pool.map(running, moments)):
        glance, census = range(moment - window, moment), Census(phases.running, lambda *_: None)
        check = ClusterCheck(source, phases, glance)
        all_along.add(found, glance)
        census.add(found, glance)
        if found:
            check.check_usual_labels(all_along, glance)
        if census.telling_labels():
            check.check_whole(census)
            # A pod that was seen on both sides of an instant ran at that instant.
            together = {*map(pod_key, found)} & {*map(pod_key, running(glance.start))}
            yield bool(check.check_other_labels(census, Moments(sorted(together), {moment: np.arange(len(together))})))
        else:
            yield False
