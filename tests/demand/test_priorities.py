"""PriorityClasses, placeholders and the budgets that preemption keeps, from files and from a live cluster."""

import numpy as np
import pytest

from clustersizer.api import ClusterError, History, InputError
from clustersizer.demand import Demand, WorkloadDemand, WorkloadId
from clustersizer.demand._live import add_live_templates
from clustersizer.demand._model import Life
from clustersizer.planning import takes_pool, takes_priority
from tests.demand.objects import container, cron_job, deployment, live_pod, manifest, template
from tests.demand.test_budgets import apart, budget
from tests.helpers import demand, warnings

MARK = "clustersizer.dev/placeholder"


def priority_class(name, value, **fields):
    identity = {"apiVersion": "scheduling.k8s.io/v1", "kind": "PriorityClass", "metadata": {"name": name}}
    return identity | {"value": value, **fields}


def daemon_set(**pod):
    return manifest("DaemonSet", {"template": template(**pod)}, api="apps/v1")


def low(name="app", class_name="low", annotations=None, **fields):
    found = deployment(name, priorityClassName=class_name, containers=[container(1, **fields)])
    found["metadata"]["annotations"] = annotations
    return found


HIGH, LOW = priority_class("high", 1000), priority_class("low", -10)
POLITE = priority_class("polite", 50, preemptionPolicy="Never")
DEFAULTS = [priority_class("b", 7, globalDefault=True), priority_class("a", 9, globalDefault=True)]


def from_history(*objects, forbidden=()):
    """The demand of a history whose workloads are the controllers among these objects."""

    def cluster(path):
        if path.rpartition("/")[2] in forbidden:
            raise ClusterError("forbidden", 403)
        return [found for found in objects if f"/{found['kind'].lower()}" in path]

    life = Life(range(3), np.array([0]), np.array([60]), np.array([[1000]]))
    names = [WorkloadId("", found["metadata"]["name"], found["kind"]) for found in objects if "template" in str(found)]
    for found in objects:
        found["metadata"] = {key: value for key, value in found["metadata"].items() if value is not None}
    workloads = [WorkloadDemand(name, ("cpu",), [life], name.kind == "DaemonSet", observed=True) for name in names]
    found = Demand(None, workloads)
    add_live_templates(found, History(), cluster)
    return found


@pytest.fixture(params=["files", "history"])
def read(request, imported):
    """The workloads that either source gives, and its warnings."""

    def run(*objects):
        if request.param == "files":
            workloads, said = imported(*objects)
            return demand(workloads=workloads).workloads, said
        found = from_history(*objects)
        return found.workloads, " ".join(warnings(found).values())

    return run


@pytest.mark.parametrize("make", [deployment, daemon_set])
@pytest.mark.parametrize(
    ("classes", "name", "expected"),
    [
        ([HIGH], "high", (1000, True)),
        ([POLITE], "polite", (50, False)),
        ([HIGH], None, (0, True)),
        (DEFAULTS, None, (7, True)),
        ([*DEFAULTS, priority_class("zero", 0)], "zero", (0, True)),
        ([], "system-cluster-critical", (2_000_000_000, True)),
        ([], "system-node-critical", (2_000_001_000, True)),
    ],
)
def test_a_pod_gets_the_priority_that_admission_would_give_it(read, make, classes, name, expected):
    [workload], said = read(make(priorityClassName=name), *classes)
    assert (workload.priority, workload.preempts) == expected
    assert "PriorityClass" not in said


def test_defaults_are_not_written(imported):
    [workload], _ = imported(deployment(priorityClassName="zero"), priority_class("zero", 0))
    assert not {"priority", "preemptionPolicy", "placeholder", "disruptionBudget", "patchTarget"} & workload.keys()


def test_a_missing_class_is_named(read):
    [workload], said = read(deployment(priorityClassName="gone"))
    assert workload.priority == 0
    assert "as if they named none: app (gone)" in said


def test_a_live_pod_gives_its_own_priority_and_that_of_its_class(imported):
    admitted = {"priorityClassName": "batch", "priority": 30, "preemptionPolicy": "Never"}
    nightly = cron_job({"template": template(priorityClassName="batch")})
    workloads, said = imported(deployment("web"), live_pod("web-1", 1, "Deployment/web", **admitted), nightly)
    assert [(each["priority"], each["preemptionPolicy"]) for each in workloads] == [(30, "Never")] * 2
    assert "PriorityClass" not in said


