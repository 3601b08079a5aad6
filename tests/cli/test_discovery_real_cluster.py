"""Discovery against the real API server: its RBAC, client certificates and service proxy."""

import os
import re
import subprocess
import sys

import pytest
import trustme
import yaml

from clustersizer.cluster import Cluster
from tests.bed.kubernetes import ControlPlane
from tests.bed.prometheus import prometheus
from tests.bed.proxy import MANY_NAMESPACES
from tests.bed.tools import ROOT, eventually, tool
from tests.cli.stand_in import NODE, pod, service
from tests.helpers import plan

STACK = {"app": "kube-prometheus-stack-prometheus"}
POD_ADDRESS = "192.0.2.10"  # exists only in the test's own network namespace
INSIDE = "CLUSTERSIZER_TEST_IN_NAMESPACE"
RBAC = "/apis/rbac.authorization.k8s.io/v1"


class Plane(ControlPlane):
    """Also signs in users by their certificates, and has a node and a Prometheus's Service and pod."""

    def __init__(self, folder):
        super().__init__(folder)
        self._users = trustme.CA()
        self._users.cert_pem.write_to_path(folder / "users.pem")
        self.api_server.command.append(f"--client-ca-file={folder / 'users.pem'}")

    def __enter__(self):
        super().__enter__()
        self.create("/api/v1/nodes", NODE)
        self.create("/api/v1/namespaces", {"metadata": {"name": "monitoring"}})
        headless = service("stack", STACK, [{"name": "reloader-web", "port": 8080}, {"name": "web", "port": 9090}])
        headless["spec"]["clusterIP"] = "None"
        self.create("/api/v1/namespaces/monitoring/services", headless)
        server = pod("stack-0", "stack")
        made = self.create("/api/v1/namespaces/monitoring/pods", server)
        made["status"] |= server["status"] | {"podIP": POD_ADDRESS, "podIPs": [{"ip": POD_ADDRESS}]}
        assert self.request("PUT", "/api/v1/namespaces/monitoring/pods/stack-0/status", made).ok
        return self

    def create(self, path, body):
        reply = self.request("POST", path, body)
        assert reply.ok, reply.text
        return reply.json()

    def user(self, name, rules, namespace=None):
        """The kubeconfig of a user who has a client certificate and these rights."""
        scope, kind = (f"{RBAC}/namespaces/{namespace}", "Role") if namespace else (RBAC, "ClusterRole")
        self.create(f"{scope}/{kind.lower()}s", {"metadata": {"name": name}, "rules": rules})
        binding = {"roleRef": {"kind": kind, "name": name}, "subjects": [{"kind": "User", "name": name}]}
        self.create(f"{scope}/{kind.lower()}bindings", {"metadata": {"name": name}, **binding})
        asked = {"namespace": namespace, "verb": rules[0]["verbs"][0], "resource": rules[0]["resources"][0]}
        review = {"spec": {"user": name, "resourceAttributes": asked}}
        eventually(
            lambda: self.create("/apis/authorization.k8s.io/v1/subjectaccessreviews", review)["status"]["allowed"]
        )

        pem, path = self.folder / f"{name}.pem", self.kubeconfig_for(name, "")
        self._users.issue_cert(name, common_name=name).private_key_and_cert_chain_pem.write_to_path(pem)
        config = yaml.safe_load(path.read_text())
        config["users"][0]["user"] = {"client-certificate": str(pem), "client-key": str(pem)}
        path.write_text(yaml.safe_dump(config))
        return path


@pytest.fixture(scope="module")
def plane(tmp_path_factory):
    with Plane(tmp_path_factory.mktemp("plane")) as started:
        yield started


def may_list(*resources):
    return [{"apiGroups": [""], "resources": list(resources), "verbs": ["list"]}]


def documented_rules():
    (role,) = re.findall(r"```yaml\n(.*?)```", (ROOT / "docs/discovery.md").read_text(), re.DOTALL)
    return yaml.safe_load(role)["rules"]


def test_each_missing_permission_is_named(plane, cli):
    run = cli("plan", "--kubeconfig", plane.user("lister", may_list("nodes", "services", "pods")))
    assert run.code == 1
    for text in (
        "monitoring/stack:9090 through the API server's proxy: you may not `get` `services/proxy` in monitoring",
        "to the pod stack-0: you may not `get` and `create` `pods/portforward` in monitoring",
        "you may not `list` `ingresses` in monitoring",
    ):
        assert text in run.err
    assert "openshift" not in run.err


def test_a_user_of_one_namespace_has_the_usual_ones_searched(plane, cli, save):
    kubeconfig = "--kubeconfig", plane.user("tenant", may_list("services"), "monitoring")
    assert "you may not `list` `nodes`; give --node-types" in cli("plan", *kubeconfig).err
    run = cli("plan", "--node-types", save("types.csv", "name,cost,cpu,memory\nn,1,8,32Gi\n"), *kubeconfig)
    assert "you may not `list` `services` in all namespaces, so only these were searched: monitoring\n" in run.err
    assert "monitoring/stack through a port-forward: you may not `list` `pods` in monitoring" in run.err


