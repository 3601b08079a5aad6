"""A purchase, from kubectl through the real API server and the operator to the status and the metrics."""

import pytest
import requests
import yaml
from prometheus_client.parser import text_string_to_metric_families

from clustersizer.api import CURRENT, RECOMMENDED, PlanStatus
from tests.bed.operator import PLANS, Operator, install
from tests.bed.tools import ROOT, eventually
from tests.helpers import N4, plan, workload


@pytest.fixture(scope="module")
def chart(plane):
    install(plane)


def test_the_operator_runs_the_example(plane, chart):
    example = yaml.safe_load((ROOT / "examples/purchase.yaml").read_text())
    example["spec"]["solver"] = {"timeLimit": "15s"}
    example["spec"]["nodeTypes"][1]["owned"] = 6
    with Operator(plane) as operator:
        plane.apply(example)
        status = operator.wait_for("warehouse")

        def scraped():
            families = text_string_to_metric_families(requests.get(operator.metrics_url, timeout=5).text)
            return {family.name: family.samples[0].value for family in families if family.samples}

        eventually(lambda: scraped().get("clustersizer_plan_ready"))
        metrics = scraped()

    recommendation, purchases = status["recommendation"], status["purchases"]
    assert {purchase["month"] for purchase in purchases} <= {0, 12, 24}
    assert sum(purchase["cost"] for purchase in purchases) == recommendation["cost"] > 0
    assert sum(pool["count"] for pool in recommendation["nodePools"] if pool.get("controlPlane")) == 3
    assert (status["growth"]["percentPerYear"], status["growth"]["outlook"][-1]["month"]) == (25, 36)
    assert (status["storage"]["copies"], status["storage"]["fullPercent"]) == (3, 75)
    assert status["survives"] and status["assumptions"]
    fleets = {fleet["name"]: fleet for fleet in status["fleets"]}
    assert fleets.keys() == {"quote-a", "quote-b", CURRENT, RECOMMENDED}
    assert (fleets[CURRENT]["nodes"], fleets[CURRENT]["holds"]) == (6, True)
    assert metrics["clustersizer_current_fleet_holds"] == 1
    assert metrics["clustersizer_current_runway_months"] == fleets[CURRENT]["runwayMonths"]
    assert PlanStatus.model_validate(status).to_dict() == status


def test_the_crd_has_every_field_that_a_status_can_hold(plane, chart):
    """The API server prunes a field in silence, so a stored status cannot show that one is missing."""
    schema = PlanStatus.model_json_schema()

    def fields(node, path):
        if "$ref" in node:
            yield from fields(schema["$defs"][node["$ref"].rpartition("/")[2]], path)
        for inner in (*node.get("anyOf", ()), node.get("items"), node.get("additionalProperties")):
            if isinstance(inner, dict):
                yield from fields(inner, path)
        for name, field in node.get("properties", {}).items():
            yield f"{path}.{name}"
            yield from fields(field, f"{path}.{name}")

    (version,) = plane.get("crd", "clustersizingplans.clustersizer.dev")["spec"]["versions"]
    served = set(fields(version["schema"]["openAPIV3Schema"]["properties"]["status"], "status"))
    assert served == set(fields(schema, "status"))
    assert "status.purchases.nodePools.controlPlane" in served


def submit(plane, field, value):
    fields = {
        "percentPerYear": {"growth": {"percentPerYear": value}, "history": {}},
        "maxSurge": {"workloads": [workload("web", 1, rollout={"maxSurge": value})]},
        "maxUnavailable": {"workloads": [workload("web", 1, rollout={"maxUnavailable": value})]},
        "minAvailable": {"workloads": [workload("web", 1, disruptionBudget={"minAvailable": value})]},
        "disk": {"nodeTypes": [N4 | {"disk": value}], "history": {}},
    }
    return plane.request("POST", f"{PLANS}?dryRun=All&fieldValidation=Strict", plan(**fields[field]))


@pytest.mark.parametrize(
    ("field", "accepted", "refused"),
    [
        ("percentPerYear", ["Trend", 25, 12.5], ["trend", "25%", -1, 1001]),
        ("maxSurge", ["25%", 1], ["many", "-5%", -1, 1.5]),
        ("maxUnavailable", ["25%", 1], ["many", "-5%", -1, 1.5]),
        ("minAvailable", ["0%", "100%", 500], ["101%", "500%", -1]),
        ("disk", ["8Ti"], ["8 terabytes", "-1Ti", -1]),
    ],
)
def test_the_api_server_takes_sense_and_refuses_nonsense(plane, chart, field, accepted, refused):
    replies = {repr(value): submit(plane, field, value) for value in accepted + refused}
    codes = {repr(value): 201 for value in accepted} | {repr(value): 422 for value in refused}
    assert {value: reply.status_code for value, reply in replies.items()} == codes
    assert all(field in reply.json()["message"] for reply in replies.values() if not reply.ok)
