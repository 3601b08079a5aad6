"""Series that are renamed, dropped, thin or another cluster's are read rightly, or named."""

import pytest

from clustersizer.api import History, InputError
from clustersizer.demand._live import add_live_templates
from tests.bed.prometheus import VictoriaMetrics, prometheus
from tests.bed.proxy import Gateway
from tests.bed.site import DAY, GI, HOUR
from tests.demand.past import cluster, cores
from tests.helpers import demand, size, warnings, workload

EXPORTER = {"namespace": "monitoring", "pod": "kube-state-metrics-0", "container": "exporter", "node": "worker-1"}


@pytest.mark.parametrize("server", [prometheus, VictoriaMetrics])
@pytest.mark.parametrize("overwritten", [("namespace", "pod", "container"), ("namespace", "node"), tuple(EXPORTER)])
def test_exported_labels_are_read(sized, overwritten, server):
    site = cluster(3 * HOUR)
    site.deployment("web", 30, 1.5, sidecars=[0.5], cpu_use=1, memory_use=GI)
    site.deployment("other", 1, 7, namespace="other", cpu_use=1, memory_use=GI)
    site.pod("agent", 1, owners=["DaemonSet/agent"], cpu_use=1, memory_use=GI)
    site.pod("queued", 9, phase="Pending", owners=["Job/queued"])
    site.overwrite_labels(**{label: EXPORTER[label] for label in overwritten})
    for basis, expected in (("Requests", 60), ("Usage", 30)):
        status = sized(site, server=server, basis=basis, namespaces={"exclude": ["other"]})
        assert (cores(status), status.demand.observed_peak["cpu"]) == (expected, str(expected))
        assert (status.demand.peak_workloads[0].name, status.comparison.current) == ("default/web", 1)


def test_a_scrape_that_was_corrected_along_the_way_counts_once(sized):
    before, after = cluster(DAY), cluster(DAY)
    for site in (before, after):
        site.deployment("web", 3, 2)
    before.overwrite_labels(**EXPORTER)
    before.lose(14 * HOUR, DAY)
    after.lose(0, 10 * HOUR)
    after.series += before.series
    status = sized(after)
    assert (cores(status), status.demand.observed_peak["cpu"], status.demand.tasks) == (6, "6", 3)


def live_deployment(**pod):
    app = {"name": "app", "resources": {"requests": {"cpu": "500m", "memory": "1Gi"}}}
    template = {"spec": {"containers": [app], **pod}}
    return lambda path: [{"metadata": {"namespace": "default", "name": "web"}, "spec": {"template": template}}]


def test_sidecars_with_no_series_come_from_the_templates_or_are_a_warning(sized):
    site = cluster(HOUR)
    site.deployment("web", 20, 0.5, sidecars=[0.5])
    site.drop("kube_pod_init_container_resource_requests", "kube_pod_init_container_info")
    status = sized(site)
    assert cores(status) == 10
    assert "are not counted: default/web" in warnings(status)["MissingSeries"]

    sidecar = {"name": "proxy", "restartPolicy": "Always", "resources": {"requests": {"cpu": "500m"}}}
    status = sized(site, live=live_deployment(initContainers=[sidecar]))
    assert (cores(status), status.demand.differences[0].cause) == (20, "LiveTemplates")
    assert "MissingSeries" not in warnings(sized(site, live=live_deployment()))
    assert cores(sized(site, live=live_deployment(resources={"requests": {"cpu": "2"}}))) == 40


def test_replicas_keep_their_one_request_when_a_template_adds_to_it(tmp_path):
    site = cluster(HOUR)
    for name, used in (("busy", 3), ("idle", 1)):
        site.pod(name, 0.5, owners=("ReplicaSet/web-r0", "Deployment/web"), cpu_use=used, memory_use=GI)
    with prometheus(site, tmp_path) as server:
        found = demand(server.url, history=site.history(basis="Max"))
    pod_level = {"requests": {"cpu": "1", "hugepages-1Gi": "2Gi"}}
    add_live_templates(found, History(basis="Max"), live_deployment(resources=pod_level))
    (web,) = found.workloads
    cpu, pages = map(web.resources.index, ("cpu", "hugepages-1Gi"))
    assert sorted(life.amount[:, cpu].max() for life in web.lives) == [1500, 3500]
    assert [life.request[[cpu, pages]].tolist() for life in web.lives] == [[3500, 2 * GI]] * 2


@pytest.mark.parametrize("kind", [None, "Deployment"])
def test_without_the_owners_of_replica_sets_a_declaration_still_replaces_its_twin(sized, kind):
    site = cluster(HOUR)
    site.deployment("web", 4, 4)
    site.drop("kube_replicaset_owner")
    status = sized(site, workloads=[workload("web", 4, 6, kind=kind)])
    assert cores(status) == 24
    assert any("no kube_replicaset_owner" in warning.message for warning in status.warnings)


