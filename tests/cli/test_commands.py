import io
import json
import os
import subprocess
import sys

import pytest
import yaml

from tests.bed.tools import free_port
from tests.helpers import plan, workload

TASKS = "name,start,end,cpu\nday,8,18,3\nnight,18,24,3.5\nbase,0,24,0.25\nbase,8,18,0.5\n"
TYPES = "name,cost,cpu\nsmall,1,4\nlarge,2.1,8\n"


def test_the_demo_shows_pools_cost_bound_and_always_on(cli):
    shown, status = cli("demo").out, cli("demo", "-o", "json").data["status"]
    answer = status["recommendation"]
    assert answer["lowerBound"] <= answer["cost"] < 0.75 * status["comparison"]["alwaysOn"]
    for text in (answer["nodePools"][0]["nodeType"], f"{answer['cost']:,}", "Lower bound", "Always-on peaks"):
        assert text in shown


@pytest.mark.parametrize("form", ["json", "yaml"])
def test_plan_prints_the_whole_resource_and_reads_it_back(cli, save, form):
    given = plan(workloads=[workload("web", "500m", 8)])
    run = cli("plan", "-f", save("plan.yaml", given), "-o", form)
    assert {key: run.data[key] for key in given} == given
    assert run.data["status"]["recommendation"]["nodePools"][0]["nodeType"] == "N4"
    assert cli("plan", "-f", save(f"again.{form}", run.out), "-o", "json").data["spec"] == given["spec"]


def test_plan_reads_standard_input(cli, monkeypatch):
    text = yaml.safe_dump(plan(workloads=[workload("web", 1)]))
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(text.encode())))
    assert "site: 1 node, cost 1" in cli("plan", "-f", "-").out


def test_a_bad_spec_exits_2_with_file_line_and_field(cli, save):
    path = save("plan.yaml", plan(workloads=[workload("web", "two")]))
    line = path.read_text().splitlines().index("      cpu: two") + 1
    run = cli("plan", "-f", path)
    assert (run.code, run.out) == (2, "")
    assert f"{path}:{line}: spec.workloads[0].requests.cpu: 'two' is not a quantity" in run.err


def test_a_pod_that_fits_nowhere_exits_1(cli, save):
    run = cli("plan", "-f", save("plan.yaml", plan(workloads=[workload("giant", 64)])))
    assert run.code == 1
    assert "giant (cpu 64, memory 1Gi)" in run.err


def test_an_unreachable_prometheus_exits_1_and_says_so(cli, save):
    address = f"127.0.0.1:{free_port()}"
    run = cli("plan", "-f", save("plan.yaml", plan(history={})), "--prometheus-url", f"http://me:hunter2@{address}")
    assert run.code == 1
    assert f"at {address} is unreachable: the connection was refused" in run.err
    assert "hunter2" not in run.err


def test_history_needs_a_prometheus(cli, save):
    run = cli("plan", "-f", save("plan.yaml", plan(history={})))
    assert run.code == 2
    assert "--prometheus-url" in run.err


def test_names_stay_text_in_the_terminal(cli, save):
    kind = {"name": "[bold]x[/oops]\x1b[2J", "cost": 1, "capacity": {"cpu": 4, "memory": "8Gi"}}
    shown = cli("plan", "-f", save("plan.yaml", plan(nodeTypes=[kind], workloads=[workload("a", 1)]))).out
    assert "[bold]x[/oops]" in shown
    assert "\x1b" not in shown


def test_solve_prints_pools_and_placement(cli, save):
    files = save("tasks.csv", TASKS), save("types.csv", TYPES)
    answer = json.loads(cli("solve", *files, "-o", "json").out)
    assert (answer["cost"], answer["nodes"]) == (1, [{"nodeType": "small", "tasks": ["day", "night", "base"]}])
    assert answer["nodePools"] == [{"nodeType": "small", "count": 1, "cost": 1}]
    assert 0.9 < answer["lowerBound"] <= 1
    assert "3 tasks on 1 node, cost 1" in cli("solve", *files, "--algorithm", "PenaltyMap").out


def test_solve_notes_a_column_of_remarks_and_refuses_an_unknown_resource(cli, save):
    types = save("types.csv", TYPES)
    run = cli("solve", save("tasks.csv", "name,start,end,cpu,owner\na,0,1,1,ops\n"), types)
    assert (run.code, run.err) == (0, "note: these columns are not used: owner\n")
    assert "has no column gpu" in cli("solve", save("tasks.csv", "name,start,end,cpu,gpu\na,0,1,1,2\n"), types).err


def test_solve_under_a_scheduler_scores_cpu_and_memory(cli, save):
    rows = "".join(f"small-{index},0,9,0,1,1\n" for index in range(4)) + "large,1,2,0,4,4\n"
    tasks, types = (
        save("tasks.csv", f"name,start,end,gpu,memory,cpu\n{rows}"),
        save("types.csv", "name,cost,gpu,memory,cpu\nn,1,0,4,4\n"),
    )
    costs = [
        cli("solve", tasks, types, "--scheduler", name, "-o", "json").data["cost"]
        for name in ("Pinned", "LeastAllocated", "MostAllocated")
    ]
    assert costs == [2, 5, 2]


def test_a_pipe_gets_utf_8_in_any_locale(save):
    command = [
        sys.executable,
        "-m",
        "clustersizer",
        "import",
        "-f",
        save("plan.yaml", plan("büro", workloads=[workload("a", 1)])),
    ]
    done = subprocess.run(command, env=os.environ | {"PYTHONIOENCODING": "ascii"}, capture_output=True, check=True)
    assert yaml.safe_load(done.stdout)["metadata"]["name"] == "büro"


def test_solve_names_a_task_that_fits_nowhere(cli, save):
    run = cli("solve", save("tasks.csv", TASKS + "whale,0,1,8.5\n"), save("types.csv", TYPES))
    assert run.code == 1
    assert "task whale (cpu 8.5) fits no node type; the closest is large (cpu 8)" in run.err


def test_the_operator_needs_a_cluster(cli):
    run = cli("operator")
    assert run.code == 1
    assert "cannot load the kubeconfig" in run.err
