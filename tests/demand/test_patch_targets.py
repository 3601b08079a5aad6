"""Where the patches for an operator's pods go, in manifests and in dumps."""

import pytest

from clustersizer.api import InputError, parse_spec
from tests.bed.tools import ROOT
from tests.demand.objects import deployment, live_pod, manifest, template
from tests.demand.test_operators import asks, pod, resource, task, vm, workflow
from tests.helpers import plan, spec, workload

MON = {"app": "rook-ceph-mon", "ceph_daemon_type": "mon"}
CEPH = resource("ceph.rook.io/CephCluster", {"mon": {"count": 1}, "resources": {"mon": asks(1), "mgr": asks(1)}})
PROMETHEUS = resource("monitoring.coreos.com/Prometheus", {"resources": asks(1)})


def owned(found, owner):
    kind, name = owner.split("/")
    return found | {"metadata": found["metadata"] | {"ownerReferences": [{"kind": kind, "name": name}]}}


def made(name, owner, labels=None, kind="StatefulSet"):
    api = "batch/v1" if kind == "Job" else "apps/v1"
    return owned(manifest(kind, {"template": template({"labels": labels})}, name, api), owner)


def kinds(*groups):
    entry = {
        "group": "example.com",
        "kind": "Cache",
        "pods": [{"resources": "spec.resources"} | each for each in groups],
    }
    return {"apiVersion": "clustersizer.dev/v1alpha1", "kind": "WorkloadKinds", "kinds": [entry]}


@pytest.fixture
def targets(imported):
    return lambda *objects: {each["name"]: each.get("patchTarget") for each in imported(*objects)[0]}


def test_a_vm_needs_no_word_of_where_its_patch_goes(targets):
    assert targets(vm()) == {"x": None}


def test_what_an_operator_made_is_patched_through_its_resource(targets):
    shards = made("prometheus-x", "Prometheus/x"), made("prometheus-x-shard-1", "Prometheus/x")
    expected = {"apiVersion": "monitoring.coreos.com/v1", "kind": "Prometheus", "name": "x", "placement": "spec"}
    expected["priorityClassName"] = "spec.priorityClassName"
    assert list(targets(PROMETHEUS, *shards).values()) == [expected] * 2


def test_labels_say_which_group_a_made_object_is(targets):
    parts = [
        made("mon-a", "CephCluster/x", MON, "Deployment"),
        made("mgr-a", "CephCluster/x", {"app": "rook-ceph-mgr"}, "Deployment"),
        made("tools", "CephCluster/x", {"app": "tools"}, "Deployment"),
    ]
    found = targets(CEPH, *parts)
    assert {name: target.get("placement") for name, target in found.items()} == {
        "mon-a": "spec.placement.mon",
        "mgr-a": "spec.placement.mgr",
        "tools": None,
    }


def test_pods_whose_labels_differ_from_those_of_the_only_group_are_not_of_it(targets):
    assert targets(PROMETHEUS, made("proxy", "Prometheus/x", {"app.kubernetes.io/name": "proxy"})) == {"proxy": {}}


def test_an_operators_job_is_none_of_its_groups(targets):
    found = targets(PROMETHEUS, made("prometheus-x", "Prometheus/x"), made("backup", "Prometheus/x", kind="Job"))
    assert found["backup"] == {}


@pytest.mark.parametrize("owners", [[], [resource("example.com/Cache", {"replicas": 1})]])
def test_there_is_no_patch_below_an_owner_that_is_missing_or_unknown(targets, owners):
    assert targets(made("cache", "Cache/x"), *owners) == {"cache": {}}


def test_the_patch_goes_to_the_topmost_owner(targets):
    instance = resource("kubevirt.io/VirtualMachineInstance", vm()["spec"]["template"]["spec"])
    running = owned(vm(), "VirtualMachinePool/fleet"), owned(instance, "VirtualMachine/x")
    [target] = targets(*running, live_pod("launcher", 1, "VirtualMachineInstance/x")).values()
    assert (target["kind"], target["name"]) == ("VirtualMachinePool", "fleet")


def test_a_rollout_is_patched_where_it_borrows_its_template(targets):
    reference = {"kind": "Deployment", "name": "app", "scaleDown": "onsuccess"}
    [target] = targets(resource("argoproj.io/Rollout", {"workloadRef": reference}), deployment()).values()
    assert (target["kind"], target["name"], target["placement"]) == ("Deployment", "app", "spec.template.spec")


@pytest.mark.parametrize(
    ("own", "expected"),
    [
        ({"nodeSelector": {"disk": "ssd"}}, {"priorityClassName"}),
        ({"priorityClassName": "system-node-critical"}, {"placement"}),
    ],
)
def test_a_workflow_takes_no_setting_that_a_step_would_replace(targets, own, expected):
    steps = workflow({"steps": [[{"name": "a", "template": "own"}]]}, task("own", 1) | own)
    [target] = targets(resource("argoproj.io/Workflow", steps)).values()
    assert target.keys() - {"apiVersion", "kind", "name"} == expected


def test_a_place_that_a_per_node_group_shares_takes_no_pool(targets):
    table = kinds({"role": "server", "placement": "spec"}, {"role": "agent", "placement": "spec", "perNode": True})
    found = targets(table, resource("example.com/Cache", {"resources": asks(1)}))
    assert [target.keys() & {"placement", "priorityClassName"} for target in found.values()] == [
        {"priorityClassName"}
    ] * 2


def test_a_null_in_a_list_item_takes_no_patch(targets):
    node_sets = [{"name": "hot", "count": 1, "podTemplate": {"spec": pod(1)["spec"] | {"tolerations": None}}}]
    [target] = targets(resource("elasticsearch.k8s.elastic.co/Elasticsearch", {"nodeSets": node_sets})).values()
    assert "placement" not in target and "priorityClassName" in target


def test_an_object_with_no_name_takes_no_patch(targets):
    assert list(targets(PROMETHEUS | {"metadata": {"generateName": "x-"}}).values()) == [None]


CACHE = {"apiVersion": "example.com/v1", "kind": "Cache", "name": "x"}


@pytest.mark.parametrize(
    ("target", "message"),
    [
        ({"placement": "spec"}, r"patchTarget\.apiVersion: is required"),
        (CACHE | {"placement": "/spec/pod"}, r"patchTarget\.placement: '/spec/pod' is not a path"),
        (CACHE | {"priorityClassName": "metadata.name"}, "metadata holds no settings"),
        (CACHE | {"nodeAffinity": "spec.nodeAffinity"}, r"patchTarget\.placement: is required"),
    ],
)
def test_a_faulty_target_is_placed(target, message):
    with pytest.raises(InputError, match=message):
        parse_spec(spec(workloads=[workload("x", 1, patchTarget=target)]))


def test_the_api_server_keeps_a_target_and_refuses_a_faulty_one(plane, save):
    def apply(target):
        path = save("plan.yaml", plan(workloads=[workload("x", 1, patchTarget=target)]))
        return plane.run("kubectl", "apply", "-f", path, check=False).returncode == 0

    plane.kubectl("apply", "--server-side", "-f", ROOT / "crds")
    plane.kubectl("wait", "--for=condition=Established", "crd", "--all")
    for target in ({}, CACHE | {"placement": "spec.groups[name=a].pods[0][example.com/spec]"}):
        assert apply(target)
        assert plane.get("csp", "site")["spec"]["workloads"][0]["patchTarget"] == target
    assert not apply({"placement": "spec"})
    assert not apply(CACHE | {"placement": "/spec"})
