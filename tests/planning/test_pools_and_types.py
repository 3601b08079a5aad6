"""dedicatedPools and maxNodeTypes."""

import csv
import json

import pytest
import yaml

from clustersizer.api import InfeasiblePlanError, parse_spec
from clustersizer.planning import size_plan
from tests.helpers import N4, app, job, plan, pools, size, spec, spread, workload

BIG = {"name": "big", "cost": 16, "capacity": {"cpu": 16, "memory": "64Gi"}}
FOR_CPU = {"name": "for-cpu", "cost": 1, "capacity": {"cpu": 8, "memory": "2Gi"}}
FOR_MEMORY = {"name": "for-memory", "cost": 1, "capacity": {"cpu": 1, "memory": "64Gi"}}
FOR_BOTH = {"name": "for-both", "cost": 1.5, "capacity": {"cpu": 8, "memory": "64Gi"}}
LOPSIDED = [workload("compute", 8, 2, "2Gi"), workload("cache", 1, 2, "64Gi")]
# The scheduler scatters the small pods, so each of them spoils a node for the large one.
SCATTERED = {
    "nodeTypes": [BIG],
    "workloads": [
        workload("web", 1, 8, namespace="shop"),
        job("train", 16, "0 2 * * *", "1h") | {"tolerations": [{"key": "spot", "operator": "Exists"}]},
        {"name": "logs", "perNode": True, "requests": {"memory": "100Mi", "cpu": 0}},
    ],
    "timeline": {"period": "Day"},
}


@pytest.mark.parametrize("scheduler", ["LeastAllocated", "Pinned"])
def test_a_limit_on_types_changes_the_answer_and_its_bound(scheduler):
    fields = {"nodeTypes": [FOR_CPU, FOR_MEMORY, FOR_BOTH], "workloads": LOPSIDED, "scheduler": scheduler}
    assert pools(size(**fields)) == pools(size(**fields, maxNodeTypes=2)) == {"for-cpu": 2, "for-memory": 2}
    limited = size(**fields, maxNodeTypes=1)
    assert (pools(limited), limited.recommendation.lower_bound) == ({"for-both": 4}, 6)


def test_owned_nodes_and_zones_do_not_count_as_types():
    node_types = [FOR_CPU | {"owned": 2}, FOR_MEMORY, FOR_BOTH]
    status = size(nodeTypes=node_types, workloads=LOPSIDED, maxNodeTypes=1, availability={"zones": ["a", "b"]})
    assert (pools(status), status.recommendation.cost) == ({"for-cpu": 2, "for-memory": 2}, 2)


def test_a_limit_that_leaves_no_fleet_is_named():
    with pytest.raises(InfeasiblePlanError, match=r"raise spec\.maxNodeTypes"):
        size(nodeTypes=[FOR_CPU, FOR_MEMORY], workloads=LOPSIDED, maxNodeTypes=1)


def test_a_pool_keeps_a_node_empty_for_a_large_pod():
    shared, dedicated = size(**SCATTERED), size(**SCATTERED, dedicatedPools=True)
    assert (shared.recommendation.cost, shared.comparison.dedicated_pools) == (9 * 16, 2 * 16)
    answer = dedicated.recommendation
    assert [(pool.count, pool.dedicated_pool) for pool in answer.node_pools] == [(1, None), (1, "pool-1")]
    (pool,) = answer.dedicated_pools
    assert (pool.taint, len(pool.workloads)) == ("clustersizer.dev/pool=pool-1:NoSchedule", 1)
    again = size_plan(parse_spec(spec(**SCATTERED, dedicatedPools=True)), previous=answer)
    assert again.recommendation.cost == answer.cost


def test_each_pool_survives_a_failure():
    status = size(**SCATTERED, dedicatedPools=True, availability={"nodeFailures": 1})
    assert [pool.count for pool in status.recommendation.node_pools] == [2, 2]


def test_no_pool_is_kept_where_none_saves():
    status = size(workloads=[workload("web", 1, 8), workload("db", 1, 4)], dedicatedPools=True)
    assert (status.recommendation.cost, status.recommendation.dedicated_pools) == (3, None)


def test_export_patches_the_pools_workloads_and_the_daemon_sets(cli, tmp_path):
    workloads = [SCATTERED["workloads"][0] | {"kind": "Pod"}, *SCATTERED["workloads"][1:]]
    (tmp_path / "plan.json").write_text(json.dumps(plan(**SCATTERED | {"workloads": workloads}, dedicatedPools=True)))
    cli("plan", "-f", tmp_path / "plan.json", "--export", tmp_path / "out")
    train, logs = yaml.safe_load_all((tmp_path / "out/pool-patches.yaml").read_text())
    key = "clustersizer.dev/pool"
    assert train["spec"]["jobTemplate"]["spec"]["template"]["spec"] == {
        "nodeSelector": {key: "pool-1"},
        "tolerations": [
            {"key": "spot", "operator": "Exists"},
            {"key": key, "operator": "Equal", "value": "pool-1", "effect": "NoSchedule"},
        ],
    }
    assert logs["kind"] == "DaemonSet"
    assert logs["spec"]["template"]["spec"] == {
        "tolerations": [{"key": key, "operator": "Exists", "effect": "NoSchedule"}]
    }
    (nodes,) = csv.DictReader((tmp_path / "out/pool-nodes.csv").read_text().splitlines())
    assert (nodes["count"], nodes["label"]) == ("1", f"{key}=pool-1")


def test_solve_lists_what_each_pool_allows_and_limits_the_types(cli, tmp_path):
    tasks, types = tmp_path / "tasks.csv", tmp_path / "types.csv"
    tasks.write_text("name,start,end,cpu\n" + "".join(f"web-{n},0,9,1\n" for n in range(8)) + "train,5,6,16\n")
    types.write_text("name,cost,cpu\nbig,16,16\nsmall,9,8\n")
    command = "solve", tasks, types, "--scheduler", "LeastAllocated", "--dedicated-pools", "-o", "json"
    answer = json.loads(cli(*command, "--max-node-types", "1").out)
    assert sorted((pool["nodeType"], pool["count"], len(pool["allows"])) for pool in answer["nodePools"]) == [
        ("big", 1, 1),
        ("big", 1, 8),
    ]
    assert json.loads(cli(*command).out)["cost"] == 25


def test_a_spread_that_honours_taints_does_not_count_a_pools_nodes():
    web = app("web", 1, 8, **spread("web", nodeTaintsPolicy="Honor"))
    loads = [web, job("nightly", 4, "0 2 * * *", "1h")]
    status = size(nodeTypes=[N4], workloads=loads, dedicatedPools=True, timeline={"period": "Day"})
    assert (pools(status), status.recommendation.dedicated_pools[0].workloads) == ({"N4": 3}, ["nightly"])
