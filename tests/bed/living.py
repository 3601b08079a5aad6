"""A cluster in which things happen: real controllers and the real scheduler, with KWOK in place of the kubelets."""

import time
from collections import Counter
from contextlib import contextmanager
from pathlib import Path

import yaml

from tests.bed.kubernetes import ControlPlane
from tests.bed.monitoring import Monitoring
from tests.bed.pods import has_ended, is_daemon, is_unschedulable, pod_requests
from tests.bed.tools import Server, eventually, free_port, tool

_STAGES = Path(__file__).with_name("kwok.yaml")
_ALIVE = "test.clustersizer.dev/alive"  # KWOK plays the kubelet of the nodes with this label
KUBELET_LABELS = {_ALIVE: "true"}  # for nodes that something else makes
_WORKLOAD_KINDS = ("deployments", "replicasets", "statefulsets", "daemonsets")
_OUT_OF_SERVICE = "node.kubernetes.io/out-of-service=nodeshutdown:NoExecute"


class LivingCluster(ControlPlane):
    """Pods become Ready once they have a node, and go once deleted. One made with `runs_for` also succeeds.

    With `monitored`, the attribute `monitoring` holds kube-state-metrics and the servers that scrape it.
    """

    def __init__(self, folder, *, monitored=False, strategy="LeastAllocated"):
        super().__init__(folder)
        self._kubelet_port = free_port()
        self.monitoring = Monitoring(self) if monitored else None
        self._servers = [self._controller_manager(), self.scheduler(strategy), self._kwok()]

    def __enter__(self):
        super().__enter__()
        try:
            for server in self._servers:
                self.enter_context(server)
            if self.monitoring:
                self.enter_context(self.monitoring)
        except BaseException:
            self.close()
            raise
        return self

    def _controller_manager(self):
        port, pem = free_port(), self.folder / "server.pem"
        command = [
            tool("kube-controller-manager"),
            f"--kubeconfig={self.kubeconfig}",
            "--leader-elect=false",
            "--bind-address=127.0.0.1",
            f"--secure-port={port}",
            f"--tls-cert-file={pem}",
            f"--tls-private-key-file={pem}",
            f"--flex-volume-plugin-dir={self.folder / 'volume-plugins'}",
            "--kube-api-qps=1000",
            "--kube-api-burst=1000",
            # Pods have loopback addresses, which the API server refuses as endpoints.
            "--controllers=*,-endpoints-controller,-endpointslice-controller",
        ]
        ready = f"https://127.0.0.1:{port}/healthz"
        return Server(command, self.folder / "controller-manager.log", ready, verify=str(self.ca))

    def _kwok(self):
        config, pem = self.folder / "kwok.yaml", self.folder / "server.pem"
        forwards = self.monitoring.port_forwards() if self.monitoring else []
        config.write_text(yaml.safe_dump_all([*yaml.safe_load_all(_STAGES.read_text()), *forwards]))
        address = f"127.0.0.1:{self._kubelet_port}"
        command = [
            tool("kwok"),
            f"--config={config}",
            f"--kubeconfig={self.kubeconfig}",
            f"--manage-nodes-with-label-selector={_ALIVE}",
            "--node-lease-duration-seconds=40",
            "--cidr=127.78.0.1/16",
            f"--server-address={address}",
            f"--tls-cert-file={pem}",
            f"--tls-private-key-file={pem}",
        ]
        env = self.env | {"KWOK_WORKDIR": str(self.folder / "kwok")}  # or it reads the developer's own settings
        return Server(command, self.folder / "kwok.log", f"http://{address}/healthz", env=env)

    def add_nodes(self, prefix, count, capacity, *, allocatable=None, labels=None, taints=()):
        """Add nodes named `prefix`-0 and so on, and wait until they are Ready. Returns their names."""
        names = [f"{prefix}-{index}" for index in range(count)]
        capacity = {name: str(amount) for name, amount in {"pods": 110, **capacity}.items()}
        status = {
            "capacity": capacity,
            "allocatable": capacity | {name: str(amount) for name, amount in (allocatable or {}).items()},
            "addresses": [{"type": "InternalIP", "address": "127.0.0.1"}],
            "daemonEndpoints": {"kubeletEndpoint": {"Port": self._kubelet_port}},
            "nodeInfo": {"operatingSystem": "linux", "architecture": "amd64"},
        }
        for name in names:
            standard = {"kubernetes.io/hostname": name, "kubernetes.io/os": "linux", "kubernetes.io/arch": "amd64"}
            metadata = {"name": name, "labels": {_ALIVE: "true", **standard, **(labels or {})}}
            node = {"metadata": metadata, "spec": {"taints": list(taints)}, "status": status}
            created = self.request("POST", "/api/v1/nodes", node)
            assert created.ok, created.text
        self.kubectl("wait", "--for=condition=Ready", "--timeout=90s", *(f"node/{name}" for name in names))
        return names

    def silence_node(self, name):
        """The node's kubelet falls silent. Waits until the controllers have found it unreachable and tainted it."""
        self.kubectl("label", "node", name, f"{_ALIVE}-")

        def is_tainted():
            taints = self.request("GET", f"/api/v1/nodes/{name}").json()["spec"].get("taints", ())
            return any(taint["key"] == "node.kubernetes.io/unreachable" for taint in taints)

        eventually(is_tainted, seconds=180)

    def lose_node(self, name):
        """The node's kubelet falls silent, and it is declared out of service, which spares the five minutes' wait.

        Its pods are replaced at once. They stay Terminating until the controllers find the node unreachable.
        """
        self.kubectl("label", "node", name, f"{_ALIVE}-")
        self.kubectl("taint", "node", name, _OUT_OF_SERVICE)

    @contextmanager
    def outage(self, selector):
        """The nodes that a label selector picks are out of service for a while. Their pods go; their Nodes stay."""
        names = {node["metadata"]["name"] for node in self._list("/api/v1/nodes", selector)}
        self.kubectl("taint", "node", *names, _OUT_OF_SERVICE)
        eventually(lambda: not any(pod["spec"].get("nodeName") in names for pod in self.pods()))
        yield
        self.kubectl("taint", "node", *names, f"{_OUT_OF_SERVICE}-")

    def clear(self):
        """Delete the nodes, and the workloads of the default namespace. It is quicker than a new cluster."""
        kinds = {"batch/v1": ("cronjobs", "jobs"), "apps/v1": _WORKLOAD_KINDS, "policy/v1": ("poddisruptionbudgets",)}
        paths = [f"/apis/{group}/namespaces/default/{kind}" for group in kinds for kind in kinds[group]]
        paths += ["/api/v1/namespaces/default/pods", "/api/v1/nodes"]

        def is_empty():
            left = [path for path in paths if self._list(path)]
            for path in left:
                self.request("DELETE", path, {"gracePeriodSeconds": 0, "propagationPolicy": "Background"})
            return not left

        eventually(is_empty)

    def _list(self, path, selector=""):
        answer = self.request("GET", f"{path}?labelSelector={selector}")
        assert answer.ok, answer.text
        return answer.json()["items"]

    def pods(self, selector=""):
        """The pods of all namespaces, or those that a label selector picks."""
        return self._list("/api/v1/pods", selector)

    def running(self):
        """How many pods run, and are not being deleted, by their label `app`."""
        staying = (pod for pod in self.pods("app") if "deletionTimestamp" not in pod["metadata"])
        return Counter(pod["metadata"]["labels"]["app"] for pod in staying if pod["status"]["phase"] == "Running")

    def missing(self, wanted, seconds=30):
        """Wait until so many pods of each app run. Returns those that still do not when the time is up."""
        end = time.monotonic() + seconds
        while (short := Counter(wanted) - self.running()) and time.monotonic() < end:
            time.sleep(0.1)
        return dict(short)

    def refusals(self):
        """The scheduler's reason for each pod that it has turned down."""
        refused = filter(is_unschedulable, self.pods())
        return {pod["metadata"]["name"]: pod["status"]["conditions"][0]["message"] for pod in refused}

    def requested(self):
        """What the pods that hold room on a node request now, by resource and without DaemonSets."""
        total = Counter()
        for pod in self.pods():
            if pod["spec"].get("nodeName") and not has_ended(pod) and not is_daemon(pod):
                total += pod_requests(pod)
        return total

    def settle(self, quiet_seconds=1.5):
        """Wait until the controllers and the scheduler have dealt with everything, and no pod changes for a while.

        A pod that the scheduler has turned down counts as dealt with, though it is tried again when room comes free.
        """
        last_versions, changed_at = None, 0.0

        def settled():
            nonlocal last_versions, changed_at
            versions = {pod["metadata"]["resourceVersion"] for pod in self.pods()}
            if versions != last_versions or self._unsettled():
                last_versions, changed_at = versions, time.monotonic()
            return time.monotonic() - changed_at >= quiet_seconds

        eventually(settled, what=lambda: f"still changing: {self._unsettled()}", pause=0.25)

    def _unsettled(self):
        """The names of the workloads and pods that wait for a controller, the scheduler or a living node."""
        alive = {node["metadata"]["name"] for node in self._list("/api/v1/nodes", _ALIVE)}
        workloads = [workload for kind in _WORKLOAD_KINDS for workload in self._list(f"/apis/apps/v1/{kind}")]
        unseen = [one for one in workloads if one["status"].get("observedGeneration") != one["metadata"]["generation"]]

        def waits(pod):
            if "nodeName" not in pod["spec"]:
                return not is_unschedulable(pod)
            starts_or_stops = pod["status"]["phase"] == "Pending" or "deletionTimestamp" in pod["metadata"]
            return starts_or_stops and pod["spec"]["nodeName"] in alive

        return [one["metadata"]["name"] for one in [*unseen, *filter(waits, self.pods())]]
