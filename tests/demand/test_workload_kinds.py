"""A WorkloadKinds document adds kinds to the table, or replaces its entries."""

import pytest
import yaml

from clustersizer.api import InputError
from tests.bed.tools import ROOT
from tests.demand.test_operators import asks, cpus, pod, resource

EXAMPLE = ROOT / "examples/workload-kinds.yaml"


def test_the_example_adds_kinds(count):
    cache = resource("example.com/Cache", {"highlyAvailable": True, "nodeSelector": {"a": "b"}})
    assert count(cache) is None
    counted = count(cache, kinds=EXAMPLE)
    assert cpus(counted) == {"": (3, 500)}
    assert counted.groups[0].template["spec"].keys() == {"containers", "nodeSelector", "affinity"}
    spec = {"coordinator": {"podTemplate": pod(1)}, "pools": [{"name": "a", "servers": 4, "podTemplate": pod(2)}]}
    warehouse = resource("example.com/Warehouse", spec)
    assert cpus(count(warehouse, kinds=EXAMPLE)) == {"coordinator": (1, 1000), "a": (4, 2000)}
    user = count(resource("example.com/WarehouseUser", {}), kinds=EXAMPLE)
    assert (user.groups, user.notes) == ([], [])


@pytest.fixture
def count_with(count, save):
    def run(entry):
        entry = {"group": "postgresql.cnpg.io", "kind": "Cluster"} | yaml.safe_load(entry)
        table = {"apiVersion": "clustersizer.dev/v1alpha1", "kind": "WorkloadKinds", "kinds": [entry]}
        return count(resource("postgresql.cnpg.io/Cluster", {"resources": asks(1)}), kinds=save("kinds.yaml", table))

    return run


def test_an_entry_replaces_a_built_in_one(count_with):
    counted = count_with("pods: [{replicas: 2, perNode: true, resources: spec.resources}]")
    assert [(group.role, group.replicas, group.per_node) for group in counted.groups] == [("", 1, True), ("2", 1, True)]


def test_a_path_that_finds_nothing_is_said(count_with):
    assert len(count_with("pods: [{replicas: spec.sise, resources: spec.resource}]").notes) == 2
    assert count_with("pods: [{each: spec.pool, template: item.pod}]").notes == ["no pods were found in it"]


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ("formula: workflows", "did you mean workflow"),
        ("pods: [{replica: 2, template: spec.pod}]", "did you mean replicas"),
        ("pods: [{template: .spec.pod}]", "is not a path"),
        ("pods: [{replicas: 2}]", "needs template"),
        ("{group: example.com/v1, pods: []}", "takes no version"),
        ("runsOnce: true", "pods: is required"),
    ],
)
def test_a_bad_entry_is_refused(count_with, entry, message):
    with pytest.raises(InputError, match=rf"kinds.yaml:\d+: .*{message}"):
        count_with(entry)
