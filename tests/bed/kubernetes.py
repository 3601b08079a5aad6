"""A real Kubernetes API server on etcd, with kubectl and helm pointed at it."""

import json
import os
import subprocess
from contextlib import ExitStack

import requests
import trustme
import yaml

from tests.bed.tools import TOOL_PATH, Server, eventually, free_port, tool

_TOKEN = "administrator"


class ControlPlane(ExitStack):
    def __init__(self, folder):
        super().__init__()
        self.folder, self.ca = folder, folder / "ca.pem"
        authority = trustme.CA()
        authority.cert_pem.write_to_path(self.ca)
        certificate = authority.issue_cert("127.0.0.1")
        certificate.private_key_and_cert_chain_pem.write_to_path(folder / "server.pem")
        certificate.private_key_pem.write_to_path(folder / "accounts.pem")
        (folder / "tokens.csv").write_text(f"{_TOKEN},admin,1,system:masters\n")
        port, store, peer = free_port(), f"http://127.0.0.1:{free_port()}", f"http://127.0.0.1:{free_port()}"
        self.url = f"https://127.0.0.1:{port}"
        self.kubeconfig = self.kubeconfig_for("admin", _TOKEN)
        self._http = {"verify": str(self.ca), "headers": {"Authorization": f"Bearer {_TOKEN}"}}
        self._session = self.enter_context(requests.Session())
        etcd = [
            tool("etcd"),
            f"--data-dir={folder / 'etcd'}",
            f"--listen-client-urls={store}",
            f"--advertise-client-urls={store}",
            f"--listen-peer-urls={peer}",
            f"--initial-advertise-peer-urls={peer}",
            f"--initial-cluster=default={peer}",
            "--unsafe-no-fsync",
        ]
        self._etcd = Server(etcd, folder / "etcd.log", f"{store}/health")
        api = [
            tool("kube-apiserver"),
            f"--etcd-servers={store}",
            "--bind-address=127.0.0.1",
            "--advertise-address=127.0.0.1",
            "--endpoint-reconciler-type=none",
            f"--secure-port={port}",
            f"--tls-cert-file={folder / 'server.pem'}",
            f"--tls-private-key-file={folder / 'server.pem'}",
            f"--token-auth-file={folder / 'tokens.csv'}",
            "--authorization-mode=RBAC",
            f"--service-account-issuer={self.url}",
            f"--service-account-key-file={folder / 'accounts.pem'}",
            f"--service-account-signing-key-file={folder / 'accounts.pem'}",
            "--service-cluster-ip-range=127.77.0.0/24",
            # Both wait for controllers that do not run here.
            "--disable-admission-plugins=ServiceAccount,TaintNodesByCondition",
        ]
        self.api_server = Server(api, folder / "api-server.log", f"{self.url}/readyz", **self._http)

    def __enter__(self):
        with ExitStack() as starting:
            starting.enter_context(self._etcd)
            starting.enter_context(self.api_server)
            eventually(lambda: self.request("GET", "/api/v1/namespaces/default").ok)
            self.push(starting.pop_all())
        return self

    def kubeconfig_for(self, name, token):
        path = self.folder / f"{name}.kubeconfig"
        config = {
            "apiVersion": "v1",
            "kind": "Config",
            "clusters": [{"name": "test", "cluster": {"server": self.url, "certificate-authority": str(self.ca)}}],
            "users": [{"name": name, "user": {"token": token}}],
            "contexts": [{"name": "test", "context": {"cluster": "test", "user": name}}],
            "current-context": "test",
        }
        path.write_text(yaml.safe_dump(config))
        return path

    @property
    def env(self):
        return os.environ | {
            "PATH": TOOL_PATH,
            "KUBECONFIG": str(self.kubeconfig),
            "KUBECACHEDIR": str(self.folder / "cache"),
            **{f"HELM_{part}_HOME": str(self.folder / "helm") for part in ("CACHE", "CONFIG", "DATA")},
        }

    def run(self, program, *arguments, stdin=None, check=True):
        command = [tool(program), *map(str, arguments)]
        done = subprocess.run(command, input=stdin, capture_output=True, text=True, env=self.env, timeout=300)
        assert done.returncode == 0 or not check, done.stderr
        return done

    def kubectl(self, *arguments, **options):
        return self.run("kubectl", *arguments, **options).stdout

    def apply(self, *objects, check=True):
        return self.run("kubectl", "apply", "-f", "-", stdin="\n".join(map(json.dumps, objects)), check=check)

    def get(self, *what):
        return json.loads(self.kubectl("get", *what, "-o", "json"))

    def request(self, method, path, body=None):
        """Quicker than kubectl, for loops."""
        return self._session.request(method, self.url + path, json=body, timeout=30, **self._http)

    def merge_patch(self, path, body):
        http = self._http | {"headers": self._http["headers"] | {"Content-Type": "application/merge-patch+json"}}
        return self._session.patch(self.url + path, json=body, timeout=30, **http)

    def scheduler(self, strategy):
        """The real kube-scheduler, not started yet."""
        plugins = [{"name": "NodeResourcesFit", "args": {"scoringStrategy": {"type": strategy}}}]
        plugins += [{"name": "PodTopologySpread", "args": {"defaultingType": "List"}}] * (strategy == "MostAllocated")
        config = {
            "apiVersion": "kubescheduler.config.k8s.io/v1",
            "kind": "KubeSchedulerConfiguration",
            "clientConnection": {"kubeconfig": str(self.kubeconfig), "qps": 1000, "burst": 1000},
            "leaderElection": {"leaderElect": False},
            "profiles": [{"schedulerName": "default-scheduler", "pluginConfig": plugins}],
        }
        path, port = self.folder / "scheduler.yaml", free_port()
        path.write_text(yaml.safe_dump(config))
        pem = self.folder / "server.pem"
        command = [
            tool("kube-scheduler"),
            f"--config={path}",
            "--bind-address=127.0.0.1",
            f"--secure-port={port}",
            f"--tls-cert-file={pem}",
            f"--tls-private-key-file={pem}",
        ]
        return Server(command, self.folder / "scheduler.log", f"https://127.0.0.1:{port}/readyz", verify=str(self.ca))
