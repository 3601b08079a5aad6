import csv
import io
import json
from collections import Counter

import pytest
import yaml

from tests.bed.prometheus import prometheus
from tests.bed.site import DAY, GI, HOUR, Site
from tests.helpers import N4, job, plan, workload
from tests.planning.test_real_scheduler import PODS, node, play, pod


def rows(text):
    return list(csv.DictReader(io.StringIO(text)))


@pytest.mark.parametrize("name", ["=1+1", "+1", "-1", "@SUM(A1)", "\t=1", " =1"])
def test_a_name_is_never_a_formula(cli, save, name):
    given = plan(nodeTypes=[N4 | {"name": name, "owned": 1}], workloads=[workload("web", 4, 3)])
    (row,) = rows(cli("plan", "-f", save("plan.yaml", given), "-o", "csv").out)
    assert row == {"nodeType": f"'{name}", "zone": "", "count": "3", "toBuy": "2", "cost": "2", "limitedBy": "cpu"}


@pytest.mark.parametrize(("scheduler", "requested"), [("LeastAllocated", "3"), ("Pinned", "1")])
def test_the_requests_that_a_usage_plan_assumes(cli, save, tmp_path, scheduler, requested):
    site = Site(DAY)
    site.deployment("web", 1, 8, cpu_use=lambda time: 1 + 2 * ((time > 9 * HOUR) & (time < 12 * HOUR)), memory_use=GI)
    given = plan(history=site.history(basis="Usage"), timeline={"period": "Day"}, scheduler=scheduler)
    with prometheus(site, tmp_path) as server:
        assert (
            cli(
                "plan", "-f", save("plan.yaml", given), "--prometheus-url", server.url, "--export", tmp_path / "out"
            ).code
            == 0
        )
    (row,) = rows((tmp_path / "out/requests.csv").read_text())
    assert list(row.values()) == ["default", "Deployment", "web", requested, "1Gi", "3", "1Gi"]


def test_pins_make_the_real_scheduler_follow_the_placement(plane, cli, save, tmp_path):
    """Unpinned, the small pods would spread over all three nodes and strand the large ones."""
    loads = [workload("small", 1, 2), workload("large", 3, 2), workload("huge", 4)]
    given = plan(nodeTypes=[N4], workloads=loads, scheduler="Pinned")
    assert cli("plan", "-f", save("plan.yaml", given), "--export", tmp_path).code == 0
    labels = [dict([row["label"].split("=")]) for row in rows((tmp_path / "node-labels.csv").read_text())]
    nodes = [node(f"node-{index}", {"cpu": 4000, "memory": GI, "pods": 9}, own) for index, own in enumerate(labels)]
    pods = []
    for start, (load, patch) in enumerate(
        zip(loads, yaml.safe_load_all((tmp_path / "affinity-patches.yaml").read_text()))
    ):
        plane.kubectl("create", "deployment", load["name"], "--image=app")
        plane.kubectl("patch", "deployment", patch["metadata"]["name"], "-p", json.dumps(patch))
        template = plane.get("deployment", load["name"])["spec"]["template"]
        for replica in range(load["replicas"]):
            body = pod(f"{load['name']}-{replica}", {"cpu": 1000 * load["requests"]["cpu"]})
            body["metadata"]["labels"], body["spec"] = template["metadata"]["labels"], template["spec"] | body["spec"]
            pods.append((start, 9, body))
    assert (len(nodes), play(plane, nodes, pods)) == (3, [])
    assert sorted(Counter(own["spec"]["nodeName"] for own in plane.request("GET", PODS).json()["items"]).values()) == [
        1,
        2,
        2,
    ]


def test_what_cannot_be_pinned_is_named(cli, save, tmp_path):
    loads = [workload("uneven", 2, 3), workload("bare", 1, kind="Pod"), job("nightly", 1, "@daily", "1h")]
    given = plan(nodeTypes=[N4], workloads=loads, scheduler="Pinned", timeline={"period": "Day"})
    run = cli("plan", "-f", save("plan.yaml", given), "--export", tmp_path)
    assert "uneven cannot be pinned" in run.err and "bare cannot be pinned" in run.err
    (patch,) = yaml.safe_load_all((tmp_path / "affinity-patches.yaml").read_text())
    assert (patch["kind"], list(patch["spec"])) == ("CronJob", ["jobTemplate"])