def test_the_documented_role_is_refused_nothing(plane, cli):
    """The pod has no node and the Service no endpoint, so both ways end just after the check of rights."""
    run = cli("plan", "--kubeconfig", plane.user("documented", documented_rules()))
    assert "proxy: no endpoints available for service" in run.err
    assert "stack-0 does not have a host assigned" in run.err
    assert "may not" not in run.err


def impersonating(plane, save, user):
    config = yaml.safe_load(plane.kubeconfig.read_text())
    config["users"][0]["user"] |= user
    return save("impersonating.kubeconfig", config)


def test_an_administrator_has_only_the_rights_of_the_impersonated_user(plane, cli, save):
    plane.user("zoe", may_list("nodes", "services", "pods"))
    run = cli("plan", "--kubeconfig", impersonating(plane, save, {"as": "zoe"}))
    assert "you may not `get` `services/proxy`" in run.err
    assert "you may not `get` and `create` `pods/portforward`" in run.err


def test_the_api_server_understands_all_of_an_impersonation(plane, save):
    extra = {"example.com/scopes": ["view", "edit"]}
    user = {"as": "zoë", "as-uid": "7", "as-groups": ["a", "b, c"], "as-user-extra": extra}
    cluster = Cluster(str(impersonating(plane, save, user)))
    seen = cluster._request("POST", "/apis/authentication.k8s.io/v1/selfsubjectreviews", {})["status"]["userInfo"]
    assert seen == {"username": "zoë", "uid": "7", "groups": ["a", "b, c", "system:authenticated"], "extra": extra}


@pytest.mark.kubernetes
def test_the_real_service_proxy_with_a_client_certificate(request, cli, recent_site, tmp_path, stack, save):
    """The API server will not proxy to loopback, so this test runs itself again in a network namespace."""
    if INSIDE not in os.environ:
        for name in ("etcd", "kube-apiserver"):
            tool(name)
        network = f'{tool("ip")} link set lo up && {tool("ip")} address add {POD_ADDRESS}/32 dev lo && exec "$@"'
        isolated = [tool("unshare"), "--map-root-user", "--net", "sh", "-c", network, "sh"]
        if subprocess.run([*isolated, "true"], capture_output=True).returncode:
            (pytest.fail if os.environ.get("CI") else pytest.skip)("this user may not make a network namespace")
        again = [sys.executable, "-m", "pytest", "-q", f"--basetemp={tmp_path / 'inside'}", request.node.nodeid]
        env = {name: value for name, value in os.environ.items() if not name.lower().endswith("_proxy")}
        done = subprocess.run([*isolated, *again], env=env | {INSIDE: "1"}, cwd=ROOT, capture_output=True, text=True)
        assert "1 passed" in done.stdout, done.stdout + done.stderr
        return

    server = prometheus(recent_site, tmp_path, prefix="/prom")
    server.command = [part.replace("listen-address=127.0.0.1", "listen-address=") for part in server.command]
    port = int(re.search(r":(\d+)/", stack.enter_context(server).url)[1])
    plane = request.getfixturevalue("plane")
    target = {"kind": "Pod", "namespace": "monitoring", "name": "stack-0"}
    endpoints = {
        "metadata": {"name": "stack", "labels": {"kubernetes.io/service-name": "stack"}},
        "addressType": "IPv4",
        "endpoints": [{"addresses": [POD_ADDRESS], "conditions": {"ready": True}, "targetRef": target}],
        "ports": [{"name": "web", "port": port}],
    }
    plane.create("/apis/discovery.k8s.io/v1/namespaces/monitoring/endpointslices", endpoints)
    eventually(lambda: plane.request("GET", "/api/v1/namespaces/monitoring/services/stack:web/proxy/prom/-/ready").ok)
    run = cli("plan", "-o", "json", "--kubeconfig", plane.user("reader", documented_rules()))
    assert run.data["status"]["demand"]["peak"]["cpu"] == "5"
    assert "Prometheus at monitoring/stack:9090/prom, through the API server's proxy" in run.err

    long = save("long.yaml", plan(history=recent_site.history(namespaces=MANY_NAMESPACES)))
    may_post = [{"apiGroups": [""], "resources": ["services/proxy"], "verbs": ["create"]}]
    for name, rules in {"getter": documented_rules(), "poster": documented_rules() + may_post}.items():
        run = cli("plan", "-f", long, "-o", "json", "--kubeconfig", plane.user(name, rules))
        assert run.data["status"]["demand"]["peak"]["cpu"] == "5"
