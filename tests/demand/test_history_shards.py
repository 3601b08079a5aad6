"""A shard of kube-state-metrics that falls silent is a gap. Twins, restarts and new shards are none."""

import pytest

from clustersizer.api import InfeasiblePlanError
from tests.bed.prometheus import VictoriaMetrics, prometheus
from tests.bed.proxy import Gateway
from tests.bed.site import DAY, GI, HOUR, MINUTE, Site
from tests.demand.past import FORTNIGHT, N16, cluster, cores
from tests.helpers import size, verdict, warnings

EXPORTER = {"namespace": "monitoring", "pod": "kube-state-metrics-0", "container": "exporter"}


def shop(length, **options):
    """40 cores: 24 of web, and 16 of db."""
    site = cluster(length, **options)
    site.deployment("web", 12, 2)
    site.deployment("db", 8, 2)
    return site


def of_db(labels):
    return labels.get("pod", labels.get("replicaset", "")).startswith("db")


def not_of_db(labels):
    return not of_db(labels)


def everything(labels):
    return True


def scraped(site, *exporters):
    """Each exporter has an instance, a choice of series, and the times from and until which it was scraped."""
    whole, site.series = site.series, []
    for instance, chooses, start, end in exporters:
        part = Site(site.length)
        target = {"job": "kube-state-metrics", "instance": instance}
        part.series = [(name, labels | target, *samples) for name, labels, *samples in whole if chooses(labels)]
        part.lose(0, start)
        part.lose(end, site.length)
        site.series += part.series
    return site


def with_silent_shard(site, start, end, returns_as="b"):
    return scraped(
        site, ("a", not_of_db, 0, site.length), ("b", of_db, 0, start), (returns_as, of_db, end, site.length)
    )


@pytest.mark.parametrize("first_day", [0, 5, 10])
def test_a_lost_shard_is_a_gap(sized, first_day):
    status = sized(with_silent_shard(shop(FORTNIGHT), first_day * DAY, (first_day + 4) * DAY))
    assert (cores(status), status.demand.observed_peak["cpu"], round(status.demand.coverage_percent)) == (40, "40", 71)
    assert (
        f"b from 2026-01-{5 + first_day:02} 00:00 to 2026-01-{9 + first_day:02} 00:00"
        in warnings(status)["SilentShard"]
    )
    assert not {"RetiredWorkload", "GrownLately", "PeakDiffers", "SeveralClusters"} & warnings(status).keys()


@pytest.mark.parametrize("server", [prometheus, VictoriaMetrics])
def test_what_ran_beside_a_silent_shard_is_not_its_end(sized, server):
    site = shop(DAY, interval=MINUTE)
    site.pod("db-agent", 1, owners=["DaemonSet/db-agent"])
    site = with_silent_shard(site, 18 * HOUR + 2 * MINUTE, DAY)
    site.add("up", {"job": "kube-state-metrics", "instance": "b"}, lambda times: times < 18 * HOUR + 2 * MINUTE)
    site.duplicate()
    site.overwrite_labels(**EXPORTER)
    status = sized(site, server=server)
    assert (cores(status), round(status.demand.coverage_percent)) == (40, 75)
    assert "SilentShard" in warnings(status)
    assert "RetiredWorkload" not in warnings(status)


def test_the_hours_of_a_gap_are_filled(sized):
    site = cluster(DAY)
    site.deployment("web", 1, 2)
    site.deployment("db", 1, 2, end=10 * HOUR)
    site.deployment("db", 1, 2, start=10 * HOUR, revision=1)
    status = sized(with_silent_shard(site, 6 * HOUR, 12 * HOUR, returns_as="c"), timeline={"period": "Day"})
    assert (cores(status), round(status.demand.coverage_percent)) == (4, 74)
    assert "6h10m of the timeline is unobserved" in warnings(status)["ShortHistory"]


def test_a_gap_ends_when_another_shard_takes_over(sized):
    exporters = ("a", not_of_db, 0, 30 * HOUR), ("b", of_db, 0, 18 * HOUR), ("a", everything, 30 * HOUR, 2 * DAY)
    status = sized(scraped(shop(2 * DAY), *exporters))
    assert (cores(status), round(status.demand.coverage_percent)) == (40, 75)


def test_the_shard_of_the_chosen_namespaces_is_missed(sized):
    site = cluster(DAY)
    site.deployment("web", 12, 2)
    site.deployment("db", 8, 2, namespace="data")
    status = sized(with_silent_shard(site, 18 * HOUR, DAY), namespaces={"include": ["data"]})
    assert (cores(status), round(status.demand.coverage_percent)) == (16, 75)


