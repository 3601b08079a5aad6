"""Install the chart, and run the operator as its Deployment would: same account, arguments and files."""

import base64
import time
from pathlib import Path

import requests
import yaml

from tests.bed.tools import ROOT, Server, eventually, free_port, tool
from tests.helpers import job, plan, workload

CHART = ROOT / "helm/clustersizer"
NAMESPACE = RELEASE = "clustersizer"
PLANS = "/apis/clustersizer.dev/v1alpha1/clustersizingplans"


def install(plane, **values):
    """Install or upgrade the chart. Returns what helm printed."""
    values = {"bindAddress": "127.0.0.1", "healthPort": free_port(), "metricsPort": free_port(), **values}
    command = ["upgrade", "--install", RELEASE, CHART, "--namespace", NAMESPACE, "--create-namespace", "--values", "-"]
    printed = plane.run("helm", *command, stdin=yaml.safe_dump(values)).stdout
    eventually(lambda: plane.request("GET", PLANS).ok)
    return printed


class Operator(Server):
    """There is no kubelet, so this lays out the pod's volumes in a folder and starts its container's command."""

    def __init__(self, plane):
        self.plane, root = plane, plane.folder / "pod"
        pod = plane.get("deployment", RELEASE, "-n", NAMESPACE)["spec"]["template"]["spec"]
        (container,) = pod["containers"]
        volumes = {volume["name"]: volume for volume in pod["volumes"]}
        files = {
            Path(mount["mountPath"], name): text
            for mount in container["volumeMounts"]
            for name, text in self._content(volumes[mount["name"]]).items()
        }

        def relocated(text):
            for path in files:
                text = text.replace(str(path), f"{root}{path}")
            return text

        for path, text in files.items():
            (root / path.relative_to("/")).parent.mkdir(parents=True, exist_ok=True)
            (root / path.relative_to("/")).write_text(relocated(text))
        token = plane.kubectl("create", "token", pod["serviceAccountName"], "-n", NAMESPACE).strip()
        env = plane.env | {"KUBECONFIG": str(plane.kubeconfig_for("operator", token))}
        env |= {variable["name"]: variable["value"] for variable in container.get("env", ())}
        ports = {port["name"]: port["containerPort"] for port in container["ports"]}
        probe = container["livenessProbe"]["httpGet"]
        self.metrics_url = f"http://127.0.0.1:{ports['metrics']}/metrics"
        self._health_url = f"http://127.0.0.1:{ports[probe['port']]}{probe['path']}"
        command = [tool("clustersizer"), *map(relocated, container["args"])]
        super().__init__(command, plane.folder / "operator.log", self._health_url, env=env)

    def _content(self, volume):
        if "configMap" in volume:
            return self.plane.get("configmap", volume["configMap"]["name"], "-n", NAMESPACE)["data"]
        if "secret" in volume:
            data = self.plane.get("secret", volume["secret"]["secretName"], "-n", NAMESPACE)["data"]
            return {name: base64.b64decode(value).decode() for name, value in data.items()}
        return {}

    def solves(self):
        """The process ids of the solves that this operator is running."""
        lists = Path(f"/proc/{self.process.pid}/task").glob("*/children")
        try:
            return [int(pid) for children in lists for pid in children.read_text().split()]
        except OSError:  # a thread ended meanwhile
            return self.solves()

    def plan(self, name):
        return self.plane.request("GET", f"{PLANS}/{name}").json()

    def events(self, name):
        events = self.plane.request("GET", f"/api/v1/events?fieldSelector=involvedObject.name={name}").json()["items"]
        return [(event["reason"], event["message"]) for event in events]

    def size_many(self, count):
        """Apply small plans at once, and probe until all are Ready. Returns the slowest probe's seconds."""
        names, probes = {f"many-{index}" for index in range(count)}, []
        for index, name in enumerate(sorted(names)):
            loads = [workload("web", "700m", 5 + index % 20), job("report", 2, "0 2 * * *", "1h", 1 + index % 3)]
            self.plane.request("POST", PLANS, plan(name, workloads=loads)).raise_for_status()

        def all_ready():
            began = time.monotonic()
            requests.get(self._health_url, timeout=5).raise_for_status()
            probes.append(time.monotonic() - began)
            plans = self.plane.request("GET", PLANS).json()["items"]
            states = ((own["metadata"]["name"], own.get("status", {}).get("conditions", [{}])[0]) for own in plans)
            return names <= {name for name, ready in states if ready.get("status") == "True"}

        eventually(all_ready, 600, self.tail, pause=0.5)
        return max(probes)

    def wait_for(self, name, kind="Ready", status="True", reason=None):
        """Wait for a condition that speaks of the current spec. Returns the plan's status."""

        def reached():
            body = self.plan(name)
            for condition in body["status"].get("conditions", ()):
                current = condition["observedGeneration"] == body["metadata"]["generation"]
                if (
                    current
                    and (condition["type"], condition["status"]) == (kind, status)
                    and reason in (None, condition["reason"])
                ):
                    return body["status"]
            return None

        return eventually(reached, what=lambda: f"{self.plan(name)['status']}\n{self.tail()}")
