"""`requests.csv` gives each pod's request, and the patches make its containers add up to that."""

import json
from dataclasses import replace

import numpy as np
import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st

from clustersizer.api import SharedRequests
from clustersizer.demand import Container, Life, PodPart, WorkloadDemand, WorkloadId
from clustersizer.output.exports import assumed_requests, request_patches
from tests.bed import pods
from tests.bed.prometheus import VictoriaMetrics, prometheus
from tests.bed.proxy import Gateway
from tests.bed.site import DAY, GI, HOUR, MI, Site, container
from tests.demand.objects import deployment
from tests.demand.past import N16
from tests.demand.test_priorities import from_history
from tests.helpers import demand, plan
from tests.output.test_exports import rows

APP = PodPart("app", "app", {"cpu": 4000, "memory": 4 * GI}, {}, {"cpu": 3, "memory": 3 * GI})


def life(cpu, memory, request=None, **more):
    request = None if request is None else np.array(request)
    return Life(range(1), np.array([0]), np.array([1]), np.array([[cpu, memory]]), request=request, **more)


def observed(*lives, name="web", parts=(APP,), **more):
    named = WorkloadId("shop", name, "Deployment")
    return WorkloadDemand(named, ("cpu", "memory"), list(lives), observed=True, newest_pod=tuple(parts), **more)


def requests_in(patch):
    spec = patch["spec"].get("jobTemplate", patch)["spec"]["template"]["spec"]
    return {
        field: {each["name"]: tuple(each["resources"]["requests"].values()) for each in containers}
        for field, containers in spec.items()
    }


def patched(*workloads, shared=None):
    patches, notes = request_patches(list(workloads), shared, pinned=False)
    return list(map(requests_in, patches)), "\n".join(notes)


@pytest.mark.parametrize("memory_below_peak", [True, False])
def test_a_shared_request_is_exported_beside_the_real_peak(memory_below_peak):
    web = observed(life(3000, 3 * GI, (700, GI)), life(2000, GI, (900, GI)))
    assert list(rows(assumed_requests([web], pinned=False))[0].values())[3:] == ["900m", "1Gi", "3", "3Gi"]
    shared = SharedRequests(workloads=1, memory_below_peak=memory_below_peak, cpu_overload_percent=0)
    patches, notes = patched(web, shared=shared)
    assert patches == [{"containers": {"app": ("900m", "1Gi")}}]
    assert ("among the first to be evicted" in notes.splitlines()[0]) == memory_below_peak


def test_a_replica_that_never_ran_does_not_set_the_request():
    web = observed(life(1000, GI, (1000, GI)), life(90_000, GI, never_ran=True))
    assert patched(web)[0] == [{"containers": {"app": ("1", "1Gi")}}]


def test_the_sizes_of_one_controller_get_one_patch_if_they_agree():
    first = observed(life(1000, GI))
    assert len(patched(first, observed(life(1000, GI), name="web~2"))[0]) == 1
    patches, notes = patched(first, observed(life(2000, GI), name="web~2"))
    assert (patches, "differ in their requests" in notes) == ([], True)


@pytest.mark.parametrize("kind", ["Deployment", "StatefulSet", "DaemonSet"])
def test_a_controller_that_an_operator_owns_gets_a_note_instead_of_a_patch(kind):
    free, owned = (deployment(name) | {"kind": kind} for name in ("free", "owned"))
    owned["metadata"]["ownerReferences"] = [{"kind": "Kibana", "name": "logs"}]
    live = from_history(free, owned).workloads
    sized = [replace(each, resources=("cpu", "memory"), lives=[life(1000, GI)]) for each in live]
    patches, notes = request_patches(sized, None, pinned=False)
    assert [patch["metadata"]["name"] for patch in patches] == ["free"]
    assert notes[0].startswith("owned is not patched: its owner would undo that")


@given(
    st.integers(0, 10**11),
    st.lists(st.tuples(st.floats(0, 1e10), st.none() | st.integers(1, 10**10)), min_size=1, max_size=5),
)
def test_the_parts_add_up_exactly_and_stay_within_their_limits(memory, containers):
    parts = [
        PodPart(f"c{index}", "app", {}, {"memory": limit} if limit else {}, {"memory": use})
        for index, (use, limit) in enumerate(containers)
    ]
    (patch,), notes = patched(observed(life(1000, memory), parts=parts))
    shares = [pods.amounts({"memory": patch["containers"][part.name][1]})["memory"] for part in parts]
    limits = [limit or np.inf for _, limit in containers]
    assert all(share <= limit for share, limit in zip(shares, limits))
    assert sum(shares) == min(memory, sum(limits))
    assert ("its limits allow no more" in notes) == (sum(limits) < memory)


