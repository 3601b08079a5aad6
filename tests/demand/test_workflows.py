"""Argo Workflows count at their widest."""

import random
from collections import Counter

import pytest
import yaml

from clustersizer.demand.manifests.operators._peaks import Step, in_turn
from tests.demand.test_operators import DIAMOND, call, cpus, resource, task, workflow

TEN_SMALL = call("small", withSequence={"count": "10"})


def cpu_patch(part, cpu):
    return yaml.safe_dump({"containers": [{"name": "main", "resources": {part: {"cpu": cpu}}}]})


@pytest.mark.parametrize(
    ("spec", "expected"),
    [
        (workflow({"steps": [[call("small")], [call("large")]]}), {"": (1, 8000)}),
        (workflow({"steps": [[call("small"), call("large")]]}), {"small": (1, 1000), "large": (1, 8000)}),
        (workflow({"steps": [[TEN_SMALL], [call("large")]]}), {"small": (9, 1000), "large": (1, 8000)}),
        (workflow({"steps": [[TEN_SMALL]]}, parallelism=4), {"": (4, 1000)}),
        (workflow({"steps": [[TEN_SMALL]], "parallelism": 3}), {"": (3, 1000)}),
        (
            workflow(
                {"steps": [[call("inner", withItems=[1, 2, 3, 4, 5])]], "parallelism": 2},
                {"name": "inner", "steps": [[TEN_SMALL]]},
            ),
            {"": (20, 1000)},
        ),
        (workflow(task("main", 1), podSpecPatch=cpu_patch("limits", 4)), {"": (1, 1000)}),
        (workflow(task("main", 1), templateDefaults={"podSpecPatch": cpu_patch("requests", 4)}), {"": (1, 4000)}),
        (workflow({"dag": {"tasks": DIAMOND}}), {"": (2, 1000)}),
        (
            workflow({"steps": [[call("db")], [call("small")]]}, task("db", 2) | {"daemon": True}),
            {"small": (1, 1000), "db": (1, 2000)},
        ),
        (
            workflow(
                {"steps": [[call("small", withParam="{{workflow.parameters.days}}")]]},
                arguments={"parameters": [{"name": "days", "value": "[1, 2, 3]"}, {"name": "cpu", "value": 5}]},
                podSpecPatch="containers: [{name: main, resources: {requests: {cpu: '{{workflow.parameters.cpu}}'}}}]",
            ),
            {"": (3, 5000)},
        ),
        ({"workflowTemplateRef": {"name": "shared"}}, {"": (10, 1000)}),
        (workflow({"steps": [[{"templateRef": {"name": "shared", "template": "main"}}]]}), {"": (10, 1000)}),
    ],
)
def test_a_workflow_counts_at_its_widest(count, spec, expected):
    shared = resource("argoproj.io/WorkflowTemplate", workflow({"steps": [[TEN_SMALL]]}), "shared")
    counted = count(resource("argoproj.io/Workflow", spec), shared)
    assert (cpus(counted), counted.notes) == (expected, [])
    assert all(group.runs_once for group in counted.groups)


@pytest.mark.parametrize(
    ("step", "note"),
    [
        (call("small", withParam="{{steps.list.outputs.result}}"), "known only as it runs"),
        (call("main"), "calls itself"),
        (call("small", hooks={"exit": {"template": "large"}}), "hooks of its step"),
        ({"templateRef": {"name": "gone", "template": "t"}}, "gone is not among the files"),
    ],
)
def test_a_workflow_says_what_cannot_be_known(count, step, note):
    assert note in count(resource("argoproj.io/Workflow", workflow({"steps": [[step]]}))).notes[0]


def test_a_workflows_pod_takes_the_nearest_node_selector(count):
    def selector(spec, *others):
        return count(resource("argoproj.io/Workflow", spec), *others).groups[0].template["spec"]["nodeSelector"]

    steps, outer = {"steps": [[call("leaf")]], "nodeSelector": {"from": "steps"}}, {"from": "workflow"}
    assert selector(workflow(steps, task("leaf", 1) | {"nodeSelector": {}}, nodeSelector=outer)) == {"from": "steps"}
    assert selector(workflow(steps, task("leaf", 1) | {"nodeSelector": {"from": "leaf"}})) == {"from": "leaf"}
    shared = resource("argoproj.io/WorkflowTemplate", workflow(task("main", 1), nodeSelector={"a": "b"}), "shared")
    assert selector({"workflowTemplateRef": {"name": "shared"}, "nodeSelector": outer}, shared) == outer | {"a": "b"}


def test_stages_in_turn_leave_room_for_each():
    rng = random.Random(1)
    for _ in range(300):
        steps = [Step(str(n), {"cpu": rng.randint(1, 8), "memory": rng.randint(1, 8)}, {}, {}) for n in range(4)]
        first, second = (+Counter({step: rng.randint(0, 5) for step in steps}) for _ in range(2))
        for name in ("cpu", "memory"):
            one, other, either = (
                sum(step.requests[name] * pods for step, pods in peak.items())
                for peak in (first, second, in_turn(first, second))
            )
            assert max(one, other) <= either <= one + other
