"""A real Prometheus behind a gateway that answers as Thanos does once old scrapes are gone.

The rules are those of Thanos's pkg/compact/downsample and pkg/query: an hour's aggregates are stamped with its last
millisecond, or with the series' last scrape; the function around a selector picks the aggregate; and only a
`max_source_resolution` of an hour or more reaches them. Each aggregate is kept here as a metric of its own.
"""

import copy
import re
from contextlib import contextmanager
from itertools import groupby
from statistics import fmean
from urllib.parse import urlencode, urlsplit

from clustersizer.api import parse_duration
from tests.bed.prometheus import prometheus
from tests.bed.proxy import Gateway
from tests.bed.site import HOUR

_AGGREGATES = {"min": min, "max": max, "sum": sum, "mean": fmean}


def _downsampled(series, raw_from):
    name, labels, times, values = series
    old = [sample for sample in zip(times, values) if sample[0] < raw_from]
    hours = {hour: [value for _, value in samples] for hour, samples in groupby(old, lambda sample: sample[0] // HOUR)}
    stamps = [min((hour + 1) * HOUR - 0.001, old[-1][0]) for hour in hours]
    for kind, aggregate in _AGGREGATES.items():
        yield (
            f"{name}:{kind}",
            labels,
            stamps + times[len(old) :],
            [*map(aggregate, hours.values()), *values[len(old) :]],
        )


def _by_resolution(request, forward):
    def aggregated(call):
        kind = call[1].partition("_")[0]
        assert kind not in ("count", "rate", "irate", "increase"), "these aggregates are not kept here"
        return f"{call[0]}:{kind if kind in _AGGREGATES else 'mean'}"

    parameters = request.parameters
    if parse_duration(parameters.get("max_source_resolution", "0s")) >= HOUR:
        parameters["query"] = re.sub(r"(\w+)\(\w+(?=\{)", aggregated, parameters["query"])
        request.path, request.body = f"{urlsplit(request.path).path}?{urlencode(parameters)}", b""
    return forward()


@contextmanager
def thanos(site, folder, raw_seconds):
    """The gateway's upstream is a plain Prometheus that keeps `raw_seconds`."""
    kept, raw_from = copy.copy(site), site.length - raw_seconds
    kept.series = list(site.series)
    kept.lose(0, raw_from)
    kept.series += [each for series in site.series for each in _downsampled(series, site.origin + raw_from)]
    with prometheus(kept, folder) as server, Gateway(server.url, _by_resolution) as gateway:
        yield gateway