def test_what_the_template_does_not_show_keeps_its_request():
    injected = PodPart("mesh", "sidecar", {"cpu": 100}, {}, {"cpu": 1})
    overhead = PodPart("", "overhead", {"memory": 256 * MI}, {}, {})
    web = observed(life(1000, GI), parts=[APP, injected, overhead], containers=(Container("app", {}, {}),))
    assert patched(web)[0] == [{"containers": {"app": ("900m", "768Mi")}}]
    patches, notes = patched(replace(web, lives=[life(80, GI)]))
    assert patches == [{"containers": {"app": ("60m", "768Mi")}}]
    assert "will request cpu 160m, not 80m; lower what no patch can safely set: mesh" in notes


def test_init_containers_of_unknown_order_are_left_alone():
    inits = [PodPart("migrate", "init", {"cpu": 2000}, {}, {}), PodPart("proxy", "sidecar", {"cpu": 100}, {}, {})]
    patches, notes = patched(observed(life(1000, GI), parts=[APP, *inits]))
    assert patches == [{"containers": {"app": ("900m", "1Gi")}}]
    assert "will request cpu 2100m, not 1; lower what no patch can safely set: migrate, proxy" in notes


def test_a_pod_that_already_requests_the_amount_stays_as_it_is():
    sizes = {"cpu": 1000, "memory": GI}
    parts = [PodPart(name, "app", sizes, sizes, {"cpu": use, "memory": use}) for name, use in (("a", 9), ("b", 1))]
    patches, notes = patched(observed(life(2000, 2 * GI), parts=parts))
    assert (patches, "Burstable" in notes) == ([{"containers": {"a": ("1", "1Gi"), "b": ("1", "1Gi")}}], False)


MAIN = container("main", (1.5, 3 * GI), (4, 8 * GI))
SHOP = {
    "web": [MAIN, container("logs", (0.5, GI)), container("proxy", (1, GI), (2, 2 * GI), role="sidecar")],
    "meshed": [MAIN, container("istio-proxy", (0.5, GI), (0.1, 128 * MI))],
    "migrated": [MAIN, container("migrate", (0, 0), (6, GI), role="init")],
    "limited": [container("main", (1.5, 3 * GI), (1, GI), (1, 4 * GI)), container("logs", (0.5, GI))],
    "guaranteed": [container("main", (1, GI + 4096), (2, 2 * GI), (2, 2 * GI))],
}
EXPECTED = {
    "web": {
        "containers": {"main": ("1500m", "3Gi"), "logs": ("500m", "1Gi")},
        "initContainers": {"proxy": ("1", "1Gi")},
    },
    "meshed": {"containers": {"main": ("1900m", "3968Mi")}},
    "migrated": {"containers": {"main": ("1500m", "3Gi")}, "initContainers": {"migrate": ("1500m",)}},
    "limited": {"containers": {"main": ("1", "3Gi"), "logs": ("1", "1Gi")}},
    "guaranteed": {"containers": {"main": ("1", "1048580Ki")}},
    "nightly": {"containers": {"main": ("1500m", "3Gi")}},
}


def shop(**labels):
    site = Site(3 * HOUR, **labels)
    for name, containers in SHOP.items():
        site.deployment(name, 2, None, None, containers=containers)
    site.cron_run("nightly", None, HOUR, 2 * HOUR, memory=None, containers=[MAIN])
    return site


@pytest.fixture
def exported(cli, save, tmp_path):
    """The rows of requests.csv and the patches by name, and the text of the patch file."""

    def export(site, *flags, server=prometheus, **history):
        given = plan(nodeTypes=[N16], history=site.history(basis="Usage", **history), solver={"timeLimit": "2s"})
        with server(site, tmp_path) as running:
            path, folder = save("plan.yaml", given), tmp_path / "out"
            run = cli("plan", "-f", path, "--prometheus-url", running.url, "--export", folder, *flags)
        assert run.code == 0, run.err
        text = (folder / "request-patches.yaml").read_text()
        table = {row["name"]: row for row in rows((folder / "requests.csv").read_text())}
        return table, {patch["metadata"]["name"]: patch for patch in yaml.safe_load_all(text)}, text

    return export


@pytest.mark.parametrize("server", [prometheus, VictoriaMetrics])
def test_the_history_names_the_containers_and_shares_out_the_request(exported, server):
    site = shop(cluster="ours")
    site.deployment("hidden", 1, 1, namespace="other", cpu_use=1, memory_use=GI)
    site.deployment("gone", 1, 1, end=HOUR, cpu_use=1, memory_use=GI)
    site.pod("vm", 1, owners=["VirtualMachineInstance/vm"], cpu_use=1, memory_use=GI)
    site.labels = {"cluster": "theirs"}
    site.deployment("web", 2, None, None, containers=[container("logs", (9, 9 * GI), (), (0.1, MI))])
    site.duplicate()
    site.overwrite_labels(namespace="monitoring", pod="exporter-0", container="exporter")
    _, patches, text = exported(site, server=server, matchLabels={"cluster": "ours"}, namespaces={"exclude": ["other"]})
    assert {name: requests_in(patch) for name, patch in patches.items()} == EXPECTED
    assert "# default/gone is not patched: it no longer runs" in text
    assert (
        "# a VirtualMachineInstance cannot be patched; set the requests of these from requests.csv: default/vm" in text
    )
    assert text.count("to Burstable") == text.count("default/guaranteed keeps its limits") == 1


