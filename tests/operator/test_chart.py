import shutil

import pytest
import yaml

from tests.bed.operator import CHART, NAMESPACE, PLANS, RELEASE, Operator, install
from tests.bed.prometheus import prometheus
from tests.bed.proxy import Gateway
from tests.bed.site import HOUR, Site
from tests.bed.tools import ROOT
from tests.helpers import plan, workload

CRD = "clustersizingplans.clustersizer.dev"


def rendered(plane, *flags):
    return {
        own["kind"]: own
        for own in yaml.safe_load_all(plane.run("helm", "template", RELEASE, CHART, *flags).stdout)
        if own
    }


def test_the_crd_upgrades_and_plans_survive_an_uninstall(plane, tmp_path):
    older = shutil.copytree(CHART, tmp_path / "older")
    (older / "files/crd.yaml").write_text((CHART / "files/crd.yaml").read_text().replace("limitedBy", "earlierName"))
    plane.run("helm", "install", RELEASE, older, "--namespace", NAMESPACE, "--create-namespace")
    assert "limitedBy" not in plane.kubectl("get", "crd", CRD, "-o", "yaml")
    assert "kubectl wait --for=condition=Ready" in install(plane)
    assert "limitedBy" in plane.kubectl("get", "crd", CRD, "-o", "yaml")
    plane.apply(plan("kept", workloads=[workload("web", 1)]))
    plane.run("helm", "uninstall", RELEASE, "--namespace", NAMESPACE)
    assert plane.get("deployments", "-n", NAMESPACE)["items"] == []
    assert plane.request("GET", f"{PLANS}/kept").ok
    install(plane)
    plane.kubectl("delete", "csp/kept", "--timeout=20s")


def test_the_pod_meets_the_restricted_standard_and_is_read_only(plane):
    install(plane)
    plane.kubectl("label", "namespace", NAMESPACE, "pod-security.kubernetes.io/enforce=restricted")
    pod = plane.get("deployment", RELEASE, "-n", NAMESPACE)["spec"]["template"]["spec"]
    reply = plane.request(
        "POST", f"/api/v1/namespaces/{NAMESPACE}/pods?dryRun=All", {"metadata": {"name": "probe"}, "spec": pod}
    )
    assert reply.ok, reply.text
    assert pod["containers"][0]["securityContext"]["readOnlyRootFilesystem"]


def test_roles_give_no_more_than_they_must(plane):
    install(plane)
    for role in ("viewer", "editor"):
        plane.kubectl("create", "clusterrolebinding", role, f"--clusterrole={RELEASE}-{role}", f"--user={role}")

    def may(user, verb, what):
        return (
            plane.run("kubectl", "auth", "can-i", verb, what, "-n", NAMESPACE, f"--as={user}", check=False).returncode
            == 0
        )

    account = f"system:serviceaccount:{NAMESPACE}:{RELEASE}"
    assert may(account, "list", "deployments") and may("viewer", "list", CRD) and may("editor", "create", CRD)
    about_pods = ("poddisruptionbudgets.policy", "runtimeclasses.node.k8s.io", "priorityclasses")
    for what in (*about_pods, "namespaces", "nodes", "horizontalpodautoscalers.autoscaling"):
        assert may(account, "list", what) and not may(account, "patch", what)
    for verb, what in (
        ("get", "secrets"),
        ("list", "secrets"),
        ("list", "pods"),
        ("patch", "deployments"),
        ("patch", CRD),
    ):
        assert not may(account, verb, what)
    assert not may("viewer", "create", CRD)
    install(plane, rbac={"readWorkloads": False})
    granted = {what for rule in plane.get("clusterrole", RELEASE)["rules"] for what in rule["resources"]}
    assert granted == {"clustersizingplans", "clustersizingplans/status"}


def test_credentials_are_mounted(plane, tmp_path):
    site = Site(HOUR)
    site.deployment("web", 1, 1)

    def guard(request, forward):
        return forward() if request.headers["Authorization"] == "Bearer sesame" else (401, b"")

    with prometheus(site, tmp_path) as server, Gateway(server.url, guard) as gateway:
        connection = {"url": gateway.url, "bearerTokenFile": "/credentials/prometheus/token"}
        install(plane, connections={"default": connection}, credentialSecrets=["prometheus"])
        plane.kubectl("create", "secret", "generic", "prometheus", "-n", NAMESPACE, "--from-literal=token=sesame")
        with Operator(plane) as operator:
            plane.apply(plan("guarded", history=site.history()))
            assert operator.wait_for("guarded")["recommendation"]["nodes"] == 1
            assert "sesame" not in operator.log.read_text()


