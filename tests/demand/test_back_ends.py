"""The limits of long-term stores, and of the gateways in front of them."""

import json

import pytest

from clustersizer.api import PrometheusError
from tests.bed.prometheus import prometheus
from tests.bed.proxy import Gateway, short_urls_only
from tests.bed.site import DAY, GI, HOUR, Site
from tests.helpers import size

SITE = Site(DAY)
SITE.deployment("web", 6, 1, cpu_use=0.5, memory_use=GI)
SITE.cron_run("night", 2, 20 * HOUR, 21 * HOUR, cpu_use=2, memory_use=GI)
SITE.overwrite_labels(namespace="monitoring", pod="exporter", container="main")


@pytest.fixture(scope="module")
def url(tmp_path_factory):
    with prometheus(SITE, tmp_path_factory.mktemp("prometheus")) as server:
        yield server.url


def summary(url):
    return size(url, history=SITE.history(basis="Max"), timeline={"period": "Day"}).demand


@pytest.fixture(scope="module")
def expected(url):
    return summary(url)


@pytest.mark.parametrize(
    ("status", "error"),
    [
        # Cortex
        (422, "the query hit the max number of chunks limit (limit: 2000000 chunks)"),
        (422, "the query hit the max number of series limit (limit: 100 series)"),
        (422, "the query hit the aggregated chunks size limit (limit: 100 bytes)"),
        (422, "the query hit the aggregated data size limit (limit: 100 bytes)"),
        (400, "the query time range exceeds the limit (query length: 24h0m0s, limit: 12h0m0s)"),
        # Mimir
        (422, "the query exceeded the maximum number of series (limit: 100 series)"),
        (422, "the estimated number of chunks for the query exceeded the maximum allowed (limit: 100 chunks)"),
        (422, "the query exceeded the maximum allowed estimated amount of memory consumed by a single query"),
        # Thanos
        (500, "failed to send series: limit 100 violated (got 101)"),
    ],
)
def test_a_query_over_a_limit_is_halved(url, expected, status, error):
    def limit(request, forward):
        refusal = json.dumps({"status": "error", "error": error}).encode()
        return (status, refusal) if f"[{DAY}s]" in request.parameters["query"] else forward()

    with Gateway(url, limit) as gateway:
        assert summary(gateway.url) == expected
    assert any(f"[{DAY // 2}s]" in request.parameters["query"] for request in gateway.seen)


def posts(gateway):
    return [request for request in gateway.seen if request.command == "POST"]


def test_only_long_queries_are_posted_and_as_a_form(url, expected):
    with Gateway(url, short_urls_only) as gateway:
        assert summary(gateway.url) == expected
    assert posts(gateway)
    assert all(len(request.body) > 7000 and "?" not in request.path for request in posts(gateway))
    assert max(len(request.path) for request in gateway.seen) < 8192


@pytest.mark.parametrize("status", [414, 431])
def test_a_gateway_with_a_lower_limit_gets_a_post_too(url, expected, status):
    with Gateway(url, lambda request, forward: (status, b"") if len(request.path) > 300 else forward()) as gateway:
        assert summary(gateway.url) == expected


@pytest.mark.parametrize("status", [302, 400, 403, 404, 405, 501, 502])
def test_where_a_post_is_refused_long_queries_go_by_get(url, expected, status):
    with Gateway(url, lambda request, forward: (status, b"") if request.command == "POST" else forward()) as gateway:
        assert summary(gateway.url) == expected
    assert 1 <= len(posts(gateway)) <= 2  # two queries run at once


def test_a_passing_fault_does_not_end_the_posting(url, expected):
    faults = [503]

    def falter(request, forward):
        return (faults.pop(), b"") if faults and request.command == "POST" else short_urls_only(request, forward)

    with Gateway(url, falter) as gateway:
        assert summary(gateway.url) == expected


def test_a_gateway_that_takes_neither_is_a_clear_error(url):
    def neither(request, forward):
        return (405, b"") if request.command == "POST" else short_urls_only(request, forward)

    with Gateway(url, neither) as gateway, pytest.raises(PrometheusError, match="neither in a URL nor by POST; allow"):
        summary(gateway.url)
