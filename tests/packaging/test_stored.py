"""What users have stored opens whole in every later release. Add a file for each format; never edit one."""

from pathlib import Path

import pytest
import yaml

from clustersizer.api import ClusterSizingPlan
from clustersizer.api._crd import custom_resource_definition
from clustersizer.output._report import html_report

STORED = sorted(Path(__file__).with_name("stored").iterdir())


def pruned(value, schema):
    """What the API server would keep."""
    if isinstance(value, list):
        return [pruned(item, schema["items"]) for item in value]
    if isinstance(value, dict) and "properties" in schema:
        return {
            key: pruned(own, schema["properties"][key]) for key, own in value.items() if key in schema["properties"]
        }
    return value


@pytest.mark.parametrize("path", STORED, ids=lambda path: path.stem)
def test_a_stored_plan_opens_whole(path):
    stored = yaml.safe_load(path.read_text())
    plan = ClusterSizingPlan.model_validate(stored)
    assert plan.model_dump(mode="json", exclude_unset=True) == stored
    assert pruned(stored, custom_resource_definition()["spec"]["versions"][0]["schema"]["openAPIV3Schema"]) == stored
    assert plan.status.recommendation.node_pools[0].node_type in html_report("stored", plan.status)
