"""The rate of growth, from weekly levels and through a real Prometheus."""

import re

import numpy as np
import pytest

from clustersizer.api import InputError
from clustersizer.demand._trend import estimate_trend, trend_warnings
from tests.bed.prometheus import prometheus
from tests.bed.proxy import Gateway
from tests.bed.site import DAY, GI, HOUR, MINUTE, WEEK, Site
from tests.bed.thanos import thanos
from tests.helpers import N8, demand, size, warnings

YEARS = np.arange(-25, 1) * 7 / 365.25
NOISE = np.random.default_rng(0).normal(0, 3, 26)


def rates(trend):
    return trend.low_percent, trend.likely_percent, trend.high_percent


def test_one_busy_week_is_no_growth():
    levels = np.full(26, 100.0)
    levels[-1] = 300
    assert rates(estimate_trend({"cpu": levels})) == (0, 0, 0)


def test_a_line_is_read_against_today_across_a_gap():
    levels = 100 + 20 * YEARS
    levels[5:15] = np.nan
    trend = estimate_trend({"cpu": levels})
    assert (trend.low_percent, trend.likely_percent, trend.weeks) == (20, 20, 16)
    assert 20 <= trend.high_percent < 25


def test_compound_growth_is_not_understated_and_the_faster_resource_is_reported():
    trend = estimate_trend({"cpu": 100 * 1.1**YEARS, "memory": 100 * 1.5**YEARS})
    assert (trend.resource, trend.likely_percent, trend.high_percent) == ("memory", 50, 50)


def test_falling_demand_has_negative_rates():
    trend = estimate_trend({"cpu": 100 - 30 * YEARS})
    assert trend.likely_percent == -30
    assert trend.high_percent < 0


def test_fewer_weeks_give_a_wider_range_and_a_warning():
    levels = 100 + 20 * YEARS + NOISE
    long, short = ({"cpu": levels[-weeks:]} for weeks in (26, 8))
    sure, unsure = estimate_trend(long), estimate_trend(short)
    assert unsure.high_percent - unsure.low_percent > 2 * (sure.high_percent - sure.low_percent) > 0
    assert trend_warnings(sure, long, excludes=False) == []
    assert "8 weeks, not 26" in trend_warnings(unsure, short, excludes=False)[0].message
    assert "excludeWorkloads" in trend_warnings(sure, long, excludes=True)[0].message
    assert estimate_trend({"cpu": levels[-7:]}) is None


def faster(**others):
    levels = {"cpu": 100 + 20 * YEARS, **others}
    trend = estimate_trend(levels)
    assert trend.resource == "cpu"
    return {warning.reason: warning.message for warning in trend_warnings(trend, levels, excludes=False)}


def test_only_a_resource_in_use_that_clearly_outgrows_the_rate_is_named():
    gone = np.where(YEARS < -0.2, 60 + 100 * YEARS, 0)
    assert not faster(steady=np.full(26, 4.0), alike=10 + 2 * YEARS, noisy=20 + 5 * YEARS + NOISE, gone=gone)
    message = faster(**{"ephemeral-storage": GI * (100 + 100 * YEARS)})["ResourceGrowsFaster"]
    assert "ephemeral-storage by up to 100% a year, from 100Gi to 200Gi in a year, not 12" in message
    assert "leaves out new," in faster(new=np.where(YEARS > -0.05, 4.0, 0))["TrendUncertain"]


