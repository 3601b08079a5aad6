"""`history.requests: Shared`, on made-up use in a real Prometheus."""

import csv

import numpy as np
import pytest

from clustersizer.api import InputError, amounts, parse_spec
from tests.bed.prometheus import prometheus
from tests.bed.site import DAY, GI, HOUR, Site
from tests.helpers import plan, size, spec, warnings

NODE = {"name": "n", "cost": 1, "capacity": {"cpu": 16, "memory": "64Gi"}}
SERVICES = 12


def busy_at(hour, high, low):
    return lambda times: np.where(times % DAY // HOUR == hour, high, low)


@pytest.fixture(scope="module")
def site():
    """In each namespace twelve services are busy for an hour a day: in turns, or all at once."""
    site = Site(2 * DAY)
    for number in range(SERVICES):
        uses = {
            "turns": (busy_at(2 * number, 6, 0.5), GI),
            "together": (busy_at(12, 6, 0.5), GI),
            "memory": (0.1, busy_at(2 * number, 24 * GI, 2 * GI)),
        }
        for namespace, (cpu, memory) in uses.items():
            site.deployment(f"{namespace}-{number}", 1, 1, namespace=namespace, cpu_use=cpu, memory_use=memory)
    return site


@pytest.fixture(scope="module")
def server(site, tmp_path_factory):
    with prometheus(site, tmp_path_factory.mktemp("prometheus")) as started:
        yield started


def fields(site, namespace, requests="Shared", **more):
    history = site.history(basis="Usage", requests=requests, namespaces={"include": [namespace]})
    return {"nodeTypes": [NODE], "history": history, "timeline": {"period": "Day"}, **more}


def test_services_that_take_turns_share_a_node(site, server):
    status = size(server.url, **fields(site, "turns"))
    answer = status.recommendation
    assert (answer.nodes, answer.lower_bound, status.backtest.missed_slots) == (1, 1, 0)
    assert answer.shared_requests.to_dict() == {"workloads": 12, "memoryBelowPeak": False, "cpuOverloadPercent": 0}
    assert "1% of the time" in " ".join(status.assumptions)
    assert "MemoryAboveRequests" not in warnings(status)
    assert size(server.url, **fields(site, "turns", availability={"nodeFailures": 1})).recommendation.nodes == 2


def test_services_that_peak_together_keep_their_own_peaks(site, server):
    answer = size(server.url, **fields(site, "together")).recommendation
    assert (answer.nodes, answer.shared_requests) == (6, None)


def test_memory_below_the_peak_is_said_plainly_and_exported(site, server, cli, save, tmp_path):
    given = save("plan.yaml", plan(**fields(site, "memory")))
    status = cli("plan", "-f", given, "--prometheus-url", server.url, "--export", tmp_path, "-o", "json").data["status"]
    assert status["recommendation"]["nodes"] == 1
    assert any("risks eviction" in warning["message"] for warning in status["warnings"])
    rows = list(csv.DictReader((tmp_path / "requests.csv").read_text().splitlines()))
    assert {row["peakMemory"] for row in rows} == {"24Gi"}
    assert SERVICES * 2 * GI < sum(amounts({"memory": row["memory"]})["memory"] for row in rows) <= 64 * GI
    assert rows[0]["memory"] in (tmp_path / "request-patches.yaml").read_text()


def test_a_plan_with_own_peaks_says_what_sharing_would_save(site, server):
    status = size(server.url, **fields(site, "turns", "OwnPeak"))
    assert (status.recommendation.nodes, status.comparison.shared_requests) == (6, 1)
    assert status.savings[0].workloads[0].startswith("turns/")


def test_growth_scales_the_use_and_the_requests(site, server):
    answer = size(server.url, **fields(site, "turns", growth={"percentPerYear": 100, "years": 1})).recommendation
    assert 2 <= answer.nodes < 12


@pytest.mark.parametrize(
    ("history", "message"),
    [
        ({}, "history.requests: Shared needs basis Usage"),
        ({"basis": "Usage", "percentile": {"memory": 99}}, "must be 100"),
    ],
)
def test_sharing_needs_all_of_the_real_use(history, message):
    with pytest.raises(InputError, match=message):
        parse_spec(spec(history={"requests": "Shared", **history}))