def test_shards_that_are_never_all_heard_are_a_warning(sized):
    site = shop(DAY)
    site.deployment("queue", 2, 2)

    def of(name):
        return lambda labels: labels.get("pod", "web").startswith(name)

    exporters = ("a", of("web"), 0, DAY), ("b", of("db"), 0, 8 * HOUR), ("b", of("db"), 23 * HOUR, DAY)
    status = sized(scraped(site, *exporters, ("c", of("queue"), 9 * HOUR, 20 * HOUR)))
    assert "No moment has all the pods" in warnings(status)["SilentShard"]


END = 3 * DAY
NO_GAPS = {
    "a lost twin": [("a", everything, 0, END), ("b", everything, 0, DAY)],
    "a restart": [("a", everything, 0, DAY + HOUR), ("b", everything, DAY + HOUR, END)],
    "a shard's restart": [("a", not_of_db, 0, END), ("b", of_db, 0, DAY), ("c", of_db, DAY + 5 * MINUTE, END)],
    "a shard's lost twin": [("a", not_of_db, 0, END), ("b", of_db, 0, END), ("c", of_db, DAY, 2 * DAY)],
    "a shard more": [("a", everything, 0, DAY), ("a", not_of_db, DAY, END), ("b", of_db, DAY, END)],
    "a shard less": [("a", not_of_db, 0, DAY), ("b", of_db, 0, DAY), ("c", everything, DAY, END)],
}


@pytest.mark.parametrize("case", NO_GAPS)
def test_exporters_that_stand_in_for_one_another_leave_no_gap(sized, case):
    status = sized(scraped(shop(END), *NO_GAPS[case]))
    assert (cores(status), status.demand.coverage_percent) == (40, 100)
    assert not {"SilentShard", "SeveralClusters"} & warnings(status).keys()


@pytest.mark.parametrize(("node_until", "coverage"), [(12 * HOUR, 100), (DAY, 50)])
def test_a_nodes_own_exporter_is_missed_only_while_the_node_is_there(sized, node_until, coverage):
    site = Site(DAY, phases=("Running",), instance="central")
    site.node("one", 16, 1024 * GI)
    site.node("two", 16, 1024 * GI, end=node_until)
    for node, end in (("one", DAY), ("two", 12 * HOUR)):
        site.labels = {"instance": node}
        site.pod(f"on-{node}", 2, end=end)
        site.add("kube_pod_info", {"namespace": "default", "pod": f"on-{node}", "node": node}, 1, 0, end)
    status = sized(site)
    assert round(status.demand.coverage_percent) == coverage
    assert "SeveralClusters" not in warnings(status)


def test_an_exporter_that_is_up_and_has_no_pods_is_not_missed(sized):
    site = with_silent_shard(shop(DAY), 12 * HOUR, DAY)
    site.add("up", {"job": "kube-state-metrics", "instance": "b"}, 1)
    assert sized(site).demand.coverage_percent == 100


def test_a_restart_costs_no_query(tmp_path_factory):
    def queries(site):
        with prometheus(site, tmp_path_factory.mktemp("prometheus")) as server, Gateway(server.url) as gateway:
            size(gateway.url, history=site.history())
            return len(gateway.seen)

    steady = scraped(shop(END), ("a", everything, 0, END))
    assert queries(scraped(shop(END), *NO_GAPS["a restart"])) == queries(steady)


def of_tenant(labels):
    return labels.get("namespace") == "tenant"


def with_tenant(site, start, end, up):
    """A tenant of 6 cores with its own exporter. `up` is what that series does while the exporter is silent."""
    site.deployment("db", 3, 2, start=start, end=end, namespace="tenant")
    site = scraped(site, ("a", lambda labels: not of_tenant(labels), 0, site.length), ("b", of_tenant, start, end))
    if up != "is not kept":
        target, during = {"job": "kube-state-metrics"}, (start, end) if up == "is absent" else ()
        site.add("up", target | {"instance": "a"}, 1)
        site.add("up", target | {"instance": "b"}, lambda times: (start <= times) & (times < end), *during)
    return site


def train(site, start):
    for number in range(6):
        site.pod(f"train-{number}", 14, start=start, end=start + 4 * HOUR, owners=["Job/train"])


@pytest.mark.parametrize(("up", "peak"), [("is absent", 48), ("is 0", 54), ("is not kept", 54)])
def test_the_history_goes_on_after_a_tenants_exporter(sized, up, peak):
    site = cluster(END)
    site.deployment("web", 4, 2)
    site.deployment("shop", 20, 2, start=DAY)
    site.node("later", 16, 1024 * GI, start=DAY)
    status = sized(with_tenant(site, 0, 12 * HOUR, up))
    assert (cores(status), verdict(status, "current").nodes) == (peak, 2)
    assert ("had no pods then" if up == "is absent" else "to have run on") in warnings(status)["SilentShard"]
    assert up != "is absent" or status.demand.coverage_percent == 100