def test_containers_that_request_nothing_are_named_where_a_series_tells(exported):
    site = Site(HOUR)
    site.deployment("pair", 1, None, None, containers=[container("a", (1, GI)), container("b", (2, GI))])
    site.deployment("single", 1, None, None, cpu_use=1, memory_use=GI)
    site.deployment("unseen", 1, None, None)
    site.overwrite_labels(container="exporter")
    _, patches, text = exported(site)
    assert requests_in(patches["pair"]) == {"containers": {"a": ("1", "1Gi"), "b": ("2", "1Gi")}}
    assert requests_in(patches["single"]) == {"containers": {"app": ("1", "1Gi")}}
    assert "default/unseen is not patched: neither a template nor the history names its containers" in text


@pytest.mark.parametrize(("basis", "queries"), [("Requests", 0), ("Max", 1)])
def test_only_the_newest_pod_and_the_last_day_are_read(tmp_path, basis, queries):
    site = Site(3 * DAY, interval=HOUR)
    for name, start, end in (("old", 0, DAY), ("new", DAY, 3 * DAY)):
        containers = [container(name, (1, GI), (1, GI), (2, GI))]
        site.pod("db-0", None, None, start=start, end=end, owners=["StatefulSet/db"], containers=containers)
    with prometheus(site, tmp_path) as server, Gateway(server.url) as gateway:
        (db,) = demand(gateway.url, history=site.history(basis=basis, step="1h")).workloads
    asked = [request.path for request in gateway.seen if "resource_limits" in request.path]
    assert [f"{DAY}s" in path for path in asked] == [True] * queries
    assert [(part.name, part.limits) for part in db.newest_pod] == [("new", {"cpu": 2000, "memory": GI})] * queries


def pod_spec(containers):
    spec = {}
    for each in containers:
        resources = {part: dict(zip(("cpu", "memory"), map(str, each[part]))) for part in ("requests", "limits")}
        policy = {"restartPolicy": "Always"} if each["role"] == "sidecar" else {}
        entry = {"name": each["name"], "image": "app", "resources": resources, **policy}
        spec.setdefault("containers" if each["role"] == "app" else "initContainers", []).append(entry)
    return spec


@pytest.mark.parametrize("rules", ["Live", "Ignore"])
def test_the_real_api_server_takes_the_patches_and_pods_request_the_values(plane, exported, save, tmp_path, rules):
    injected = {"meshed": pod_spec(SHOP["meshed"][1:])["containers"]}
    stated = SHOP | {"meshed": [MAIN]}
    manifests = [pods.controller("Deployment", name, 0, 0, **pod_spec(own)) for name, own in stated.items()]
    job = {"template": {"spec": pod_spec([MAIN]) | {"restartPolicy": "Never"}}}
    nightly = {"metadata": {"name": "nightly", "namespace": "default"}, "apiVersion": "batch/v1", "kind": "CronJob"}
    manifests.append(nightly | {"spec": {"schedule": "@daily", "jobTemplate": {"spec": job}}})
    plane.kubectl("delete", "deployments,cronjobs", "--all")
    plane.apply(*manifests)
    table, patches, text = exported(shop(), "--kubeconfig", plane.kubeconfig, placementRules=rules)
    assert ("no template was read" in text) == (rules == "Ignore")

    save("out/site.yaml", *manifests)
    save("out/kustomization.yaml", {"resources": ["site.yaml"], "patches": [{"path": "request-patches.yaml"}]})
    kustomized = json.loads(plane.kubectl("apply", "-k", tmp_path / "out", "--dry-run=server", "-o", "json"))["items"]
    for name, patch in patches.items():
        plane.kubectl("patch", patch["kind"], name, "-p", json.dumps(patch))
    controllers = [*kustomized, *plane.get("deployments,cronjobs")["items"]]
    assert len(controllers) == 2 * len(table) == 2 * len(EXPECTED)
    for controller in controllers:
        name, spec = controller["metadata"]["name"], controller["spec"].get("jobTemplate", controller)["spec"]
        pod = pods.bare_pod(name, 0, 0, **spec["template"]["spec"])
        pod["spec"]["containers"] += injected.get(name, [])
        admitted = plane.request("POST", "/api/v1/namespaces/default/pods?dryRun=All", pod)
        assert admitted.ok, admitted.text
        wanted = {resource: table[name][resource] for resource in ("cpu", "memory")}
        assert pods.pod_requests(admitted.json()) == pods.amounts(wanted), name
