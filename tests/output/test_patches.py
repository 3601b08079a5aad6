"""The patches for pools and priorities, as the real kustomize applies them to VMs and operators' resources."""

import subprocess
from dataclasses import replace
from types import SimpleNamespace

import pytest
import yaml

from clustersizer.api import DedicatedPool, PriorityClass, Recommendation, parse_spec
from clustersizer.cli._inputs import read_inputs
from clustersizer.cli._results import export_all
from clustersizer.demand import WorkloadId
from clustersizer.demand.manifests import import_manifests
from clustersizer.files import read_documents
from clustersizer.output.exports import priority_settings
from clustersizer.planning import POOL_KEY, patch_target, size, takes_pool, takes_priority
from clustersizer.planning.posing._templates import templates
from tests.bed.tools import tool
from tests.demand.objects import cron_job, deployment, manifest, template
from tests.demand.test_operators import asks, pod, resource, vm, workflow
from tests.demand.test_patch_targets import kinds
from tests.helpers import REQUIRED, demand, plan, spec, workload

BIG = {"name": "big", "cost": 16, "capacity": {"cpu": 16, "memory": "64Gi"}, "labels": {"disk": "ssd"}}
QUICK = {"nodeTypes": [BIG], "solver": {"timeLimit": "1s"}, "timeline": {"period": "Day"}}
LARGE = PriorityClass(name="large", value=2000, preemption_policy="PreemptLowerPriority", workloads=[])
SPOT, SSD = {"key": "spot", "operator": "Exists"}, {"disk": "ssd"}
ON_SSD = {REQUIRED: {"nodeSelectorTerms": [{"matchExpressions": [{"key": "disk", "operator": "Exists"}]}]}}
CHOOSY = {"nodeSelector": SSD, "tolerations": [SPOT]}
CHOOSY_POD = {"spec": pod(1)["spec"] | CHOOSY}
SIZED = {"replicas": 1, "resources": asks(1)}
STRIMZI_POD = {"template": {"pod": {"affinity": {"nodeAffinity": ON_SSD}, "tolerations": [SPOT]}}}
NODE_SETS = [
    {"name": "hot", "count": 1, "podTemplate": CHOOSY_POD},
    {"name": "hot-2", "count": 2},
    {"name": "7", "count": 1},
]
ELASTICSEARCH = resource("elasticsearch.k8s.elastic.co/Elasticsearch", {"nodeSets": NODE_SETS}, namespace="logs")
KAFKA = [
    resource("kafka.strimzi.io/Kafka", {"kafka": STRIMZI_POD, "cruiseControl": {"resources": asks(1)}}),
    *(
        resource("kafka.strimzi.io/KafkaNodePool", SIZED | more, name, labels={"strimzi.io/cluster": "x"})
        for name, more in (("a", {}), ("b", {}), ("own", STRIMZI_POD))
    ),
]
CEPH = {
    "placement": {"all": {"nodeAffinity": ON_SSD}},
    "storage": {"storageClassDeviceSets": [{"name": "fast", "count": 1}, {"name": "slow", "count": 1}]},
}
RAY = {
    "headGroupSpec": {"template": CHOOSY_POD},
    "workerGroupSpecs": [{"groupName": name, "replicas": 1, "template": CHOOSY_POD} for name in ("cpu", "gpu")],
}
INSTANCE_TYPE = {"cpu": {"guest": 1}, "memory": {"guest": "1Gi"}, "nodeSelector": SSD}
RESOURCES = [
    deployment("x", **CHOOSY),
    cron_job(),
    manifest("DaemonSet", {"template": template()}, api="apps/v1"),
    vm(instance=CHOOSY),
    vm(instancetype={"name": "small"}) | {"metadata": {"name": "typed"}},
    resource("instancetype.kubevirt.io/VirtualMachineClusterInstancetype", INSTANCE_TYPE, "small"),
    resource("pool.kubevirt.io/VirtualMachinePool", {"virtualMachineTemplate": {"spec": vm()["spec"]}}),
    resource("postgresql.cnpg.io/Cluster", {"resources": asks(1), "affinity": CHOOSY}),
    resource("postgresql.cnpg.io/Pooler", {"template": CHOOSY_POD}),
    *KAFKA,
    resource("kafka.strimzi.io/KafkaConnect", SIZED),
    ELASTICSEARCH,
    resource("beat.k8s.elastic.co/Beat", {"type": "filebeat", "daemonSet": {}}),
    resource("monitoring.coreos.com/Prometheus", SIZED | CHOOSY),
    resource("ceph.rook.io/CephCluster", CEPH),
    resource("ceph.rook.io/CephFilesystem", {"metadataServer": {"activeCount": 1}}),
    resource("ceph.rook.io/CephObjectStore", {"gateway": {"instances": 1}}),
    resource("sparkoperator.k8s.io/SparkApplication", {"nodeSelector": SSD}),
    resource("sparkoperator.k8s.io/ScheduledSparkApplication", {"schedule": "@daily", "template": {"type": "Scala"}}),
    resource("ray.io/RayService", {"rayClusterConfig": RAY}),
    resource("argoproj.io/Workflow", workflow({"steps": [[{"name": "a", "template": "small"}]]})),
    resource("keda.sh/ScaledJob", {"maxReplicaCount": 1, "jobTargetRef": {"template": CHOOSY_POD}}),
    resource("example.com/Cache", {"resources": asks(1), "shards": [{"size": 1}, {"size": 2}]}),
]
OWN_KINDS = kinds({"each": "spec.shards", "role": "shard", "placement": "item.pod"})


