"""Shared requests, priorities and pools together, from a real Prometheus through the operator to the status."""

import time

import numpy as np
import yaml

from clustersizer.api import PlanStatus
from tests.bed.operator import Operator, install
from tests.bed.pods import controller
from tests.bed.prometheus import prometheus
from tests.bed.site import DAY, GI, HOUR, Site
from tests.bed.tools import ROOT


def test_the_operator_runs_the_example(plane, tmp_path):
    site = Site(DAY, origin=int(time.time()) // HOUR * HOUR - DAY)
    for number in range(12):
        cores = np.where(site.scrapes() // HOUR == 2 * number, 5, 0.4)
        site.deployment(f"service-{number}", 2, 1, cpu_use=cores, memory_use=GI)
    example = yaml.safe_load((ROOT / "examples/settings.yaml").read_text())
    example["spec"]["solver"] = {"timeLimit": "3m"}  # so that a busy machine does not cut the search short
    with prometheus(site, tmp_path) as server:
        install(plane, connections={"default": {"url": server.url}})
        plane.apply(*(controller("Deployment", f"service-{number}", "1", "1Gi", replicas=2) for number in range(12)))
        with Operator(plane) as operator:
            plane.apply(example)
            status = operator.wait_for("thrifty")
    answer = status["recommendation"]
    assert answer["sharedRequests"]["workloads"] == 12
    assert "erp" in [name for pool in answer["dedicatedPools"] for name in pool["workloads"]]
    assert answer["evictionsPerDay"] >= 0
    value = {name: given["value"] for given in answer["priorityClasses"] for name in given["workloads"]}
    assert max(value.values()) == value["training"] == value["erp"] == value["desktops"] < 100_000
    assert [warning["reason"] for warning in status["warnings"]].count("Placeholders") == 1
    assert PlanStatus.model_validate(status).to_dict() == status
