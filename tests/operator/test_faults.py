"""Things break around the operator, and nothing is lost."""

import os
import signal
import threading
from pathlib import Path

import pytest

from tests.bed.operator import PLANS, RELEASE, Operator, install
from tests.bed.prometheus import prometheus
from tests.bed.proxy import Gateway
from tests.bed.site import DAY, Site
from tests.bed.tools import eventually
from tests.helpers import plan, workload

SITE = Site(DAY)
SITE.deployment("web", 8, 1)


class Valve:
    """While it is shut, queries hang, which holds a solve in mid-flight."""

    def __init__(self):
        self.open, self.reached = threading.Event(), threading.Event()

    def __call__(self, request, forward):
        self.reached.set()
        self.open.wait(120)
        return forward()


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with prometheus(SITE, tmp_path_factory.mktemp("prometheus")) as started:
        yield started


@pytest.fixture(scope="module")
def gateway(server):
    with Gateway(server.url) as started:
        yield started


@pytest.fixture(scope="module")
def operator(plane, server, gateway):
    install(plane, connections={"default": {"url": server.url}, "held": {"url": gateway.url}})
    with Operator(plane) as started:
        yield started


@pytest.fixture
def held(plane, operator, gateway):
    """The plan `held` has a good first answer, and its second solve hangs until the valve opens."""
    plane.apply(plan("held", workloads=[workload("web", 1)]))
    first = operator.wait_for("held")
    eventually(lambda: not operator.solves())
    valve = gateway.intercept = Valve()
    plane.apply(plan("held", history=SITE.history(connection="held")))
    assert valve.reached.wait(90)
    (valve.solve,) = operator.solves()
    valve.first = first
    yield valve
    valve.open.set()
    plane.request("DELETE", PLANS)


def running(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    except OSError:
        return False


def answer(status):
    return {key: status[key] for key in ("recommendation", "computedAt", "computedGeneration")}


def test_the_operator_is_killed_mid_solve(operator, held):
    operator.stop()
    eventually(lambda: not running(held.solve))
    assert answer(operator.plan("held")["status"]) == answer(held.first)
    held.open.set()
    operator.start()
    assert operator.wait_for("held")["recommendation"]["nodes"] == 2


def test_the_solve_is_killed(operator, held):
    os.kill(held.solve, signal.SIGKILL)
    assert answer(operator.wait_for("held", "Reconciling", reason="SolveCrashed")) == answer(held.first)
    held.open.set()
    assert operator.wait_for("held")["recommendation"]["nodes"] == 2


def test_an_edit_cancels_the_solve(plane, operator, held):
    plane.apply(plan("held", workloads=[workload("web", 4, 3)]))
    assert operator.wait_for("held")["recommendation"]["nodes"] == 3
    assert not running(held.solve)


def test_a_hanging_plan_blocks_no_other_and_a_deletion_cancels_it(plane, operator, held):
    plane.apply(plan("other", workloads=[workload("web", 1)]))
    operator.wait_for("other")
    plane.kubectl("delete", "csp/held", "--timeout=20s")
    eventually(lambda: not running(held.solve))


def test_the_api_server_restarts(plane, operator, held):
    plane.api_server.stop()
    held.open.set()
    eventually(lambda: "Cannot write the status" in operator.log.read_text())
    plane.api_server.start()
    eventually(lambda: plane.request("GET", PLANS).ok)
    assert operator.wait_for("held")["recommendation"]["nodes"] == 2
    plane.apply(plan("after", workloads=[workload("web", 1)]))
    operator.wait_for("after")
    assert operator.process.poll() is None


def test_a_status_write_is_refused(plane, operator, held):
    role, refusals = plane.get("clusterrole", RELEASE), operator.log.read_text().count("forbidden")
    del role["metadata"]["resourceVersion"]
    path = f"/apis/rbac.authorization.k8s.io/v1/clusterroles/{RELEASE}"
    assert plane.request(
        "PUT", path, role | {"rules": [own for own in role["rules"] if "patch" not in own["verbs"]]}
    ).ok
    held.open.set()
    eventually(lambda: operator.log.read_text().count("forbidden") > refusals)
    assert answer(operator.plan("held")["status"]) == answer(held.first)
    assert plane.request("PUT", path, role).ok
    assert operator.wait_for("held")["recommendation"]["nodes"] == 2


def test_prometheus_goes_down_and_comes_back(plane, operator, server):
    plane.apply(plan("outage", history=SITE.history()))
    first = operator.wait_for("outage")
    server.stop()
    plane.kubectl("annotate", "csp/outage", "clustersizer.dev/requested-at=1")
    failed = operator.wait_for("outage", status="False", reason="PrometheusFailed")
    assert answer(failed) == answer(first)
    assert [condition["type"] for condition in failed["conditions"]] == ["Ready", "Reconciling"]
    server.start()
    assert operator.wait_for("outage")["computedAt"] > first["computedAt"]
    plane.request("DELETE", PLANS)


@pytest.mark.parametrize(
    ("limit", "reason"), [({"memory": "40Mi"}, "SolveTooLarge"), ({"timeout": "1s"}, "SolveTimedOut")]
)
def test_a_solve_is_stopped_at_its_limits(plane, operator, gateway, limit, reason):
    operator.stop()
    valve = gateway.intercept = Valve()
    install(plane, connections={"default": {"url": gateway.url}}, solves=limit)
    with Operator(plane) as limited:
        plane.apply(plan(reason.lower(), history=SITE.history(), solver={"timeLimit": "1s"}))
        limited.wait_for(reason.lower(), status="False", reason=reason)
        plane.request("DELETE", PLANS)
    valve.open.set()