@pytest.fixture
def exported(save, tmp_path):
    """Give the chosen workloads a pool and a class, and write a kustomization of the objects and all the exports."""

    def run(objects, is_chosen=lambda workload: True):
        site = save("site.yaml", *objects)
        given = read_inputs([save("plan.yaml", plan(**QUICK), OWN_KINDS), site]).plan().spec
        sizing = size(given, {})
        chosen = list(filter(is_chosen, sizing.demand.workloads))
        pool_of = {each.id: "pool-1" for each in chosen if not each.per_node}
        offers = [replace(offer, pool="pool-1") for offer in sizing.solved.encoding.offers]
        encoding = replace(sizing.solved.encoding, constraints=SimpleNamespace(pool_of=pool_of, offers=offers))
        answer = sizing.status.recommendation
        answer.priority_classes = [LARGE]
        answer.dedicated_pools = [DedicatedPool(name="pool-1", label="", taint="", workloads=[])]
        class_of = {each.id: "large" for each in chosen}
        export_all(
            given, replace(sizing, solved=replace(sizing.solved, encoding=encoding), class_of=class_of), tmp_path
        )
        save(
            "kustomization.yaml",
            {
                "resources": ["site.yaml", "priority-classes.yaml"],
                "patches": [{"path": path.name} for path in sorted(tmp_path.glob("*-patches.yaml"))],
                "transformers": [path.name for path in sorted(tmp_path.glob("*-transformers.yaml"))],
            },
        )
        return {each.id: each for each in sizing.demand.workloads}

    return run


def kustomize(folder):
    return subprocess.run([tool("kubectl"), "kustomize", folder], capture_output=True, text=True, check=False)


def pool_of(rules):
    affinity = rules.affinity and rules.affinity.node_affinity
    asked = affinity.required.node_selector_terms[0].match_expressions if affinity else []
    return rules.node_selector.get(POOL_KEY) or next((each.values[0] for each in asked if each.key == POOL_KEY), None)


@pytest.mark.kubernetes
def test_every_kind_gets_its_pool_and_its_class_and_keeps_its_own_rules(exported, save, tmp_path):
    before = exported(RESOURCES)
    built = kustomize(tmp_path)
    assert built.returncode == 0, built.stderr
    table = list(read_documents(save("kinds.yaml", OWN_KINDS)))
    after = import_manifests(list(read_documents(save("built.yaml", built.stdout))), kinds=table).workloads
    patched = {WorkloadId(each.namespace or "", each.name, each.kind): each for each in after}
    assert patched.keys() == before.keys()
    for name, was in before.items():
        now = patched[name]
        assert (now.priority, pool_of(now)) == (2000, None if was.per_node else "pool-1"), name
        assert POOL_KEY in [toleration.key for toleration in now.tolerations], name
        assert was.rules.node_selector.items() <= now.node_selector.items(), name
        assert ("spot" in str(was.rules.tolerations)) == ("spot" in str(now.tolerations)), name
        assert ("disk" in str(was.rules.affinity)) == ("disk" in str(now.affinity)), name


@pytest.mark.kubernetes
def test_an_item_of_a_list_keeps_its_neighbours_in_any_order(exported, save, tmp_path):
    exported([ELASTICSEARCH], lambda each: each.id.name == "x-hot")
    save("site.yaml", ELASTICSEARCH | {"spec": {"nodeSets": NODE_SETS[::-1]}})
    built = kustomize(tmp_path)
    assert built.returncode == 0, built.stderr
    [found] = (each for each in yaml.safe_load_all(built.stdout) if each["kind"] == "Elasticsearch")
    *neighbours, hot = found["spec"]["nodeSets"]
    assert (found.keys(), neighbours) == (ELASTICSEARCH.keys(), NODE_SETS[:0:-1])
    assert hot["podTemplate"]["spec"] == CHOOSY_POD["spec"] | {
        "nodeSelector": SSD | {POOL_KEY: "pool-1"},
        "tolerations": [SPOT, {"key": POOL_KEY, "operator": "Equal", "value": "pool-1", "effect": "NoSchedule"}],
        "priorityClassName": "large",
    }