@pytest.mark.parametrize(("has_info", "expected"), [(True, 4), (False, 24)])
def test_without_pod_owners_the_pods_info_serves_or_there_is_a_warning(sized, has_info, expected):
    site = cluster(HOUR)
    site.pod("app", 4)
    for node in range(20):
        site.pod(f"agent-{node}", 1, owners=["DaemonSet/agent"])
        labels = {"namespace": "default", "pod": f"agent-{node}", "uid": f"agent-{node}-0", "node": f"n{node}"}
        site.add("kube_pod_info", labels | {"created_by_kind": "DaemonSet", "created_by_name": "agent"}, 1)
    site.drop("kube_pod_owner", *["kube_pod_info"] * (not has_info))
    status = sized(site)
    assert (cores(status), status.demand.observed_peak["cpu"]) == (expected, str(expected))
    assert any("no kube_pod_owner" in warning.message for warning in status.warnings) != has_info


def test_a_second_cluster_beside_unlabelled_series_stops_the_plan(sized):
    site = cluster(HOUR)
    site.deployment("web", 2, 2)
    site.labels = {"cluster": "edge"}
    site.deployment("till", 10, 4)
    with pytest.raises(InputError, match=r"cluster: edge, and series with no cluster label"):
        sized(site)
    assert [cores(sized(site, matchLabels={"cluster": name})) for name in ("", "edge")] == [4, 40]


def test_one_cluster_that_was_labelled_along_the_way_is_one(sized):
    before, after = cluster(DAY), cluster(DAY, cluster="main")
    for site in (before, after):
        site.deployment("web", 3, 2)
    before.lose(12 * HOUR, DAY)
    after.lose(0, 12 * HOUR)
    after.series += before.series
    assert cores(sized(after)) == 6


def test_clusters_under_an_unusual_label_are_found(sized):
    site = cluster(HOUR)
    for created, plant in enumerate(("north", "south")):
        site.labels = {"plant": plant}
        site.deployment(plant, 1, 2)
        site.add("kube_namespace_created", {"namespace": "kube-system"}, 1e9 + created)
    with pytest.raises(InputError, match="plant: north, south"):
        sized(site)
    assert cores(sized(site, matchLabels={"plant": "north"})) == 2


def test_thin_usage_lowers_the_coverage(sized):
    site = cluster(DAY)
    site.deployment("web", 2, 2, cpu_use=1, memory_use=GI)
    site.lose(0, 23 * HOUR, "container_")
    status = sized(site, basis="Usage")
    assert (cores(status), round(status.demand.coverage_percent)) == (2, 4)
    assert "covers only 4%" in warnings(status)["ThinUsage"]


@pytest.mark.parametrize(
    "refusal",
    [
        b"the query exceeded the aggregated chunks size limit (limit: 1000 bytes)",
        b"the number of matching timeseries exceeds 300000; either narrow down the search",
    ],
)
def test_a_query_over_a_back_ends_limit_is_halved(tmp_path, refusal):
    site = cluster(DAY)
    site.deployment("web", 3, 1)

    def limit(request, forward):
        return (422, refusal) if "86400s" in request.path else forward()

    with prometheus(site, tmp_path) as server, Gateway(server.url, limit) as gateway:
        assert cores(size(gateway.url, history=site.history())) == 3
        assert any("43200s" in request.path for request in gateway.seen)


def missing(status):
    return " ".join(warning.message for warning in status.warnings if warning.reason == "MissingSeries")


@pytest.mark.parametrize(
    "dropped",
    [None, "kube_pod_container_resource_requests", "kube_pod_init_container_info", "kube_pod_overhead_cpu_cores"],
)
def test_a_dropped_series_of_pods_is_named(sized, dropped):
    site = cluster(HOUR)
    site.pod("app", 1, init=[1], overhead=0.25, cpu_use=1, memory_use=GI)
    pod = {"namespace": "default", "pod": "app", "uid": "app-0"}
    site.add("kube_pod_overhead_memory_bytes", pod, GI)
    site.add("kube_pod_runtimeclass_name_info", pod | {"runtimeclass_name": "kata-qemu"}, 1)
    site.drop(dropped)
    named = missing(sized(site, basis="Max"))
    assert named.startswith(f"There is no {dropped},") if dropped else not named


@pytest.mark.parametrize("overwritten", [{}, EXPORTER])
def test_workloads_that_claim_devices_are_named(sized, overwritten):
    site = cluster(3 * HOUR)
    site.deployment("web", 2, 1)
    site.deployment("model", 1, 1)
    site.pod("train-x7k2p", 1, end=HOUR, owners=["Job/train"])
    for pod, end in (("model-r0-0", None), ("train-x7k2p", HOUR)):
        claim = {"claim_name": "gpu", "resourceclaim_name": f"{pod}-gpu", "resourceclaim_template_name": "gpu"}
        site.add("kube_pod_resourceclaim_info", {"namespace": "default", "pod": pod} | claim, 1, 0, end)
    site.duplicate()
    site.overwrite_labels(**overwritten)
    assert "resourceClaims: default/model, default/train. " in warnings(sized(site))["ResourceNotSized"]
    assert "ResourceNotSized" not in warnings(sized(site, excludeWorkloads=["model", "train"]))