def growing_site():
    """In the last week, `web` asks for 10 cores and uses 10 GiB. A year adds 2 cores and 4 GiB of use."""

    def years(times):
        return YEARS[times // WEEK]

    site = Site(26 * WEEK, interval=HOUR, phases=("Running",), cluster="here")
    site.node("node", 64, 256 * GI)
    site.deployment("web", 1, lambda t: 10 + 2 * years(t), cpu_use=1, memory_use=lambda t: (10 + 4 * years(t)) * GI)
    site.pod("finished", 50, start=10 * WEEK, end=10 * WEEK + HOUR, deleted=site.length, owners=["Job/finished"])
    site.deployment("new", 1, 30, namespace="other", start=13 * WEEK)
    site.labels = {"cluster": "there"}
    site.deployment("new", 1, 30, start=13 * WEEK)
    scraped_twice = Site(site.length)
    scraped_twice.series = list(site.series)
    scraped_twice.lose(0, 13 * WEEK)
    site.series += [(name, labels | {"job": "second"}, *samples) for name, labels, *samples in scraped_twice.series]
    return site


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    site = growing_site()
    # The limit is too low for a week in one query.
    with prometheus(site, tmp_path_factory.mktemp("trend"), "--query.max-samples=600") as server:

        def read_demand(length=site.length, rate="Trend", **more):
            chosen = {"matchLabels": {"cluster": "here"}, "namespaces": {"exclude": ["other"]}}
            history = Site(length).history(lookback="1d", step="1h", **chosen, **more)
            return demand(server.url, history=history, growth={"percentPerYear": rate})

        yield read_demand


@pytest.mark.parametrize(("basis", "resource", "percent"), [("Requests", "cpu", 20), ("Usage", "memory", 40)])
def test_the_trend_is_that_of_the_chosen_running_pods_counted_once(read, basis, resource, percent):
    demand = read(basis=basis)
    assert (demand.trend.resource, demand.trend.weeks) == (resource, 26)
    assert demand.trend.likely_percent == pytest.approx(percent, abs=0.5)
    assert not {"TrendUnknown", "TrendUncertain"} & warnings(demand).keys()


def test_the_default_retention_is_too_short(read):
    demand = read(15 * DAY)
    assert demand.trend is None
    assert "2 full weeks of history, and a trend needs 8, so no growth" in warnings(demand)["TrendUnknown"]


def test_a_given_rate_reads_no_trend(read):
    demand = read(rate=10)
    assert demand.trend is None
    assert "TrendUnknown" not in warnings(demand)


@pytest.fixture(scope="module")
def gpu_history(tmp_path_factory):
    """CPU is nearly steady, and GPUs go from 1 to 6."""
    site = Site(26 * WEEK, interval=HOUR, phases=("Running",))
    site.deployment("web", 1, 40, 100 * GI, cpu_use=20, memory_use=50 * GI)
    for number in range(6):
        use = {"cpu_use": 0.1, "memory_use": GI / 4, "extended": {"nvidia.com/gpu": 1}}
        site.pod(f"model-{number}", 0.2, GI / 4, start=number * 730 * HOUR, owners=["StatefulSet/model"], **use)
    with prometheus(site, tmp_path_factory.mktemp("gpus")) as server:
        yield server.url, site.history(lookback="1d", step="1h")


@pytest.mark.parametrize("basis", ["Requests", "Usage", "Max"])
def test_gpus_that_grow_faster_are_named_and_do_not_set_the_rate(gpu_history, basis):
    url, history = gpu_history
    found = demand(url, history=history | {"basis": basis}, growth={"percentPerYear": "Trend"})
    assert found.trend.high_percent < 10
    message = warnings(found)["ResourceGrowsFaster"]
    assert re.search(r"nvidia.com/gpu by up to \d+% a year, from 6 to (18|19|20) in a year, not 7", message), message
    assert "growth.overrides" in message


def test_an_override_at_the_named_rate_sizes_for_the_named_figure(gpu_history):
    url, history = gpu_history
    types = [N8 | {"capacity": {"cpu": 64, "memory": "1Ti", "nvidia.com/gpu": 1}}]
    growth = {"percentPerYear": "Trend", "years": 1}
    status = size(url, history=history, nodeTypes=types, growth=growth)
    assert "lasted a year about 7 times in 10" in " ".join(status.assumptions)
    rate, gpus = map(
        int, re.search(r"(\d+)% a year, from 6 to (\d+)", warnings(status)["ResourceGrowsFaster"]).groups()
    )
    growth["overrides"] = [{"workload": "model", "percentPerYear": rate}]
    cured = size(url, history=history, nodeTypes=types, growth=growth)
    assert cured.recommendation.counts()["N8"] == pytest.approx(gpus, abs=1)


@pytest.fixture(scope="module")
def long_term(tmp_path_factory):
    """A year adds a fifth. Twice a day, four jobs take turns in one hour, and are never more than one."""
    site = Site(26 * WEEK, interval=15 * MINUTE, phases=("Running",))

    def grown(times):
        return 1 + YEARS[times // WEEK] / 5

    site.deployment("web", 1, lambda t: 10 * grown(t), cpu_use=lambda t: 10 * grown(t), memory_use=GI)
    site.pod("agent", 5, owners=["DaemonSet/agent"], cpu_use=5, memory_use=GI)
    for hour in range(HOUR, site.length, 12 * HOUR):
        for start in range(hour, hour + HOUR, site.interval):
            site.cron_run("turn", 10, start, start + site.interval, deleted=hour + 2 * HOUR, memory=None)
    with thanos(site, tmp_path_factory.mktemp("thanos"), raw_seconds=5 * WEEK) as gateway:
        yield site, gateway


@pytest.mark.parametrize(("basis", "percent"), [("Requests", 10), ("Usage", 20), ("Max", 10)])
def test_the_trend_reads_downsampled_weeks_and_the_recent_history_stays_raw(long_term, basis, percent):
    site, gateway = long_term
    gateway.seen.clear()
    history = site.history(lookback="1d", step="15m", basis=basis)
    demand(gateway.url, history=history)
    assert {request.parameters["max_source_resolution"] for request in gateway.seen} == {"0s"}
    trend = demand(gateway.url, history=history, growth={"percentPerYear": "Trend"}).trend
    assert (trend.resource, trend.weeks) == ("cpu", 26)
    assert (trend.low_percent, trend.likely_percent) == pytest.approx((percent, percent), abs=0.5)


def test_a_server_that_does_not_downsample_is_asked_for_no_hourly_means(long_term):
    site, thanos_gateway = long_term
    with Gateway(thanos_gateway.upstream) as gateway:
        found = demand(gateway.url, history=site.history(lookback="1d", step="15m"), growth={"percentPerYear": "Trend"})
    assert "5 full weeks" in warnings(found)["TrendUnknown"]
    assert not [request for request in gateway.seen if "[1h]" in request.parameters["query"]]


def with_a_former_cluster(ours, theirs):
    """Both are steady, and theirs ends in week 16."""
    site = Site(26 * WEEK, interval=HOUR, phases=("Running",))
    for site.labels, name, end in ((ours, "web", None), (theirs, "legacy", 16 * WEEK - DAY)):
        site.node(name, 16, 64 * GI, end=end)
        site.deployment(name, 2, 5, end=end, node=name)
    return site


def trend_of(site, url, **more):
    return demand(url, history=site.history(lookback="1d", step="1h", **more), growth={"percentPerYear": "Trend"}).trend


@pytest.mark.parametrize("label", ["cluster", "env"])
def test_a_cluster_that_ended_before_the_lookback_stops_a_trend(tmp_path, label):
    site = with_a_former_cluster({label: "new"}, {label: "old"})
    with prometheus(site, tmp_path) as server:
        with pytest.raises(InputError, match=rf"several clusters \({label}: new, old\).* that Trend reads"):
            trend_of(site, server.url)
        trend = trend_of(site, server.url, matchLabels={label: "new"})
    assert (trend.weeks, rates(trend)) == (26, (0, 0, 0))


def test_weeks_that_may_hold_another_cluster_are_left_out(tmp_path):
    site = with_a_former_cluster({"instance": "a"}, {"instance": "b"})
    with prometheus(site, tmp_path) as server:
        trend = trend_of(site, server.url)
    assert (trend.weeks, rates(trend)) == (10, (0, 0, 0))


def test_a_faster_resource_grows_from_what_is_in_use():
    gpus = np.minimum(1 + np.arange(26) // 4, 6).astype(float)
    assert "from 6 to " in faster(gpu=gpus)["ResourceGrowsFaster"]