def test_options_for_air_gapped_and_monitored_sites(plane):
    assert not {"ServiceMonitor", "PrometheusRule", "NetworkPolicy"} & rendered(plane).keys()
    flags = "image.registry=mirror.example,imagePullSecrets[0].name=mirror,"
    flags += "serviceMonitor.enabled=true,serviceMonitor.labels.release=a"
    objects = rendered(plane, "--set", flags, "--values", ROOT / "examples/values.yaml")
    pod = objects["Deployment"]["spec"]["template"]["spec"]
    assert (pod["containers"][0]["image"], pod["imagePullSecrets"]) == (
        "mirror.example/clustersizer:0.1.0",
        [{"name": "mirror"}],
    )
    monitor = objects["ServiceMonitor"]
    assert monitor["metadata"]["labels"]["release"] == "a"
    assert monitor["spec"]["selector"]["matchLabels"].items() <= objects["Service"]["metadata"]["labels"].items()
    plane.apply(objects["NetworkPolicy"])
    plane.run("helm", "lint", "--strict", CHART)


def test_the_alerts_fire_for_a_short_runway_and_for_nodes_that_do_not_hold(plane, save):
    flags = "prometheusRule.enabled=true,prometheusRule.runwayMonths=9,prometheusRule.labels.release=a"
    rule = rendered(plane, "--set", flags)["PrometheusRule"]
    assert rule["metadata"]["labels"]["release"] == "a"
    plane.run("helm", "lint", "--strict", CHART, "--set", flags)
    rules = save("rules.yaml", rule["spec"])
    plane.run("promtool", "check", "rules", "--lint-fatal", rules)

    gauges = {
        "current_runway_months": {"short": 8, "enough": 9, "outgrown": 0},
        "current_fleet_holds": {"short": 1, "enough": 1, "outgrown": 0, "no-growth": 1},
    }
    series = [
        {"series": f'clustersizer_{metric}{{plan="{name}", pod="a"}}', "values": f"{value}x30"}
        for metric, plans in gauges.items()
        for name, value in plans.items()
    ]
    short = {
        "exp_labels": {"plan": "short", "severity": "warning"},
        "exp_annotations": {
            "summary": "Today's nodes will be outgrown in less than 9 months.",
            "description": "They hold for 8 more months. See `kubectl sizing show short`.",
        },
    }
    outgrown = {
        "exp_labels": {"plan": "outgrown", "severity": "warning"},
        "exp_annotations": {
            "summary": "Today's nodes do not pass the plan's tests on today's demand.",
            "description": "See `kubectl sizing show outgrown` for what breaks first.",
        },
    }
    expected = [
        {"eval_time": "10m", "alertname": "ClusterSizerRunwayShort", "exp_alerts": []},
        {"eval_time": "20m", "alertname": "ClusterSizerRunwayShort", "exp_alerts": [short]},
        {"eval_time": "20m", "alertname": "ClusterSizerFleetDoesNotHold", "exp_alerts": [outgrown]},
    ]
    case = {"interval": "1m", "input_series": series, "alert_rule_test": expected}
    plane.run("promtool", "test", "rules", save("cases.yaml", {"rule_files": [str(rules)], "tests": [case]}))


@pytest.mark.parametrize(
    ("setting", "named"),
    [
        ("solves.concurent=3", "concurent"),
        ("solves.concurrent=0", "concurrent"),
        ("prometheusRule.runwayMonths=0", "runwayMonths"),
        ("prometheusRule.runwayMonths=soon", "runwayMonths"),
        ("logFormat=xml", "logFormat"),
        ("connections.default.url=http://p,connections.default.bearerToken=secret", "bearerToken"),
    ],
)
def test_the_values_schema_refuses_slips_and_inline_credentials(plane, setting, named):
    done = plane.run("helm", "template", CHART, "--set", setting, check=False)
    assert done.returncode != 0
    assert named in done.stderr