@pytest.mark.kubernetes
def test_an_item_that_is_gone_stops_the_build(exported, save, tmp_path):
    exported([ELASTICSEARCH], lambda each: each.id.name == "x-hot")
    save("site.yaml", ELASTICSEARCH | {"spec": {"nodeSets": NODE_SETS[1:]}})
    built = kustomize(tmp_path)
    assert built.returncode != 0
    assert "[name=hot]" in built.stderr


def test_an_operator_that_takes_no_selector_is_given_none(exported, tmp_path):
    exported(
        [
            *KAFKA,
            resource("ceph.rook.io/CephCluster", CEPH),
            resource("sparkoperator.k8s.io/SparkApplication", {"nodeSelector": SSD}),
        ]
    )
    patches = (tmp_path / "pool-patches.yaml").read_text()
    assert "nodeSelectorTerms" in patches and "nodeSelector:" not in patches


def test_workloads_that_share_a_place_share_a_template(save):
    objects = (
        *KAFKA,
        resource("ceph.rook.io/CephCluster", CEPH),
        manifest("Job", {"template": template()}, api="batch/v1"),
    )
    given = read_inputs([save("site.yaml", plan(**QUICK), *objects)]).plan().spec
    encoding = size(given, {}).solved.encoding

    def by_name(numbers):
        return {encoding.workloads[index].id.name: number for index, number in zip(encoding.task_workload, numbers)}

    number = by_name(templates(encoding))
    assert number["a"] == number["b"] != number["own"]
    assert number["x-osd-fast"] == number["x-osd-slow"] != number["x-mon"]
    assert number["app"] == -1 < by_name(templates(encoding, takes_priority))["app"]


@pytest.mark.parametrize("kind", ["VirtualMachine", "VirtualMachineInstance"])
def test_a_large_vm_gets_a_pool_of_its_own(kind, tmp_path):
    machines = [*(workload(f"small-{number}", 1, kind=kind) for number in range(8)), workload("large", 16, kind=kind)]
    given = parse_spec(spec(**QUICK | {"solver": {"timeLimit": "5s"}}, workloads=machines, dedicatedPools=True))
    sizing = size(given, {})
    assert sizing.status.recommendation.nodes == 2
    export_all(given, sizing, tmp_path)
    [patch] = yaml.safe_load_all((tmp_path / "pool-patches.yaml").read_text())
    assert (patch["apiVersion"], patch["kind"]) == ("kubevirt.io/v1", "VirtualMachine")
    assert patch["spec"]["template"]["spec"]["nodeSelector"] == {POOL_KEY: "pool-1"}


def settings_for(declared, classes):
    workloads = demand(workloads=declared).workloads
    class_of = {each.id: name for each, name in zip(workloads, classes) if name}
    return priority_settings(Recommendation.model_construct(priority_classes=[LARGE]), class_of, workloads)


def test_a_class_goes_only_to_the_listed_kind_of_a_name_and_what_takes_none_is_named():
    declared = [workload("db", 1, kind=kind) for kind in ("Job", "StatefulSet", "Pod")]
    settings = settings_for(declared, ["large", None, "large"])
    assert settings.classes == [
        {
            "apiVersion": "scheduling.k8s.io/v1",
            "kind": "PriorityClass",
            "metadata": {"name": "large"},
            "value": 2000,
            "preemptionPolicy": "PreemptLowerPriority",
        }
    ]
    assert settings.patches.merges == [
        manifest("Job", {"template": {"spec": {"priorityClassName": "large"}}}, "db", "batch/v1")
    ]
    assert settings.notes[:-1] == ["no patch reaches the pods of Pod db; give them the priorityClassName large"]
    assert "not in the plan" in settings.notes[-1]


def test_two_classes_for_one_place_are_named():
    settings = settings_for([workload("web", 2), workload("web~2", 1)], ["large", "small"])
    assert len(settings.patches.merges) == 1
    assert "web~2 needs the class small" in settings.notes[0]


def test_a_job_of_the_history_whose_template_is_gone_takes_no_patch():
    [job] = demand(workloads=[workload("run", 1, kind="Job")]).workloads
    assert takes_priority(job) and not takes_pool(job)
    assert patch_target(replace(job, rules=None)).to_dict() == {}
