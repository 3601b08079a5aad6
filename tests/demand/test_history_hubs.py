"""A hub that keeps no kube_pod_status_phase is sized from what it has."""

import pytest

from clustersizer.api import PrometheusError
from tests.bed.prometheus import VictoriaMetrics, prometheus
from tests.bed.site import DAY, GI, HOUR, MINUTE, MONDAY, Site
from tests.demand.past import cluster, cores

RULE = "node_namespace_pod_container:container_cpu_usage_seconds_total"
MEMORY = "container_memory_working_set_bytes"


class Hub(Site):
    """What a Red Hat ACM hub gets by default."""

    def __init__(self, length, rule="sum_rate5m"):
        super().__init__(length, phases=(), cluster="store")
        self.rule = rule
        self.node("n", 16, 1024 * GI)

    def pod(self, name, cpu, memory=GI, *, start=0, end=None, deleted=None, phase="Running", owners=()):
        """A pod uses half of its cores."""
        super().pod(name, cpu, memory, start=start, end=end, deleted=deleted, phase=phase, owners=owners[:1])
        plain = {"namespace": "default", "pod": name}
        node = {"node": "n"} if phase == "Running" else {}
        self.add("kube_pod_info", plain | node | {"uid": f"{name}-{start}"}, 1, start, deleted or end)
        if node:
            self.add(f"{RULE}:{self.rule}", plain | {"container": "app"}, cpu / 2, start, end)
            self.add(MEMORY, plain | {"container": "app"}, memory, start, end)


def store(**options):
    """8 cores of web, and two runs of 6 that stay when they have finished. One more had finished before."""
    site = Hub(DAY, **options)
    site.deployment("web", 4, 2)
    site.pod("agent", 1, owners=["DaemonSet/agent"])
    site.pod("queued", 9, phase="Pending", owners=["Job/queued"])
    for start, end in ((0, 0), (2 * HOUR, 3 * HOUR), (14 * HOUR, 15 * HOUR)):
        site.cron_run("report", 6, start, end, deleted=DAY)
    return site


def peaks(status):
    return cores(status), int(status.demand.observed_peak["cpu"])


def about_phases(status):
    (message,) = (warning.message for warning in status.warnings if "no kube_pod_status_phase" in warning.message)
    return message


@pytest.mark.parametrize("server", [prometheus, VictoriaMetrics])
@pytest.mark.parametrize("mangled", [False, True])
def test_jobs_end_with_their_containers(sized, mangled, server):
    site = store()
    if mangled:
        site.duplicate()
        site.overwrite_labels(namespace="monitoring", pod="exporter-0", node="worker-1")
    status = sized(site, server=server)
    assert (peaks(status), status.demand.coverage_percent) == ((14, 14), 100)
    assert all(part in about_phases(status) for part in (MEMORY, "until it is deleted", "5m apart", "busy spells"))
    assert peaks(sized(site, basis="Usage")) == (7, 7)


@pytest.mark.parametrize("dropped", [(), ("kube_pod_info",)])
def test_with_no_sign_of_an_end_pods_count_until_they_are_deleted(sized, dropped):
    site = store()
    site.drop(MEMORY, f"{RULE}:sum_rate5m", *dropped)
    status = sized(site)
    assert peaks(status) == (26, 26)
    assert "may be too high" in about_phases(status)


def test_a_completion_time_ends_a_job(sized):
    site = store()
    site.drop(MEMORY, f"{RULE}:sum_rate5m")
    for start, end in ((0, -HOUR), (2 * HOUR, 3 * HOUR), (14 * HOUR, 15 * HOUR)):
        name = f"report-{(MONDAY + start) // MINUTE}-x7k2p"
        pod = {"namespace": "default", "pod": name, "uid": f"{name}-{start}"}
        site.add("kube_pod_completion_time", pod, MONDAY + end, max(end, 0))
    assert peaks(sized(site)) == (14, 14)


def test_no_pod_ends_because_cadvisor_was_not_heard(sized):
    site = Hub(DAY)
    site.deployment("web", 4, 2)
    site.pod("training", 6, start=HOUR, owners=["Job/training"])
    site.pod("report", 4, start=20 * HOUR, end=21 * HOUR, owners=["Job/report"])
    site.lose(12 * HOUR, DAY, MEMORY)
    assert peaks(sized(site)) == (18, 18)


@pytest.mark.parametrize("also_lost", ["container_", "kube_pod_"])
def test_the_quiet_spells_of_a_single_node_are_unobserved(sized, also_lost):
    site = Hub(DAY)
    site.deployment("web", 4, 2)
    for prefix in ("kube_pod_container", also_lost):
        site.lose(0, 9 * HOUR, prefix)
        site.lose(15 * HOUR, DAY, prefix)
    status = sized(site)
    assert (peaks(status), status.demand.coverage_percent) == ((8, 8), 25)


def test_usage_reads_the_rule_under_each_of_its_names(sized):
    site, later = store(rule="sum_irate"), store()
    site.lose(12 * HOUR, DAY, RULE)
    later.lose(0, 10 * HOUR)
    site.series += [series for series in later.series if series[0].startswith(RULE)]
    status = sized(site, basis="Usage")
    assert (peaks(status), status.demand.coverage_percent) == ((7, 7), 100)


def test_usage_without_the_rule_names_it(sized):
    site = store()
    site.drop(f"{RULE}:sum_rate5m")
    with pytest.raises(PrometheusError, match=f"no container_cpu_usage_seconds_total, nor a rule {RULE}"):
        sized(site, basis="Usage")


def test_the_days_before_the_phase_was_kept_are_unobserved(sized):
    site = cluster(4 * DAY)
    site.deployment("web", 4, 2)
    site.lose(0, 3 * DAY, "kube_pod_status_phase")
    status = sized(site)
    assert (peaks(status), status.demand.coverage_percent) == ((8, 8), 25)
    assert "on some days" in about_phases(status)
