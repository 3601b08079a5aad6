import pytest

from clustersizer.api import InfeasiblePlanError, InputError
from tests.helpers import N4, job, pools, size, warnings, workload


@pytest.mark.parametrize(("second", "nodes"), [("0 2 * * *", 1), ("30 1 * * *", 2)])
def test_jobs_that_take_turns(second, nodes):
    status = size(workloads=[job("first", 4, "0 1 * * *", "1h"), job("second", 4, second, "1h")])
    assert pools(status) == {"N4": nodes}
    assert status.comparison.always_on == 2


def test_sums_are_not_packing():
    assert pools(size(nodeTypes=[N4], workloads=[workload("a", 3, 4)])) == {"N4": 4}


def test_a_cheaper_merge():
    types = [
        {"name": memory, "cost": cost, "capacity": {"cpu": 4, "memory": memory}}
        for memory, cost in (("8Gi", 1), ("16Gi", 1.15), ("32Gi", 1.5))
    ]
    assert pools(size(nodeTypes=types, workloads=[workload("a", 1, 4, "7Gi")])) == {"32Gi": 1}


def test_headroom_and_daemon_sets_take_room():
    pods = [workload("a", "900m", 4)]
    assert pools(size(nodeTypes=[N4], workloads=pods, headroomPercent=10)) == {"N4": 1}
    assert pools(size(nodeTypes=[N4], workloads=pods, headroomPercent=10.1)) == {"N4": 2}
    status = size(nodeTypes=[N4], workloads=[*pods, workload("agent", "600m", perNode=True)])
    assert pools(status) == {"N4": 2}
    assert status.recommendation.node_pools[0].peak_utilization_percent["cpu"] == 60
    assert (status.demand.workloads, status.demand.tasks, status.demand.peak["cpu"]) == (2, 4, "3600m")


def test_a_pod_that_fits_nowhere_is_named_with_its_quantities():
    with pytest.raises(InfeasiblePlanError) as error:
        size(workloads=[workload("fine", 1), workload("giant", "7500m", namespace="ml")], headroomPercent=10)
    assert "ml/giant (cpu 7500m, memory 1Gi) fits no node type" in str(error.value)
    assert "N8: has cpu 7200m (8 allocatable, less 800m for headroom)" in str(error.value)


def test_an_extended_resource_must_be_offered():
    trainer = {"name": "trainer", "requests": {"cpu": 1, "nvidia.com/gpu": 1}}
    with pytest.raises(InfeasiblePlanError, match=r"N4: has no nvidia\.com/gpu"):
        size(workloads=[trainer])
    gpu = {"name": "gpu", "cost": 9, "capacity": {"cpu": 4, "nvidia.com/gpu": 1}}
    assert pools(size(nodeTypes=[N4, gpu], workloads=[trainer | {"replicas": 2}])) == {"gpu": 2}


def test_disks_are_sized_only_where_node_types_state_them():
    pods = [{"name": "a", "replicas": 2, "requests": {"ephemeral-storage": "6Gi"}}]
    assert "ResourceNotSized" in warnings(size(workloads=pods))
    disk = N4 | {"capacity": {"cpu": 4, "ephemeral-storage": "10Gi"}}
    assert pools(size(nodeTypes=[disk], workloads=pods)) == {"N4": 2}


def test_pods_without_requests_are_named_and_can_get_defaults():
    pods = [{"name": "bare", "replicas": 8}]
    assert "bare" in warnings(size(workloads=pods))["MissingRequests"]
    assert size(workloads=pods, defaultRequests={"cpu": 1}).recommendation.cost == 2


def test_too_many_pods_are_refused():
    with pytest.raises(InputError, match="more than 1,000,000 pods"):
        size(workloads=[job("flood", "1m", "0 * * * *", "1m", replicas=10_000)])