@pytest.mark.parametrize(("up", "peak"), [("is absent", 92), ("is not kept", 98)])
def test_the_history_before_a_tenants_exporter_counts(sized, up, peak):
    site = cluster(END)
    site.deployment("web", 4, 2)
    train(site, DAY)
    assert cores(sized(with_tenant(site, 60 * HOUR, END, up), timeline={"period": "Full"})) == peak


def test_a_shard_that_shares_namespaces_is_missed_though_it_is_no_target(sized):
    site = with_silent_shard(shop(DAY), 12 * HOUR, DAY)
    site.add("up", {"job": "kube-state-metrics", "instance": "b"}, 1, 0, 12 * HOUR)
    assert "to have run on" in warnings(sized(site))["SilentShard"]


@pytest.mark.parametrize("silence", [(0, 30 * HOUR), (18 * HOUR, 30 * HOUR), (18 * HOUR, 2 * DAY)])
def test_what_the_others_reported_in_a_silence_is_sized(sized, silence):
    site = shop(2 * DAY)
    train(site, 20 * HOUR)
    site = with_silent_shard(site, *silence)
    for fields in ({}, {"timeline": {"period": "Day"}}, {"timeline": {"period": "Full"}}):
        status = sized(site, **fields)
        assert cores(status) == 124
        assert "RetiredWorkload" not in warnings(status)


@pytest.mark.parametrize("minutes", [4, 15, 25, 360])
@pytest.mark.parametrize("is_whole", [True, False])
def test_a_gap_at_the_end_keeps_todays_nodes(sized, minutes, is_whole):
    site, silent_from = shop(DAY, interval=MINUTE), DAY - minutes * MINUTE
    site.node("db-node", 16, 1024 * GI)
    site.node("db-deleted", 16, 1024 * GI, end=silent_from - 5 * MINUTE)

    def of_b(labels):
        return of_db(labels) or labels.get("node", "").startswith("db-")

    others = "a", lambda labels: not of_b(labels), 0, silent_from if is_whole else DAY
    status = sized(scraped(site, others, ("b", of_b, 0, silent_from)))
    assert (cores(status), verdict(status, "current").nodes) == (40, 2)


def test_a_node_that_went_during_a_restart_is_gone(sized):
    site, restart = shop(DAY, interval=MINUTE), DAY - 5 * MINUTE
    site.node("deleted", 16, 1024 * GI, end=restart)
    status = sized(scraped(site, ("a", everything, 0, restart), ("b", everything, restart, DAY)))
    assert verdict(status, "current").nodes == 1


def test_a_lost_shards_claims_stay(sized):
    site = shop(DAY)
    site.deployment("late", 1, 2, start=20 * HOUR)
    site.claim("db-data", 100 * GI)

    def of_b(labels):
        return of_db(labels) or "db-data" in labels.get("persistentvolumeclaim", "")

    site = scraped(site, ("a", lambda labels: not of_b(labels), 0, DAY), ("b", of_b, 0, 12 * HOUR))
    with pytest.raises(InfeasiblePlanError, match="100Gi"):
        sized(site, nodeTypes=[N16 | {"disk": "10Gi"}])


def test_the_use_of_a_silent_shards_pods_is_still_read(sized):
    site = cluster(DAY)
    site.deployment("web", 2, 2, cpu_use=1, memory_use=GI)
    site.deployment("db", 2, 2, cpu_use=1, memory_use=GI)
    site.deployment("late", 2, 2, start=20 * HOUR, cpu_use=1, memory_use=GI)
    cadvisor = [series for series in site.series if series[0].startswith("container_")]
    site.drop(*{name for name, *_ in cadvisor})
    site = with_silent_shard(site, 12 * HOUR, DAY)
    site.series += cadvisor
    status = sized(site, basis="Usage", timeline={"period": "Full"})
    assert (cores(status), "ThinUsage" in warnings(status)) == (6, False)


def test_a_lost_shards_cron_job_is_not_taken_for_deleted(sized):
    def of_second(labels):
        return any(labels.get(key, "").startswith("db") for key in ("pod", "replicaset", "cronjob", "job_name"))

    site = shop(2 * DAY)
    site.deployment("late", 1, 2, start=40 * HOUR)
    site.cron_job("db-backup", "0 2 * * *")
    for day in (0, 1):
        site.cron_run("db-backup", 14, day * DAY + 2 * HOUR, day * DAY + 3 * HOUR)
    status = sized(
        scraped(site, ("a", lambda labels: not of_second(labels), 0, 2 * DAY), ("b", of_second, 0, 36 * HOUR))
    )
    assert "RetiredWorkload" not in warnings(status)