def test_an_owners_pods_that_differ_in_priority_are_not_one_workload(imported):
    workloads, _ = imported(*(live_pod(f"p{value}", 1, "Runner/ci", priority=value) for value in (1, 2)))
    assert sorted(each["priority"] for each in workloads) == [1, 2]


@pytest.mark.parametrize(
    ("fields", "cause"),
    [({"value": "high"}, "value: "), ({"value": 2**31}, "value: "), ({"preemptionPolicy": "No"}, "preemptionPolicy: ")],
)
def test_a_faulty_class_is_placed(cli, save, fields, cause):
    done = cli("import", "-f", save("site.yaml", deployment(), HIGH | fields))
    assert done.code == 2
    assert "site.yaml" in done.err and cause in done.err


@pytest.mark.parametrize(
    "workload",
    [
        low(image="pause"),
        low(image="mirror.example:5000/k8s/pause:3.10"),
        low(command=["sleep", "infinity"]),
        low(command=["/bin/sh", "-c"], args=["while true; do sleep 30; done"]),
        low("cluster-overprovisioning"),
        low(class_name="balloon"),
        low(annotations={MARK: "true"}),
    ],
)
def test_a_pod_that_only_holds_room_is_a_placeholder(read, workload):
    [found], said = read(workload, LOW, priority_class("balloon", -1))
    assert found.placeholder
    assert MARK not in said


@pytest.mark.parametrize(
    "workload", [low(image="crawler"), low(image="pause/crawler"), low(command=["sh", "-c", "sleep 5; ./crawl"])]
)
def test_other_work_of_negative_priority_is_real_and_is_named(read, workload):
    [found], said = read(workload, LOW)
    assert (found.priority, found.placeholder) == (-10, False)
    assert f'{MARK}: "true"' in said


@pytest.mark.parametrize(
    "workload",
    [
        low(image="pause", annotations={MARK: "false"}),
        low(class_name="high", image="pause"),
        daemon_set(priorityClassName="low"),
    ],
)
def test_what_is_clearly_no_placeholder_needs_no_warning(read, workload):
    [found], said = read(workload, LOW, HIGH)
    assert not found.placeholder
    assert MARK not in said


def test_a_faulty_mark_is_placed_in_a_file_and_passed_over_in_a_cluster(cli, save):
    objects = low(annotations={MARK: "maybe"}), LOW
    done = cli("import", "-f", save("site.yaml", *objects))
    assert done.code == 2
    assert "site.yaml" in done.err and """must be "true" or "false", not 'maybe'""" in done.err
    assert "NegativePriority" in warnings(from_history(*objects))


def test_workloads_share_a_budget_by_its_name_and_keep_the_strictest(read):
    budgets = budget("all", {"tier": "data"}, maxUnavailable="50%"), budget("quorum", minAvailable=2)
    workloads, _ = read(apart("db"), apart("cache"), apart("queue"), deployment("web"), *budgets)
    shared = {"name": "all", "maxUnavailable": "50%"}
    assert [each.budget and each.budget.to_dict() for each in workloads] == [
        {"name": "quorum", "minAvailable": 2},
        shared,
        shared,
        None,
    ]


@pytest.mark.parametrize("selector", [{}, {"matchLabels": {}}])
def test_preemption_passes_over_a_budget_with_an_empty_selector(read, selector):
    [workload], _ = read(deployment(), budget(maxUnavailable=1, selector=selector))
    assert workload.budget is None


def test_a_cluster_that_forbids_listing_the_classes_is_named():
    found = from_history(deployment(), HIGH, forbidden=["priorityclasses"])
    assert "forbids listing priorityclasses" in warnings(found)["RulesNotRead"]


def test_a_live_controller_that_has_an_owner_takes_no_patch():
    owned = deployment("owned")
    owned["metadata"]["ownerReferences"] = [{"kind": "Kibana", "name": "logs"}]
    workloads = from_history(deployment(), owned).workloads
    assert [(takes_pool(each), takes_priority(each)) for each in workloads] == [(True, True), (False, False)]


@pytest.mark.parametrize("field", ["minAvailable", "maxUnavailable"])
def test_a_budget_above_all_pods_is_refused_if_declared_and_means_all_in_a_manifest(imported, field):
    [workload], _ = imported(apart(), budget(**{field: "500%"}))
    assert demand(workloads=[workload]).workloads[0].budget.to_dict() == {"name": "guard", field: "100%"}
    with pytest.raises(InputError, match=rf"workloads\[0\].disruptionBudget.{field}: must be at most 100%, not 101%"):
        demand(workloads=[workload | {"disruptionBudget": {field: "101%"}}])
